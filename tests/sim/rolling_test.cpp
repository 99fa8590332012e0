// Friction at the surface of rods and thick shells.
#include "support/mechanisms.hpp"

namespace agipc::testing {
namespace {

/// About z.
double turn_rate(const Simulator& s, int body = 0) {
  const VertexRange range = s.vertices_of(body);
  const std::vector<Vec3> x = s.positions(), v = s.velocities();
  const Vec3 middle = center(s, body), drift = velocity(s, body);
  double moment = 0, inertia = 0;
  for (int i = range.first; i < range.first + range.count; ++i) {
    const Vec3 arm = x[i] - middle;
    moment += s.masses()[i] * cross(arm, v[i] - drift)[2];
    inertia += s.masses()[i] * (arm[0] * arm[0] + arm[1] * arm[1]);
  }
  return moment / inertia;
}

Mesh tube(double radius, int sides) {
  return make_lathe(std::vector<Vec3>{{radius, -0.03, 0}, {radius, 0.03, 0}}, sides)
      .transform(rotation_xyz({kPi / 2, 0, 0}));
}

TEST(Rolling, AHoopRollsOnItsOuterRadius) {
  constexpr double kRadius = 0.05, kOffset = 0.01, kSlope = 0.3;
  constexpr int kSides = 96;
  Body shell{.type = BodyType::shell,
             .mesh = tube(kRadius, kSides),
             .material = {.young = 1e9, .thickness = 2 * kOffset}};
  Body ring{.type = BodyType::rod, .material = {.young = 1e9, .radius = kOffset}};
  for (int v = 0; v < kSides; ++v) {
    ring.mesh.vertices.push_back(kRadius *
                                 Vec3{cos(2 * kPi * v / kSides), sin(2 * kPi * v / kSides), 0});
    ring.mesh.segments.push_back({v, (v + 1) % kSides});
  }
  for (Body hoop : {shell, ring}) {
    for (const bool is_on_plane : {true, false}) {
      Scene scene{.dt = 0.004,
                  .gravity = {kG * sin(kSlope), -kG * cos(kSlope), 0},
                  .contact = {.friction = 0.8},
                  .bodies = {hoop},
                  .integrator = Integrator::bdf2};
      scene.bodies[0].mesh.translate({0, kRadius + kOffset + 1e-4, 0});
      if (is_on_plane) scene.planes = {Plane{}};
      if (!is_on_plane)
        scene.bodies.push_back(
            {.type = BodyType::obstacle, .mesh = make_cloth(2, 1, {1, 1}).translate({0, 0, 0.2})});
      Simulator s(scene, kOnCpu);
      advance(s, 60);
      const double outer = kRadius + kOffset;
      EXPECT_NEAR(-velocity(s)[0] / (turn_rate(s) * outer), 1, 0.02);
      EXPECT_NEAR(
          velocity(s)[0] * (1 + detail::square(kRadius / outer)) / (kG * sin(kSlope) * s.time()), 1,
          0.03);
    }
  }
}

TEST(Rolling, AWinchNeedsTheTorqueOfItsLoadAlone) {
  constexpr double kDrum = 0.05, kLoad = 40;
  for (const double cord : {0.001, 0.006}) {
    const double arm = kDrum + cord + 4e-4;
    Body rope{
        .type = BodyType::rod,
        .mesh = make_string(0.4, 40).transform(rotation_xyz({0, 0, -kPi / 2}), {arm, -0.2, 0}),
        .material = {.young = 2e9, .radius = cord, .bending = 1e-5}};
    rope.loads = {{{-1, -1, -1}, {1, -0.3999, 1}, {0, -kLoad, 0}, detail::kInfinity, 0.1}};
    const std::vector<Vec3> profile{
        {0, -0.03, 0}, {kDrum, -0.03, 0}, {kDrum, 0.03, 0}, {0, 0.03, 0}};
    const Body drum{.type = BodyType::affine,
                    .mesh = make_lathe(profile, 48).transform(rotation_xyz({kPi / 2, 0, 0}))};
    Simulator s(
        {.gravity = {},
         .contact = {.friction = 0.8},
         .bodies = {rope, drum},
         .joints = {{.first = 1, .point = Vec3{}, .motor = {.keyframes = {{0.2, 0}, {1.2, 4.5}}}}},
         .attachments = {{0, 1, {0.04, -1e-4, -1e-4}, {0.07, 1e-4, 1e-4}}}},
        kOnCpu);
    advance(s, 100);
    double torque = 0;
    for (int step = 0; step < 15; ++step) torque += (advance(s, 1), s.joints()[0].effort) / 15;
    EXPECT_NEAR(torque / (kLoad * arm), 1, 0.04) << cord;
  }
}

}  // namespace
}  // namespace agipc::testing
