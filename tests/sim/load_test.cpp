#include "support/mechanisms.hpp"

namespace agipc::testing {
namespace {

Mesh sphere(double radius, int resolution) {
  Mesh ball = make_ball(radius, resolution);
  return {
      ball.vertices, {}, detail::boundary_faces(ball.tets, static_cast<int>(ball.vertices.size()))};
}

/// The mean over the vertices that start at a radius.
double growth_at(const Simulator& s, double radius) {
  const std::vector<Vec3> x = s.positions(), rest = s.scene().bodies[0].mesh.vertices;
  double sum = 0, mass = 0;
  for (std::size_t v = 0; v < x.size(); ++v) {
    if (fabs(norm(rest[v]) / radius - 1) > 1e-6) continue;
    sum += s.masses()[v] * (norm(x[v] - center(s)) - radius);
    mass += s.masses()[v];
  }
  return sum / mass;
}

TEST(Loads, AForceSpreadByAreaStretchesABarEvenlyUntilItEnds) {
  Body bar{.mesh = make_box({1, 0.1, 0.1}, {10, 3, 3}),
           .material = {.young = 1e7, .poisson = 0},
           .pins = {slab(0, -1, -0.499)}};
  bar.loads = {{{0.499, -1, -1}, {1, 1, 1}, {500, 0, 0}, 2, 0.5}};
  Simulator s({.dt = 0.05, .gravity = {}, .bodies = {bar}}, kOnCpu);
  advance(s, 5);
  EXPECT_NEAR((bounds(s).high[0] - 0.5) / 0.0025, 1, 0.02);
  advance(s, 35);
  const std::vector<Vec3> x = s.positions();
  for (std::size_t v = 0; v < x.size(); ++v)
    EXPECT_NEAR(x[v][0], 1.005 * (bar.mesh.vertices[v][0] + 0.5) - 0.5, 5e-5);
  advance(s, 20);
  EXPECT_NEAR(bounds(s).high[0], 0.5, 5e-5);
}

TEST(Loads, AForceAcceleratesAnAffineBody) {
  Body block = cube(0.1, {}, 1, BodyType::affine);
  block.loads = {{{0.049, -1, -1}, {1, 1, 1}, {3, 0, 0}}};
  Simulator s({.gravity = {}, .bodies = {block}}, kOnCpu);
  advance(s, 50);
  EXPECT_LT(norm(velocity(s) - Vec3{1.5, 0, 0}), 1e-3);
}

TEST(Pressure, AThinSphereGrowsAsAMembrane) {
  const Body ball{.type = BodyType::shell,
                  .mesh = sphere(0.5, 12),
                  .material = {.young = 1e8, .poisson = 0.3},
                  .pressure = 1000};
  Simulator s({.gravity = {}, .bodies = {ball}}, kOnCpu);
  advance(s, 20);
  EXPECT_NEAR(growth_at(s, 0.5) / (1000 * 0.25 * 0.7 / (2 * 1e8 * 1e-3)), 1, 0.02);
  s.set_pressure(0, 0);
  advance(s, 20);
  EXPECT_NEAR(growth_at(s, 0.5), 0, 1e-5);
}

/// Lamé's solution, at the outer radius b.
TEST(Pressure, AThickSphereGrowsByItsCavity) {
  const double a = 0.4, b = 0.5;
  const Mesh skin = sphere(1, 10);
  const int n = static_cast<int>(skin.vertices.size()), layers = 3;
  Body ball{.material = {.young = 1e7, .poisson = 0.2}, .pressure = 1e4};
  for (int layer = 0; layer <= layers; ++layer) {
    for (const Vec3& x : skin.vertices)
      ball.mesh.vertices.push_back((a + (b - a) * layer / layers) * x);
  }
  for (int first = 0; first < layers * n; first += n) {
    for (const Triangle& face : skin.triangles) {
      const Triangle t = detail::rising<3>({first + face[0], first + face[1], first + face[2]});
      ball.mesh.tets.insert(ball.mesh.tets.end(), {{t[0], t[1], t[2], t[2] + n},
                                                   {t[0], t[1], t[1] + n, t[2] + n},
                                                   {t[0], t[0] + n, t[1] + n, t[2] + n}});
    }
  }
  Simulator s({.dt = 0.05, .gravity = {}, .bodies = {ball}}, kOnCpu);
  advance(s, 10);
  EXPECT_NEAR(growth_at(s, b) / (1.5 * 1e4 * pow(a, 3) * b * 0.8 / (1e7 * (pow(b, 3) - pow(a, 3)))),
              1, 0.02);
}

TEST(Air, ASheetAndARodFallAtTheirTerminalSpeedsAndDriftWithTheWind) {
  Scene scene{.dt = 0.02, .air = Air{}};
  scene.bodies = {
      {.type = BodyType::shell, .mesh = make_cloth(1, 1, {2, 2}), .material = {.density = 100}},
      {.type = BodyType::rod,
       .mesh = make_string(1, 4).translate({3, 0, 0}),
       .material = {.density = 100}}};
  Simulator s(scene, kOnCpu);
  advance(s, 100);
  const double q = 1.2 * 1.2 / 2;
  EXPECT_NEAR(velocity(s, 0)[1] / -sqrt(0.1 * kG / q), 1, 0.02);
  EXPECT_NEAR(velocity(s, 1)[1] / -sqrt(100 * kPi * 1e-6 * kG / (q * 2e-3)), 1, 0.02);
  s.set_air({.wind = {0, 0, 2}});
  advance(s, 100);
  EXPECT_NEAR(velocity(s, 1)[2], 2, 0.01);
}

TEST(Air, WindPushesASolidAsItDoesAPlate) {
  for (const BodyType type : {BodyType::solid, BodyType::affine}) {
    Scene scene{.gravity = {},
                .bodies = {{.type = type, .mesh = make_box({0.02, 1, 1}, {1, 2, 2})}}};
    Simulator s(scene, kOnCpu);
    s.set_air({.density = 1, .wind = {10, 0, 0}, .drag = 1});
    advance(s, 2);
    EXPECT_NEAR(velocity(s)[0] / (0.02 * 50 / 20), 1, 0.03);
  }
}

TEST(Weave, EachThreadHasItsOwnModulus) {
  for (const int axis : {0, 2}) {
    Body cloth{.type = BodyType::shell,
               .mesh = make_cloth(1, 1, {6, 6}),
               .material = {.warp = 4e6, .weft = 1e6, .shear = 1e4},
               .pins = {slab(axis, -1, -0.499)}};
    Load& load = cloth.loads.emplace_back(Load{{-1, -1, -1}, {1, 1, 1}});
    load.low[axis] = 0.499;
    load.force[axis] = 5;
    Simulator s({.dt = 0.1, .gravity = {}, .bodies = {cloth}}, kOnCpu);
    advance(s, 10);
    EXPECT_NEAR((bounds(s).high[axis] - 0.5) / (5 / (axis == 0 ? 4e3 : 1e3)), 1, 0.02);
  }
}

TEST(Loads, APulseHasItsImpulseWithEveryIntegrator) {
  for (const Integrator integrator :
       {Integrator::backward_euler, Integrator::bdf2, Integrator::newmark}) {
    for (const auto& [until, ramp] : {std::pair{0.001, 0.0},
                                      {0.01, 0.0},
                                      {0.037, 0.0},
                                      {0.004, 0.004},
                                      {0.016, 0.007},
                                      {0.303, 0.0}}) {
      Body block = cube(0.1, {}, 1, BodyType::affine);
      block.loads = {{{-1, -1, -1}, {1, 1, 1}, {10, 0, 0}, until, ramp}};
      Simulator s({.gravity = {}, .bodies = {block}, .integrator = integrator}, kOnCpu);
      advance(s, 40);
      EXPECT_NEAR(velocity(s)[0] / (10 * (until - ramp / 2)), 1, 0.01)
          << until << " " << static_cast<int>(integrator);
    }
  }
}

TEST(Air, ALightVaneComesToRestAlongTheWind) {
  for (const double dt : {0.003, 0.01, 0.05}) {
    for (const double size : {0.01, 0.1}) {
      Body card{.type = BodyType::shell,
                .mesh = make_cloth(size, size, {3, 3})
                            .translate({size / 2, 0, 0})
                            .transform(rotation_xyz({0, 0, 0.6})),
                .material = {.young = 3e9, .density = 800, .thickness = 1e-4, .bending = 1e5},
                .pins = {slab(0, -1, 1e-6)}};
      Simulator s({.dt = dt, .gravity = {}, .bodies = {card}, .air = Air{.wind = {20, 0, 0}}},
                  kOnCpu);
      advance(s, 120);
      EXPECT_LT(norm(velocity(s)), 1e-3) << dt << " " << size;
      EXPECT_NEAR(center(s)[1] / size, 0, 1e-3);
    }
  }
}

TEST(Air, DoesNotActInsideAClosedShellOrACavity) {
  const auto push = [](const Body& body) {
    Simulator s({.dt = 1e-4, .gravity = {}, .bodies = {body}, .air = Air{.wind = {10, 0, 0}}},
                kOnCpu);
    advance(s, 1);
    return velocity(s)[0] * std::reduce(s.masses().begin(), s.masses().end());
  };
  const Mesh outer = sphere(0.1, 4), inner = sphere(0.08, 4);
  Mesh hollow = outer;
  const int n = static_cast<int>(outer.vertices.size());
  hollow.vertices.insert(hollow.vertices.end(), inner.vertices.begin(), inner.vertices.end());
  for (const Triangle& t : inner.triangles)
    hollow.triangles.push_back({n + t[0], n + t[2], n + t[1]});
  const double solid = push({.type = BodyType::affine, .mesh = outer});
  EXPECT_NEAR(push({.type = BodyType::shell, .mesh = outer}) / solid, 1, 0.01);
  EXPECT_NEAR(push({.type = BodyType::affine, .mesh = hollow}) / solid, 1, 0.01);
}

}  // namespace
}  // namespace agipc::testing
