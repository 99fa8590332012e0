#include "agipc/sim/shapes.hpp"
#include "agipc/sparse/detail/extension.hpp"
#include "agipc/sparse/multiply.hpp"
#include "agipc/sparse/ordering.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

TEST(BlockMatrix, TripletsSumsAndProductsMatchDense) {
  for (const int n : {1, 31, 33, 300}) {
    Random random(n);
    const auto a = random.springs(n, random.graph(n)), b = random.springs(n, random.graph(n));
    BlockMatrix<Cpu> base = sparse(n, a);
    TripletReducer<Cpu> reducer{Cpu()};
    detail::Extension<Cpu> extension{Cpu()};
    const BlockMatrix<Cpu>& sum = extension.add(base, reducer.sum(n, b));
    const MatrixXd expected = dense(n, a) + dense(n, b);
    EXPECT_LT(relative_error(to_eigen(sum), expected), 1e-15);
    const std::vector<Vec3> x = random.vectors(n);
    std::vector<Vec3> y(n);
    multiply(sum, x, y);
    EXPECT_LT(relative_error(as_vector(y), expected * as_vector(x)), 1e-14);
  }
}

TEST(BlockMatrix, ALongProductIsRightAndHasTheSameBitsOnAnyNumberOfThreads) {
  constexpr int kRows = 5001;
  Random random(3);
  const std::vector<BlockTriplet> triplets = random.springs(kRows, random.graph(kRows));
  const std::vector<Vec3> x = random.vectors(kRows);
  std::vector<Vec3> expected(kRows), first;
  for (const BlockTriplet& t : triplets) {
    expected[t.row] += t.block * x[t.column];
    if (t.row != t.column) expected[t.column] += transpose(t.block) * x[t.row];
  }
  for (const int threads : {1, 2, 3, 7}) {
    const Cpu cpu(threads);
    BlockMatrix<Cpu> matrix(cpu);
    TripletReducer<Cpu>(cpu).build(kRows, triplets, matrix);
    std::vector<Vec3> y(kRows);
    multiply(matrix, std::vector<Vec3>(kRows, {std::nan(""), 0, 0}), y);  // must leave nothing
    multiply(matrix, x, y);
    EXPECT_LT(relative_error(as_vector(y), as_vector(expected)), 1e-14);
    if (first.empty()) first = y;
    EXPECT_TRUE(y == first) << threads << " threads";
  }
}

TEST(BlockMatrix, AReducerThatSkipsItsSortStillSeesEveryChange) {
  Random random(1);
  auto triplets = random.springs(40, random.graph(40));
  TripletReducer<Cpu> reducer{Cpu()};
  BlockMatrix<Cpu> matrix{Cpu()};
  for (int round = 0; round < 4; ++round) {
    triplets.back().block = random.matrix();
    if (round == 2) triplets.back().column = 20;
    reducer.build(40, triplets, matrix);
    EXPECT_LT(relative_error(to_eigen(matrix), dense(40, triplets)), 1e-15);
  }
}

TEST(BlockMatrix, AnExtensionKeepsItsPatternOnlyWhileTheBlocksStayInPlace) {
  Random random(2);
  const auto fixed = random.springs(40, std::vector<Edge>{{0, 1}, {3, 30}, {3, 9}, {9, 30}});
  std::vector<BlockTriplet> more{{3, 20, {}}, {30, 5, {}}, {3, 9, {}}, {-1, 2, {}}};
  BlockMatrix<Cpu> base{Cpu()};
  TripletReducer<Cpu> builder{Cpu()}, reducer{Cpu()};
  detail::Extension<Cpu> extension{Cpu()};
  detail::Stamp last;
  for (int round = 0; round < 4; ++round) {
    for (BlockTriplet& t : more) t.block = random.matrix();
    if (round == 2) more[0].column = 35;
    builder.build(40, fixed, base);
    const BlockMatrix<Cpu>& sum = extension.add(base, reducer.sum(40, more));
    const MatrixXd expected = dense(40, fixed) + dense(40, {more[0], more[1], more[2]});
    const std::vector<Vec3> x = random.vectors(40);
    std::vector<Vec3> y(40);
    multiply(sum, x, y);
    EXPECT_LT(relative_error(as_vector(y), expected * as_vector(x)), 1e-14);
    EXPECT_EQ(std::exchange(last, sum.pattern_stamp()) == sum.pattern_stamp(), round % 2 == 1);
  }
}

TEST(Ordering, KeepsMostEdgesInsideAlignedGroups) {
  const Mesh mesh = make_box({1, 1, 1}, {12, 12, 12});
  const std::vector<Edge> edges = mesh_edges(mesh.view());
  const int n = mesh.view().rest.size();
  const std::vector<int> order = partition_order(n, edges), place = invert_order(order);
  const auto inside = std::count_if(edges.begin(), edges.end(), [&](const Edge& e) {
    return place[e[0]] / 32 == place[e[1]] / 32;
  });
  // A perfect 4 x 4 x 2 brick keeps 55% of this mesh's edges, and the given order 27%.
  EXPECT_GT(static_cast<double>(inside), 0.58 * static_cast<double>(edges.size()));
  EXPECT_EQ(partition_order(n, edges), order);
  EXPECT_REFUSED(partition_order(3, edges), "edges[");
}

TEST(Ordering, ByPositionsMatchesBricksOnABlockAndTheGraphOnARolledSheet) {
  Mesh roll = make_cloth(1, 0.05, {400, 20});
  for (Vec3& x : roll.vertices)
    x = {(0.02 + 0.002 * x[0]) * cos(50 * x[0]), (0.02 + 0.002 * x[0]) * sin(50 * x[0]), x[2]};
  for (const Mesh& mesh : {make_box({1, 1, 1}, {12, 12, 12}), roll}) {
    const std::vector<Edge> edges = mesh_edges(mesh.view());
    const auto inside = [&](const std::vector<int>& order) {
      const std::vector<int> place = invert_order(order);
      return std::count_if(edges.begin(), edges.end(),
                           [&](const Edge& e) { return place[e[0]] / 32 == place[e[1]] / 32; });
    };
    const std::vector<int> order = partition_order(mesh.vertices, edges, 1);
    // Planes cut a block into bricks, of which a perfect one keeps 55%.
    EXPECT_GT(100 * inside(order),
              mesh.tets.empty() ? 93 * inside(partition_order(mesh.view().rest.size(), edges))
                                : 54 * std::ssize(edges));
    EXPECT_EQ(partition_order(mesh.vertices, edges, 3), order);
  }
  EXPECT_THAT(partition_order(std::vector<Vec3>(3), {}), ::testing::ElementsAre(0, 1, 2));
}

}  // namespace
}  // namespace agipc::testing
