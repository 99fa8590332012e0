// Bodies that cannot meet are solved apart, and act as if they were not.
#include <set>
#include <thread>

#include "agipc/io/output.hpp"
#include "support/folder.hpp"
#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

/// With tolerances that do not follow the size of the scene.
Scene on_rough_ground() {
  return {.planes = {Plane{}},
          .contact = {.dhat = 3e-4, .friction = 0.3, .friction_velocity = 3e-4},
          .solver = {.newton_tolerance = 3e-4}};
}

Body thrown_ball(const Vec3& place, const Vec3& velocity) {
  return {
      .mesh = make_ball(0.1, 3).translate(place), .material = {.young = 1e5}, .velocity = velocity};
}

std::vector<Vec3> of_body(const Simulator& s, const std::vector<Vec3>& values, int body) {
  const auto first = values.begin() + s.vertices_of(body).first;
  return {first, first + s.vertices_of(body).count};
}

Scene undivided(Scene scene) {
  scene.solver.islands = false;
  return scene;
}

TEST(Islands, SceneryAndOtherBodiesChangeNoBitOfABall) {
  Scene alone = on_rough_ground();
  alone.bodies = {thrown_ball({0, 0.11, 0}, {0.2, -1, 0})};
  Scene among = alone;
  among.bodies.push_back(thrown_ball({1, 0.2, 0}, {0, -3, 1}));
  for (const double z : {1.0, 2.0})
    among.bodies.push_back(
        {.type = BodyType::obstacle, .mesh = make_ball(0.2, 8).translate({0, 0, z})});
  Simulator one(alone, kOnCpu), many(among, kOnCpu);
  for (int step = 0; step < 8; ++step) {
    advance(one, 1);
    const StepReport report = advance(many, 1);
    EXPECT_EQ(report.islands, 2);
    EXPECT_EQ(report.solved_rows, 2 * one.vertices_of(0).count);
  }
  EXPECT_EQ(of_body(many, many.positions(), 0), one.positions());
}

TEST(Islands, ARigidMeshHasFourRowsHoweverFineItIs) {
  for (const int resolution : {2, 8}) {
    Scene scene = on_rough_ground();
    scene.bodies = {
        {.type = BodyType::obstacle, .mesh = make_box({1, 0.2, 1}, {resolution, 1, resolution})},
        {.type = BodyType::affine, .mesh = make_ball(0.1, resolution).translate({0, 0.201, 0})}};
    Simulator s(scene, kOnCpu);
    const StepReport report = advance(s, 4);
    EXPECT_GT(report.contacts, 0);
    EXPECT_EQ(report.solved_rows, 8);
  }
}

/// Soft and rigid bodies on a table that turns, a hinged flap, a loaded block and a pinned cloth.
Scene workshop() {
  Scene scene = on_rough_ground();
  scene.solver.newton_tolerance = 1e-5;
  scene.bodies = {{.type = BodyType::obstacle,
                   .mesh = make_box({1, 0.1, 1}, {3, 1, 3}).translate({0, 0.25, 0}),
                   .motion = {.angular_velocity = {0, 0.5, 0}}},
                  cube(0.1, {-0.3, 0.3002, 0}),
                  cube(0.1, {0.3, 0.3002, 0.1}, 2, BodyType::affine),
                  cube(0.05, {0.31, 0.4004, 0.1}, 1, BodyType::affine),
                  cube(0.1, {0.56, 0.2, 0}, 1, BodyType::affine),
                  cube(0.1, {2, 2e-4, 0}, 2, BodyType::affine),
                  {.type = BodyType::shell,
                   .mesh = make_cloth(0.2, 0.2, {3, 3}).translate({3, 0.5, 0}),
                   .pins = {slab(0, 0, 2.91)}}};
  scene.bodies[5].loads = {{{2, 0.04, -1}, {3, 1, 1}, {4, 0, 0}}};
  scene.joints = {{.first = 4, .second = 0, .point = Vec3{0.5, 0.3, 0}}};
  return scene;
}

