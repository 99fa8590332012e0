// Cases in which other IPC simulators have gone wrong.
#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

TEST(HardContact, TinyUnloadedTetsKeepTheirShape) {
  Simulator s({.bodies = {cube(1e-6, {1, 1, 1}), cube(1, {3, 0, 0})}}, kOnCpu);
  advance(s, 30);
  expect_feasible(s);
  EXPECT_NEAR(norm(s.positions()[26] - s.positions()[0]) / (sqrt(3) * 1e-6), 1, 1e-3);
  EXPECT_NEAR(velocity(s)[1], -0.3 * kG, 0.01);
}

TEST(HardContact, TheUnitOfLengthDoesNotMatter) {
  const auto run = [](double unit, bool tight) {
    Scene scene = scene_on_ground();
    if (tight) scene.solver.newton_tolerance = 1e-6 * unit;

    scene.gravity = unit * scene.gravity;
    scene.contact.friction = 0.3;
    scene.bodies = {cube(0.5, {0, 0.05, 0}, 3), cube(0.3, {0.1, 0.6, 0.03})};
    for (Body& body : scene.bodies) {
      body.mesh.transform(unit * Mat3::identity());
      body.material = {.young = 1e5 / unit, .density = 1000 / pow(unit, 3)};
      body.velocity = {0.3 * unit, -unit, 0};
    }
    Simulator s(scene, kOnCpu);
    EXPECT_GT(advance(s, 15).contacts, 0);
    return Mesh{s.positions()}.transform(1 / unit * Mat3::identity()).vertices;
  };
  // Powers of two round alike, so any hidden length would show in the bits.
  const std::vector<Vec3> by_default = run(1, false), converged = run(1, true);
  for (const double unit : {1024.0, 1 / 1024.0}) EXPECT_EQ(run(unit, false), by_default) << unit;
  // Other units round differently, which can change the iteration at which Newton's method stops.
  for (const double unit : {1e3, 1e-3}) {
    EXPECT_LT(largest_distance(run(unit, true), converged), 1e-6) << unit;
  }
}

TEST(HardContact, ParallelEdgesAndRodsHoldEachOtherUp) {
  for (const double tilt : {0.0, 1e-12, 1e-6}) {
    Scene scene = scene_on_ground();
    scene.bodies = {cube(0.2, {0, 1e-4, 0}), cube(0.2, {0, 0.21, 0})};
    scene.bodies[1].mesh.transform(rotation_xyz({0, tilt, 0}));
    const Body low{.type = BodyType::rod,
                   .mesh = make_string(0.3, 1).translate({0, 0.1, 0.5}),
                   .pins = {slab(0, -1, 1)}};
    scene.bodies.push_back(low);
    scene.bodies.push_back(
        {.type = BodyType::rod, .mesh = make_string(0.2, 2).translate({0, 0.105, 0.5})});
    Simulator s(scene, kOnCpu);
    advance(s, 10);
    EXPECT_GT(center(s, 1)[1], 0.295);
    EXPECT_GT(bounds(s, 3).low[1], 0.102);
  }
}

Body plate(double y, double travel, double seconds) {
  return {.type = BodyType::obstacle,
          .mesh = make_cloth(5, 5, {1, 1}).translate({0.1, y, 0.3}),
          .motion = {.keyframes = {{seconds, {0, -travel, 0}}}}};
}

/// Over the area at rest, on a block of 1e5 Pa that is pressed to this stretch and free at its
/// sides.
double pressure(MaterialModel model, double stretch) {
  const double mu = 1e5 / 2.6, lambda = 1.5 * mu;
  const auto stress = [&](double along, double j) {
    const double volume_part = model == MaterialModel::neo_hookean
                                   ? lambda * log(j) - mu
                                   : j * ((lambda + mu) * (j - 1) - mu);
    return mu * along + volume_part / along;
  };
  double low = 1, high = 2;
  for (int k = 0; k < 50; ++k) {
    const double side = (low + high) / 2;
    (stress(side, stretch * side * side) < 0 ? low : high) = side;
  }
  return -stress(stretch, stretch * low * low);
}

