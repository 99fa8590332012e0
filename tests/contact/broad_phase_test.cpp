#include <set>

#include "agipc/contact/contact.hpp"
#include "agipc/sim/shapes.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

using detail::Bvh, detail::BvhView, detail::MovingBox;
using Points = std::vector<Vec3>;

TEST(Bvh, FindsWhatBruteForceDoesAsBoxesMove) {
  for (const int n : {0, 1, 8, 9, 64, 65, 1500}) {
    Random random(n);
    Bvh<Cpu> bvh{Cpu()};
    for (int round = 0; round < 2; ++round) {
      std::vector<MovingBox> boxes(n);
      for (MovingBox& box : boxes) {
        const Vec3 start = random.vector(), end = start + 0.2 * random.vector(),
                   size{0.2, 0.1, 0.1};
        box = MovingBox::around(start, start + size, end, end + size);
      }
      bvh.update(n, [&](int i) { return boxes[i]; });
      const BvhView tree = bvh.view();
      for (int leaf = 0; leaf < n; ++leaf) {
        std::vector<int> found, expected;
        const MovingBox& box = boxes[tree.order[leaf]];
        tree.traverse(box, leaf, [&](int hit) { found.push_back(hit); });
        for (int other = leaf; other < n; ++other) {
          if (box.overlaps(boxes[tree.order[other]])) expected.push_back(other);
        }
        ASSERT_EQ(found, expected);
      }
    }
  }
}

struct Soup {
  Points x;
  std::vector<Triangle> triangles;
  std::vector<Edge> edges;

  /// Small triangles, one to a cell of a lattice, so that none cross.
  explicit Soup(int count) : x(Random(count).vectors(3 * count, 0.048)) {
    for (int t = 0; t < count; ++t) {
      const Cell<3> at{t % 5, t / 5 % 5, t / 25};
      for (int k = 0; k < 3; ++k) x[3 * t + k] += Vec3{0.1 * at[0], 0.1 * at[1], 0.1 * at[2]};
      triangles.push_back({3 * t, 3 * t + 1, 3 * t + 2});
    }
    edges = mesh_edges({x, {}, triangles});
  }

  template <class Visit>
  void for_all_pairs(const Visit& visit) const {
    for (int v = 0; v < std::ssize(x); ++v) {
      for (const Triangle& t : triangles) {
        if (v / 3 != t[0] / 3) visit(PairKind::point_triangle, Cell<4>{v, t[0], t[1], t[2]});
      }
    }
    for (const Edge& a : edges) {
      for (const Edge& b : edges) {
        if (a[0] / 3 < b[0] / 3) visit(PairKind::edge_edge, Cell<4>{a[0], a[1], b[0], b[1]});
      }
    }
  }
};

TEST(BroadPhase, PairsAndStepsMatchBruteForceWhileItsListIsReused) {
  Soup soup(100);
  constexpr double kDhat = 0.01;
  Contact<Cpu> contact(Cpu(), {.mesh = {soup.x, {}, soup.triangles}, .dhat = kDhat});
  Random random(1);
  Points& x = soup.x;
  for (int round = 0; round < 12; ++round) {
    Points d = random.vectors(300, round % 4 == 0 ? 0.1 : 0.0005);
    for (Vec3& p : d) p += Vec3{3, 0, 1};
    double expected_step = 1;
    std::set<Cell<4>> expected, found;
    soup.for_all_pairs([&](PairKind kind, const Cell<4>& v) {
      const PairPoints at = detail::SurfaceView{}.gather(x, v);
      if (norm(closest_points(kind, at).gap) < kDhat) expected.insert(v);
      expected_step = std::min(
          expected_step, safe_step(kind, at, detail::SurfaceView{}.gather(d, v), {0, kDhat / 2}));
    });
    for (const ContactPair& pair : contact.active_pairs(x)) found.insert(pair.vertices);
    ASSERT_EQ(found, expected);
    const double step = contact.max_step(x, d);
    ASSERT_NEAR(step, expected_step, 1e-9);
    for (int v = 0; v < 300; ++v) x[v] += step * d[v];
  }
  EXPECT_LT(contact.searches(), 10);
  EXPECT_FALSE(contact.find_intersection(x));
}

TEST(BroadPhase, APartThatHardlyMovesKeepsItsPairsAndMissesNone) {
  for (const Vec3& drift : {Vec3{}, Vec3{0.3, 0, 0.1}}) {
    Soup soup(100);
    constexpr double kDhat = 0.01;
    Contact<Cpu> contact(Cpu(), {.mesh = {soup.x, {}, soup.triangles}, .dhat = kDhat});
    Random random(2);
    Points& x = soup.x;
    for (int round = 0; round < 30; ++round) {
      // All creep, which in time takes them out of any margin, and a few others jump each time.
      Points d = random.vectors(300, 0.0002);
      for (int v = 0; v < 300; ++v) d[v] += v / 15 == round % 20 ? 0.02 * random.vector() : Vec3{};
      double expected_step = 1;
      std::set<Cell<4>> expected, found;
      soup.for_all_pairs([&](PairKind kind, const Cell<4>& v) {
        const PairPoints at = detail::SurfaceView{}.gather(x, v);
        if (norm(closest_points(kind, at).gap) < kDhat) expected.insert(v);
        expected_step = std::min(
            expected_step, safe_step(kind, at, detail::SurfaceView{}.gather(d, v), {0, kDhat / 2}));
      });
      const Span<const ContactPair> active = contact.active_pairs(x);
      for (const ContactPair& pair : active) found.insert(pair.vertices);
      ASSERT_EQ(found, expected);
      ASSERT_EQ(active.size(), std::ssize(expected));
      const double step = contact.max_step(x, d);
      ASSERT_NEAR(step, expected_step, 1e-9);
      for (int v = 0; v < 300; ++v) x[v] += step * d[v] + drift;
    }
    EXPECT_GT(contact.partial_searches(), contact.searches() / 2);
  }
}

