#include "agipc/sim/shapes.hpp"
#include "agipc/sparse/multiply.hpp"
#include "agipc/sparse/ordering.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

TEST(BlockMatrix, TripletsSumsAndProductsMatchDense) {
  for (const int n : {1, 31, 33, 300}) {
    Random random(n);
    const auto a = random.springs(n, random.graph(n)), b = random.springs(n, random.graph(n));
    BlockMatrix<Cpu> sum{Cpu()};
    sum.assign_sum(sparse(n, a), sparse(n, b));
    const MatrixXd expected = dense(n, a) + dense(n, b);
    EXPECT_LT(relative_error(to_eigen(sum), expected), 1e-15);
    const std::vector<Vec3> x = random.vectors(n);
    std::vector<Vec3> y(n);
    multiply(sum, x, y);
    EXPECT_LT(relative_error(as_vector(y), expected * as_vector(x)), 1e-14);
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

TEST(Ordering, KeepsMostEdgesInsideAlignedGroups) {
  const Mesh mesh = make_box({1, 1, 1}, {12, 12, 12});
  const std::vector<Edge> edges = mesh_edges(mesh.view());
  const int n = mesh.view().rest.size();
  const std::vector<int> order = partition_order(n, edges), place = invert_order(order);
  const auto inside = std::count_if(edges.begin(), edges.end(), [&](const Edge& e) {
    return place[e[0]] / 32 == place[e[1]] / 32;
  });
  // A perfect 4 x 4 x 2 brick keeps 55% of this mesh's edges, and the given order 27%.
  EXPECT_GT(static_cast<double>(inside), 0.47 * static_cast<double>(edges.size()));
  EXPECT_EQ(partition_order(n, edges), order);
  EXPECT_REFUSED(partition_order(3, edges), "edges[");
}

}  // namespace
}  // namespace agipc::testing
