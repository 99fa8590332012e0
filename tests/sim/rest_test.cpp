// What is at rest is skipped, and nothing else is.
#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

Scene restless(Scene scene) {
  scene.solver.rest = false;
  return scene;
}

/// Steps until nothing is solved.
void settle(Simulator& s, int most = 200) {
  while (advance(s, 1).solved_islands > 0) ASSERT_GT(--most, 0);
}

/// Runs a scene with and without rest, and returns the largest distance between the two at the end.
double error_of_rest(const Scene& scene, int steps, std::optional<Simulator>& rested) {
  Simulator always(restless(scene), kOnCpu);
  rested.emplace(scene, kOnCpu);
  advance(always, steps);
  advance(*rested, steps);
  return largest_distance(rested->positions(), always.positions());
}

Scene crate_on_table() {
  Scene scene{.contact = {.friction = 0.3}};
  scene.bodies = {{.type = BodyType::obstacle,
                   .mesh = make_box({2, 0.1, 1}, {1, 1, 1}).translate({0, -0.05, 0})},
                  cube(0.1, {0, 1e-4, 0})};
  return scene;
}

TEST(Rest, ASettledBodyCostsNothingAndStillHasItsWeight) {
  std::optional<Simulator> s;
  const double error = error_of_rest(crate_on_table(), 300, s);
  EXPECT_LT(error, 2 * 0.01 * s->scene().solver.newton_tolerance.value());
  const StepReport report = s->step();
  EXPECT_EQ(report.solved_islands, 0);
  EXPECT_EQ(report.solved_rows, 0);
  EXPECT_EQ(report.newton.iterations, 0);
  EXPECT_GT(report.contacts, 0);
  EXPECT_NEAR(report.energies.gravitational, kG * 0.05, 1e-3);
  EXPECT_NEAR(s->contact_force(1)[1], kG, 1e-3 * kG);
  EXPECT_NEAR(s->obstacle_reaction(0).force[1], -kG, 1e-3 * kG);
}

TEST(Rest, ASlowToppleIsNotFrozen) {
  // A pole that leans by as little as a millionth, and a tall block that lands just past its edge.
  for (const double lean : {1e-3, 1e-6}) {
    Scene scene;
    scene.bodies = {{.type = BodyType::affine,
                     .mesh = make_box({0.05, 1, 0.05}, {1, 1, 1}).translate({lean / 2, 0.5, 0})}};
    scene.joints = {{.point = Vec3{}}};
    Simulator s(scene, kOnCpu);
    const double rate = sqrt(kG * 0.5 / (1.0 / 3 + 0.05 * 0.05 / 12));
    const int steps = static_cast<int>(acosh(0.2 / lean) / rate / scene.dt);
    for (int step = 0; step < steps; ++step) ASSERT_EQ(s.step().solved_islands, 1) << step;
    EXPECT_NEAR(-s.joints()[0].position, 0.2, 0.08) << lean;
  }
  for (const BodyType type : {BodyType::affine, BodyType::solid}) {
    Scene scene{.planes = {Plane{}}, .contact = {.friction = 0.8}};
    Mesh block = make_box({0.1, 0.5, 0.1}, {1, 4, 1}).translate({0.05, 0.25, 0});
    block.transform(rotation_xyz({0, 0, atan(0.2) + 1e-3}), {0, 4e-4, 0});
    scene.bodies = {{.type = type, .mesh = block, .material = {.young = 1e9}}};
    std::optional<Simulator> s;
    EXPECT_LT(error_of_rest(scene, 250, s), 1e-4);
    EXPECT_LT(center(*s)[1], 0.06);
  }
}

TEST(Rest, ADriftIsNotFrozen) {
  Scene scene{.gravity = {}, .bodies = {cube(1, {})}};
  scene.bodies[0].velocity = {1e-6, 0, 0};
  Simulator s(scene, kOnCpu);
  advance(s, 200);
  EXPECT_NEAR(center(s)[0], 2e-6, 1e-8);
}

TEST(Rest, ACreepIsFollowedToItsEnd) {
  // A damped bar under a steady pull, with a time constant of a hundred steps.
  for (const double strain : {1e-2, 1e-6}) {
    Scene scene{.gravity = {}};
    scene.bodies = {{.mesh = make_box({1, 0.1, 0.1}, {4, 1, 1}).translate({0.5, 0, 0}),
                     .material = {.young = 1e7, .poisson = 0, .damping = 1},
                     .pins = {slab(0, -1, 0.01)},
                     .loads = {{{0.99, -1, -1}, {2, 1, 1}, {strain * 1e7 * 0.01, 0, 0}}}}};
    Simulator s(scene, kOnCpu);
    advance(s, 100);
    EXPECT_NEAR((center(s)[0] - 0.5) / (strain / 2), 1 - exp(-1), 0.02);
    settle(s, 2000);
    EXPECT_NEAR((center(s)[0] - 0.5) / (strain / 2), 1, 0.02);
  }
}

TEST(Rest, APendulumDoesNotStopAtTheTopOfItsSwing) {
  // It swings by about its tolerance, and takes 800 steps a cycle.
  Scene scene{.dt = 0.002, .integrator = Integrator::newmark};
  scene.bodies = {{.type = BodyType::affine,
                   .mesh = make_box({0.05, 1, 0.05}, {1, 1, 1}).translate({2e-5, -0.5, 0})}};
  scene.joints = {{.point = Vec3{}}};
  Simulator s(scene, kOnCpu);
  for (int step = 0; step < 1300; ++step) ASSERT_EQ(s.step().solved_islands, 1) << step;
}