TEST(Islands, GiveWhatOneSystemOfAllVerticesGives) {
  Simulator apart(workshop(), kOnCpu), together(undivided(workshop()), kOnCpu);
  const StepReport found = advance(apart, 12), expected = advance(together, 12);
  EXPECT_EQ(found.islands, 5);
  EXPECT_EQ(found.contacts, expected.contacts);
  EXPECT_NEAR(found.energies.kinetic, expected.energies.kinetic, 1e-3 * expected.energies.kinetic);
  EXPECT_NEAR(found.energies.gravitational, expected.energies.gravitational, 1e-4);
  // The flap swings by 0.5 rad and 5 cm, and a part is balanced to 2e-3 of what it is given.
  EXPECT_LT(largest_distance(apart.positions(), together.positions()), 1e-4);
  EXPECT_LT(largest_distance(apart.velocities(), together.velocities()), 1e-3);
  // The bodies weigh 10 N.
  EXPECT_LT(largest_distance(apart.contact_forces(), together.contact_forces()), 0.05);
  const Reaction a = apart.obstacle_reaction(0), b = together.obstacle_reaction(0);
  EXPECT_LT(b.force[1], -20);
  EXPECT_LT(norm(a.force - b.force) + norm(a.torque - b.torque), 0.05);
  EXPECT_LT(norm(apart.pin_reaction(6, 0).force - together.pin_reaction(6, 0).force), 1e-3);
  EXPECT_NEAR(apart.joints()[0].position, together.joints()[0].position, 1e-3);
  EXPECT_NEAR(apart.energies(1).elastic, together.energies(1).elastic, 1e-6);
  const Span<const Vec3> published = apart.device_positions();
  EXPECT_EQ(std::vector(published.begin(), published.end()), apart.positions());
}

TEST(Islands, ABlowThatNoSweepForesawStillLands) {
  for (const BodyType type : {BodyType::affine, BodyType::solid}) {
    Scene scene{.gravity = {}, .contact = {.dhat = 1e-3}};
    // In a channel, or the least energy would be to go round the others.
    scene.planes = {{{0, -2e-3, 0}, {0, 1, 0}},
                    {{0, 0.102, 0}, {0, -1, 0}},
                    {{0, 0, -0.052}, {0, 0, 1}},
                    {{0, 0, 0.052}, {0, 0, -1}}};
    for (int k = 0; k < 6; ++k) scene.bodies.push_back(cube(0.1, {0.12 * k, 0, 0}, 1, type));
    scene.bodies.push_back({.type = BodyType::obstacle,
                            .mesh = make_box({0.001, 1, 1}, {1, 1, 1}).translate({0.7, 0, 0})});
    Simulator s(scene, kOnCpu);
    EXPECT_EQ(advance(s, 5).islands, 6);
    // Alone, the first would go 2 m in this step.
    std::vector<Vec3> forces(s.masses().size());
    for (int v = 0; v < s.vertices_of(0).count; ++v) forces[v] = {2e4 * s.masses()[v], 0, 0};
    s.set_forces(forces);
    EXPECT_EQ(s.step().islands, 1);
    for (int k = 0; k < 6; ++k) EXPECT_LT(center(s, k)[0], k < 5 ? center(s, k + 1)[0] : 0.7);
    EXPECT_GT(center(s, 5)[0], 0.64);
    expect_feasible(s);
  }
}

TEST(Islands, AnObstacleThatSwingsThroughAndBackInOneStepHits) {
  Scene scene{.gravity = {}, .contact = {.dhat = 1e-3}};
  scene.bodies = {{.type = BodyType::obstacle,
                   .mesh = make_box({1, 0.02, 0.02}, {1, 1, 1}).translate({0.5, 0, 0}),
                   .motion = {.angular_velocity = {0, 2 * kPi / scene.dt, 0}, .center = Vec3{}}},
                  cube(0.1, {-0.6, -0.05, 0}, 1, BodyType::affine),
                  cube(0.1, {0, 5, 0}, 1, BodyType::affine)};
  Simulator s(scene, kOnCpu);
  EXPECT_GE(s.step().substeps, 16);
  EXPECT_GT(norm(velocity(s, 1)), 100);
}

