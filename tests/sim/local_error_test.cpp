// Tolerances and substeps that follow the time step's own error.
#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

double rms_distance(const std::vector<Vec3>& a, const std::vector<Vec3>& b, int count) {
  double squares = 0;
  for (int v = 0; v < count; ++v) squares += squared_norm(a[v] - b[v]);
  return sqrt(squares / count);
}

double work_of(Simulator& simulator, int steps) {
  NewtonReport total;
  for (int step = 0; step < steps; ++step) total += simulator.step().newton;
  return total.iterations + total.local_work;
}

Scene sheet_on_ball() {
  return {.bodies = {{.type = BodyType::shell,
                      .mesh = make_cloth(1, 0.9, {20, 18}).translate({0.03, 0.205, 0.02}),
                      .material = {.young = 1e6, .density = 200, .thickness = 5e-4}},
                     {.type = BodyType::obstacle, .mesh = make_ball(0.2, 5)}}};
}

TEST(LocalError, TheDefaultIsAsNearTheTrueMotionForLessWork) {
  constexpr int kSteps = 22, kFiner = 8, kSheet = 21 * 19;
  Simulator usual(sheet_on_ball(), kOnCpu), fixed(with_fixed_tolerance(sheet_on_ball()), kOnCpu);
  Scene scene = with_fixed_tolerance(sheet_on_ball());
  scene.dt /= kFiner;
  Simulator finer(scene, kOnCpu);
  advance(finer, kFiner * kSteps);
  EXPECT_LT(work_of(usual, kSteps), 0.75 * work_of(fixed, kSteps));
  EXPECT_LT(rms_distance(usual.positions(), finer.positions(), kSheet),
            1.2 * rms_distance(fixed.positions(), finer.positions(), kSheet));
  expect_feasible(usual);
}

TEST(LocalError, OnlyTheAdaptiveMethodFollowsIt) {
  for (const Method method : {Method::full, Method::published}) {
    Scene scene = sheet_on_ball();
    scene.solver.method = method;
    Simulator usual(scene, kOnCpu), fixed(with_fixed_tolerance(scene), kOnCpu);
    advance(usual, 6);
    advance(fixed, 6);
    EXPECT_EQ(usual.positions(), fixed.positions());
  }
}

/// A taut strip with no weight, whose last tenth is thrown sideways.
TEST(LocalError, AViolentEndLeavesTheQuietRestAsTightAsBefore) {
  const Scene scene{.gravity = {},
                    .bodies = {{.type = BodyType::shell,
                                .mesh = make_cloth(2, 0.2, {80, 8}),
                                .material = {.young = 1e3, .thickness = 2e-3}}}};
  Simulator usual(scene, kOnCpu), tight(with_fixed_tolerance(scene, 0.01), kOnCpu);
  const std::vector<Vec3> rest = usual.positions();
  std::vector<Vec3> kick;
  kick.reserve(rest.size());
  for (const Vec3& x : rest) kick.push_back({0, x[0] > 0.8 ? 3 : 0.02 * sin(30 * x[0]), 0});
  usual.set_velocities(kick);
  const double tolerance = scene.dt * usual.scene().solver.newton_tolerance.value();
  for (int step = 0; step < 5; ++step) {
    tight.restore(usual.save());
    advance(usual, 1);
    advance(tight, 1);
    const std::vector<Vec3> x = usual.positions(), exact = tight.positions();
    for (std::size_t v = 0; v < x.size(); ++v)
      ASSERT_TRUE(rest[v][0] > 0.5 || norm(x[v] - exact[v]) < tolerance) << step << " " << v;
  }
}

TEST(LocalError, ACollisionKeepsItsMomentum) {
  Scene scene{.gravity = {}, .contact = {.friction = 0.5}};
  scene.bodies = {cube(0.2, {}, 5), cube(0.2, {0.22, 0.07, 0.03}, 5)};
  for (Body& body : scene.bodies) body.material.young = 2e4;
  scene.bodies[0].velocity = {3, 0, 0};
  Simulator simulator(scene, kOnCpu);
  advance(simulator, 15);
  EXPECT_GT(velocity(simulator, 1)[0], 1);
  EXPECT_LT(norm(velocity(simulator, 0) + velocity(simulator, 1) - Vec3{3, 0, 0}), 3 * 2e-3);
}