/// Every two primitives with no common vertex whose gap is under `dhat`.
std::set<Cell<4>> near_pairs(const detail::SurfaceView& s, const Points& x) {
  std::set<Cell<4>> near;
  const auto consider = [&](PairKind kind, const Cell<4>& v) {
    const auto second = v.items + (kind == PairKind::edge_edge ? 2 : 1);
    if (std::find_first_of(v.items, second, second, v.items + 4) != second) return;
    if (norm(closest_points(kind, s.gather(x, v)).gap) < s.offset(kind, v) + s.dhat) near.insert(v);
  };
  for (const int v : s.points) {
    for (const Triangle& t : s.faces) consider(PairKind::point_triangle, {v, t[0], t[1], t[2]});
  }
  for (int a = 0; a < s.edges.size(); ++a) {
    for (int b = a + 1; b < s.edges.size(); ++b)
      consider(PairKind::edge_edge, {s.edges[a][0], s.edges[a][1], s.edges[b][0], s.edges[b][1]});
  }
  return near;
}

// The first tests of a pair are in single precision, which cannot resolve some of these.
TEST(BroadPhase, LosesNoPairOfAThickCrumpledMeshAtAnyScaleOrPlace) {
  Mesh mesh = make_cloth(1, 1, {6, 6});
  for (int v = 49; v < 60; ++v) {
    mesh.vertices.push_back({0.1 * (v - 54), 0.05, 0});
    if (v > 49) mesh.segments.push_back({v - 1, v});
  }
  const std::pair<double, double> scales_and_places[] = {{1, 0},     {1, 1e3},  {1, 1e6},
                                                         {1, 1e9},   {1e-6, 0}, {1e-12, 0},
                                                         {1e-25, 0}, {1e12, 0}, {1e25, 0}};
  for (const auto& [scale, place] : scales_and_places) {
    for (const double crumple : {0.0, 0.1}) {
      SCOPED_TRACE(::testing::Message() << scale << " at " << place << ", crumpled " << crumple);
      Random random(3);
      Points x = mesh.vertices;
      const Points d = random.vectors(60, 0.1 * scale);
      std::vector<double> radii;
      for (Vec3& p : x) {
        p = scale * (p + crumple * random.vector()) + Vec3{place, -place, place};
        radii.push_back(0.02 * scale * std::abs(random.vector()[0]));
      }
      const ContactSetup setup{
          .mesh = {x, {}, mesh.triangles, mesh.segments}, .dhat = 0.03 * scale, .radii = radii};
      detail::BroadPhase<Cpu, GroupFilter> broad_phase(Cpu(), setup, {});
      std::set<Cell<4>> found;
      for (const ContactPair& pair : broad_phase.candidates(x, d, 1)) found.insert(pair.vertices);
      for (int k = 0; k <= 4; ++k) {
        Points on_the_way = x;
        for (int v = 0; v < 60; ++v) on_the_way[v] += 0.25 * k * d[v];
        const std::set<Cell<4>> expected = near_pairs(broad_phase.surface(), on_the_way);
        ASSERT_GT(expected.size(), 10);
        ASSERT_TRUE(std::includes(found.begin(), found.end(), expected.begin(), expected.end()));
      }
    }
  }
}

TEST(BroadPhase, ADensePileOutgrowsNoBuffer) {
  const Soup soup(60);
  Contact<Cpu> contact(Cpu(), {.mesh = {soup.x, {}, soup.triangles}, .dhat = 5});
  int all = 0;
  soup.for_all_pairs([&](PairKind, const Cell<4>&) { ++all; });
  EXPECT_EQ(contact.active_pairs(soup.x).size(), all);
}

TEST(BroadPhase, AFewVeryLongElementsAddFewCandidates) {
  Soup soup(1000);
  soup.x.insert(soup.x.end(), {{-1e6, -1e6, -1e6 - 3}, {1e6, 1e6, 1e6 - 3}, {1e6, 1e6, 1e6 - 4}});
  soup.triangles.push_back({3000, 3001, 3002});
  detail::BroadPhase<Cpu, GroupFilter> broad_phase(Cpu(), {.mesh = {soup.x, {}, soup.triangles}},
                                                   {});
  EXPECT_LT(broad_phase.candidates(soup.x).size(), 1000);
}

TEST(Contact, FindsCrossingsUnlessAFilterAllowsThem) {
  const Points x{{0, 0, 0}, {1, 0, 0}, {0, 0, 1}, {0.2, -1, 0.2}, {0.2, 1, 0.2}};
  const std::vector<Triangle> triangle{{0, 1, 2}};
  const std::vector<Edge> segment{{3, 4}};
  const ContactSetup setup{.mesh = {x, {}, triangle, segment}};
  Contact<Cpu> contact(Cpu(), setup);
  EXPECT_EQ(contact.find_intersection(x).value_or(Intersection{}).vertex, 3);
  const std::vector<int> groups(5, 1);
  EXPECT_FALSE(Contact<Cpu>(Cpu(), setup, {groups}).find_intersection(x));
  EXPECT_REFUSED(contact.energy(Points(4)), "positions has 4");
  EXPECT_REFUSED(contact.max_step(x, Points(5, {std::nan(""), 0, 0})), "not finite");
}

}  // namespace
}  // namespace agipc::testing