TEST(Islands, EachChoosesItsOwnIntegrator) {
  Scene alone{.integrator = Integrator::newmark};
  alone.bodies = {{.type = BodyType::affine,
                   .mesh = make_box({0.4, 0.04, 0.02}, {1, 1, 1}).translate({0.2, 1, 0})},
                  {.type = BodyType::affine,
                   .mesh = make_box({0.1, 0.1, 0.01}, {1, 1, 1}).translate({1, 1, 0})}};
  alone.joints = {{.point = Vec3{0, 1, 0}}, {.first = 1, .point = Vec3{1, 1, 0}}};
  Scene with_fan = alone;
  with_fan.joints[1].motor.velocity = 150;
  Simulator quiet(alone, kOnCpu), beside(with_fan, kOnCpu);
  for (int step = 0; step < 120; ++step) {
    quiet.step();
    beside.step();
  }
  EXPECT_GT(beside.joints()[1].position, 50);
  EXPECT_EQ(beside.joints()[0].position, quiet.joints()[0].position);
}

/// Bodies that meet, part and come to rest at different times, over a shared obstacle.
Scene comings_and_goings(Integrator integrator) {
  Scene scene = on_rough_ground();
  scene.integrator = integrator;
  scene.bodies = {{.type = BodyType::obstacle, .mesh = make_box({3, 0.2, 1}, {4, 1, 2})},
                  {.type = BodyType::obstacle,
                   .mesh = make_ball(0.05, 2).translate({0.8, 0.17, 0}),
                   .motion = {.keyframes = {{0.3}, {0.45, {0.2, 0, 0}, {0, 0, 1}}}}},
                  cube(0.1, {1, 0.1002, 0}, 1, BodyType::affine),
                  cube(0.1, {-1, 0.1002, 0}, 1, BodyType::affine),
                  cube(0.1, {0, 0.1002, 0}),
                  thrown_ball({-0.4, 0.25, 0}, {2, 0, 0.1})};
  scene.bodies[4].material = {.yield_stress = 5e3};
  return scene;
}

TEST(Islands, AResumedRunHasTheSameBitsOnAnyThreads) {
  const Folder folder;
  for (const Integrator integrator : {Integrator::backward_euler, Integrator::bdf2}) {
    const Scene scene = comings_and_goings(integrator);
    Simulator steady(scene, {BackendKind::cpu, 1});
    std::optional<Simulator> resumed;
    resumed.emplace(scene, SimulatorOptions{BackendKind::cpu, 3});
    std::set<int> islands, resting;
    for (int step = 0; step < 55; ++step) {
      if (step % 4 == 3) {
        write_checkpoint(folder / "c.bin", *resumed);
        resumed.emplace(scene, SimulatorOptions{BackendKind::cpu, 1 + step % 3});
        read_checkpoint(folder / "c.bin", *resumed);
      }
      const StepReport a = steady.step(), b = resumed->step();
      ASSERT_EQ(resumed->positions(), steady.positions()) << step;
      ASSERT_EQ(resumed->contact_forces(), steady.contact_forces()) << step;
      ASSERT_EQ(resumed->obstacle_reaction(0).force, steady.obstacle_reaction(0).force) << step;
      ASSERT_EQ(std::tuple(a.newton.iterations, a.contacts, a.barrier_energy, a.solved_rows),
                std::tuple(b.newton.iterations, b.contacts, b.barrier_energy, b.solved_rows));
      islands.insert(a.islands);
      resting.insert(a.islands - a.solved_islands);
    }
    EXPECT_GT(islands.size(), 1);
    EXPECT_GT(resting.size(), 1);
    EXPECT_GT(center(steady, 2)[0], 1.05);
  }
}