TEST(Rest, ATableThatTiltsSlowlyShedsItsLoad) {
  Scene scene = crate_on_table();
  scene.bodies[0].motion = {.center = Vec3{}, .keyframes = {{1}, {3, {}, {0, 0, 0.4}}}};
  Simulator s(scene, kOnCpu);
  EXPECT_EQ(advance(s, 99).solved_islands, 0);
  advance(s, 141);  // to just under the angle of friction
  EXPECT_GT(center(s, 1)[0], -0.02);
  advance(s, 90);
  EXPECT_LT(center(s, 1)[0], -0.15);
}

TEST(Rest, EverySetterWakesWhatItTouches) {
  using Change = std::function<void(Simulator&)>;
  const auto on_crate = [](const Simulator& s, std::vector<Vec3> values, const Vec3& more) {
    for (int v = 0; v < s.vertices_of(1).count; ++v) values[s.vertices_of(1).first + v] += more;
    return values;
  };
  const std::pair<Change, int> changes[] = {
      {[](Simulator& s) {
         s.set_gravity({5, -kG, 0});
       },
       4},
      {[](Simulator& s) { s.set_dt(0.011); }, 4},
      {[](Simulator& s) {
         s.set_air({.wind = {30, 0, 0}});
       },
       4},
      {[](Simulator& s) { s.set_material(1, {.young = 1e4}); }, 4},
      {[&](Simulator& s) {
         s.set_positions(on_crate(s, s.positions(), {0, 0.1, 0}));
       },
       4},
      {[&](Simulator& s) {
         s.set_velocities(on_crate(s, s.velocities(), {1, 0, 0}));
       },
       4},
      {[&](Simulator& s) {
         SimulatorState state = s.save();
         state.velocities = on_crate(s, state.velocities, {1, 0, 0});
         s.restore(state);
       },
       4},
      {[&](Simulator& s) {
         s.set_forces(on_crate(s, std::vector<Vec3>(s.masses().size()), {1, 0, 0}));
       },
       1},
      {[](Simulator& s) {
         s.move_obstacle(0, {.translation = {0, 1e-3, 0}});
       },
       1},
      {[](Simulator& s) {
         s.move_pin(2, 0, {.translation = {0, 1e-3, 0}});
       },
       1},
      {[](Simulator& s) { s.set_motor(0, {.velocity = 1}); }, 1},
      {[](Simulator& s) { s.set_pressure(4, 200); }, 1},
      {[](Simulator& s) { s.restore(s.save()); }, 0},
      {[](Simulator& s) { s.set_forces({}); }, 0},
      {[](Simulator& s) { s.move_obstacle(0, {}); }, 0}};
  Scene scene = crate_on_table();
  Mesh balloon = make_ball(0.1, 2).translate({0, 3, 0});
  balloon.triangles =
      detail::boundary_faces(std::exchange(balloon.tets, {}), balloon.view().rest.size());
  scene.bodies.push_back(cube(0.1, {0, 1, 0}));
  scene.bodies[2].pins = {slab(1, 1.09, 2)};
  scene.bodies.push_back(cube(0.1, {0, 2, 0}, 1, BodyType::affine));
  scene.bodies.push_back({.type = BodyType::shell,
                          .mesh = balloon,
                          .material = {.young = 1e8, .damping = 0.01},
                          .pins = {slab(1, 3.03, 4)},
                          .pressure = 100});
  scene.joints = {{.first = 3, .point = Vec3{0, 2.05, 0}, .motor = {.position = 0}}};
  for (std::size_t k = 0; k < std::size(changes); ++k) {
    Simulator s(scene, kOnCpu);
    settle(s);
    changes[k].first(s);
    EXPECT_EQ(s.step().solved_islands, changes[k].second) << k;
  }
}

TEST(Rest, WhatIsScheduledForLaterStillHappens) {
  Scene scene;
  for (int k = 0; k < 5; ++k)
    scene.bodies.push_back(
        cube(0.1, {1.0 * k, 0, 0}, 1, k == 3 ? BodyType::affine : BodyType::solid));
  scene.bodies[0].pins = {slab(1, 0.09, 1)};
  scene.bodies[0].pins[0].until = 1;
  scene.attachments = {{.first = 1, .until = 1}};
  scene.bodies[2].pins = {slab(1, 0.09, 1)};
  scene.bodies[2].loads = {{{-9, -1, -1}, {9, 0.01, 1}, {0, -1000, 0}, 1}};
  scene.joints = {{.type = JointType::slider,
                   .first = 3,
                   .axis = {0, 1, 0},
                   .motor = {.keyframes = {{1, 0}, {1.1, 0.1}}}}};
  scene.bodies[4].pins = {slab(1, 0.09, 1)};
  scene.bodies[4].pins[0].motion.keyframes = {{1}, {1.1, {0, 0.1, 0}}};
  Simulator s(scene, kOnCpu);
  EXPECT_EQ(advance(s, 99).solved_islands, 0);
  const std::vector<Vec3> before = s.positions();
  advance(s, 11);
  for (int body = 0; body < 5; ++body)
    EXPECT_GT(fabs(center(s, body)[1] - mean(s, before, body)[1]), 3e-3) << body;
}

TEST(Rest, ABodyThatArrivesWakesOnlyWhatItReaches) {
  Scene scene{.planes = {Plane{}}, .contact = {.friction = 0.3}};
  scene.bodies = {cube(0.1, {0, 1e-3, 0}), cube(0.1, {1, 1e-3, 0}), cube(0.1, {0, 3, 0})};
  Simulator s(scene, kOnCpu);
  EXPECT_EQ(advance(s, 60).solved_islands, 1);
  double most = 0;
  for (int step = 0; step < 20; ++step) {
    EXPECT_EQ(s.step().solved_islands, 1);
    most = std::max(most, s.energies(0).elastic);
  }
  EXPECT_GT(most, 0.1);
}

}  // namespace
}  // namespace agipc::testing
