// Scenes that intersect at their start.
#include <random>

#include "support/audit.hpp"
#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;

Scene weightless(std::vector<Body> bodies) {
  return {.gravity = {}, .contact = {.start = Start::resolve}, .bodies = std::move(bodies)};
}

std::vector<Vec3> as_placed(const Scene& scene) {
  std::vector<Vec3> x;
  for (const Body& body : scene.bodies)
    x.insert(x.end(), body.mesh.vertices.begin(), body.mesh.vertices.end());
  return x;
}

double fastest(const Simulator& s) {
  return largest_distance(s.velocities(), std::vector<Vec3>(s.masses().size(), Vec3{}));
}

/// It starts free and near its placing, and in a tenth of a second nothing moves faster than a
/// tenth of what springing back from that depth within a step would give.
Simulator expect_parted(const Scene& scene, double depth) {
  Simulator s(scene, kOnCpu);
  const double dhat = s.scene().contact.dhat.value_or(0);
  EXPECT_EQ(count_faults(s), 0);
  EXPECT_LT(largest_distance(s.positions(), as_placed(scene)), 3 * (depth + 2 * dhat));
  EXPECT_THAT(s.notes(), Contains(HasSubstr("to part what intersects")));
  EXPECT_EQ(fastest(s), 0);
  const SimulatorState start = s.save();
  for (int step = 0; step < 10; ++step) {
    advance(s, 1);
    EXPECT_LT(fastest(s), 0.1 * (depth + dhat) / scene.dt) << "step " << step;
  }
  s.restore(start);
  return s;
}

Body sheet_at(double height, int cells = 12, double side = 1) {
  return {.type = BodyType::shell,
          .mesh = make_cloth(side, side, {cells, cells}).translate({0, height, 0})};
}

Body tube(double radius, double length, int sides, BodyType type = BodyType::shell) {
  std::vector<Vec3> profile;
  for (int k = 0; k <= 6; ++k) profile.push_back({radius, length * (k / 6.0 - 0.5), 0});
  if (type == BodyType::obstacle) {
    profile.insert(profile.begin(), Vec3{0, -length / 2, 0});
    profile.push_back({0, length / 2, 0});
  }
  return {.type = type, .mesh = make_lathe(profile, sides)};
}

class RandomOverlap {
 public:
  static constexpr int kKinds = 9;

  explicit RandomOverlap(int seed) : random_(seed) {}

  /// The second moves towards a point of the first until they meet, and then by `depth` more.
  Scene scene(int first_kind, int second_kind, double& depth) {
    const double size = between(0.2, 1);
    Scene scene = weightless({body(first_kind, 1), body(second_kind, size)});
    const Mesh& first = scene.bodies[0].mesh;
    Mesh& second = scene.bodies[1].mesh;
    const Vec3 way = turn() * Vec3{1, 0, 0}, offset = point_of(first) - point_of(second);
    second.translate(offset + 3 * way);
    const double stride = 0.01 * size;
    double left = 3;
    for (; left > stride && count_intrusions(first, second) + count_intrusions(second, first) == 0;
         left -= stride)
      second.translate(-stride * way);
    depth = between(0.01, 0.07) * size;
    second.translate(-depth * way);
    if (count_intrusions(first, second) + count_intrusions(second, first) == 0) {
      // Thin things may pass each other, so they go back until their middles are 0.2 mm apart.
      second.translate((depth - left + 2e-4) * way);
      depth = left;
    }
    depth += stride;
    return scene;
  }

 private:
  double between(double low, double high) {
    return low + (high - low) * static_cast<double>(random_()) / std::mt19937::max();
  }
  int cells(int most) { return 1 + static_cast<int>(random_() % most); }
  Mat3 turn() { return rotation_xyz({between(0, 7), between(0, 7), between(0, 7)}); }
  Vec3 point_of(const Mesh& mesh) {
    const std::vector<Edge> edges = mesh_edges(mesh.view());
    const Edge edge = edges[random_() % edges.size()];
    return 0.6 * mesh.vertices[edge[0]] + 0.4 * mesh.vertices[edge[1]];
  }

