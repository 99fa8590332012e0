// Simulator on a stream and a device of the caller's.
#include <cuda_runtime_api.h>

#include "emulator/counts.hpp"
#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

/// The affine body makes the solver's order differ from the scene's, and adds control points.
Scene two_cubes() {
  Scene scene = scene_on_ground();
  scene.contact.dhat = 2e-3;
  scene.solver.newton_tolerance = 1e-5;
  scene.bodies = {cube(0.1, {0, 1e-3, 0}, 1, BodyType::affine), cube(0.1, {0.2, 1e-3, 0})};
  return scene;
}

TEST(CudaSimulator, FollowsTheLocalErrorAsTheCpuDoes) {
  Scene scene{.bodies = {{.type = BodyType::shell,
                          .mesh = make_cloth(0.3, 0.3, {3, 3}),
                          .material = {.young = 1e4},
                          .pins = {slab(0, -1, -0.14)}}}};
  scene.solver.local_error = 2e-4;
  Simulator simulator(scene, {BackendKind::cuda}), reference(scene, kOnCpu);
  for (int step = 0; step < 2; ++step) {
    const int substeps = reference.step().substeps;
    EXPECT_GT(substeps, 1);
    EXPECT_EQ(simulator.step().substeps, substeps);
  }
  EXPECT_LT(largest_distance(simulator.positions(), reference.positions()), 1e-6);
}

TEST(CudaSimulator, GivesItsStateOnItsStreamAndDevice) {
  cudaStream_t stream = nullptr;
  cudaSetDevice(1);
  cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  cudaSetDevice(0);
  Simulator simulator(two_cubes(), {.stream = stream, .device = 1}), reference(two_cubes(), kOnCpu);
  EXPECT_EQ(simulator.backend_description(), "emulated device 1");
  const auto fetch = [&](Span<const Vec3> values) {
    cudaPointerAttributes attributes{};
    cudaPointerGetAttributes(&attributes, values.data());
    EXPECT_EQ(attributes.device, 1);
    std::vector<Vec3> host(values.size());
    cudaMemcpyAsync(host.data(), values.data(), sizeof(Vec3) * host.size(), cudaMemcpyDeviceToHost,
                    stream);
    cudaStreamSynchronize(stream);
    return host;
  };
  const Vec3* address = simulator.device_positions().data();
  advance(simulator, 2);
  advance(reference, 2);
  emulator::counts() = {};
  const Span<const Vec3> x = simulator.device_positions(), v = simulator.device_velocities();
  const Span<const Vec3> forces = simulator.device_contact_forces();
  EXPECT_EQ(emulator::counts().waits, 0);
  EXPECT_EQ(x.data(), address);
  EXPECT_EQ(fetch(x), simulator.positions());
  EXPECT_EQ(fetch(v), simulator.velocities());
  EXPECT_EQ(fetch(forces), simulator.contact_forces());
  EXPECT_GT(simulator.contact_force(1)[1], 0);
  EXPECT_LT(largest_distance(fetch(x), reference.positions()), 1e-6);
  const Span<const Vec3> on_cpu = reference.device_positions();
  EXPECT_EQ(std::vector(on_cpu.begin(), on_cpu.end()), reference.positions());
}

TEST(CudaSimulator, RefusesADeviceThatIsNotThere) {
  EXPECT_THAT([] { Simulator(two_cubes(), {.device = 5}); },
              ::testing::ThrowsMessage<BackendError>(::testing::HasSubstr("device is 5")));
}

/// The restored simulator has other candidate lists, patches and guesses of iteration counts.
TEST(CudaSimulator, ResumesWithTheSameBits) {
  Scene scene = two_cubes();
  scene.solver.preconditioner = PreconditionerKind::multilevel;
  scene.solver.newton_tolerance.reset();
  scene.contact.friction = 0.3;
  scene.bodies[1] = cube(0.08, {0, 0.102, 0}, 3);
  Simulator whole(scene, {BackendKind::cuda}), resumed(scene, {BackendKind::cuda});
  advance(whole, 2);
  resumed.restore(whole.save());
  EXPECT_GT(advance(whole, 2).contacts, 4);
  advance(resumed, 2);
  EXPECT_EQ(resumed.positions(), whole.positions());
}

TEST(CudaSimulator, IslandsShareLaunchesAndComeToRest) {
  Scene scene = scene_on_ground();
  scene.contact.dhat = 2e-3;
  for (int k = 0; k < 6; ++k)
    scene.bodies.push_back(cube(0.1, {1.0 * k, k < 3 ? 1e-3 : 5, 0}, 1, BodyType::affine));
  Simulator simulator(scene, {BackendKind::cuda}), reference(scene, kOnCpu);
  EXPECT_EQ(advance(simulator, 1).islands, 1);
  EXPECT_EQ(advance(reference, 1).islands, 6);
  const StepReport report = advance(simulator, 29);
  EXPECT_EQ(report.islands, 2);
  EXPECT_EQ(report.solved_rows, 12);
  EXPECT_EQ(advance(reference, 29).solved_rows, 12);
  EXPECT_LT(largest_distance(simulator.positions(), reference.positions()), 1e-4);
}

}  // namespace
}  // namespace agipc::testing