TEST(HardContact, AScriptedPlateCrushesABodyFlat) {
  for (const MaterialModel model :
       {MaterialModel::neo_hookean, MaterialModel::stable_neo_hookean}) {
    Scene scene = scene_on_ground();
    scene.bodies = {cube(0.2, {0, 1e-4, 0}), plate(0.21, 0.206, 0.2)};
    scene.bodies[0].material = {.model = model, .young = 1e5, .poisson = 0.3};
    Simulator s(scene, kOnCpu);
    // The other model gives way after this. Its tets then fold over, which may need substeps.
    const int steady_steps = model == MaterialModel::neo_hookean ? 22 : 15;
    for (int step = 1; step <= steady_steps; ++step) {
      EXPECT_LT(s.step().newton.iterations, 100) << step;
      if (step != 10) continue;
      EXPECT_NEAR(s.obstacle_reaction(1).force[1] / (0.04 * pressure(model, 0.107 / 0.2)), 1, 0.03);
    }
    for (int step = steady_steps; step < 22; ++step) s.step();
    EXPECT_NEAR(bounds(s, 1).low[1], 0.004, 1e-12);
    EXPECT_LT(bounds(s).high[1], 0.004);
    expect_feasible(s);
  }
}

TEST(HardContact, AnImpossibleScriptFailsAndLeavesTheStateAsItWas) {
  Scene scene = scene_on_ground();
  scene.solver.max_newton_iterations = 40;
  scene.bodies = {cube(0.2, {0, 1e-4, 0}, 1), plate(0.21, 1, 0.01)};
  Simulator s(scene, kOnCpu);
  const SimulatorState before = s.save();
  EXPECT_THAT([&] { s.step(); }, ::testing::ThrowsMessage<StepError>(
                                     ::testing::HasSubstr("step 1 failed in 16 substeps")));
  EXPECT_EQ(s.steps_done(), 0);
  EXPECT_EQ(s.save().positions, before.positions);
  EXPECT_EQ(s.save().velocities, before.velocities);
  EXPECT_EQ(s.save().stiffness_factors, before.stiffness_factors);
}

TEST(HardContact, AStepThatRunsOutOfIterationsIsRetriedInSubsteps) {
  Scene scene{.dt = 0.1, .solver = {.max_newton_iterations = 4}, .bodies = {cube(1, {})}};
  scene.bodies[0].angular_velocity = {0, 20, 0};
  Simulator s(with_fixed_tolerance(scene), kOnCpu);
  EXPECT_GT(s.step().substeps, 1);
  EXPECT_NEAR(velocity(s)[1], -0.1 * kG, 1e-3);
}

TEST(HardContact, ASceneAtRestTakesOneIterationAndStaysPut) {
  for (const Method method : {Method::adaptive, Method::published, Method::full}) {
    Scene scene{.gravity = {}, .contact = {.dhat = 0.2}, .solver = {method}};
    scene.bodies = {
        cube(1, {}, 8),
        {.type = BodyType::shell, .mesh = make_cloth(1, 1, {8, 8}).translate({0, 2, 0})}};
    Simulator s(scene, kOnCpu);
    const std::vector<Vec3> start = s.positions();
    for (int step = 0; step < 5; ++step) {
      const StepReport report = advance(s, 1);
      EXPECT_EQ(report.newton.iterations, report.solved_islands);
    }
    EXPECT_LT(largest_distance(s.positions(), start), 1e-12);
  }
}

TEST(HardContact, ABodyOnAFrictionlessPlaneDoesNotDrift) {
  Scene scene = scene_on_ground();
  scene.bodies = {cube(0.5, {0, 0.01, 0}, 4)};
  Simulator s(scene, kOnCpu);
  advance(s, 300);
  EXPECT_LT(hypot(center(s)[0], center(s)[2]), 1e-4);
  EXPECT_NEAR(s.contact_force(0)[1] / (125 * kG), 1, 0.01);
}

TEST(HardContact, EdgesHaveFriction) {
  const auto slide = [](double friction) {
    Scene scene{.gravity = {0, -kG, 2}, .contact = {.dhat = 1e-3, .friction = friction}};
    for (const double x : {-0.1, 0.1}) {
      scene.bodies.push_back(
          {.type = BodyType::obstacle,
           .mesh = make_string(4, 1).transform(rotation_xyz({0, kPi / 2, 0}), {x, 0, 0})});
    }
    scene.bodies.push_back(
        {.type = BodyType::rod, .mesh = make_string(0.5, 1).translate({0, 0.0019, 0})});
    Simulator s(scene, kOnCpu);
    advance(s, 50);
    return velocity(s, 2)[2];
  };
  EXPECT_NEAR(slide(0), 1, 0.01);
  EXPECT_NEAR(slide(0.5), 0, 1e-3);
}

