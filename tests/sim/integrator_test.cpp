#include "support/mechanisms.hpp"

namespace agipc::testing {
namespace {

struct SecondOrder : ::testing::TestWithParam<Integrator> {};
INSTANTIATE_TEST_SUITE_P(, SecondOrder, ::testing::Values(Integrator::bdf2, Integrator::newmark));

const double kPendulumRate = sqrt(kLinkMass * kG / 2 / kLinkInertia);

/// The angle of `pendulum` at a time, by Runge and Kutta.
double exact_angle(double start, double time) {
  Vec3 y{start, 0, 0};
  const auto rate = [](const Vec3& s) {
    return Vec3{s[1], -kPendulumRate * kPendulumRate * sin(s[0]), 0};
  };
  const double h = time / 10000;
  for (int i = 0; i < 10000; ++i) {
    const Vec3 a = rate(y), b = rate(y + h / 2 * a), c = rate(y + h / 2 * b), d = rate(y + h * c);
    y += h / 6 * (a + 2 * b + 2 * c + d);
  }
  return y[0];
}

TEST_P(SecondOrder, APendulumKeepsItsPeriodAndEnergy) {
  const double start = kPi / 3, period = 4 * std::comp_ellint_1(sin(start / 2)) / kPendulumRate;
  Simulator s(pendulum(start, GetParam()), kOnCpu);
  const double height = kLinkMass * kG / 2;
  std::vector<double> crossings;
  for (double before = start; s.time() < 3 * period;) {
    EXPECT_NEAR(total_energy(advance(s, 1)), -height * cos(start),
                0.005 * height * (1 - cos(start)));
    const double angle = start + s.joints()[0].position;
    if (before > 0 && angle <= 0) crossings.push_back(s.time() + 0.01 * angle / (before - angle));
    before = angle;
  }
  ASSERT_EQ(crossings.size(), 3);
  EXPECT_NEAR((crossings[2] - crossings[0]) / (2 * period), 1, 0.002);
}

TEST_P(SecondOrder, HalfTheStepGivesAQuarterOfTheErrorEvenIfDtChanges) {
  const auto error = [&](int steps, double unevenness) {
    Scene scene = pendulum(2, GetParam());
    scene.dt = 1.0 / steps;
    Simulator s(scene, kOnCpu);
    double worst = 0;
    for (int step = 0; step < steps; ++step) {
      s.set_dt((1 + (step % 2 == 0 ? unevenness : -unevenness)) / steps);
      advance(s, 1);
      worst = std::max(worst, fabs(2 + s.joints()[0].position - exact_angle(2, s.time())));
    }
    return worst;
  };
  for (const int steps : {50, 100})
    EXPECT_NEAR(log2(error(steps, 0) / error(2 * steps, 0)), 2, 0.2);
  for (const int steps : {50, 100, 200, 400}) EXPECT_LT(error(steps, 0.3), 1.2 * error(steps, 0));
}

TEST_P(SecondOrder, FreeFallIsExactThroughSubsteps) {
  Body spinner = cube(0.1, {3, 0, 0}, 1, BodyType::obstacle);
  spinner.motion.angular_velocity = {0, 100, 0};
  Simulator s({.bodies = {cube(1, {}), spinner}, .integrator = GetParam()}, kOnCpu);
  for (int step = 0; step < 50; ++step) EXPECT_EQ(s.step().substeps, 3);
  EXPECT_NEAR((center(s)[1] - 0.5) / (-kG / 8), 1, 2e-4);
}

TEST_P(SecondOrder, ABallRollsDownASlope) {
  const double slope = kPi / 9;
  Scene scene = scene_on_ground();
  scene.integrator = GetParam();
  scene.gravity = {kG * sin(slope), -kG * cos(slope), 0};
  scene.contact.friction = 0.6;
  scene.bodies = {{.type = BodyType::affine, .mesh = make_ball(0.1, 20).translate({0, 0.1002, 0})}};
  Simulator s(scene, kOnCpu);
  advance(s, 50);
  EXPECT_NEAR(velocity(s)[0] / (5.0 / 7 * kG * sin(slope) * s.time()), 1, 0.02);
}

TEST_P(SecondOrder, ABlockRestsWithItsWeightAndSlidesByCoulombsLaw) {
  for (const BodyType type : {BodyType::solid, BodyType::affine}) {
    Scene scene = scene_on_ground();
    scene.integrator = GetParam();
    scene.contact.friction = 0.2;
    scene.bodies = {cube(0.2, {0, 0.0003, 0}, 2, type)};
    scene.bodies[0].material.damping = 0.01;
    Simulator s(scene, kOnCpu);
    advance(s, 60);
    EXPECT_NEAR(s.contact_force(0)[1] / (8 * kG), 1, 0.01);
    EXPECT_LT(s.residual(), 0.01 * 8 * kG);
    s.set_gravity({0.5 * kG, -kG, 0});
    advance(s, 30);
    const double before = velocity(s)[0];
    advance(s, 50);
    EXPECT_NEAR((velocity(s)[0] - before) / (0.5 * 0.3 * kG), 1, 0.02);
  }
}

TEST_P(SecondOrder, ImpactsGainNoEnergy) {
  for (const BodyType type : {BodyType::solid, BodyType::affine}) {
    for (const double young : {1e5, 1e8}) {
      Scene scene = scene_on_ground();
      scene.integrator = GetParam();
      scene.bodies = {cube(0.2, {}, 3, type)};
      scene.bodies[0].mesh.transform(rotation_xyz({0.3, 0, 0.2}), {0, 0.5, 0});
      scene.bodies[0].material.young = young;
      Simulator s(scene, kOnCpu);
      const double start = s.energies(0).gravitational;
      for (int step = 0; step < 150; ++step) EXPECT_LT(total_energy(advance(s, 1)), 1.001 * start);
    }
  }
}

TEST_P(SecondOrder, ALightSheetReboundsNoFasterThanItLands) {
  for (int phase = 0; phase < 10; ++phase) {
    Scene scene{.gravity = {}, .planes = {Plane{}}, .integrator = GetParam()};
    scene.bodies = {{.type = BodyType::shell,
                     .mesh = make_cloth(0.1, 0.1, {1, 1}).translate({0, 0.1 + 0.002 * phase, 0}),
                     .velocity = {0, -2, 0}},
                    cube(0.5, {1, 1, 0}, 1)};
    scene.bodies[1].velocity = {1, 0, 0};
    Simulator s(scene, kOnCpu);
    advance(s, 20);
    EXPECT_LT(velocity(s)[1], 2.01) << phase;
  }
}

TEST_P(SecondOrder, AWhipGainsNoEnergy) {
  const Pin end = slab(0, -1, -0.249);
  const std::vector<Scene> whips = {
      hinged_chain(2),
      hinged_chain(5),
      hinged_chain(30),
      {.bodies = {{.type = BodyType::rod,
                   .mesh = make_string(0.5, 10),
                   .material = {.young = 1e8},
                   .pins = {end}}}},
      {.bodies = {{.type = BodyType::shell, .mesh = make_cloth(0.5, 0.5, {6, 6}), .pins = {end}}}}};
  for (Scene scene : whips) {
    for (const double dt : {0.005, 0.01, 0.02, 0.04}) {
      scene.dt = dt;
      scene.integrator = GetParam();
      Simulator s(scene, kOnCpu);
      double most = 0, fall = 0;  // each starts at rest, at the height 0
      while (s.time() < 5) {
        const StepReport report = s.step();
        most = std::max(most, total_energy(report));
        fall = std::max(fall, -report.energies.gravitational);
      }
      EXPECT_LT(most, 0.005 * fall) << s.positions().size() << " vertices, dt " << dt;
    }
  }
}

TEST_P(SecondOrder, ASlowSpinKeepsItsEnergy) {
  for (const BodyType type : {BodyType::solid, BodyType::affine}) {
    for (const double rate : {0.1, 0.35, 1.4}) {
      const Body plate{.type = type,
                       .mesh = make_box({0.3, 0.1, 0.03}, {2, 2, 2}),
                       .angular_velocity = {0.02, rate, 0.02}};
      Simulator s({.dt = 0.005, .gravity = {}, .bodies = {plate}, .integrator = GetParam()},
                  kOnCpu);
      const double start = s.energies(0).kinetic;
      EXPECT_NEAR(total_energy(advance(s, 800)) / start, 1, 0.002) << rate;
    }
  }
}

/// The first axial mode of a bar that is held at one end has ω = π c / 2 L.
TEST_P(SecondOrder, ADampedBarDecaysAtItsRate) {
  const double damping = 0.002, rate = kPi / 2 * sqrt(1e6 / 1000);
  const Body bar{.mesh = make_box({1, 0.1, 0.1}, {20, 2, 2}),
                 .material = {.poisson = 0, .damping = damping},
                 .pins = {slab(0, -1, -0.499)}};
  Simulator s({.dt = 0.001, .gravity = {}, .bodies = {bar}, .integrator = GetParam()}, kOnCpu);
  std::vector<Vec3> v = s.positions();
  for (Vec3& x : v) x = {0.1 * sin(kPi / 2 * (x[0] + 0.5)), 0, 0};
  s.set_velocities(v);
  const double start = s.energies(0).kinetic;
  const double end = total_energy(advance(s, static_cast<int>(lround(4 * 2 * kPi / rate / 0.001))));
  EXPECT_NEAR(log(start / end) / s.time() / (damping * rate * rate), 1, 0.02);
}

TEST_P(SecondOrder, DampingLeavesRigidMotionAlone) {
  const auto energy_after = [&](double damping) {
    Scene scene{.gravity = {}, .integrator = GetParam()};
    scene.bodies = {
        cube(0.3, {}),
        {.type = BodyType::shell, .mesh = make_cloth(0.3, 0.3, {4, 4}).translate({2, 0, 0})},
        {.type = BodyType::rod, .mesh = make_string(0.3, 6).translate({4, 0, 0})}};
    for (Body& body : scene.bodies) {
      body.velocity = {0, 0, 0.1};
      body.angular_velocity = {0, 3, 0};
      body.material.damping = damping;
    }
    Simulator s(scene, kOnCpu);
    advance(s, 100);
    return Vec3{s.energies(0).kinetic, s.energies(1).kinetic, s.energies(2).kinetic};
  };
  const Vec3 free = energy_after(0), damped = energy_after(0.1);
  for (int b = 0; b < 3; ++b) EXPECT_NEAR(damped[b] / free[b], 1, 0.003) << b;
}

}  // namespace
}  // namespace agipc::testing
