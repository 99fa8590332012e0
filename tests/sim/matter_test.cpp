// Masses, centres and inertias that a scene gives, open meshes, and hulls.
#include "agipc/io/scene_file.hpp"
#include "support/folder.hpp"
#include "support/mechanisms.hpp"

namespace agipc::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

double whole_mass(const Simulator& s) {
  return std::accumulate(s.masses().begin(), s.masses().end(), 0.0);
}

/// From the kinetic energy of a spin about that axis.
double moment_about(Body body, const Vec3& axis) {
  body.angular_velocity = axis;
  return 2 * Simulator({.bodies = {body}}, kOnCpu).energies(0).kinetic;
}

Body rigid_box(const Vec3& size) {
  const Mesh solid = make_box(size, {1, 1, 1});
  return {.type = BodyType::affine,
          .mesh = {solid.vertices, {}, detail::boundary_faces(solid.tets, 8)}};
}

Mat3 turned_moments(const Vec3& moments, const Mat3& turn) {
  return turn * Mat3::diagonal(moments) * transpose(turn);
}

TEST(Matter, AnyKindOfBodyWeighsWhatItIsGiven) {
  Body varied = cube(0.1, {0, 1e-4, 0}, 1);
  varied.element_materials.assign(varied.mesh.tets.size(), {});
  varied.element_materials[0].density = 9000;
  for (Body body :
       {varied, cube(0.1, {0, 1e-4, 0}, 1, BodyType::affine),
        Body{.type = BodyType::shell, .mesh = make_cloth(1, 1, {3, 3}).translate({0, 1e-3, 0})},
        Body{.type = BodyType::rod, .mesh = make_string(1, 4).translate({0, 2e-3, 0})}}) {
    const std::vector<double> natural = Simulator({.bodies = {body}}, kOnCpu).masses();
    body.mass = 7;
    Simulator s({.planes = {Plane{}}, .bodies = {body}}, kOnCpu);
    EXPECT_NEAR(whole_mass(s), 7, 1e-12);
    EXPECT_NEAR(s.masses()[0] / s.masses()[1], natural[0] / natural[1], 1e-12);
    advance(s, 60);
    EXPECT_NEAR(s.contact_force(0)[1] / (7 * kG), 1, 0.01);
  }
}

TEST(Matter, AnAffineBodyHasTheInertiaAndCentreThatItIsGiven) {
  const Mat3 inertia = turned_moments({2, 3, 4}, rotation_xyz({0.3, 0.5, 0.7}));
  for (Body body : {rigid_box({0.1, 0.2, 0.3}), cube(0.1, {}, 1, BodyType::affine),
                    Body{.type = BodyType::affine}}) {
    body.mass = 5;
    body.center_of_mass = {0.02, 0.3, -0.01};
    body.inertia = inertia;
    for (const Vec3& axis : {Vec3{1, 0, 0}, Vec3{0, 0.6, 0.8}, Vec3{0.8, -0.6, 0}})
      EXPECT_NEAR(moment_about(body, axis), dot(axis, inertia * axis), 1e-9);
    const Simulator s({.bodies = {body}}, kOnCpu);
    EXPECT_LT(norm(center(s) - Vec3{0.02, 0.3, -0.01}), 1e-12);
    EXPECT_NEAR(s.energies(0).gravitational, 5 * kG * 0.3, 1e-10);
    EXPECT_TRUE(s.notes().empty());
  }
}

TEST(Matter, APendulumSwingsAtThePeriodOfItsInertiaWhateverItsMesh) {
  constexpr double kMass = 0.1, kArm = 0.2, kAngle = 0.05;
  for (const double moment : {1e-9, 1e-3, 0.1}) {
    for (Body body : {rigid_box({0.02, 0.05, 0.02}), Body{.type = BodyType::affine}}) {
      body.mass = kMass;
      body.center_of_mass = kArm * Vec3{sin(kAngle), -cos(kAngle), 0};
      body.inertia = moment * Mat3::identity();
      const double period = 2 * kPi * sqrt((moment + kMass * kArm * kArm) / (kMass * kG * kArm));
      Simulator s({.dt = period / 200,
                   .bodies = {body},
                   .integrator = Integrator::bdf2,
                   .joints = {{.point = Vec3{}}}},
                  kOnCpu);
      advance(s, 150);
      EXPECT_NEAR(s.joints()[0].position, -kAngle, 0.01 * kAngle) << moment;
      EXPECT_NEAR(s.joints()[0].velocity * period / (2 * kPi * kAngle), 1, 0.01) << moment;
    }
  }
}

TEST(Matter, AnImpossibleInertiaIsMendedWithANote) {
  Body body = rigid_box({0.1, 0.1, 0.1});
  body.mass = 1;
  body.inertia = Mat3::diagonal({1e-3, 1e-3, 4e-3});
  EXPECT_THAT(Simulator({.bodies = {body}}, kOnCpu).notes(), Contains(HasSubstr("moments")));
  EXPECT_NEAR(moment_about(body, {0, 0, 1}), 4e-3, 1e-6);
  EXPECT_NEAR(moment_about(body, {1, 0, 0}), 2e-3, 1e-6);
  body.inertia = Mat3::diagonal({1e-3, 1e-3, 2e-3});  // a plate is possible
  EXPECT_TRUE(Simulator({.bodies = {body}}, kOnCpu).notes().empty());
  body.inertia = Mat3{};
  EXPECT_THAT(Simulator({.bodies = {body}}, kOnCpu).notes(), Contains(HasSubstr("moments")));
}

