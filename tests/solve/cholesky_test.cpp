#include "agipc/solve/multilevel.hpp"
#include "support/beam.hpp"

namespace agipc::testing {
namespace {

/// Random positive definite blocks between nodes of two rows.
BlockMatrix<Cpu> six_dof_system(int nodes, const std::vector<Edge>& edges) {
  Random random(nodes);
  std::vector<BlockTriplet> triplets;
  const auto add_square = [&](const Cell<4>& rows) {
    const std::vector<Vec3> v = random.vectors(4);
    for (int k = 0; k < 16; ++k) {
      if (k / 4 <= k % 4) triplets.push_back({rows[k / 4], rows[k % 4], outer(v[k / 4], v[k % 4])});
    }
  };
  for (int row = 0; row < 2 * nodes; ++row) {
    triplets.push_back({row, row, 0.1 * (1 + row % 7) * Mat3::identity()});
    if (row % 2 == 0) triplets.push_back({row, row + 1, 0.01 * Mat3::identity()});
  }
  for (const Edge& e : edges) add_square({2 * e[0], 2 * e[0] + 1, 2 * e[1], 2 * e[1] + 1});
  return sparse(2 * nodes, triplets);
}

std::vector<Edge> grid_edges(int side) {
  return mesh_edges(make_cloth(1, 1, {side - 1, side - 1}).view());
}

TEST(CoarseCholesky, SolvesAsEigenDoes) {
  for (const int side : {1, 2, 9}) {
    const BlockMatrix<Cpu> a =
        six_dof_system(side * side, side > 1 ? grid_edges(side) : std::vector<Edge>());
    detail::CoarseCholesky<Cpu> cholesky{Cpu()};
    ASSERT_TRUE(cholesky.plan(a, {1e9, 1e9}) && cholesky.factor(a));
    const std::vector<Vec3> r = Random(1).vectors(a.rows());
    std::vector<Vec3> z(r.size());
    cholesky.solve(r, z);
    EXPECT_LT(relative_error(as_vector(z), MatrixXd(to_eigen(a)).llt().solve(as_vector(r))), 1e-5);
  }
}

TEST(CoarseCholesky, SolvesARaggedMatrixWithAnOddCountOfRows) {
  Beam beam(make_box({1, 0.1, 0.1}, {10, 2, 2}));
  const LinearSystem<Cpu> system = beam.system();
  ASSERT_EQ(beam.n % 2, 1);
  detail::CoarseCholesky<Cpu> cholesky{Cpu()};
  ASSERT_TRUE(cholesky.plan(system.matrix, {1e9, 1e9}, true) && cholesky.factor(system.matrix));
  std::vector<Vec3> z(beam.n);
  cholesky.solve(system.rhs, z);
  EXPECT_LT(relative_error(as_vector(z), beam.exact()), 1e-3);
}

TEST(CoarseCholesky, RefusesAFactorOverBudgetAndABlockWithNoPlace) {
  const BlockMatrix<Cpu> grid = six_dof_system(81, grid_edges(9));
  detail::CoarseCholesky<Cpu> cholesky{Cpu()};
  EXPECT_FALSE(cholesky.plan(grid, {300, 1e9}));
  EXPECT_FALSE(cholesky.plan(grid, {1e9, 1000}));
  // Row by row, the band would fill 720 blocks.
  EXPECT_TRUE(cholesky.plan(grid, {650, 1e9}));
  ASSERT_TRUE(cholesky.plan(six_dof_system(81, {{0, 1}}), {1e9, 1e9}));
  EXPECT_FALSE(cholesky.factor(grid));
}

TEST(Multilevel, AFactoredLevelHalvesTheIterationsOnAThinStiffPlate) {
  Beam plate(make_box({1, 0.01, 1}, {40, 1, 40}));
  const auto iterations = [&](MultilevelOptions options) {
    FullSolver solver(plate.cpu, plate.mesh, {1e-7}, Multilevel(plate.cpu, options));
    std::vector<Vec3> x(plate.n);
    const SolveReport report = solver.solve(plate.system(), x);
    EXPECT_LT(relative_error(as_vector(x), plate.exact()), 1e-6);
    return report.iterations;
  };
  EXPECT_LT(2 * iterations({}), iterations({.factor = false}));
}

}  // namespace
}  // namespace agipc::testing
