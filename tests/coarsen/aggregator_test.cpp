#include "agipc/coarsen/aggregator.hpp"

#include "agipc/coarsen/edge_tagger.hpp"
#include "agipc/sim/shapes.hpp"
#include "agipc/sparse/ordering.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

using ::testing::Each;
using ::testing::ElementsAre;

struct UnionFind {
  std::vector<int> parent;
  int sets;

  explicit UnionFind(int n) : parent(n), sets(n) { std::iota(parent.begin(), parent.end(), 0); }
  int find(int v) { return parent[v] == v ? v : parent[v] = find(parent[v]); }
  void join(const Edge& e) {
    if (find(e[0]) != find(e[1])) --sets;
    parent[find(e[0])] = find(e[1]);
  }
};

std::vector<int> aggregate(int n, const std::vector<Edge>& edges, std::vector<Flag> tags,
                           AggregatorOptions options = {}, const std::vector<Flag>& fixed = {}) {
  tags.resize(edges.size(), 1);
  WarpHashAggregator<Cpu> aggregator(Cpu(), options);
  return download(Cpu(), aggregator.aggregate(n, edges, tags, fixed).aggregate_of);
}

int count(const std::vector<int>& map) { return 1 + *std::max_element(map.begin(), map.end()); }

TEST(Aggregator, FollowsThePapersExamples) {
  const std::vector<Edge> nine{{3, 4}, {4, 5}, {3, 5}, {0, 1}, {1, 2}, {0, 2},
                               {6, 7}, {7, 8}, {6, 8}, {2, 3}, {5, 6}};
  EXPECT_THAT(aggregate(9, nine, {}, {3, 1}), ElementsAre(0, 0, 0, 1, 1, 1, 2, 2, 2));
  EXPECT_THAT(aggregate(9, nine, {}, {3}), Each(0));
  EXPECT_THAT(aggregate(9, nine, {0, 0, 0}, {3, 1}), ElementsAre(0, 0, 0, 1, 2, 3, 4, 4, 4));
  // The hashes 0111, 1111, 0111 and 1010 close to 1111.
  EXPECT_THAT(aggregate(4, {{0, 1}, {0, 2}, {1, 2}, {1, 3}}, {}, {4, 1}), Each(0));
}

TEST(Aggregator, RanksByTheLeadersLaneAndFillsAWholeWarp) {
  EXPECT_THAT(aggregate(5, {{0, 4}, {1, 3}}, {}, {32, 1}), ElementsAre(0, 1, 2, 1, 0));
  std::vector<Edge> chain;
  for (int v = 31; v > 0; --v) chain.push_back({v, v - 1});
  EXPECT_THAT(aggregate(32, chain, {}, {32, 1}), Each(0));
}

TEST(Aggregator, LeavesFixedVerticesOut) {
  EXPECT_THAT(aggregate(4, {{0, 1}, {1, 2}, {2, 3}}, {}, {}, {0, 1, 0, 0}),
              ElementsAre(0, -1, 1, 1));
}

TEST(Aggregator, MatchesUnionFindOnOneLevelAndStaysConnectedOnAll) {
  for (const int n : {1, 31, 33, 65, 1001}) {
    for (const int size : {5, 32}) {
      Random random(n);
      const std::vector<Edge> edges = random.graph(n);
      std::vector<Flag> tags(edges.size());
      for (Flag& tag : tags) tag = random.below(3) == 0 ? 1 : 0;
      const auto once = aggregate(n, edges, tags, {size, 1}),
                 fully = aggregate(n, edges, tags, {size});
      UnionFind in_groups(n), in_aggregates(n);
      for (std::size_t e = 0; e < edges.size(); ++e) {
        if (tags[e] != 0 && edges[e][0] / size == edges[e][1] / size) in_groups.join(edges[e]);
        if (tags[e] != 0 && fully[edges[e][0]] == fully[edges[e][1]]) in_aggregates.join(edges[e]);
      }
      ASSERT_EQ(count(once), in_groups.sets);
      for (int v = 0; v < n; ++v) ASSERT_EQ(once[v], once[in_groups.find(v)]);
      ASSERT_EQ(count(fully), in_aggregates.sets);
    }
  }
}

TEST(Aggregator, EndsNearTheTrueComponentsOfAnOrderedMesh) {
  const Mesh ball = make_ball(1, 12);
  const int n = ball.view().rest.size();
  std::vector<Edge> edges = mesh_edges(ball.view());
  const std::vector<int> place = invert_order(partition_order(n, edges));
  std::vector<Flag> tags;
  UnionFind truth(n);
  for (Edge& e : edges) {
    tags.push_back(ball.vertices[e[0]][1] > -0.4 && ball.vertices[e[1]][1] > -0.4 ? 1 : 0);
    e = {place[e[0]], place[e[1]]};
    if (tags.back() != 0) truth.join(e);
  }
  EXPECT_EQ(count(aggregate(n, edges, {})), 1);
  const int found = count(aggregate(n, edges, tags));
  std::printf("%d aggregates for %d components of %d vertices\n", found, truth.sets, n);
  EXPECT_GE(found, truth.sets);
  EXPECT_LT(found - truth.sets, n / 100);
}

template <class Criterion>
int protected_edges(const Mesh& mesh, const Mat3& linear, Criterion criterion = {}) {
  EdgeTagger<Cpu, Criterion> tagger(Cpu(), mesh.view(), criterion);
  const Span<const Flag> tags = tagger.tag(Mesh(mesh).transform(linear, {1, 2, 3}).vertices);
  return static_cast<int>(std::count(tags.begin(), tags.end(), 0));
}

TEST(EdgeTagger, SeesStrainButNotRotationOnEveryKindOfElement) {
  const Mat3 turn = detail::rotation({0.3, 1, -2});
  for (const Mesh& mesh :
       {make_box({1, 2, 3}, {2, 1, 1}), make_cloth(1, 2, {2, 3}), make_string(1, 4)}) {
    const int all = static_cast<int>(mesh_edges(mesh.view()).size());
    // A stretch of 1 + e along x has a Green strain of e + e² / 2.
    EXPECT_EQ(
        protected_edges<GreenStrainIncrement>(mesh, turn * Mat3::diagonal({1 + 4.99e-5, 1, 1})), 0);
    EXPECT_EQ(
        protected_edges<GreenStrainIncrement>(mesh, turn * Mat3::diagonal({1 + 5.01e-5, 1, 1})),
        all);
    EXPECT_EQ(protected_edges<DeformationGradientRate>(mesh, turn), all);
    EXPECT_EQ(protected_edges<DeformationGradientRate>(mesh, Mat3::identity()), 0);
    EXPECT_EQ(protected_edges<CollapseAll>(mesh, 2 * turn), 0);
    EXPECT_EQ(protected_edges<CollapseNone>(mesh, turn), all);
  }
}

TEST(EdgeTagger, ProtectsTheEdgesOfChangedElementsAndComparesWithTheLastCall) {
  const Mesh string = make_string(1, 4);
  EdgeTagger<Cpu> tagger(Cpu(), string.view());
  std::vector<Vec3> x = string.vertices;
  x[1][0] += 0.01;
  EXPECT_THAT(download(Cpu(), tagger.tag(x)), ElementsAre(0, 0, 1, 1));
  EXPECT_THAT(download(Cpu(), tagger.tag(x)), Each(1));
}

}  // namespace
}  // namespace agipc::testing
