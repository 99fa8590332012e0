#include <set>

#include "agipc/contact/contact.hpp"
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
      const PairPoints at = detail::SurfaceView::gather(x, v);
      if (norm(closest_points(kind, at).gap) < kDhat) expected.insert(v);
      expected_step = std::min(
          expected_step, safe_step(kind, at, detail::SurfaceView::gather(d, v), {0, kDhat / 2}));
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
