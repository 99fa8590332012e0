#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

struct EveryMethod : ::testing::TestWithParam<Method> {};
INSTANTIATE_TEST_SUITE_P(, EveryMethod,
                         ::testing::Values(Method::adaptive, Method::published, Method::full));

TEST_P(EveryMethod, FreeFall) {
  Simulator s({.solver = {GetParam()}, .bodies = {cube(1, {}, 4)}}, kOnCpu);
  advance(s, 100);
  EXPECT_NEAR(velocity(s)[1] / -kG, 1, 0.002);
  EXPECT_NEAR((center(s)[1] - 0.5) / (-kG / 2), 1, 0.02);
}

TEST_P(EveryMethod, ABarHangsUnderItsWeight) {
  const Body bar{.mesh = make_box({0.1, 1, 0.1}, {4, 40, 4}),
                 .material = {.young = 1e7, .poisson = 0},
                 .pins = {slab(1, 0.499, 1)}};
  Simulator s(
      {.dt = 0.1, .solver = {.method = GetParam(), .newton_tolerance = 1e-7}, .bodies = {bar}},
      kOnCpu);
  advance(s, 30);
  EXPECT_NEAR((-0.5 - bounds(s).low[1]) / (1000 * kG / 2e7), 1, 0.02);
}

/// The acceleration of a flat block on a slope of 30 degrees, once it has settled.
double acceleration_on_slope(Method method, BodyType type, double friction) {
  Scene scene = scene_on_ground();
  scene.gravity = {kG * sin(kPi / 6), -kG * cos(kPi / 6), 0};
  scene.contact.friction = friction;
  scene.solver.method = method;
  scene.bodies = {{.type = type,
                   .mesh = make_box({0.4, 0.1, 0.4}, {4, 2, 4}).translate({0, 0.0504, 0}),
                   .material = {.young = 1e7}}};
  Simulator s(scene, kOnCpu);
  advance(s, 60);
  const double before = velocity(s)[0];
  advance(s, 50);
  return (velocity(s)[0] - before) / 0.5;
}

TEST_P(EveryMethod, ABlockSlidesOrSticksOnASlope) {
  for (const BodyType type : {BodyType::solid, BodyType::affine}) {
    EXPECT_NEAR(acceleration_on_slope(GetParam(), type, 0.3) / (kG * (0.5 - 0.3 * cos(kPi / 6))), 1,
                0.02);
    EXPECT_NEAR(acceleration_on_slope(GetParam(), type, 0.7), 0, 1e-3);
  }
}

double spin_after(Method method, bool affine) {
  const Body ball{
      .mesh = make_ball(0.5, 8), .material = {.young = 1e8}, .angular_velocity = {0, 0.3, 0}};
  Simulator s({.solver = {.method = method, .affine = affine}, .bodies = {ball}}, kOnCpu);
  advance(s, 30);
  const std::vector<Vec3> x = s.positions(), v = s.velocities();
  double momentum = 0;
  for (std::size_t i = 0; i < x.size(); ++i) momentum += s.masses()[i] * cross(x[i], v[i])[1];
  return momentum;
}

TEST(Spin, NeedsAffineAggregates) {
  const double full = spin_after(Method::full, true);
  EXPECT_NEAR(spin_after(Method::published, true) / full, 1, 0.02);
  EXPECT_NEAR(spin_after(Method::adaptive, true) / full, 1, 0.02);
  EXPECT_LT(spin_after(Method::published, false) / full, 0.8);
}

TEST(Spin, AnAffineBodyTurnsAtItsRateWithItsInertia) {
  const Body box{.type = BodyType::affine,
                 .mesh = make_box({1, 0.2, 0.5}, {1, 1, 1}),
                 .angular_velocity = {0, 1, 0}};
  Simulator s({.gravity = {}, .bodies = {box}}, kOnCpu);
  EXPECT_NEAR(s.energies(0).kinetic, 0.5 * 100 * (1 + 0.25) / 12, 1e-10);
  advance(s, 100);
  const Vec3 edge = s.positions()[4] - s.positions()[0];
  EXPECT_NEAR(atan2(-edge[2], edge[0]), 1, 0.01);
  EXPECT_NEAR(norm(edge), 1, 1e-4);
}

