// Reading and setting poses, and the positions and speeds of joints.
#include "support/robots.hpp"

namespace agipc::testing {
namespace {

/// The middle joint names its bodies the other way round, and a soft pad is attached to the tip.
Scene folding_arm() {
  Scene scene = hinged_chain(3);
  scene.gravity = {};
  std::swap(scene.joints[1].first, scene.joints[1].second);
  scene.joints[2].limits = {-1, 1};
  scene.bodies.push_back(cube(0.02, {0.31, -0.01, 0}, 1));
  scene.attachments = {{.first = 3, .second = 2, .high = {0.305, 1, 1}}};
  return scene;
}

Vec3 heading(double angle) { return {cos(angle), sin(angle), 0}; }

TEST(Kinematics, JointPositionsMoveWhatIsBeyondThem) {
  Simulator s(folding_arm(), kOnCpu);
  const std::vector<double> wanted{7, -0.5, 0.8};
  s.set_joint_positions(wanted);
  const Vec3 pad = 0.1 * heading(7) + 0.1 * heading(7.5) + 0.11 * heading(8.3);
  for (int pass = 0; pass < 2; ++pass) {
    for (int j = 0; j < 3; ++j) EXPECT_NEAR(s.joints()[j].position, wanted[j], 1e-6);
    EXPECT_LT(norm(center(s, 3) - pad), 1e-6);
    EXPECT_LT(squared_norm(s.poses()[3].rotation - rotation_xyz({0, 0, 8.3})), 1e-10);
    EXPECT_LT(advance(s, 3).energies.kinetic, 1e-12);
  }
  const std::vector<Vec3> before = s.positions();
  EXPECT_THROW(s.set_joint_positions(std::vector{0.0, 0.0, 1.1}), InputError);
  EXPECT_THROW(s.set_joint_positions(std::vector{0.0, 1.0 * NAN, 0.0}), InputError);
  EXPECT_THROW(s.set_joint_positions(std::vector{0.0}), InputError);
  EXPECT_EQ(s.positions(), before);
}

TEST(Kinematics, JointVelocitiesAreTheRatesOfThosePositions) {
  Simulator s(folding_arm(), kOnCpu), later(folding_arm(), kOnCpu);
  constexpr double kInstant = 1e-7;
  const std::vector<double> speeds{1, 2, -3};
  s.set_joint_positions(std::vector{0.3, 0.4, 0.5});
  later.set_joint_positions(std::vector{0.3 + kInstant, 0.4 + 2 * kInstant, 0.5 - 3 * kInstant});
  s.set_joint_velocities(std::vector{5.0, 5.0, 5.0});
  s.set_joint_velocities(speeds);
  const std::vector<Vec3> x = s.positions(), next = later.positions(), v = s.velocities();
  for (std::size_t i = 0; i < x.size(); ++i)
    EXPECT_LT(norm((next[i] - x[i]) / kInstant - v[i]), 1e-5);
  for (int j = 0; j < 3; ++j) EXPECT_NEAR(s.joints()[j].velocity, speeds[j], 1e-9);
}

TEST(Kinematics, MimicsFollowAndAFreeBaseStays) {
  Scene scene = lifter();
  scene.joints[kHoist].type = JointType::fixed;
  scene.joints[kHoist].motor = {};
  scene.joints[kHoist].first = kLeftJaw;
  scene.joints[kHoist].second = kPalm;
  Simulator locked(scene, kOnCpu);
  EXPECT_THAT(
      [&] {
        locked.set_joint_positions(std::vector{0.0, -0.01, 0.0});
      },
      ::testing::ThrowsMessage<InputError>(::testing::HasSubstr("loop")));
  scene.joints.erase(scene.joints.begin());
  scene.joints[1].mimic = Mimic{0, -1};
  Simulator s(scene, kOnCpu);
  s.set_joint_positions(std::vector{-0.01, 123.0});
  EXPECT_NEAR(center(s, kPalm)[0], 0, 1e-12);
  EXPECT_NEAR(center(s, kLeftJaw)[0], -0.04, 1e-12);
  EXPECT_NEAR(center(s, kRightJaw)[0], 0.04, 1e-12);
  EXPECT_THROW(s.set_joint_positions(std::vector{0.015, 0.0}), InputError);  // into the cube
}

TEST(Kinematics, PosesAreReadAndSetOnEveryKindOfBody) {
  Scene scene{.bodies = {cube(0.1, {}),
                         cube(0.1, {1, 0, 0}, 1, BodyType::affine),
                         {.type = BodyType::shell,
                          .mesh = make_cloth(0.2, 0.2, {2, 2}).translate({2, 0, 0})},
                         cube(0.1, {3, 0, 0}, 1, BodyType::obstacle)}};
  scene.bodies[3].motion = {.velocity = {0, 0, 1}};
  Simulator s(scene, kOnCpu);
  const std::vector<Vec3> rest = s.positions();
  advance(s, 10);
  std::vector<Pose> poses = s.poses();
  EXPECT_NEAR(poses[0].translation[1], -kG * 55e-4, 1e-6);
  EXPECT_NEAR(poses[3].translation[2], 0.1, 1e-12);
  const Pose wanted{rotation_xyz({1, 2, 3}), {0, 5, 0}};
  poses[0] = poses[1] = poses[2] = wanted;
  s.set_poses(poses);
  for (int v = 0; v < s.vertices_of(3).first; ++v)
    EXPECT_LT(norm(s.positions()[v] - wanted.rotation * rest[v] - wanted.translation), 1e-6);
  poses[1].rotation = 2 * wanted.rotation;
  EXPECT_THROW(s.set_poses(poses), InputError);
  poses[1] = poses[3] = wanted;
  EXPECT_THROW(s.set_poses(poses), InputError);
}

}  // namespace
}  // namespace agipc::testing
