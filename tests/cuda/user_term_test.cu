#include "agipc/backend/cuda.hpp"
#include "support/ratchet.hpp"
#include "support/scenes.hpp"
#include "support/spring.hpp"

namespace agipc::testing {
namespace {

template <class B>
std::vector<Vec3> pulled_together(BackendKind kind, const B& backend) {
  Scene scene{.gravity = {}};
  scene.solver.newton_tolerance = 1e-5;
  scene.bodies = {cube(0.1, {}, 1, BodyType::affine), cube(0.1, {1, 0, 0}, 1)};
  Simulator simulator(scene, {kind});
  simulator.add_term(backend, Spring<B>{backend, 0, 8, 100});
  advance(simulator, 2);
  return simulator.positions();
}

TEST(CudaSimulator, TakesAUsersTermOnEitherBackEnd) {
  const std::vector<Vec3> expected = pulled_together(BackendKind::cpu, Cpu());
  EXPECT_GT(expected[0][0], -0.04);
  EXPECT_LT(largest_distance(pulled_together(BackendKind::cuda, Cuda()), expected), 1e-6);
  EXPECT_LT(largest_distance(pulled_together(BackendKind::cuda, Cpu()), expected), 1e-6);
  // So small a scene starts on the CPU, and moves for the term.
  EXPECT_LT(largest_distance(pulled_together(BackendKind::automatic, Cuda()), expected), 1e-6);
  EXPECT_REFUSED(pulled_together(BackendKind::cpu, Cuda()), "the simulator runs on the CPU");
}

template <class B>
SimulatorState ratcheted(BackendKind kind, const B& backend) {
  Simulator simulator({.solver = {.newton_tolerance = 1e-5}, .bodies = {cube(0.1, {}, 1)}}, {kind});
  simulator.add_term(backend, Ratchet<B>(backend, 0, {0.1, 0.2, 0}));
  advance(simulator, 1);
  const SimulatorState saved = simulator.save();
  advance(simulator, 1);
  simulator.restore(saved);
  advance(simulator, 1);
  return simulator.save();
}

TEST(CudaSimulator, RestoresAUsersStateOnEitherBackEnd) {
  const SimulatorState expected = ratcheted(BackendKind::cpu, Cpu());
  for (const SimulatorState& found :
       {ratcheted(BackendKind::cuda, Cuda()), ratcheted(BackendKind::cuda, Cpu())}) {
    EXPECT_LT(largest_distance(found.positions, expected.positions), 1e-6);
    EXPECT_EQ(found.arrays.at("terms.0.substeps")[0], 2);
    EXPECT_NEAR(found.arrays.at("terms.0.anchor")[1], expected.arrays.at("terms.0.anchor")[1],
                1e-6);
  }
}

}  // namespace
}  // namespace agipc::testing
