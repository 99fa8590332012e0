#include "support/mechanisms.hpp"

namespace agipc::testing {
namespace {

Body sheet(const Vec3& place, int cells = 8) {
  return {.type = BodyType::shell, .mesh = make_cloth(0.4, 0.4, {cells, cells}).translate(place)};
}

TEST(Attachments, ALoadStretchesItsCord) {
  for (const BodyType type : {BodyType::affine, BodyType::solid}) {
    const Body cord{
        .type = BodyType::rod,
        .mesh = make_string(1, 20).transform(rotation_xyz({0, 0, kPi / 2}), {0, 0.6, 0}),
        .material = {.young = 1e8, .density = 1},
        .pins = {slab(1, 1.099, 2)}};
    Simulator s({.dt = 0.1,
                 .bodies = {cord, cube(0.1, {}, 2, type)},
                 .attachments = {{0, 1, {-1, 0, -1}, {1, 0.101, 1}}}},
                kOnCpu);
    EXPECT_THAT(s.notes(), ::testing::Contains(
                               ::testing::HasSubstr("attachments.0: it starts inside body 1")));
    advance(s, 40);
    EXPECT_NEAR((0.1 - bounds(s).low[1]) / (kG / (1e8 * kPi * 1e-6)), 1, 0.002);
    EXPECT_NEAR(bounds(s, 1).high[1], bounds(s).low[1], 1e-4 * 0.17);
    EXPECT_NEAR(s.pin_reaction(0, 0).force[1] / -kG, 1, 0.002);
  }
}

TEST(Attachments, ARigidLoadMayBeNamedBeforeItsCord) {
  const Body cord{.type = BodyType::rod,
                  .mesh = make_string(1, 4).transform(rotation_xyz({0, 0, kPi / 2}), {0, 0.6, 0}),
                  .material = {.young = 1e8, .density = 1},
                  .pins = {slab(1, 1.099, 2)}};
  Simulator s({.dt = 0.1,
               .bodies = {cube(0.1, {}, 4, BodyType::affine), cord},
               .attachments = {{0, 1, {-1, 0.04, -1}, {1, 1, 1}}}},
              kOnCpu);
  advance(s, 40);
  EXPECT_NEAR((0.05 - center(s)[1]) / (kG / (1e8 * kPi * 1e-6)), 1, 0.005);
}

TEST(Attachments, EveryKindOfBodyCarriesEveryOther) {
  const auto make = [](BodyType type, double height) -> Body {
    if (type == BodyType::shell) return sheet({0, height, 0}, 4);
    if (type == BodyType::rod)
      return {.type = type, .mesh = make_string(0.4, 8).translate({0, height, 0})};
    return {.type = type, .mesh = make_box({0.4, 0.01, 0.4}, {4, 1, 4}).translate({0, height, 0})};
  };
  const BodyType kinds[] = {BodyType::solid, BodyType::shell, BodyType::rod, BodyType::affine,
                            BodyType::obstacle};
  for (const BodyType carrier : kinds) {
    for (const BodyType carried : kinds) {
      if (carried == BodyType::obstacle) continue;
      Scene scene{.bodies = {make(carried, 0), make(carrier, 0.03)},
                  .attachments = {{0, 1, {-1, -1, -1}, {1, 1, 1}}}};
      const Motion rising{.velocity = {0.1, 0.2, 0}};
      if (carrier == BodyType::obstacle) {
        scene.bodies[1].motion = rising;
      } else {
        scene.bodies[1].pins = {{{-1, -1, -1}, {1, 1, 1}, rising}};
      }
      Simulator s(scene, kOnCpu);
      advance(s, 10);
      // About a rod, only the distance is kept.
      EXPECT_LT(norm(center(s) - Vec3{0.01, 0.02, 0}), carrier == BodyType::rod ? 0.04 : 4e-5)
          << static_cast<int>(carried) << " on " << static_cast<int>(carrier);
    }
  }
}

TEST(Attachments, SoftOnesAndSoftPinsAreSpringsThatLetGo) {
  for (const BodyType type : {BodyType::affine, BodyType::solid}) {
    Scene scene{.dt = 0.1, .bodies = {cube(0.1, {}, 2, type), cube(0.1, {1, 0, 0}, 2, type)}};
    scene.attachments = {{.low = {-1, 0.099, -1}, .stiffness = 500, .until = 4}};
    scene.bodies[1].pins = {{{0, 0.099, -1}, {2, 1, 1}, {.keyframes = {{1, {0.2, 0, 0}}}}, 4, 250}};
    Simulator s(scene, kOnCpu);
    advance(s, 40);
    EXPECT_NEAR((0.05 - center(s, 0)[1]) / (kG / 500), 1, 0.005);
    EXPECT_NEAR((0.05 - center(s, 1)[1]) / (kG / 250), 1, 0.005);
    EXPECT_NEAR(center(s, 1)[0], 1.2, 1e-4);
    EXPECT_NEAR(s.pin_reaction(1, 0).force[1] / -kG, 1, 0.005);
    advance(s, 5);
    for (const int body : {0, 1}) EXPECT_NEAR(velocity(s, body)[1] / (-0.5 * kG), 1, 0.005);
    EXPECT_EQ(s.pin_reaction(1, 0).force, Vec3{});
  }
}

TEST(Attachments, ASeamClosesUnlikePanelsWhichThenHoldAPressure) {
  Scene scene{.gravity = {},
              .bodies = {sheet({0, 0.05, 0}, 8), sheet({}, 11)},
              .attachments = {{.first = 0, .second = 1, .sew = 0.1}}};
  Simulator s(scene, kOnCpu);
  advance(s, 10);
  const double closed = 0.001 + s.scene().contact.dhat.value_or(0);
  EXPECT_NEAR(norm(s.positions()[0] - s.positions()[81]), closed, 1e-4);
  s.set_pressure(1, 30);
  advance(s, 40);
  EXPECT_GT(bounds(s, 0).high[1] - bounds(s, 1).low[1], 0.12);
  // A pressure in a closed surface has no net force.
  EXPECT_LT(norm(velocity(s, 0) + velocity(s, 1)), 1e-3);
  expect_feasible(s);
}

TEST(Pairs, HaveTheirOwnFrictionOrNoContact) {
  Scene scene{.gravity = {0.5 * kG, -kG, 0}, .contact = {.friction = 0.9}};
  scene.bodies = {{.type = BodyType::obstacle, .mesh = make_cloth(10, 10, {1, 1})}};
  for (const double z : {1.0, 2.0, 3.0}) {
    scene.bodies.push_back(
        {.type = BodyType::affine,
         .mesh = make_box({0.4, 0.1, 0.4}, {1, 1, 1}).translate({0, 0.0502, z})});
  }
  scene.contact.pairs = {{.bodies = {2, 0}, .friction = 0.2}, {.bodies = {0, 3}, .collide = false}};
  Simulator s(scene, kOnCpu);
  advance(s, 50);
  EXPECT_LT(norm(velocity(s, 1)), 0.005);
  EXPECT_NEAR(velocity(s, 2)[0] / (0.5 * 0.3 * kG), 1, 0.02);
  EXPECT_NEAR(velocity(s, 3)[1] / (-0.5 * kG), 1, 0.002);
}

TEST(Pairs, ABodyMayPassThroughItself) {
  Body two = sheet({}, 2);
  for (const Triangle& t : sheet({}, 2).mesh.triangles)
    two.mesh.triangles.push_back({t[0] + 9, t[1] + 9, t[2] + 9});
  for (const Vec3& x : sheet({0, 0.02, 0}, 2).mesh.vertices) two.mesh.vertices.push_back(x);
  two.pins = {slab(1, -1, 0.01)};
  for (const bool collide : {true, false}) {
    Simulator s({.contact = {.pairs = {{{0, 0}, collide}}}, .bodies = {two}}, kOnCpu);
    advance(s, 20);
    EXPECT_EQ(s.positions()[13][1] > 0, collide);
  }
}

TEST(Sequences, AnObstacleThatDeformsLiftsWhatLiesOnIt) {
  Body floor{.type = BodyType::obstacle, .mesh = make_cloth(1, 1, {4, 4})};
  for (const double time : {0.2, 0.4}) {
    MeshFrame& frame = floor.sequence.emplace_back(MeshFrame{time, floor.mesh.vertices});
    for (Vec3& x : frame.vertices) x[1] = detail::max_norm(x) < 0.3 ? time * time : 0;
  }
  floor.motion.velocity = {0.1, 0, 0};
  Simulator s({.contact = {.friction = 0.5}, .bodies = {cube(0.2, {0, 0.0002, 0}), floor}}, kOnCpu);
  advance(s, 30);
  EXPECT_NEAR(bounds(s, 1).high[1], 0.1, 1e-12);
  EXPECT_NEAR(bounds(s, 1).low[0], -0.47, 1e-12);
  EXPECT_NEAR(bounds(s).low[1], 0.1, 1e-3);
  advance(s, 50);
  EXPECT_NEAR(bounds(s).low[1], 0.16, 1e-3);
  EXPECT_NEAR(velocity(s)[0], 0.1, 1e-3);
  expect_feasible(s);
}

TEST(Attachments, TheOrderOfTheBodiesChangesNoBit) {
  const auto piece = [](BodyType type, double side, int cells) {
    Body body{.type = type, .material = {.young = 1e8, .thickness = 0.004, .radius = 0.004}};
    body.mesh = type == BodyType::rod     ? make_string(0.2, 2 * cells)
                : type == BodyType::shell ? make_cloth(0.2, 0.04, {2 * cells, 2})
                                          : make_box({0.2, 0.04, 0.04}, {2 * cells, 1, 1});
    body.mesh.translate({side * 0.08, side * 0.005, 0});
    return body;
  };
  const BodyType types[] = {BodyType::rod, BodyType::shell, BodyType::solid, BodyType::affine};
  for (const BodyType base : types) {
    for (const BodyType load : types) {
      Scene scene{.bodies = {piece(base, -1, 3), piece(load, 1, 5)}};
      scene.bodies[0].pins = {base == BodyType::affine ? slab(0, -1, 1) : slab(0, -1, -0.13)};
      scene.bodies[1].angular_velocity = {3, 0, 0};
      const auto end_with = [&](int first) {
        scene.attachments = {{.first = first,
                              .second = 1 - first,
                              .low = {-0.021, -1, -1},
                              .high = {0.021, 1, 1},
                              .collide = false}};
        Simulator s(scene, kOnCpu);
        advance(s, 3);
        return s.positions();
      };
      EXPECT_EQ(end_with(0), end_with(1))
          << static_cast<int>(base) << " " << static_cast<int>(load);
    }
  }
}

TEST(Attachments, ARodIsClampedByASolidThatIsNamedFirst) {
  constexpr double kRadius = 0.002, kYoung = 2e9, kSpin = 0.5;
  for (const BodyType type : {BodyType::affine, BodyType::solid}) {
    Body rod{.type = BodyType::rod,
             .mesh = make_string(0.4, 20).translate({0.2, 0, 0}),
             .material = {.young = kYoung, .poisson = 0.25, .radius = kRadius},
             .pins = {slab(0, 0.379, 1)}};
    Body disc{.type = type,
              .mesh = make_box({0.02, 0.1, 0.1}, {1, 1, 1}).translate({0.01, 0, 0}),
              .material = {.young = 1e9},
              .angular_velocity = {kSpin, 0, 0}};
    Simulator s({.dt = 0.005,
                 .gravity = {},
                 .bodies = {rod, disc},
                 .integrator = Integrator::newmark,
                 .attachments = {{1, 0}}},
                kOnCpu);
    double torque = 0;
    const double energy = s.energies(1).kinetic;
    for (int step = 0; step < 60; ++step) {
      advance(s, 1);
      torque = std::max(torque, s.pin_reaction(0, 0).torque[0]);
    }
    const double stiffness = kYoung / 2.5 * kPi / 2 * pow(kRadius, 4) / 0.38;
    EXPECT_NEAR(torque / sqrt(2 * energy * stiffness), 1, 0.02);
  }
}

}  // namespace
}  // namespace agipc::testing