  Body body(int kind, double size) {
    const Mesh box = make_box({1, 0.7, 0.5}, {cells(4), cells(4), cells(3)});
    const std::array<Body, kKinds> kinds{
        Body{.mesh = box},
        Body{.mesh = make_ball(0.5, 3)},
        Body{.type = BodyType::affine, .mesh = box},
        Body{.type = BodyType::affine, .mesh = make_torus(0.4, 0.15, 1)},
        sheet_at(0, 2 + cells(10)),
        tube(0.3, 0.8, 12),
        Body{.type = BodyType::rod, .mesh = make_string(1, 2 + cells(20))},
        Body{.type = BodyType::obstacle, .mesh = box},
        tube(0.4, 0.6, 10, BodyType::obstacle)};
    Body chosen = kinds[kind];
    chosen.mesh.transform(size * turn());
    chosen.material.young = pow(10, between(4, 8));
    return chosen;
  }

  std::mt19937 random_;
};

/// Each seed stands for a pair of kinds, of which two obstacles never meet.
void expect_parted(int seed) {
  constexpr int kKinds = RandomOverlap::kKinds, kFirstObstacle = 7;
  const int first = seed / kKinds % kKinds, second = seed % kKinds;
  if (std::min(first, second) >= kFirstObstacle) return;
  SCOPED_TRACE(::testing::Message() << "seed " << seed << ": " << first << ", " << second);
  double depth = 0;
  const Scene scene = RandomOverlap(seed).scene(first, second, depth);
  EXPECT_NO_THROW(expect_parted(scene, depth));
}

TEST(Resolve, RandomShallowOverlapsOfEveryKindOfBody) {
  const char* more = std::getenv("AGIPC_OVERLAP_ROUNDS");
  const int rounds = more != nullptr ? std::stoi(more) : 1;
  for (int seed = 0; seed < rounds * RandomOverlap::kKinds * RandomOverlap::kKinds; ++seed)
    expect_parted(seed);
}

TEST(Resolve, WhatPassesThroughASheetNearItsRimLeavesOverThat) {
  for (const int seed : {363, 690, 950}) expect_parted(seed);
}

TEST(Resolve, BlocksWithFlushFacesPartAlongTheOverlapAndKeepTheirShape) {
  for (const BodyType type : {BodyType::solid, BodyType::affine}) {
    for (const int cells : {1, 4}) {
      const Scene scene = weightless({cube(1, {}, cells, type), cube(1, {0.9, 0, 0}, cells, type)});
      Simulator s = expect_parted(scene, 0.1);
      const Vec3 apart = center(s, 1) - center(s, 0);
      EXPECT_NEAR(apart[0], 1.005, 0.005);
      EXPECT_NEAR(mesh_now(s, 0).volume(), 1, 1e-3);
      EXPECT_NEAR(std::accumulate(s.masses().begin(), s.masses().end(), 0.0), 2000, 1e-9);
    }
  }
}

TEST(Resolve, ATowerSunkIntoItselfAndTheFloorRises) {
  Scene scene = weightless({});
  scene.planes = {Plane{}};
  for (int i = 0; i < 6; ++i) {
    scene.bodies.push_back(cube(0.1, {0, 0.098 * i - 0.002, 0}, 1 + i % 3,
                                i % 2 == 0 ? BodyType::solid : BodyType::affine));
  }
  scene.bodies.push_back(cube(0.1, {1, 1, 0}));
  const Simulator s = expect_parted(scene, 0.012);
  EXPECT_EQ(mesh_now(s, 6).vertices, scene.bodies[6].mesh.vertices);
}

TEST(Resolve, ASmallBodyGivesWayToALargeOne) {
  const Scene scene =
      weightless({cube(1, {}, 3), cube(0.01, {0.1, 0.999, 0.1}, 1, BodyType::affine)});
  const Simulator s = expect_parted(scene, 0.001);
  EXPECT_LT(largest_distance(mesh_now(s, 0).vertices, scene.bodies[0].mesh.vertices), 1e-4);
}

TEST(Resolve, ASoftBlockBetweenNarrowWallsIsSqueezedAndKeepsItsRestShape) {
  Scene scene = weightless({cube(1, {}, 4), cube(1, {0.97, 0, 0}, 1, BodyType::obstacle),
                            cube(1, {-0.97, 0, 0}, 1, BodyType::obstacle)});
  scene.bodies[0].material.yield_stress = 1e5;
  for (int wall = 1; wall < 3; ++wall)
    scene.bodies[wall].mesh.transform(Mat3::diagonal({1, 2, 2}), {0, -0.5, 0});
  scene.contact.friction = 1;
  Simulator s = expect_parted(scene, 0.03);
  EXPECT_LT(bounds(s).high[0] - bounds(s).low[0], 0.94);
  s.move_obstacle(1, {.translation = {0.2, 0, 0}});
  for (int step = 0; step < 100; ++step) s.step();
  EXPECT_LT(s.energies(0).elastic, 1e-3 * Simulator(scene, kOnCpu).energies(0).elastic);
  EXPECT_NEAR(mesh_now(s, 0).volume(), 1, 0.005);
}

