#include "support/mechanisms.hpp"

namespace agipc::testing {
namespace {

constexpr double kHolding = kLinkMass * kG / 2;  // the torque that keeps a link level

TEST(Joints, AFourBarLinkageFollowsItsPath) {
  const Vec3 a{}, b{0, 0.1, 0}, c{0.3, 0.1, 0}, d{0.3, -0.1, 0}, layer{0, 0, 0.03};
  Scene scene{.bodies = {link(a, b), link(b + layer, c + layer), link(d, c)}};
  scene.joints = {{.point = a, .motor = {.velocity = 2 * kPi}},
                  {.first = 1, .second = 0, .point = b},
                  {.first = 2, .second = 1, .point = c},
                  {.first = 2, .point = d}};
  Simulator s(scene, kOnCpu);
  for (int step = 0; step < 150; ++step) {
    advance(s, 1);
    const double angle = 2 * kPi * s.time();
    const Vec3 crank = 0.1 * Vec3{-sin(angle), cos(angle), 0}, across = crank - d;
    const double rocker = atan2(across[1], across[0]) -
                          acos((squared_norm(across) + 0.04 - 0.09) / (0.4 * norm(across)));
    const Vec3 knee = d + 0.2 * Vec3{cos(rocker), sin(rocker), 0};
    EXPECT_LT(norm(center(s, 1) - layer - (crank + knee) / 2), 1e-4) << step;
    EXPECT_NEAR(s.joints()[0].position, angle, 1e-3);
    for (const JointReading& joint : s.joints()) EXPECT_LT(joint.error, 1e-4 * 0.1);
  }
}

TEST(Joints, AMotorStallsAtItsLargestEffort) {
  for (const Integrator integrator :
       {Integrator::backward_euler, Integrator::bdf2, Integrator::newmark}) {
    Scene scene = pendulum(0, integrator);
    scene.dt = 0.05;
    scene.joints[0].motor = {.velocity = 0.02, .max_effort = kHolding / 2};
    Simulator s(scene, kOnCpu);
    advance(s, 600);
    const JointReading joint = s.joints()[0];
    EXPECT_NEAR(joint.position / (kPi / 6), 1, 0.02);
    EXPECT_NEAR(joint.effort / (kHolding / 2), 1, 0.02);
  }
}

TEST(Joints, AStalledMotorPressesOnAnObstacleWithItsEffort) {
  Scene scene = pendulum(kPi / 2);
  scene.gravity = {};
  scene.bodies.push_back({.type = BodyType::obstacle,
                          .mesh = make_box({0.4, 0.1, 0.1}, {1, 1, 1}).translate({1, 0.07, 0})});
  scene.bodies[1].mesh.transform(rotation_xyz({0, 0, -0.05}), {0, 0.06, 0});
  scene.joints[0].motor = {.velocity = 1, .max_effort = 30};
  Simulator s(scene, kOnCpu);
  advance(s, 50);
  const Reaction r = s.obstacle_reaction(1);
  EXPECT_NEAR((r.torque + cross(r.center, r.force))[2] / 30, 1, 0.005);
}

TEST(Joints, TargetsCanBeSetAtEachStepAndForcesAreReported) {
  Simulator s(pendulum(0), kOnCpu);
  for (int step = 1; step <= 100; ++step) {
    const double target = kPi / 2 * std::min(step / 50.0, 1.0);
    s.set_motor(0, {.position = target});
    advance(s, 1);
    EXPECT_NEAR(s.joints()[0].position, target, 2e-4);
  }
  const JointReading joint = s.joints()[0];
  EXPECT_LT(norm(joint.force - Vec3{0, kLinkMass * kG, 0}), 1e-3 * kLinkMass * kG);
  EXPECT_LT(norm(joint.torque - Vec3{0, 0, kHolding}), 1e-3 * kHolding);
  EXPECT_NEAR(joint.effort / kHolding, 1, 1e-3);
  s.set_motor(0, {});
  advance(s, 20);
  EXPECT_LT(s.joints()[0].position, kPi / 2 - 0.25);
  EXPECT_REFUSED(s.set_motor(1, {}), "joint is 1, outside [0, 1)");
  EXPECT_REFUSED(s.set_motor(0, {.max_effort = -1}), "max_effort");
}

TEST(Joints, LimitsStopAHingeAndASlider) {
  Scene scene = pendulum(kPi / 2);
  scene.joints[0].limits = {-0.5, 0.1};
  scene.bodies.push_back(cube(0.1, {5, 0, 0}, 1, BodyType::affine));
  scene.joints.push_back(
      {.type = JointType::slider, .first = 1, .axis = {3, -4, 0}, .limits = {0, 0.5}});
  Simulator s(scene, kOnCpu);
  advance(s, 20);
  EXPECT_NEAR(norm(velocity(s, 1) - 0.2 * 0.8 * kG * Vec3{0.6, -0.8, 0}), 0, 1e-3);
  advance(s, 80);
  EXPECT_NEAR(s.joints()[0].position, -0.5, 1e-4);
  EXPECT_NEAR(s.joints()[1].position, 0.5, 2e-5);
  EXPECT_NEAR(s.joints()[1].force[1] / kG, 1, 1e-3);
}

TEST(Joints, ABallJointAllowsAConicalSwing) {
  Scene scene = pendulum(0.6, Integrator::newmark);
  scene.joints[0].type = JointType::ball;
  const double rate = sqrt(kHolding / (kLinkInertia * cos(0.6)));
  Body& bar = scene.bodies[0];
  bar.angular_velocity = {0, rate, 0};
  bar.velocity = cross(bar.angular_velocity, 0.5 * Vec3{sin(0.6), 0, 0});
  Simulator s(scene, kOnCpu);
  for (int step = 0; step < 150; ++step) {
    advance(s, 1);
    EXPECT_NEAR(center(s)[1], -0.5 * cos(0.6), 0.002);
  }
}

TEST(Joints, AFixedJointCarriesATonOnAGramFromAMovingObstacle) {
  Scene scene{.bodies = {cube(0.1, {0, 1.02, 0}, 1, BodyType::obstacle),
                         cube(0.01, {0, 1.005, 0}, 1, BodyType::affine),
                         cube(1, {}, 1, BodyType::affine)}};
  scene.bodies[0].motion.velocity = scene.bodies[1].velocity =
      scene.bodies[2].velocity = {0, 0, 0.2};
  scene.bodies[1].material.rigidity = 1e12;
  scene.joints = {{.type = JointType::fixed, .first = 1, .second = 0},
                  {.type = JointType::fixed, .first = 1, .second = 2}};
  Simulator s(scene, kOnCpu);
  advance(s, 30);
  EXPECT_LT(norm(center(s, 1) - Vec3{0, 1.01, 0.06}), 1e-4 * 0.0173);
  EXPECT_NEAR(s.obstacle_reaction(0).force[1] / (-1000 * kG), 1, 0.005);
}

TEST(Joints, JoinedBodiesCollideOnlyIfAsked) {
  for (const bool collide : {false, true}) {
    Scene scene{.bodies = {cube(0.1, {0, 0.11, 0}, 1, BodyType::affine),
                           cube(0.1, {}, 1, BodyType::obstacle)}};
    scene.joints = {
        {.type = JointType::slider, .second = 1, .axis = {0, 1, 0}, .collide = collide}};
    Simulator s(scene, kOnCpu);
    advance(s, 30);
    EXPECT_NEAR(s.joints()[0].position, collide ? -0.01 : -kG * 0.3 * 0.31 / 2, 1e-3);
  }
}

TEST(Joints, AChainOfAHundredLinksTakesFewIterations) {
  Simulator s(hinged_chain(100), kOnCpu);
  int iterations = 0;
  for (int step = 0; step < 300; ++step) {
    iterations += advance(s, 1).newton.iterations;
    for (const JointReading& joint : s.joints()) ASSERT_LT(joint.error, 1e-4 * 0.09);
  }
  EXPECT_LE(iterations, 10 * 300);
}

TEST(Joints, FullAgreesAndPublishedWarns) {
  Scene scene = hinged_chain(5);
  Simulator usual(scene, kOnCpu);
  advance(usual, 40);
  scene.solver = {.method = Method::full, .preconditioner = PreconditionerKind::mas};
  Simulator full(scene, kOnCpu);
  advance(full, 40);
  EXPECT_LT(largest_distance(usual.positions(), full.positions()), 1e-3);
  scene.solver = {.method = Method::published};
  EXPECT_THAT(Simulator(scene, kOnCpu).notes(),
              ::testing::Contains(::testing::HasSubstr("\"published\"")));
}

TEST(Joints, AMotorThatWasBlockedKeepsToItsSpeed) {
  Body block = cube(0.1, {}, 1, BodyType::affine);
  block.loads = {{{-1, -1, -1}, {1, 1, 1}, {-50, 0, 0}, 0.5}};
  Simulator s({.gravity = {},
               .bodies = {block},
               .joints = {{.type = JointType::slider,
                           .axis = {1, 0, 0},
                           .limits = {0, 1},
                           .motor = {.position = 0.3, .velocity = 0.25, .max_effort = 30}}}},
              kOnCpu);
  for (int step = 0; step < 220; ++step) {
    advance(s, 1);
    ASSERT_LT(velocity(s)[0], 0.2505) << step;
  }
  EXPECT_NEAR(s.joints()[0].position, 0.3, 1e-4);
}

TEST(Joints, AMotorThatIsSentPastALimitReportsItsEffort) {
  for (const Motor& motor : {Motor{.velocity = -2, .max_effort = 7},
                             Motor{.position = -1, .velocity = 2, .max_effort = 7}}) {
    Scene scene = pendulum(0);
    scene.joints[0].limits = {-0.5, 0.5};
    scene.joints[0].motor = motor;
    Simulator s(scene, kOnCpu);
    advance(s, 80);
    EXPECT_NEAR(s.joints()[0].position, -0.5, 1e-3);
    EXPECT_EQ(s.joints()[0].effort, -7);
    s.set_motor(0, {.position = -0.5, .max_effort = 7});
    advance(s, 5);
    EXPECT_LT(fabs(s.joints()[0].effort), kHolding * sin(0.5) + 0.01);
  }
}

TEST(Rigidity, ATinyLinkHoldsAHeavyArmLevel) {
  for (const double side : {0.002, 0.02}) {
    for (const double dt : {0.01, 0.5}) {
      Scene scene{.dt = dt,
                  .bodies = {cube(side, {0, -side / 2, 0}, 1, BodyType::affine),
                             link({0.03, 0, 0}, {1, 0, 0})}};
      scene.bodies[1].material.density = 5e4;
      scene.joints = {{.point = Vec3{}, .axis = {0, 1, 0}, .motor = {.position = 0}},
                      {.first = 1, .second = 0, .point = Vec3{}, .motor = {.position = 0}}};
      Simulator s(scene, kOnCpu);
      for (int step = 0; step < 30; ++step) {
        advance(s, 1);
        ASSERT_GT(center(s, 1)[1], -1.5e-3) << side << " " << dt;
      }
    }
  }
}

TEST(Rigidity, AGrainCarriesABlockUnlessItWasMadeSoft) {
  const auto height = [](double rigidity, double load) {
    Scene scene{.planes = {Plane{}}, .bodies = {cube(0.004, {0, 1e-5, 0}, 1, BodyType::affine)}};
    scene.bodies[0].material.rigidity = rigidity;
    scene.bodies[0].loads = {{{-1, 0.003, -1}, {1, 1, 1}, {0, -load, 0}}};
    Simulator s(scene, kOnCpu);
    EXPECT_LT(advance(s, 10).energies.elastic, 1) << "it was crushed through itself";
    return (bounds(s).high[1] - bounds(s).low[1]) / 0.004;
  };
  EXPECT_NEAR(height(1e8, 1e4), 1, 1e-3);
  EXPECT_NEAR((1 - height(1e6, 1)) / (1 / (8e6 * 0.004 * 0.004)), 1, 0.03);
}

TEST(Rigidity, APinchDoesNotMirrorAGrain) {
  for (const double load : {1e3, 1e4, 1e5}) {
    Scene scene{.gravity = {}, .bodies = {cube(0.002, {}, 1, BodyType::affine)}};
    scene.bodies[0].loads = {{{0, -1, -1}, {1, 1, 1}, {-load, 0, 0}},
                             {{-1, -1, -1}, {0, 1, 1}, {load, 0, 0}}};
    Simulator s(scene, kOnCpu);
    const auto volume = [&, tet = scene.bodies[0].mesh.tets[0]] {
      const auto x = s.positions();
      return dot(x[tet[1]] - x[tet[0]], cross(x[tet[2]] - x[tet[0]], x[tet[3]] - x[tet[0]]));
    };
    const double at_rest = volume();
    for (int step = 0; step < 3; ++step) s.step();  // 25 GPa take substeps
    EXPECT_NEAR(volume() / at_rest, 1, 2e-3) << load;
  }
}

TEST(Advice, NamesASpinOrSwingThatTheIntegratorWillDamp) {
  using ::testing::ElementsAre;
  using ::testing::HasSubstr;
  for (const auto& [integrator, omega] : {std::pair{Integrator::backward_euler, 15.0},
                                          {Integrator::bdf2, 50.0},
                                          {Integrator::newmark, 70.0}}) {
    Scene scene{
        .gravity = {}, .bodies = {cube(0.1, {}, 1, BodyType::affine)}, .integrator = integrator};
    scene.bodies[0].angular_velocity = {0, omega, 0};
    Simulator s(scene, kOnCpu);
    ASSERT_THAT(s.notes(), ElementsAre(HasSubstr("smaller dt")));
    const double first = s.energies(0).kinetic,
                 lost = 1 - sqrt(advance(s, 100).energies.kinetic / first);
    EXPECT_NEAR(std::stod(s.notes()[0].substr(s.notes()[0].find("lose ") + 5)), 100 * lost, 8)
        << omega;
    scene.dt /= 10;
    EXPECT_TRUE(Simulator(scene, kOnCpu).notes().empty());
  }
  Scene scene = pendulum(1);
  scene.steps = 1000;
  EXPECT_THAT(Simulator(scene, kOnCpu).notes(), ElementsAre(HasSubstr("its swing")));
  scene.integrator = Integrator::newmark;
  Simulator s(scene, kOnCpu);
  EXPECT_TRUE(s.notes().empty());
  for (const double speed : {50, 60}) s.set_motor(0, {.velocity = speed});
  EXPECT_THAT(s.notes(), ElementsAre(HasSubstr("joints.0")));
}

}  // namespace
}  // namespace agipc::testing
