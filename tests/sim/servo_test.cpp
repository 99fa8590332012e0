// What acts along a joint: damping, armatures, mimics, and motors with an effort or gains.
#include "agipc/io/output.hpp"
#include "agipc/io/scene_file.hpp"
#include "support/folder.hpp"
#include "support/robots.hpp"

namespace agipc::testing {
namespace {

constexpr Integrator kEachIntegrator[] = {Integrator::backward_euler, Integrator::bdf2,
                                          Integrator::newmark};

Scene weightless_arm(Integrator integrator = Integrator::backward_euler) {
  Scene scene = pendulum(0, integrator);
  scene.gravity = {};
  return scene;
}

TEST(Servo, AStepResponseConvergesAtTheIntegratorsOrder) {
  constexpr double kStiffness = 20, kArmature = 0.3, kTarget = 0.5, kEnd = 0.6;
  const double inertia = kLinkInertia + kArmature, decay = (0.7 + 0.5) / (2 * inertia),
               omega = sqrt(kStiffness / inertia - decay * decay);
  const double exact =
      kTarget * (1 - exp(-decay * kEnd) * (cos(omega * kEnd) + decay / omega * sin(omega * kEnd)));
  for (const Integrator integrator : kEachIntegrator) {
    const auto error = [&](int steps) {
      Scene scene = weightless_arm(integrator);
      scene.dt = kEnd / steps;
      scene.joints[0].motor = {.position = kTarget, .stiffness = kStiffness, .damping = 0.7};
      scene.joints[0].damping = 0.5;
      scene.joints[0].armature = kArmature;
      Simulator s(scene, kOnCpu);
      advance(s, steps);
      return fabs(s.joints()[0].position - exact);
    };
    const bool is_first_order = integrator == Integrator::backward_euler;
    EXPECT_GT(error(30) / error(60), is_first_order ? 1.8 : 3.3);
    // A rule of order p misses by a share of (ω dt)^p for each radian of the swing. Newmark keeps
    // its order only at the longer steps, as it does with any joint; see docs/mechanics.md.
    const int steps = integrator == Integrator::newmark ? 60 : 240;
    const double swing = kTarget * exp(-decay * kEnd) * omega * kEnd;
    EXPECT_LT(error(steps), 0.4 * swing * pow(omega * kEnd / steps, is_first_order ? 1 : 2));
  }
}

TEST(Servo, GainsThatAnExplicitControllerCouldNotTakeAreStable) {
  Scene scene = pendulum(kPi / 2);
  scene.dt = 0.05;
  scene.joints[0].motor = {.position = 0, .stiffness = 1e3, .damping = 100};
  Simulator s(scene, kOnCpu);
  advance(s, 40);
  const double load = kLinkMass * kG / 2;
  EXPECT_NEAR(s.joints()[0].position / (-load / 1e3), 1, 0.01);
  EXPECT_NEAR(s.joints()[0].effort / load, 1, 0.01);
  s.set_motor(0, {.position = 0, .effort = load, .stiffness = 1e3, .damping = 100});
  advance(s, 40);
  EXPECT_NEAR(s.joints()[0].position, 0, 0.01 * load / 1e3);
  s.set_motor(0, {.position = 0, .max_effort = load / 2, .stiffness = 1e3, .damping = 100});
  advance(s, 300);
  EXPECT_NEAR(s.joints()[0].position, -kPi / 3, 0.01);
  s.set_motor(0, {.position = 0.1});
  advance(s, 40);
  EXPECT_NEAR(s.joints()[0].position, 0.1, 1e-3);
}

TEST(Servo, AnEffortAcceleratesUpToTheSpeedThatDampingAllows) {
  for (const Integrator integrator : kEachIntegrator) {
    Scene scene = weightless_arm(integrator);
    scene.dt = 1e-3;
    scene.joints[0] = {
        .type = JointType::slider, .axis = {1, 1, 0}, .damping = 10, .armature = 1.6};
    scene.joints[0].motor = {.max_effort = 3, .effort = 5};
    Simulator s(scene, kOnCpu);
    advance(s, 200);
    EXPECT_NEAR(s.joints()[0].velocity / (0.3 * (1 - exp(-1))), 1, 0.003);
    EXPECT_DOUBLE_EQ(s.joints()[0].effort, 3);
  }
}

TEST(Servo, ADampingAloneHoldsASpeed) {
  Scene scene = weightless_arm(Integrator::bdf2);
  scene.joints[0].motor = {.velocity = 2, .damping = 3};
  scene.joints[0].damping = 1;
  Simulator s(scene, kOnCpu);
  advance(s, 100);
  EXPECT_NEAR(s.joints()[0].velocity, 1.5, 2e-3);
}

TEST(Mimic, GearsPassOnMotionAndLoadBetweenIslands) {
  for (const double ratio : {-3.0, 0.5}) {
    Scene scene = pendulum(0);
    scene.bodies.push_back(cube(0.1, {5, 0, 0}, 1, BodyType::affine));
    scene.joints[0].motor = {.position = 0.2, .velocity = 1};
    scene.joints.push_back(
        {.type = JointType::slider, .first = 1, .axis = {0, 1, 0}, .mimic = Mimic{0, ratio}});
    Simulator s(scene, kOnCpu);
    for (int step = 0; step < 60; ++step) {
      advance(s, 1);
      EXPECT_NEAR(s.joints()[1].position, ratio * s.joints()[0].position, 2e-5);
    }
    EXPECT_NEAR(s.joints()[0].effort / (kLinkMass * kG / 2 * sin(0.2) + ratio * kG), 1, 0.005);
    EXPECT_NEAR(s.joints()[1].force[1] / kG, 1, 0.005);
  }
}

TEST(Mimic, TwoJawsShareOneMotorsEffortAndCarryTheirLoadByFriction) {
  for (const Method method : {Method::adaptive, Method::full}) {
    Scene scene = lifter();
    scene.solver.method = method;
    scene.solver.friction_updates = 3;
    Simulator s(scene, kOnCpu);
    advance(s, 50);
    EXPECT_NEAR(center(s, kLoad)[1], 0.07, 1e-3);
    const BodyContact left = s.contact_between(kLoad, kLeftJaw),
                      right = s.contact_between(kLoad, kRightJaw);
    EXPECT_NEAR(left.normal[0] / (kGripForce / 2), 1, 0.01);
    EXPECT_NEAR(right.normal[0] / (kGripForce / 2), -1, 0.01);
    EXPECT_NEAR((left.friction[1] + right.friction[1]) / (kLoadMass * kG), 1, 0.01);
    EXPECT_LT(
        norm(left.normal + left.friction + right.normal + right.friction - s.contact_force(kLoad)),
        1e-9);
    EXPECT_EQ(s.contact_between(kLeftJaw, kLoad).friction, -left.friction);
    EXPECT_EQ(s.contact_between(kLoad, BodyContact::kPlanes).normal, Vec3{});
    EXPECT_EQ(s.contacts().size(), 2U);
  }
}

TEST(PairForces, AddUpOnEveryKindOfBodyAndOutlastRestAndRestore) {
  Scene scene{
      .gravity = {2, -9, 0}, .planes = {Plane{}}, .contact = {.dhat = 1e-3, .friction = 0.5}};
  scene.bodies = {
      cube(0.2, {0, 5e-4, 0}, 1, BodyType::affine),
      cube(0.1, {0, 0.2012, 0}),
      cube(0.3, {1, 0, 0}, 1, BodyType::obstacle),
      {.type = BodyType::rod, .mesh = make_string(0.2, 4).translate({1, 0.3017, 0})},
      {.type = BodyType::shell, .mesh = make_cloth(0.2, 0.2, {2, 2}).translate({2, 1e-3, 0})}};
  Simulator s(scene, kOnCpu), resumed(scene, kOnCpu);
  const auto check = [&](const Simulator& of) {
    for (int b = 0; b < 5; ++b) {
      Vec3 sum{};
      for (int other = -1; other < 5; ++other)
        sum += of.contact_between(b, other).normal + of.contact_between(b, other).friction;
      EXPECT_GT(norm(sum), 0) << b;
      EXPECT_LT(norm(sum - of.contact_force(b)), 1e-9 * norm(sum)) << b;
    }
    EXPECT_LT(norm(of.contact_between(1, 0).normal - Vec3{0, 9, 0}), 0.02);
    EXPECT_LT(norm(of.contact_between(0, BodyContact::kPlanes).friction - Vec3{-18, 0, 0}), 0.1);
  };
  advance(s, 100);
  check(s);
  resumed.restore(s.save());
  check(resumed);
  resumed.set_material(1, {});
  check(resumed);
  advance(resumed, 2);
  check(resumed);
}

TEST(Servo, ACheckpointHoldsTheGainsAndGivesTheSameBits) {
  const Folder folder;
  const auto path = folder.write("scene.json", R"({"integrator": "bdf2", "bodies": [
    {"name": "a", "type": "affine", "shape": "box", "mass": 2},
    {"name": "b", "type": "affine", "shape": "box", "translate": [3, 0, 0]}],
    "joints": [{"type": "slider", "bodies": ["b"], "axis": [0, 0, 1], "mimic": {"joint": "turn", "ratio": 0.01}},
               {"name": "turn", "type": "hinge", "bodies": ["a"], "point": [0, 0, 0], "axis": [0, 0, 1],
                "damping": 2, "armature": 5, "motor": {"effort": 300}}]})");
  Simulator s(read_scene(path), kOnCpu), resumed(read_scene(path), kOnCpu);
  advance(s, 5);
  s.set_motor(1, {.position = 1, .effort = 1, .stiffness = 500, .damping = 40});
  advance(s, 5);
  write_checkpoint(path.parent_path() / "state", s);
  read_checkpoint(path.parent_path() / "state", resumed);
  EXPECT_EQ(resumed.joints()[1].effort, s.joints()[1].effort);
  for (Simulator* each : {&s, &resumed}) advance(*each, 5);
  EXPECT_EQ(resumed.positions(), s.positions());
  EXPECT_NEAR(s.joints()[0].position / (s.joints()[1].position * 180 / kPi), 0.01, 1e-4);
  for (const char* change :
       {"joints.1.armature=4", "joints.0.mimic.ratio=0.02", "bodies.1.mass=1000"}) {
    Simulator other(read_scene(path, {change}), kOnCpu);
    EXPECT_THROW(read_checkpoint(path.parent_path() / "state", other), InputError) << change;
  }
  for (const char* fault :
       {"joints.1.damping=-1", "joints.0.mimic.joint=0", "joints.0.type=\"fixed\"",
        "joints.1.mimic.joint=0", "joints.1.motor.position=3", "joints.1.motor.stiffness=3",
        "joints.0.mimic.joint=\"x\""})
    EXPECT_THROW(Simulator(read_scene(path, {fault}), kOnCpu), InputError) << fault;
}

}  // namespace
}  // namespace agipc::testing