TEST(Resolve, LayersOfClothThatWeaveThroughEachOther) {
  Scene scene = weightless({sheet_at(0, 24), sheet_at(0, 19), sheet_at(0, 21)});
  for (int b = 0; b < 3; ++b) {
    for (Vec3& x : scene.bodies[b].mesh.vertices)
      x[1] = 0.004 * b + 0.008 * sin((9 + 2 * b) * x[0] + b) * cos((12 - 3 * b) * x[2]);
  }
  expect_parted(scene, 0.016);
}

TEST(Resolve, SheetsAtOnePlace) {
  expect_parted(weightless({sheet_at(0, 8), sheet_at(0, 8), sheet_at(0, 5, 0.5)}), 0.002);
}

TEST(Resolve, ASheetThroughItself) {
  for (const bool at_its_rim : {false, true}) {
    Scene scene = weightless({sheet_at(0, 30)});
    for (Vec3& x : scene.bodies[0].mesh.vertices) {
      // Rolled up by more than a turn, with a dent in the outer layer.
      const double angle = 1.35 * 2 * kPi * (x[0] + 0.5), z = x[2] - (at_its_rim ? 0.5 : 0);
      const double dent = exp(-detail::square((angle - 7.4) / 0.6) - detail::square(z / 0.2));
      const double radius = 0.12 + 0.0015 * angle - 0.02 * dent;
      x = {radius * cos(angle), radius * sin(angle), x[2]};
    }
    ASSERT_GT(count_intrusions(scene.bodies[0].mesh, scene.bodies[0].mesh), 0);
    expect_parted(scene, 0.011);
  }
}

TEST(Resolve, TightSleevesEndOutsideTheArmAndInTheirOrder) {
  Scene scene =
      weightless({tube(0.2, 1, 32, BodyType::obstacle), tube(0.19, 0.3, 40), tube(0.194, 0.3, 36)});
  scene.contact.friction = 0.5;
  const Simulator s = expect_parted(scene, 0.012);
  std::vector<double> radii;
  for (int b = 1; b < 3; ++b) {
    for (const Vec3& x : mesh_now(s, b).vertices) EXPECT_GT(hypot(x[0], x[2]), 0.199);
    radii.push_back(hypot(mesh_now(s, b).vertices[3][0], mesh_now(s, b).vertices[3][2]));
  }
  EXPECT_LT(radii[0], radii[1]);
  scene.bodies = {tube(0.2, 1, 32, BodyType::obstacle), sheet_at(-0.49, 4, 0.2)};
  EXPECT_EQ(Simulator(scene, kOnCpu).positions(), as_placed(scene)) << "a drum is not worn";
}

TEST(Resolve, AWaistbandIsHeldWhereItStarts) {
  for (const bool is_pinned : {true, false}) {
    Scene scene = weightless({tube(0.19, 0.3, 24), tube(0.2, 1, 32, BodyType::obstacle)});
    const Pin band = slab(1, 0.14, 1);
    is_pinned ? scene.bodies[0].pins.push_back(band)
              : scene.attachments.push_back({0, 1, band.low, band.high});
    expect_parted(scene, 0.01);
    scene.gravity = {0, -kG, 0};
    Simulator s(scene, kOnCpu);
    const std::vector<Vec3> start = s.positions();
    advance(s, 10);
    EXPECT_EQ(count_faults(s), 0);
    for (int v = 0; v < s.vertices_of(0).count; ++v) {
      if (scene.bodies[0].mesh.vertices[v][1] < 0.14) continue;
      EXPECT_LT(norm(s.positions()[v] - start[v]), 1e-4);
    }
  }
}

TEST(Resolve, PinsThatAreFreeOfItStayAndJointedBodiesMoveAsOne) {
  Scene scene =
      weightless({sheet_at(0),
                  {.type = BodyType::obstacle, .mesh = make_ball(0.2, 3).translate({0, -0.17, 0})},
                  cube(0.2, {2, 0, 0}, 1, BodyType::affine),
                  cube(0.2, {2.3, 0, 0}, 1, BodyType::affine),
                  cube(0.2, {1.82, 0.03, 0.02}, 1, BodyType::obstacle)});
  scene.bodies[0].pins = {slab(0, 0.49, 1)};
  scene.joints = {{JointType::ball, 2, 3, Vec3{2.15, 0.1, 0}}};
  const Simulator s = expect_parted(scene, 0.03);
  for (int v = 0; v < s.vertices_of(0).count; ++v) {
    const Vec3& placed = scene.bodies[0].mesh.vertices[v];
    EXPECT_TRUE(placed[0] < 0.49 || s.positions()[v] == placed);
  }
  EXPECT_NEAR(norm(center(s, 3) - center(s, 2)), 0.3, 1e-4);
}

