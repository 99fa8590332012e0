// A control loop that stays on the device.
#include <cuda_runtime_api.h>

#include "emulator/counts.hpp"
#include "sim/engine/platform.hpp"
#include "sim/scene/prepare.hpp"
#include "support/mechanisms.hpp"

namespace agipc::testing {
namespace {

constexpr int kSlab = 0, kPellet = 1, kBox = 2, kFloor = 3, kTable = 4;

/// A pellet hits a pinned slab under a rising load, over a floor that heaves. A box rides on a
/// table, and a motor turns an arm.
Scene workshop(int cells) {
  Scene scene{.contact = {.dhat = 1e-3, .friction = 0.3}};
  Body slab_body{.mesh = make_box({0.8, 0.04, 0.8}, {cells, 1, cells}).translate({0, 0.0206, 0}),
                 .material = {.young = 1e4},
                 .pins = {slab(0, -1, -0.399)}};
  slab_body.loads = {{.low = {0.399, -1, -1}, .high = {1, 1, 1}, .force = {1, 0, 0}, .ramp = 1}};
  Body pellet = cube(0.03, {0.28, 0.075, 0.27}, 1);
  pellet.velocity = {0.3, -1, 0};
  Body floor{.type = BodyType::obstacle, .mesh = make_cloth(1.1, 1.1, {cells, cells})};
  for (const double time : {0.015, 1.0}) {
    MeshFrame& frame = floor.sequence.emplace_back(MeshFrame{time, floor.mesh.vertices});
    for (Vec3& x : frame.vertices) x[1] = 0.01 * time * x[0];
  }
  Body table = cube(0.3, {3, -0.3, 0}, cells / 2, BodyType::obstacle);
  table.motion = {.velocity = {0.05, 0, 0}, .angular_velocity = {0, 0.1, 0}};
  scene.bodies = {slab_body, pellet, cube(0.1, {3, 7e-4, 0}, cells / 2, BodyType::affine),
                  floor,     table,  link({6, 0, 0}, {6.5, 0, 0})};
  scene.joints = {{.first = 5, .point = Vec3{6, 0, 0}}};
  return scene;
}

std::vector<Vec3> fetch(Span<const Vec3> values) {
  std::vector<Vec3> host(values.size());
  cudaMemcpy(host.data(), values.data(), sizeof(Vec3) * host.size(), cudaMemcpyDeviceToHost);
  return host;
}

struct Readings {
  StepReport report;
  std::vector<Vec3> forces;
};

/// The last step's contact forces, which are in the back end's memory, serve as the loads.
Readings control(Simulator& s) {
  s.set_motor(0, {.velocity = 1 + s.time()});
  s.set_velocities(s.device_velocities());
  if (s.steps_done() == 3) s.set_forces(s.device_contact_forces());
  Readings readings{s.step(), {}};
  s.device_positions();
  s.joints();
  for (const Reaction& reaction :
       {s.pin_reaction(kSlab, 0), s.obstacle_reaction(kFloor), s.obstacle_reaction(kTable)}) {
    readings.forces.push_back(reaction.force);
    readings.forces.push_back(reaction.torque);
  }
  for (const int body : {kSlab, kPellet, kBox}) readings.forces.push_back(s.contact_force(body));
  return readings;
}

TEST(ControlLoop, WhatCrossesTheBusDoesNotGrowWithTheMesh) {
  const auto bytes = [](int cells) {
    Simulator s(workshop(cells), {BackendKind::cuda});
    for (int step = 0; step < 2; ++step) control(s);
    s.set_forces(s.device_contact_forces());
    s.set_forces({});
    emulator::counts() = {};
    for (int step = 0; step < 2; ++step) EXPECT_GT(control(s).report.contacts, cells);
    return emulator::counts().bus_bytes;
  };
  const long long small = bytes(4);
  EXPECT_LT(small, 20000);
  EXPECT_EQ(bytes(8), small);
}

/// A `Simulator` takes them only on meshes that are too large to emulate.
TEST(ControlLoop, LocalIterationsSendNothing) {
  Scene scene{.planes = {Plane{}}, .contact = {.dhat = 1e-3, .friction = 0.3}};
  scene.bodies = {{.mesh = make_box({0.8, 0.04, 0.8}, {11, 1, 11}).translate({0, 0.0206, 0})},
                  cube(0.03, {0.28, 0.06, 0.27}, 1)};
  for (Body& body : scene.bodies) body.material.young = 1e4;
  scene.bodies[1].velocity = {0.3, -1.5, 0};
  scene.solver.newton_tolerance = 1e-4;
  detail::prepare_scene(scene);
  detail::Model model = detail::build_model(scene);
  model.least_local_vertices = 20;
  const auto platform = detail::make_cuda_platform({});
  const auto engine = platform->make_engine(scene, model);
  ASSERT_EQ(engine->advance(0, scene.dt, {}).status, NewtonStatus::converged);
  emulator::counts() = {};
  EXPECT_GT(engine->advance(scene.dt, scene.dt, {}).local_iterations, 0);
  EXPECT_LT(emulator::counts().bus_bytes, 200);
}

TEST(ControlLoop, TheDeviceHasTheHostsBitsAndTheCpusValues) {
  Scene scene = workshop(4);
  scene.solver.newton_tolerance = 1e-6;
  Simulator gpu(scene, {BackendKind::cuda}), cpu(scene, kOnCpu);
  for (int step = 0; step < 5; ++step) {
    const std::vector<Vec3> found = control(gpu).forces, expected = control(cpu).forces;
    // Some are what is left of forces as large as the slab's weight.
    constexpr double kSlabWeight = 250;
    for (std::size_t k = 0; k < found.size(); ++k) {
      EXPECT_LT(norm(found[k] - expected[k]), 0.01 * norm(expected[k]) + 2e-4 * kSlabWeight)
          << step << " " << k;
    }
    const SimulatorState state = gpu.save();
    EXPECT_EQ(fetch(gpu.device_positions()), gpu.positions());
    EXPECT_EQ(fetch(gpu.device_velocities()), gpu.velocities());
    const std::vector<Vec3> forces = fetch(gpu.device_contact_forces());
    EXPECT_EQ(forces, std::vector(state.contact_forces.begin(),
                                  state.contact_forces.begin() + std::ssize(forces)));
  }
  EXPECT_LT(largest_distance(gpu.positions(), cpu.positions()), 1e-4);

  Simulator resumed(scene, {BackendKind::cuda});
  gpu.set_velocities(cpu.velocities());
  EXPECT_LT(largest_distance(gpu.velocities(), cpu.velocities()), 1e-12);
  resumed.restore(gpu.save());
  for (Simulator* s : {&gpu, &resumed}) advance(*s, 2);
  EXPECT_EQ(fetch(gpu.device_positions()), resumed.positions());
}

TEST(ControlLoop, SettersCheckDeviceMemory) {
  Simulator s(workshop(4), {BackendKind::cuda});
  const std::vector<Vec3> start = s.positions();
  s.set_positions(s.device_positions());
  EXPECT_LT(largest_distance(s.positions(), start), 1e-14);
  const Span<const Vec3> v = s.device_velocities();
  EXPECT_REFUSED(s.set_velocities(v.subspan(0, 5)), "velocities");
  const Vec3 wrong{0, detail::kInfinity, 0};
  cudaMemcpy(const_cast<Vec3*>(v.data()) + 7, &wrong, sizeof wrong, cudaMemcpyHostToDevice);
  EXPECT_REFUSED(s.set_forces(v), "forces[7] is not finite");
}

}  // namespace
}  // namespace agipc::testing