/// Backward Euler falls by g h² / 2 too far in each substep of length h.
TEST(ErrorControl, AFallTakesTheFewestSubstepsThatLeaveRoomUnderTheBound) {
  for (const double bound : {1e-3, 1e-4, 1e-5}) {
    Scene scene{.bodies = {cube(0.1, {})}};
    scene.solver.local_error = bound;
    Simulator simulator(scene, kOnCpu);
    const double start = center(simulator)[1], dt = scene.dt;
    const int count = simulator.step().substeps;
    EXPECT_LE(kG * dt * dt / (2 * count * count), bound);
    EXPECT_LE(count, ceil(sqrt(kG * dt * dt / bound)));
    EXPECT_NEAR(start - center(simulator)[1], kG * dt * dt / 2 * (1 + 1.0 / count), 1e-9);
    EXPECT_DOUBLE_EQ(simulator.time(), dt);
  }
}

TEST(ErrorControl, ABoundOutOfReachTakesTheMostSubstepsAllowed) {
  Scene scene{.bodies = {cube(0.1, {})}};
  scene.solver.local_error = 1e-12;
  scene.solver.max_substeps = 5;
  EXPECT_EQ(Simulator(scene, kOnCpu).step().substeps, 5);
}

/// One cube hits the wall in the third step, and the other drifts far from both.
Scene hit_and_drift(Integrator integrator) {
  Scene scene = scene_on_ground();
  scene.gravity = {};
  scene.integrator = integrator;
  scene.solver.local_error = 2e-4;
  scene.bodies = {cube(0.2, {0, 0.05, 0}, 3), cube(0.2, {1, 1, 0}, 3)};
  scene.bodies[0].material.young = 1e5;
  scene.bodies[0].velocity = {0, -2, 0};
  scene.bodies[1].velocity = {0, 0, 1};
  return scene;
}

TEST(ErrorControl, OnlyTheIslandThatNeedsThemTakesSubsteps) {
  Scene scene = hit_and_drift(Integrator::backward_euler);
  scene.contact.dhat = 1e-3;
  Simulator both(scene, kOnCpu);
  scene.bodies.pop_back();
  Simulator alone(scene, kOnCpu);
  EXPECT_EQ(both.step().substeps, 1);
  alone.step();
  int most = 1;
  for (int step = 1; step < 6; ++step) {
    const StepReport with = both.step(), without = alone.step();
    most = std::max(most, with.substeps);
    // A drift takes an iteration a substep.
    if (with.substeps > 4) {
      EXPECT_LE(with.newton.iterations, without.newton.iterations + 3) << step;
    }
  }
  EXPECT_GT(most, 4);
}

TEST(ErrorControl, ATighterBoundIsNearerTheTrueBounce) {
  const auto bounce = [](std::optional<double> bound, int finer) {
    Scene scene = hit_and_drift(Integrator::backward_euler);
    scene.solver.local_error = bound;
    scene.solver.max_substeps = 64;
    scene.dt /= finer;
    Simulator simulator(scene, kOnCpu);
    for (int step = 0; step < 12 * finer; ++step) simulator.step();
    return velocity(simulator)[1];
  };
  const double truth = bounce({}, 64);
  const double none = truth - bounce({}, 1), loose = truth - bounce(3e-4, 1),
               tight = truth - bounce(1e-5, 1);
  EXPECT_LT(fabs(loose), 0.7 * fabs(none));
  EXPECT_LT(fabs(tight), 0.5 * fabs(loose));
}

TEST(ErrorControl, KeepsTheBitsOnAnyThreadCountAndAfterAResume) {
  for (const Integrator integrator : {Integrator::backward_euler, Integrator::bdf2}) {
    Simulator one(hit_and_drift(integrator), {BackendKind::cpu, 1}),
        three(hit_and_drift(integrator), {BackendKind::cpu, 3});
    for (int step = 0; step < 4; ++step) one.step();
    three.restore(one.save());
    for (int step = 0; step < 3; ++step) EXPECT_EQ(one.step().substeps, three.step().substeps);
    EXPECT_EQ(one.positions(), three.positions());
  }
}

TEST(ErrorControl, ServesMeshesThatHaveNoRows) {
  Scene scene = sheet_on_ball();
  scene.solver.local_error = 1e-4;
  scene.bodies.push_back(cube(0.05, {0, 0.21, 0}, 1, BodyType::affine));
  Simulator simulator(scene, kOnCpu), resumed(scene, kOnCpu);
  for (int step = 0; step < 4; ++step) EXPECT_GT(simulator.step().substeps, 1);
  resumed.restore(simulator.save());
  EXPECT_EQ(simulator.step().substeps, resumed.step().substeps);
  EXPECT_EQ(simulator.positions(), resumed.positions());
}

TEST(ErrorControl, RefusesABoundThatIsNotPositive) {
  Scene scene{.bodies = {cube(0.1, {})}};
  scene.solver.local_error = 0;
  EXPECT_REFUSED(Simulator(scene, kOnCpu), "solver.local_error");
}

}  // namespace
}  // namespace agipc::testing
