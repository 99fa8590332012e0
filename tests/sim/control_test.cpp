// What a program may add to a Simulator, change between its steps, and read from it.
#include "support/scenes.hpp"
#include "support/spring.hpp"

namespace agipc::testing {
namespace {

/// 1 kg.
Body small_cube(const Vec3& base, BodyType type = BodyType::solid) {
  return cube(0.1, base, 2, type);
}

TEST(UserTerm, ASpringBetweenTwoBodiesMovesThemAsBackwardEulerSays) {
  constexpr double kStiffness = 20, kDt = 0.01;
  Body first = small_cube({}), second = small_cube({2, 0, 0});
  first.material.young = second.material.young = 1e8;
  Simulator s({.gravity = {}, .bodies = {first, second}}, kOnCpu);
  // Vertex 13 is the middle of a cube.
  Spring<Cpu>& spring = s.add_term(Spring<Cpu>{Cpu(), 13, 27 + 13, 1});
  spring.k = kStiffness;
  double gap = 2, rate = 0;
  for (int step = 0; step < 15; ++step) {
    rate = (rate - 2 * kStiffness * kDt * gap) / (1 + 2 * kStiffness * kDt * kDt);
    gap += kDt * rate;
    if (step == 7) s.set_material(0, {.young = 1e9});  // the term must outlive the engine
    advance(s, 1);
  }
  EXPECT_NEAR(center(s, 1)[0] - center(s, 0)[0], gap, 1e-4);
  EXPECT_LT(norm(velocity(s, 0) + velocity(s, 1)), 1e-3);
}

TEST(UserTerm, HangsAnAffineBodyFromAnObstacle) {
  Simulator s(
      {.dt = 0.1,
       .bodies = {small_cube({0, -0.5, 0}, BodyType::affine), small_cube({}, BodyType::obstacle)}},
      kOnCpu);
  const std::vector<Vec3> x = s.positions();
  const auto nearest = [&](const Vec3& p) {
    return static_cast<int>(
        std::ranges::min_element(x, {}, [&](const Vec3& q) { return norm(q - p); }) - x.begin());
  };
  const int top = nearest({0, -0.4, 0}), hook = nearest({});
  s.add_term(Spring<Cpu>{Cpu(), top, hook, 50});
  advance(s, 60);
  EXPECT_NEAR(s.positions()[top][1], -kG / 50, 1e-4);
  EXPECT_LT(norm(s.obstacle_reaction(1).force - Vec3{0, -kG, 0}), 1e-2);
}

TEST(Controls, TimeStepAndGravityChangeBetweenSteps) {
  Simulator s({.bodies = {small_cube({})}}, kOnCpu);
  advance(s, 10);
  s.set_dt(0.001);
  s.set_gravity({2, 0, 0});
  advance(s, 20);
  EXPECT_NEAR(s.time(), 0.12, 1e-15);
  EXPECT_LT(norm(velocity(s) - Vec3{0.04, -0.1 * kG, 0}), 1e-4);
  EXPECT_REFUSED(s.set_dt(0), "dt");
  EXPECT_REFUSED(s.set_gravity({std::nan(""), 0, 0}), "gravity");
  EXPECT_EQ(s.scene().dt, 0.001);
}

TEST(Controls, ASofterMaterialSagsMoreAndThePinFeelsTheWeight) {
  Body bar{.mesh = make_box({0.1, 1, 0.1}, {2, 10, 2}),
           .material = {.young = 1e8, .poisson = 0},
           .pins = {slab(1, 0.499, 1)}};
  Simulator s({.dt = 0.1, .bodies = {bar}}, kOnCpu);
  advance(s, 5);
  s.set_material(0, {.young = 1e7, .poisson = 0, .density = 2000});
  EXPECT_REFUSED(s.set_material(0, {.young = -1}), "young");
  advance(s, 10);
  // The centre of a hanging bar sinks by ρ g L² / 3E.
  EXPECT_NEAR(center(s)[1] / (-2000 * kG / 3e7), 1, 0.02);
  EXPECT_LT(norm(s.pin_reaction(0, 0).force - Vec3{0, -20 * kG, 0}), 0.1);
}

TEST(Reactions, ACantileversPinTakesItsWeightAndMoment) {
  Body bar{.mesh = make_box({1, 0.1, 0.1}, {10, 2, 2}),
           .material = {.young = 1e10},
           .pins = {slab(0, -1, -0.499)}};
  Simulator s({.dt = 0.1, .bodies = {bar}}, kOnCpu);
  advance(s, 10);
  const Reaction r = s.pin_reaction(0, 0);
  const Vec3 weight{0, -10 * kG, 0};
  EXPECT_LT(norm(r.force - weight), 0.1);
  EXPECT_LT(norm(r.torque - cross(center(s) - r.center, weight)), 0.1);
  EXPECT_REFUSED(s.obstacle_reaction(0), "not an obstacle");
}

TEST(Restore, BringsBackForcesAndTimeUnderAnyTimeStep) {
  Scene scene{.bodies = {small_cube({0.1, 0.5, 0}), cube(0.5, {}, 1, BodyType::obstacle)}};
  Simulator first(scene, kOnCpu);
  advance(first, 30);
  scene.dt = 0.004;
  Simulator second(scene, kOnCpu);
  second.restore(first.save());
  EXPECT_EQ(second.contact_forces(), first.contact_forces());
  const Reaction r = second.obstacle_reaction(1);
  EXPECT_LT(norm(r.force - Vec3{0, -kG, 0}), 0.05);
  EXPECT_NEAR(r.torque[2], -0.1 * kG, 0.01);
  EXPECT_EQ(second.time(), first.time());
  EXPECT_NEAR(second.step().time, 0.304, 1e-15);
}

TEST(Pose, MustBeARotation) {
  Simulator s({.bodies = {small_cube({}), small_cube({1, 0, 0}, BodyType::obstacle)}}, kOnCpu);
  EXPECT_REFUSED(s.move_obstacle(1, {2 * Mat3::identity()}), "not a rotation");
  EXPECT_REFUSED(s.move_obstacle(1, {Mat3::diagonal({1, -1, 1})}), "not a rotation");
}

}  // namespace
}  // namespace agipc::testing
