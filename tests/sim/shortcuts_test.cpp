// The default's first guess, look-ahead and local iterations change the work, and not the answer.
#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

/// A pinned sheet, of which an affine pellet dents one spot, beside a slab that lands almost flat.
Scene dent_and_landing() {
  Scene scene = scene_on_ground();
  scene.contact.friction = 0.3;
  Mesh slab = make_box({0.4, 0.02, 0.4}, {10, 1, 10});
  slab.transform(rotation_xyz({0.01, 0, 0.02}), {1, 0.02, 0});
  scene.bodies = {{.type = BodyType::shell,
                   .mesh = make_cloth(1, 1, {30, 30}).translate({0, 0.3, 0}),
                   .material = {.young = 1e4},
                   .pins = {testing::slab(0, -1, -0.49)}},
                  cube(0.03, {0.21, 0.305, 0.22}, 1, BodyType::affine),
                  {.mesh = slab, .material = {.young = 1e4}, .velocity = {0, -3, 0}}};
  scene.bodies[1].velocity = {0.2, -1, 0};
  return scene;
}

/// Under the pellet there are several minima, so another path may differ at a vertex or two.
TEST(Shortcuts, EachStepEndsNearATightSolveAndAPlainOne) {
  Simulator usual(with_fixed_tolerance(dent_and_landing()), kOnCpu);
  Scene scene = usual.scene();
  scene.solver.shortcuts = false;
  Simulator plain(scene, kOnCpu);
  const double tolerance = scene.dt * scene.solver.newton_tolerance.value();
  scene.solver.shortcuts = true;
  scene.solver.newton_tolerance = 0.01 * tolerance / scene.dt;
  Simulator tight(scene, kOnCpu);
  NewtonReport with, without;
  for (int step = 0; step < 4; ++step) {
    plain.restore(usual.save());
    tight.restore(usual.save());
    with += advance(usual, 1).newton;
    without += advance(plain, 1).newton;
    advance(tight, 1);
    const std::vector<Vec3> x = usual.positions(), other = plain.positions();
    EXPECT_LT(largest_distance(x, tight.positions()), 3 * tolerance) << step;
    double squares = 0;
    for (std::size_t v = 0; v < x.size(); ++v) squares += squared_norm(x[v] - other[v]);
    EXPECT_LT(sqrt(squares / static_cast<double>(x.size())), 0.5 * tolerance) << step;
  }
  expect_feasible(usual);
  EXPECT_GT(with.local_iterations, 0);
  EXPECT_EQ(without.local_iterations, 0);
  EXPECT_LT(with.iterations + with.local_work, 0.8 * without.iterations);
}

TEST(Shortcuts, KeepTheBitsOnAnyThreadCountAndAfterAResume) {
  Simulator one(dent_and_landing(), {BackendKind::cpu, 1}),
      three(dent_and_landing(), {BackendKind::cpu, 3});
  advance(one, 2);
  three.restore(one.save());
  EXPECT_GT(advance(one, 1).newton.local_iterations, 0);
  advance(three, 1);
  EXPECT_EQ(one.positions(), three.positions());
}

TEST(Shortcuts, FreeFallTakesOneIteration) {
  Simulator simulator({.bodies = {cube(1, {}, 4)}}, kOnCpu);
  EXPECT_EQ(advance(simulator, 10).newton.iterations, 1);
  EXPECT_NEAR(velocity(simulator)[1], -kG * 0.1, 1e-12);
}

}  // namespace
}  // namespace agipc::testing
