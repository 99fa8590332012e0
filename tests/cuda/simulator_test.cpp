// Simulator on a stream and a device of the caller's.
#include <cuda_runtime_api.h>

#include "emulator/counts.hpp"
#include "support/mechanisms.hpp"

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

TEST(CudaSimulator, PartsAStartAndFollowsAPinsSequenceAsTheCpuDoes) {
  Scene scene{.contact = {.start = Start::resolve}};
  scene.bodies = {
      {.type = BodyType::shell, .mesh = make_cloth(0.3, 0.3, {2, 2}), .material = {.young = 1e4}},
      cube(0.1, {0.01, -0.097, 0.02}, 1, BodyType::obstacle)};
  const Mesh later = Mesh(scene.bodies[0].mesh).translate({0, 0.002, 0});
  scene.bodies[0].pins = {{.vertices = {0, 2, 6, 8}, .sequence = {{0.02, later.vertices}}}};
  Simulator simulator(scene, {BackendKind::cuda}), reference(scene, kOnCpu);
  advance(simulator, 1);
  advance(reference, 1);
  EXPECT_GT(simulator.positions()[4][1], 0.003);
  EXPECT_NEAR(simulator.positions()[0][1], 0.001, 1e-12);
  EXPECT_LT(largest_distance(simulator.positions(), reference.positions()), 2e-5);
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

TEST(CudaSimulator, LeavesTheCurrentDeviceUntouched) {
  emulator::counts() = {};
  {
    Simulator simulator(two_cubes(), {.device = 1});
    advance(simulator, 1);
    simulator.device_positions();
  }
  int current = -1;
  cudaGetDevice(&current);
  EXPECT_EQ(current, 0);
  EXPECT_EQ(emulator::counts().touched_devices, 2U);
}

TEST(CudaSimulator, IsChosenOnlyForASceneThatGainsFromIt) {
  const Simulator small(two_cubes(), {.threads = 1});
  EXPECT_EQ(small.backend(), BackendKind::cpu);
  EXPECT_THAT(small.backend_description(),
              ::testing::HasSubstr("emulated device 0 is expected to be slower below 318"));
  const Scene larger{.bodies = {cube(0.1, {}, 7)}};
  EXPECT_EQ(Simulator(larger, {.threads = 1}).backend(), BackendKind::cuda);
  EXPECT_EQ(Simulator(larger, {.threads = 2}).backend(), BackendKind::cpu);
}

TEST(CudaSimulator, TakesAtMostTwiceTheCpusIterationsOnChainsRodsAndSmallIslands) {
  Scene cord{.bodies = {{.type = BodyType::rod,
                         .mesh = make_string(1, 100),
                         .material = {.young = 1e9, .radius = 0.002},
                         .pins = {slab(0, -1, -0.499)}}}};
  Scene beside_soft = hinged_chain(4);
  beside_soft.bodies.push_back(cube(0.1, {0.35, 0.0105, 0}, 7));
  for (const Scene& scene : {hinged_chain(12), cord, beside_soft, two_cubes()}) {
    Simulator gpu(scene, {BackendKind::cuda}), cpu(scene, kOnCpu);
    int on_gpu = 0, on_cpu = 0;
    for (int step = 0; step < 3; ++step) {
      on_gpu += gpu.step().newton.pcg_iterations;
      on_cpu += cpu.step().newton.pcg_iterations;
    }
    EXPECT_LE(on_gpu, 2 * on_cpu) << scene.bodies.size() << " bodies";
    EXPECT_LT(largest_distance(gpu.positions(), cpu.positions()), 1e-4);
  }
}

}  // namespace
}  // namespace agipc::testing
