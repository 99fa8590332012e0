#include <set>

#include "agipc/step/rest.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

bool overlap(const BoundingBox& a, const BoundingBox& b) {
  return detail::max_norm(
             detail::greater(detail::greater(a.low - b.high, b.low - a.high), Vec3{})) == 0;
}

TEST(IslandFinder, MatchesAFloodOverAllPairs) {
  Random random(1);
  constexpr int kBodies = 300;
  std::vector<IslandRole> roles;
  std::vector<Edge> links;
  for (int b = 0; b < kBodies; ++b)
    roles.push_back(b % 10 == 0   ? IslandRole::obstacle
                    : b % 50 == 1 ? IslandRole::sole_obstacle
                                  : IslandRole::free);
  for (int k = 0; k < 30; ++k) links.push_back({random.below(kBodies), random.below(kBodies)});
  Islands islands(roles, links);
  for (const double size : {0.01, 0.08, 0.15}) {
    std::vector<BoundingBox> boxes;
    for (const Vec3& x : random.vectors(kBodies))
      boxes.push_back({x - size * Vec3{1, 2, 0.5}, x + size * Vec3{1, 1, 1}});
    const auto meet = [&](int a, int b) {
      return (roles[a] == IslandRole::free || roles[b] == IslandRole::free) &&
             (overlap(boxes[a], boxes[b]) ||
              std::ranges::count(links, Edge{a, b}) + std::ranges::count(links, Edge{b, a}) > 0);
    };
    std::vector<Island> expected;
    std::set<int> done;
    for (int first = 0; first < kBodies; ++first) {
      if (roles[first] != IslandRole::free || done.contains(first)) continue;
      std::set<int> reached{first};
      for (std::vector<int> open{first}; !open.empty();) {
        const int a = open.back();
        open.pop_back();
        for (int b = 0; b < kBodies; ++b) {
          if (meet(a, b) && reached.insert(b).second && roles[b] != IslandRole::obstacle)
            open.push_back(b);
        }
      }
      Island& island = expected.emplace_back();
      for (const int b : reached)
        (roles[b] == IslandRole::free ? island.bodies : island.obstacles).push_back(b);
      done.insert(reached.begin(), reached.end());
    }
    EXPECT_TRUE(islands.find(boxes) == expected) << size;
    EXPECT_GT(expected.size(), 1);
  }
  EXPECT_REFUSED(islands.find({}), "boxes");
  EXPECT_REFUSED(Islands(roles, {{0, kBodies}}), "links");
}

TEST(IslandFinder, FollowsABlowAlongARowInFewRounds) {
  // The last body of the first island is driven into the next one's box.
  constexpr int kBodies = 200;
  std::vector<BoundingBox> boxes;
  for (int b = 0; b <= kBodies; ++b) {
    const double x = b < kBodies ? b : -1e9;
    boxes.push_back({{x, 0, 0}, {x + 0.9, 1, 1}});
  }
  std::vector<int> steps(kBodies + 1, 0);
  int rounds = 0;
  const auto step = [&](const std::vector<Island>& fresh, Span<BoundingBox> seen) {
    ++rounds;
    for (const Island& island : fresh) {
      for (const int b : island.bodies) ++steps[b];
      const int last = island.bodies.back();
      if (island.bodies[0] == 0) seen[last].high[0] = std::max(seen[last].high[0], last + 1.5);
    }
    return true;
  };
  const auto undo = [&](const Island& island) {
    for (const int b : island.bodies) --steps[b];
  };
  const std::vector<Island> done =
      Islands({kBodies + 1, IslandRole::free}, {}).step(boxes, {step, undo});
  EXPECT_EQ(done.size(), 2);
  EXPECT_THAT(steps, ::testing::Each(1));
  EXPECT_LE(rounds, 11);
}

TEST(MotionMeter, MeasuresASpinningBodyAndACarriedMesh) {
  // A dumbbell of two masses, and four control points with a mesh of one segment.
  const std::vector<Vec3> rest{{-1, 0, 0}, {1, 0, 0}, {5, 0, 0}, {6, 0, 0}, {5, 1, 0}, {5, 0, 1}};
  std::vector<StepVertex> vertices(2, {.mass = 2, .body = 3});
  vertices.resize(6, {.mass = 1, .body = 7, .control = 2, .is_hidden = true});
  const std::vector<Vec3> ends{{4, 0, 0}, {9, 2, 0}};
  const RigidMeshes<Cpu> meshes(Cpu(),
                                std::vector<MeshView>{{ends, {}, {}, std::vector<Edge>{{0, 1}}}});
  const StepSetup setup{.mesh = {rest},
                        .vertices = vertices,
                        .carried = std::vector<CarriedMesh>{{0, 2}},
                        .rigid_meshes = &meshes};
  std::vector<Vec3> v;
  for (const Vec3& x : rest) v.push_back(Vec3{0.5, 0, 0} + cross(Vec3{0, 0, 2}, x));
  const std::vector<BodyMotion> found =
      MotionMeter(Cpu(), setup, std::vector{3, 7}).measure(rest, v, std::vector<Vec3>(6));
  EXPECT_EQ(found[0].drift, (Vec3{0.5, 0, 0}));
  EXPECT_EQ(found[0].spin, (Vec3{0, 0, 2}));
  EXPECT_EQ(found[0].speed(), 2);
  EXPECT_LT(norm(found[1].box.low - ends[0]) + norm(found[1].box.high - ends[1]), 1e-14);
  EXPECT_NEAR(found[1].change, 18, 1e-14);
  EXPECT_REFUSED(MotionMeter(Cpu(), setup, std::vector{3, 4}), "needs a vertex");
}

/// The step after which it is first at rest, or -1. `spin_at` is a part of its speed.
template <class Speed, class Spin>
int rests_after(const Speed& speed_at, const Spin& spin_at, int steps) {
  RestWatch watch;
  for (int k = 0; k < steps; ++k) {
    const Vec3 v{speed_at(k) + spin_at(k), 0, 0};
    watch.note({{{}, {1, 1, 1}},
                {v, v},
                fabs(v[0] - speed_at(k - 1) - spin_at(k - 1)),
                {},
                {spin_at(k), 0, 0}},
               0.01, 1e-5);
    if (watch.is_at_rest()) return k;
  }
  return -1;
}

TEST(RestWatch, LeavesLessThanItsToleranceToGo) {
  const auto none = [](int) { return 0.0; };
  for (const double lifetime : {1.0, 10.0, 1000.0}) {
    const auto dying = [=](int k) { return exp(-k / lifetime); };
    const int step = rests_after(dying, none, 100000);
    const double left = 0.01 * lifetime * dying(step);
    EXPECT_LT(left, 1e-5);
    EXPECT_GT(left, 1e-7);
  }
  EXPECT_EQ(rests_after(none, none, 10), 3);
  EXPECT_EQ(rests_after([](int) { return 1e-8; }, none, 1000), -1);
  EXPECT_EQ(rests_after([](int k) { return 1e-3 * cos(k / 300.0); }, none, 10000), -1);
  // A topple starts under a vibration that is ten thousand times as fast.
  EXPECT_EQ(rests_after([](int k) { return 0.1 * exp(-k / 2.0); },
                        [](int k) { return 1e-5 * exp(k / 30.0); }, 500),
            -1);
}

}  // namespace
}  // namespace agipc::testing
