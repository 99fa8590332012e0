#include "agipc/backend/cuda.hpp"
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
  EXPECT_REFUSED(pulled_together(BackendKind::cpu, Cuda()), "the simulator runs on the CPU");
}

}  // namespace
}  // namespace agipc::testing