double height_of_card_house(double friction) {
  Scene scene = scene_on_ground();
  scene.contact = {.dhat = 2e-4, .friction = friction, .friction_velocity = 1e-5};
  const auto card = [&](double angle, double x, double y) {
    scene.bodies.push_back({.type = BodyType::affine,
                            .mesh = make_box({0.002, 0.1, 0.06}, {1, 1, 1})
                                        .transform(rotation_xyz({0, 0, angle}), {x, y, 0})});
  };
  constexpr double kLean = 0.3, kAir = 1e-4;
  const double half_width = 0.05 * sin(kLean) + 0.001 * cos(kLean) + kAir / 2,
               half_height = 0.05 * cos(kLean) + 0.001 * sin(kLean) + kAir / 2;
  for (const Vec3& foot : {Vec3{-0.036, kAir, 0}, Vec3{0.036, kAir, 0},
                           Vec3{0, 2 * half_height + 0.002 + 2 * kAir, 0}}) {
    for (const double side : {-1, 1})
      card(side * kLean, foot[0] + side * half_width, foot[1] + half_height);
  }
  card(kPi / 2, 0, 2 * half_height + 0.001 + 1.5 * kAir);
  Simulator s(scene, kOnCpu);
  advance(s, 100);
  return bounds(s, 4).high[1];
}

TEST(HardContact, AHouseOfCardsStandsByFriction) {
  EXPECT_GT(height_of_card_house(0.6), 0.19);
  EXPECT_LT(height_of_card_house(0), 0.1);
}

TEST(HardContact, ADistantBodyDoesNotChangeHowAClothMoves) {
  Scene scene = scene_on_ground();
  scene.contact = {.dhat = 1e-3, .friction = 0.2, .friction_velocity = 1e-3};
  scene.solver.newton_tolerance = 1e-4;
  scene.bodies = {{.type = BodyType::shell,
                   .mesh = make_cloth(0.5, 0.5, {10, 10}).translate({0, 0.1, 0}),
                   .pins = {slab(0, -1, -0.249)}}};
  Simulator alone(scene, kOnCpu);
  scene.bodies.push_back(cube(10, {1000, 0.05, 0}, 3));
  Simulator accompanied(scene, kOnCpu);
  EXPECT_GT(advance(alone, 20).contacts, 0);
  advance(accompanied, 20);
  EXPECT_LT(largest_distance(alone.positions(), accompanied.positions(), alone.positions().size()),
            5e-5);
}

TEST(HardContact, AStartThatIntersectsNamesTheBodiesAndThePlace) {
  Scene scene = scene_on_ground();
  scene.bodies = {cube(1, {0, 1, 0}), cube(1, {0.3, 1.4, 0.2})};
  scene.bodies[0].name = "first";
  scene.bodies[1].name = "second";
  EXPECT_REFUSED(Simulator(scene, kOnCpu),
                 "body 0 \"first\" intersects or touches body 1 \"second\" near (");
  scene.bodies[1] = cube(0.2, {0, 1.3, 0});
  EXPECT_REFUSED(Simulator(scene, kOnCpu), "body 1 is inside body 0 \"first\" near (");
  scene.bodies[1] = cube(1, {0.1, 1.99, 0});
  EXPECT_REFUSED(Simulator(scene, kOnCpu), "intersects or touches body");
  scene.bodies[1] = cube(1, {5, -3, 0});
  EXPECT_REFUSED(Simulator(scene, kOnCpu), "body 1 intersects or touches plane 0");
}

TEST(HardContact, ABulletDoesNotPassAThinSheet) {
  Body bullet{.mesh = make_ball(0.02, 2).translate({0.01, 0.3, 0.02}),
              .material = {.young = 1e8},
              .velocity = {0, -100, 0}};
  Body sheet{.type = BodyType::shell,
             .mesh = make_cloth(1, 1, {8, 8}),
             .material = {.young = 1e9, .thickness = 2e-4}};
  sheet.pins = {slab(0, -1, -0.49), slab(0, 0.49, 1), slab(2, -1, -0.49), slab(2, 0.49, 1)};
  Simulator s({.bodies = {bullet, sheet}}, kOnCpu);
  for (int step = 0; step < 5; ++step) {
    s.step();
    expect_feasible(s);
    EXPECT_GT(bounds(s).low[1], bounds(s, 1).low[1]);
  }
  EXPECT_GT(velocity(s)[1], 0);
}