TEST(Matter, AnOpenMeshNeedsAMassAndThenHoldsThings) {
  Body cup = rigid_box({0.2, 0.4, 0.2});
  const double closed = moment_about(cup, {1, 0, 0});
  std::erase_if(cup.mesh.triangles, [&](const Triangle& t) {
    return std::ranges::all_of(t, [&](int v) { return cup.mesh.vertices[v][1] > 0; });
  });
  EXPECT_THAT([&] { Simulator({.bodies = {cup}}, kOnCpu); },
              ThrowsMessage<InputError>(HasSubstr("give it a mass")));
  cup.mass = 16;
  EXPECT_NEAR(moment_about(cup, {1, 0, 0}), closed, 1e-12);
  Simulator s({.planes = {{.point = {0, -0.201, 0}}}, .bodies = {cup, cube(0.1, {0, -0.19, 0})}},
              kOnCpu);
  advance(s, 60);
  EXPECT_NEAR(s.contact_between(1, 0).normal[1] / kG, 1, 0.01);
  EXPECT_NEAR(s.contact_between(0, BodyContact::kPlanes).normal[1] / (17 * kG), 1, 0.01);
}

TEST(Matter, AFlatPlateCanBeTurnedAndThrown) {
  const Body plate{.type = BodyType::affine, .mesh = make_cloth(0.4, 0.2, {1, 1}), .mass = 3};
  EXPECT_NEAR(moment_about(plate, {0, 1, 0}), 3 * (0.16 + 0.04) / 12, 1e-12);
  Simulator s({.bodies = {plate}}, kOnCpu);
  const Pose pose{rotation_xyz({2, 0.4, 1}), {1, 2, 3}};
  s.set_poses(std::vector{pose});
  s.set_velocities(std::vector<Vec3>(4, {1, 0, 0}));
  EXPECT_LT(advance(s, 10).energies.elastic, 1e-9);
  EXPECT_LT(squared_norm(s.poses()[0].rotation - pose.rotation), 1e-12);
  EXPECT_NEAR(center(s)[0], 1.1, 1e-6);
}

TEST(Matter, WrongKeysAreNamed) {
  const auto refuses = [](const Body& body, const char* words) {
    EXPECT_THAT(
        [&] {
          Simulator({.bodies = {body, cube(1, {9, 0, 0})}}, kOnCpu);
        },
        ThrowsMessage<InputError>(HasSubstr(words)));
  };
  const Mesh mesh = make_box({1, 1, 1}, {1, 1, 1});
  refuses({.mesh = mesh, .mass = 0}, "mass must be");
  refuses({.mesh = mesh, .mass = NAN}, "mass must be");
  refuses({.type = BodyType::obstacle, .mesh = mesh, .mass = 1}, "takes no mass");
  refuses({.mesh = mesh, .inertia = Mat3::identity()}, "only an affine body");
  refuses({.type = BodyType::affine, .mesh = mesh, .inertia = rotation_xyz({1, 0, 0})},
          "symmetric");
  refuses({.type = BodyType::affine, .mass = 1}, "needs a mass, a center_of_mass and an inertia");
}

TEST(Hull, HoldsEveryPointAndFacesOutwards) {
  for (const Mesh& mesh :
       {make_torus(0.5, 0.1, 2), make_box({1, 2, 3}, {3, 3, 3}), make_tree(1, 2, 1)}) {
    const Mesh hull = convex_hull(mesh);
    EXPECT_EQ(hull.triangles.size(), 2 * hull.vertices.size() - 4);
    for (const Triangle& t : hull.triangles) {
      const Vec3 a = hull.vertices[t[0]];
      const Vec3 normal = cross(hull.vertices[t[1]] - a, hull.vertices[t[2]] - a);
      double furthest = 0;
      for (const Vec3& x : mesh.vertices) furthest = std::max(furthest, dot(normal, x - a));
      EXPECT_LT(furthest, 1e-12);
    }
  }
  EXPECT_NEAR(mass_properties(convex_hull(make_box({1, 2, 3}, {3, 3, 3})).view()).volume, 6, 1e-12);
  EXPECT_THROW(convex_hull(make_cloth(1, 1, {2, 2})), InputError);
}

TEST(Hull, AndShapesAreKeysOfASceneFile) {
  const Folder folder;
  const Scene scene = read_scene(folder.write("scene.json", R"({"bodies": [
    {"type": "affine", "shapes": [{"shape": "box"}, {"shape": "box", "translate": [2, 0, 0]}]},
    {"type": "affine", "shapes": [{"shape": "box"}, {"shape": "box", "translate": [2, 0, 0]}],
     "hull": true, "translate": [0, 2, 0]},
    {"type": "affine", "mass": 2, "center_of_mass": [0, 5, 0],
     "inertia": [[1, 0, 0], [0, 1, 0], [0, 0, 1]], "grid": {"count": [2, 1, 1], "spacing": 4}}]})"));
  const Simulator s(scene, kOnCpu);
  EXPECT_NEAR(whole_mass(s), 2000 + 3000 + 4, 1e-9);
  EXPECT_LT(norm(center(s, 1) - Vec3{1, 2, 0}), 1e-12);
  EXPECT_LT(norm(center(s, 3) - Vec3{4, 5, 0}), 1e-12);
  EXPECT_EQ(Simulator(s.scene(), kOnCpu).positions(), s.positions());
}

}  // namespace
}  // namespace agipc::testing