/// The sag of a body of length 1 and 100 cells, whose first cell is held.
double cantilever_sag(Body body) {
  body.pins = {slab(0, -1, -0.489)};
  Simulator s({.dt = 1, .solver = {.newton_tolerance = 1e-7}, .bodies = {body}}, kOnCpu);
  advance(s, 8);
  return -bounds(s).low[1];
}

TEST(Cantilever, RodAndStripSagAsBeamsDo) {
  // q L⁴ / 8 E I, clamped in the middle of the held cell.
  const double load = 1000 * kG * pow(0.995, 4) / 8;
  const Material m{.young = 1e10, .poisson = 0, .thickness = 0.01, .radius = 0.005};
  EXPECT_NEAR(cantilever_sag({.type = BodyType::rod, .mesh = make_string(1, 100), .material = m}) /
                  (load / (1e10 * 0.005 * 0.005 / 4)),
              1, 0.02);
  EXPECT_NEAR(cantilever_sag(
                  {.type = BodyType::shell, .mesh = make_cloth(1, 0.06, {100, 6}), .material = m}) /
                  (load / (1e10 * 0.01 * 0.01 / 12)),
              1, 0.05);
}

TEST(String, VibratesAtItsFundamental) {
  const Body string{.type = BodyType::rod,
                    .mesh = make_string(1, 40),
                    .pins = {slab(0, -1, -0.499), slab(0, 0.499, 1)}};
  Simulator s({.dt = 0.001, .gravity = {}, .bodies = {string}}, kOnCpu);
  std::vector<Vec3> x = s.positions();
  for (Vec3& p : x) p = {1.1 * p[0], 0.005 * cos(kPi * p[0]), 0};
  s.set_positions(x);
  s.move_pin(0, 0, {.translation = {-0.05, 0, 0}});
  s.move_pin(0, 1, {.translation = {0.05, 0, 0}});
  std::vector<double> crossings;
  for (double before = 1; crossings.size() < 3 && s.time() < 1;) {
    advance(s, 1);
    const double now = s.positions()[20][1];
    if (before * now < 0) crossings.push_back(s.time());
    before = now;
  }
  ASSERT_EQ(crossings.size(), 3U);
  // f = √(T / μ) / 2L, with T = 0.1 E A and μ = ρ A / 1.1.
  EXPECT_NEAR((crossings[2] - crossings[0]) * sqrt(0.1 * 1e6 * 1.1 / 1000) / 2.2, 1, 0.02);
}

TEST(Thickness, ClothAndRodsRestAtTheirHalfThickness) {
  Scene scene = scene_on_ground();
  scene.contact = {.dhat = 1e-3, .friction = 0.3};
  const Material thick{.thickness = 0.02, .radius = 0.015};
  const auto at = [&](BodyType type, Mesh mesh, double y) {
    return Body{.type = type, .mesh = mesh.translate({0, y, 0}), .material = thick};
  };
  scene.bodies = {at(BodyType::shell, make_cloth(1, 1, {5, 5}), 0.02),
                  at(BodyType::shell, make_cloth(0.7, 0.7, {4, 4}), 0.05),
                  at(BodyType::rod, make_string(0.5, 5), 0.09)};
  Simulator s(scene, kOnCpu);
  advance(s, 50);
  const double touching[] = {0.01, 0.03, 0.055};
  for (int body = 0; body < 3; ++body) {
    EXPECT_GT(bounds(s, body).low[1], touching[body]);
    EXPECT_LT(bounds(s, body).high[1], touching[body] + 1.2e-3 * (body + 1));
  }
}

TEST(Shell, StrainLimitingHoldsAHeavyLoad) {
  const Body strip{.type = BodyType::shell,
                   .mesh = make_cloth(1, 0.1, {10, 1}),
                   .material = {.young = 1e4},
                   .pins = {slab(0, -1, -0.499)}};
  Simulator s({.dt = 0.1, .gravity = {kG, 0, 0}, .bodies = {strip}}, kOnCpu);
  advance(s, 30);
  // With no limit it would stretch by ρ g L / 2E = 49%.
  EXPECT_NEAR(bounds(s).high[0] - 0.5, 0.11, 0.02);
}

}  // namespace
}  // namespace agipc::testing