TEST(HardContact, RatiosOfAMillionInMassAndStiffness) {
  const std::pair<Material, Material> cases[] = {
      {{.young = 1e9, .density = 1}, {.young = 1e9, .density = 1e6}},
      {{.young = 1e5}, {.young = 1e11}}};
  for (const auto& [below, above] : cases) {
    Scene scene = scene_on_ground();
    scene.contact.friction = 0.5;
    scene.bodies = {cube(0.2, {0, 1e-4, 0}), cube(0.1, {0.01, 0.205, 0.02})};
    scene.bodies[0].material = below;
    scene.bodies[1].material = above;
    Simulator s(scene, kOnCpu);
    advance(s, 100);
    expect_feasible(s);
    EXPECT_NEAR(center(s, 1)[1], 0.25, 0.01);
    EXPECT_NEAR(s.contact_force(1)[1] / (above.density * 1e-3 * kG), 1, 0.05);
  }
}

TEST(HardContact, AHeavyBlockOnALightOneTakesFewIterationsAndEndsAsATightSolveDoes) {
  for (const double side : {0.05, 0.15}) {
    Scene scene{.dt = 0.02, .planes = {Plane{}}, .contact = {.friction = 0.5}};
    scene.bodies = {cube(side, {0.01, 0.01, 0.02}, 1), cube(1, {0, side + 0.02, 0}, 1)};
    scene.bodies[0].material.young = 1e8;
    scene.bodies[1].material = {.young = 1e8, .density = 3000};
    Simulator s(scene, kOnCpu), tight(with_fixed_tolerance(scene, 0.1), kOnCpu);
    int iterations = 0;
    for (int step = 0; step < 30; ++step) iterations += advance(s, 1).newton.iterations;
    advance(tight, 30);
    EXPECT_LT(iterations, 7 * 30) << side;
    EXPECT_LT(largest_distance(s.positions(), tight.positions()), 2e-3) << side;
    EXPECT_NEAR(s.contact_force(1)[1] / (3000 * kG), 1, 0.02);
  }
}

TEST(HardContact, AFastObstacleSweepsUpWhatIsInItsWay) {
  Simulator s({.gravity = {}, .bodies = {cube(0.1, {}), plate(0.5, 2, 0.01)}}, kOnCpu);
  s.step();
  EXPECT_DOUBLE_EQ(bounds(s, 1).low[1], -1.5);
  EXPECT_LT(bounds(s).high[1], -1.5);
}

TEST(HardContact, EveryKindOfBodyRestsOnEveryOtherWithFriction) {
  const auto body = [](BodyType type, double size, double y) {
    Body b{.type = type, .material = {.young = 1e8, .thickness = 0.01, .radius = 0.005}};
    if (type == BodyType::rod) {  // a square frame, which cannot roll
      b.mesh = make_cloth(size, size, {1, 1});
      b.mesh.triangles.clear();
      b.mesh.segments = {{0, 1}, {1, 3}, {3, 2}, {2, 0}};
    } else {
      b.mesh = type == BodyType::shell ? make_cloth(size, size, {2, 2})
                                       : make_box({size, 0.01, size}, {2, 1, 2});
    }
    b.mesh.transform(rotation_xyz({0, y > 0.01 ? kPi / 4 : 0, 0}), {0, y, 0});
    return b;
  };
  const BodyType kinds[] = {BodyType::solid, BodyType::shell, BodyType::rod, BodyType::affine,
                            BodyType::obstacle};
  for (int pair = 0; pair < 20; ++pair) {
    Scene scene = scene_on_ground();
    scene.gravity = {1, -kG, 0};
    scene.contact = {.dhat = 5e-4, .friction = 0.5};
    scene.bodies = {body(kinds[pair / 4], 0.2, 0.0054), body(kinds[pair % 4], 0.19, 0.0158)};
    Simulator s(scene, kOnCpu);
    advance(s, 30);
    EXPECT_GT(center(s, 1)[1], 0.014) << pair;
    EXPECT_LT(fabs(velocity(s, 1)[0]), 2e-3) << pair;
  }
}

TEST(HardContact, ANarrowGapStaysAsOpenAsAUsualOne) {
  Scene scene{
      .planes = {Plane{}}, .contact = {.dhat = 1e-6}, .bodies = {cube(0.2, {0, 0.05, 0}, 3)}};
  scene.bodies[0].material.young = 1e6;
  Simulator s(scene, kOnCpu);
  double least = 1;
  for (int step = 0; step < 30; ++step) least = std::min(least, advance(s, 1).least_distance);
  EXPECT_GT(least, 0.2e-6);
  EXPECT_LT(least, 1e-6);
}

}  // namespace
}  // namespace agipc::testing