TEST(Islands, TheObserverHearsOfEveryIterationOnItsOwnThreadAndMayStopThem) {
  Scene scene = on_rough_ground();
  for (int k = 0; k < 12; ++k) scene.bodies.push_back(thrown_ball({1.0 * k, 0.105, 0}, {0, -1, 0}));
  Simulator s(scene, {BackendKind::cpu, 4}), undisturbed(scene, {BackendKind::cpu, 1});
  int heard = 0, last = 9;
  s.set_observer([&, own = std::this_thread::get_id()](const NewtonIteration&) {
    EXPECT_EQ(std::this_thread::get_id(), own);
    EXPECT_GT(s.energies(heard % 12).gravitational, 0);
    EXPECT_GT(bounds(s, 11 - heard % 12).low[1], 0);
    if (++heard == last) throw Error("stop");
  });
  const std::vector<Vec3> start = s.positions();
  EXPECT_THROW(s.step(), Error);
  EXPECT_EQ(s.positions(), start);
  heard = last = 0;
  const StepReport report = s.step();
  EXPECT_EQ(report.newton.iterations, heard);
  undisturbed.step();
  EXPECT_EQ(s.positions(), undisturbed.positions());
}

TEST(Islands, OneThatFailsUndoesAllAndIsNamed) {
  Scene scene = on_rough_ground();
  scene.solver.max_newton_iterations = 30;
  scene.solver.max_substeps = 2;
  scene.bodies = {thrown_ball({-1, 1, 0}, {}), cube(0.1, {1, 1e-3, 0}, 1, BodyType::affine),
                  cube(0.3, {1, 0.102, 0}, 1, BodyType::obstacle)};
  scene.bodies[2].motion.velocity = {0, -20, 0};
  Simulator s(scene, kOnCpu);
  const SimulatorState start = s.save();
  EXPECT_THAT([&] { s.step(); },
              ::testing::ThrowsMessage<StepError>(::testing::HasSubstr("body 1")));
  EXPECT_EQ(s.save().positions, start.positions);
  EXPECT_EQ(s.save().islands, start.islands);
}

TEST(Islands, AnObstacleThatIsBentByHandReturnsToItsScript) {
  Scene scene = on_rough_ground();
  scene.bodies = {cube(0.4, {}, 2, BodyType::obstacle),
                  cube(0.1, {0, 0.4002, 0}, 1, BodyType::affine)};
  Simulator s(scene, kOnCpu);
  const std::vector<Vec3> start = s.positions();
  std::vector<Vec3> dented = start, raised = start;
  for (int v = 0; v < s.vertices_of(0).count; ++v) {
    const double middle = start[v] == Vec3{0, 0.4, 0} ? 1 : 0;
    dented[v][1] -= 0.1 * middle;
    raised[v][1] += 0.05 * middle;
  }
  EXPECT_REFUSED(s.set_positions(raised), "intersects");
  s.set_positions(dented);
  EXPECT_EQ(of_body(s, s.positions(), 0), of_body(s, dented, 0));
  EXPECT_GT(s.step().solved_rows, 8);
  EXPECT_EQ(of_body(s, s.positions(), 0), of_body(s, start, 0));
  EXPECT_EQ(s.step().solved_rows, 8);
}

TEST(Islands, DamagedRecordsAreRefused) {
  Simulator s(comings_and_goings(Integrator::backward_euler), kOnCpu);
  advance(s, 2);
  for (const char* name : {"islands.records", "islands.pushes"}) {
    SimulatorState state = s.save();
    state.islands.at(name).pop_back();
    EXPECT_REFUSED(s.restore(state), name);
  }
  SimulatorState state = s.save();
  state.islands.at("islands.pushes")[1] = 1e9;
  EXPECT_REFUSED(s.restore(state), "islands.pushes");
}

}  // namespace
}  // namespace agipc::testing