TEST(Resolve, AFreeSceneKeepsItsBits) {
  Scene scene = scene_on_ground();
  scene.bodies = {cube(0.1, {}), cube(0.1, {0, 0.1, 0}, 1, BodyType::affine)};
  Simulator plain(scene, kOnCpu);
  scene.contact.start = Start::resolve;
  Simulator resolved(scene, kOnCpu);
  advance(plain, 3);
  advance(resolved, 3);
  EXPECT_EQ(plain.positions(), resolved.positions());
}

TEST(Resolve, AStateBringsItsOwnStart) {
  Scene scene = weightless({tube(0.19, 0.3, 24), tube(0.2, 1, 32, BodyType::obstacle)});
  scene.bodies[0].pins = {slab(1, 0.14, 1)};
  Simulator first(scene, kOnCpu);
  EXPECT_EQ(Simulator(scene, {BackendKind::cpu, 1}).positions(), first.positions());
  // As if another release had parted it in another way.
  scene.bodies[1].mesh.transform(Mat3::diagonal({0.99, 1, 0.99}));
  Simulator second(scene, kOnCpu);
  second.restore(first.save());
  advance(second, 2);
  const std::vector<Vec3>& placed = scene.bodies[0].mesh.vertices;
  const auto pinned =
      std::ranges::max_element(placed, {}, [](const Vec3& x) { return x[1]; }) - placed.begin();
  EXPECT_EQ(second.positions()[pinned], first.positions()[pinned]);
  EXPECT_GT(norm(Simulator(scene, kOnCpu).positions()[pinned] - first.positions()[pinned]), 1e-3);
}

TEST(Resolve, WhatIsDeepOrCannotMoveIsRefusedWithItsPlace) {
  const Body ball{.type = BodyType::obstacle, .mesh = make_ball(0.3, 3)};
  EXPECT_REFUSED(Simulator(weightless({sheet_at(0.01), ball}), kOnCpu),
                 "body 0 intersects or touches body 1 near (");
  EXPECT_REFUSED(Simulator(weightless({cube(1, {}), cube(0.1, {0, 0.4, 0})}), kOnCpu),
                 "body 1 is inside body 0 near (");
  EXPECT_REFUSED(Simulator(weightless({cube(1, {}), cube(1, {0.4, 0, 0})}), kOnCpu),
                 "too deep to part");
  Scene scene = weightless({cube(1, {}), cube(1, {0.95, 0.1, 0.1})});
  for (Body& body : scene.bodies) body.pins = {slab(0, -9, 9)};
  EXPECT_REFUSED(Simulator(scene, kOnCpu), "nothing there can move");
}

TEST(Refusal, ListsEveryPairWithItsPlaces) {
  Scene scene = scene_on_ground();
  scene.bodies = {cube(1, {0, -0.1, 0}),  cube(1, {0.9, 0.2, 0.1}), cube(1, {5, 1, 0}),
                  cube(0.1, {5, 1.4, 0}), cube(1, {9, 1, 0}),       sheet_at(1.1)};
  try {
    const Simulator s(scene, kOnCpu);
    FAIL();
  } catch (const IntersectionError& error) {
    std::vector<Cell<3>> pairs;
    for (const BodyIntersection& p : error.pairs) pairs.push_back({p.body, p.other, p.plane});
    EXPECT_EQ(pairs, (std::vector<Cell<3>>{{0, -1, 0}, {0, 1, -1}, {1, 5, -1}, {3, 2, -1}}));
    EXPECT_THAT(error.what(), HasSubstr("4 pairs intersect"));
    EXPECT_THAT(error.what(), HasSubstr("\n  body 3 is inside body 2 near ("));
    for (const Vec3& place : error.pairs.at(1).places)
      EXPECT_TRUE((detail::Bounds{{0.399, 0.199, -0.401}, {0.501, 0.901, 0.501}}.contains(place)));
  }
}

}  // namespace
}  // namespace agipc::testing
