// A setter leaves a state that is consistent.
#include "support/mechanisms.hpp"

namespace agipc::testing {
namespace {

constexpr double kSide = 0.1;

Scene resting_cube(BodyType type, bool has_islands) {
  return {.planes = {Plane{}},
          .contact = {.friction = 0.3},
          .solver = {.islands = has_islands},
          .bodies = {cube(kSide, {0, 0.001, 0}, 2, type)}};
}

void expect_rest(Simulator& s, int steps) {
  const double height = center(s)[1];
  for (int step = 0; step < steps; ++step) {
    advance(s, 1);
    ASSERT_NEAR(s.contact_force(0)[1] / kG, 1, 0.1) << step;
    ASSERT_NEAR(center(s)[1], height, 1e-4) << step;
  }
}

class Setters : public ::testing::TestWithParam<std::tuple<BodyType, bool>> {
 protected:
  static Scene scene() { return resting_cube(std::get<0>(GetParam()), std::get<1>(GetParam())); }
};
INSTANTIATE_TEST_SUITE_P(, Setters,
                         ::testing::Combine(::testing::Values(BodyType::solid, BodyType::affine),
                                            ::testing::Bool()));

TEST_P(Setters, AnotherTimeStepOrMaterialLeavesABodyAtRest) {
  Simulator s(scene(), kOnCpu);
  advance(s, 60);
  const SimulatorState settled = s.save();
  for (const double dt : {1e-4, 0.1, 1e-3}) {
    s.set_dt(dt);
    expect_rest(s, 15);
  }
  s.restore(settled);
  expect_rest(s, 15);
  s.set_dt(0.01);
  s.set_material(0, {.young = 1.5e6, .rigidity = 1e10});
  expect_rest(s, 15);
}

TEST_P(Setters, AMuchShorterStepGetsTheBarrierOfASceneThatHasIt) {
  Scene above = scene();
  above.bodies[0].mesh.translate({0, 0.005, 0});
  Simulator changed(above, kOnCpu);
  changed.set_dt(above.dt /= 16);
  Simulator fresh(above, kOnCpu);
  advance(changed, 80);
  advance(fresh, 80);
  EXPECT_NEAR(center(changed)[1], center(fresh)[1], 1e-7);
}

TEST_P(Setters, ABodyThatIsPutDownInsideTheBarrierGetsNoKick) {
  for (const double gap : {1e-6, 2e-5}) {
    Simulator s(scene(), kOnCpu);
    std::vector<Vec3> x = s.positions();
    for (Vec3& point : x) point += {0.3, gap - 0.001, 0};
    s.set_positions(x);
    for (int step = 0; step < 30; ++step) {
      advance(s, 1);
      ASSERT_LT(bounds(s).low[1], 2e-4) << gap;
      ASSERT_LT(s.contact_force(0)[1], 2 * kG);
    }
    EXPECT_NEAR(s.contact_force(0)[1] / kG, 1, 0.02);
  }
}

TEST(SetPositions, EasesTheContactOfBodiesThatWereApart) {
  Scene scene = resting_cube(BodyType::affine, true);
  scene.bodies.push_back(cube(kSide / 2, {1, 0.5, 0}, 1, BodyType::affine));
  Simulator s(scene, kOnCpu);
  advance(s, 20);
  std::vector<Vec3> x = s.positions();
  const Vec3 move{-1, bounds(s, 0).high[1] + 1e-6 - bounds(s, 1).low[1], 0.01};
  for (int v = 0; v < s.vertices_of(1).count; ++v) x[s.vertices_of(1).first + v] += move;
  s.set_positions(x);
  s.set_velocities(std::vector<Vec3>(x.size()));
  for (int step = 0; step < 20; ++step) {
    advance(s, 1);
    ASSERT_LT(bounds(s, 1).low[1] - bounds(s, 0).high[1], 1.1e-3);
  }
}

TEST(SetPositions, ThatMoveNothingLeaveALoadedStackAsItIs) {
  Scene scene = resting_cube(BodyType::affine, true);
  scene.bodies.push_back(cube(3 * kSide, {0.01, 0.102, 0}, 1, BodyType::affine));
  Simulator s(scene, kOnCpu);
  advance(s, 40);
  const std::vector<double> factors = s.save().stiffness_factors;
  s.set_positions(s.positions());
  EXPECT_EQ(s.save().stiffness_factors, factors);
}

TEST(SetPositions, AHingeTakesTheTurnThatItsLimitsAllow) {
  const auto reading_after = [](JointLimits limits, double driven, double put, bool has_islands) {
    Scene scene = pendulum(0);
    scene.solver.islands = has_islands;
    scene.joints[0].limits = limits;
    scene.joints[0].motor = {.position = driven, .velocity = 10};
    Simulator s(scene, kOnCpu);
    std::vector<Vec3> x = s.positions();
    advance(s, 100);
    for (Vec3& point : x) point = rotation_xyz({0, 0, put}) * point;
    s.set_motor(0, {.velocity = 0});
    s.set_positions(x);
    s.set_velocities(std::vector<Vec3>(x.size()));
    advance(s, 5);
    EXPECT_LT(largest_distance(s.positions(), x), 1e-3);
    return s.joints()[0].position;
  };
  for (const bool has_islands : {true, false}) {
    EXPECT_NEAR(reading_after({-0.2, 4.7}, 4.4, 0.3, has_islands), 0.3, 1e-3);
    EXPECT_NEAR(reading_after({-0.2, 4.7}, 0.1, 4, has_islands), 4, 1e-3);
    EXPECT_NEAR(reading_after({}, 8, 0, has_islands), 0, 1e-3);
    EXPECT_NEAR(reading_after({}, 8, 8.5, has_islands), 8.5, 1e-3);
  }
}

}  // namespace
}  // namespace agipc::testing
