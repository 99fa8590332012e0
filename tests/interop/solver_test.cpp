#include "agipc/interop/eigen_solver.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

struct CallersData : ::testing::Test {
  static constexpr int kRows = 150;
  Random random{1};
  std::vector<Vec3> rest = random.vectors(kRows), rhs = random.vectors(kRows), x = rhs;
  std::vector<Edge> edges = random.graph(kRows);
  // Other edges than the mesh's, as contact brings.
  std::vector<BlockTriplet> triplets = random.springs(kRows, random.graph(kRows));
  MatrixXd a = dense(kRows, triplets);
  VectorXd exact = a.ldlt().solve(as_vector(rhs));
  MeshSolver<Cpu> solver{Cpu(), MeshView{.rest = rest, .segments = edges}, PcgOptions{1e-10}};

  void expect_solved() {
    EXPECT_EQ(solver.solve(rhs, x).status, SolveStatus::converged);
    EXPECT_LT(relative_error(as_vector(x), exact), 1e-8);
  }
};

TEST_F(CallersData, TripletsAndBlockCsr) {
  solver.set_matrix(triplets, Stored::upper);
  expect_solved();
  const BlockMatrix<Cpu> upper = sparse(kRows, triplets);
  solver.set_matrix({upper.view().starts, upper.view().columns, upper.view().blocks},
                    Stored::upper);
  expect_solved();
  for (const BlockTriplet& t : std::vector(triplets)) {
    if (t.row != t.column) triplets.push_back({t.column, t.row, transpose(t.block)});
  }
  solver.set_matrix(triplets, Stored::full);
  expect_solved();
}

TEST_F(CallersData, EigenMatricesOfEveryLayout) {
  // Dropping small entries leaves blocks with holes.
  a = (a.cwiseAbs().array() > 0.05).select(a, 0) + MatrixXd::Identity(a.rows(), a.cols());
  exact = a.ldlt().solve(as_vector(rhs));
  const Eigen::MatrixXi elements =
      Eigen::Map<Eigen::MatrixXi>(edges[0].items, 2, std::ssize(edges)).transpose();
  EigenSolver<> eigen(as_vector(rest).reshaped(3, kRows).transpose(), elements, PcgOptions{1e-10});
  const auto check = [&](const auto& matrix) {
    EXPECT_LT(relative_error(eigen.compute(matrix).solve(as_vector(rhs)), exact), 1e-8);
  };
  using Sparse = Eigen::SparseMatrix<double>;
  Sparse full = a.sparseView();
  check(Sparse(full.triangularView<Eigen::Upper>()));
  check(Sparse(full.triangularView<Eigen::Lower>()));
  check(Eigen::SparseMatrix<double, Eigen::RowMajor>(full));
  full.reserve(Eigen::VectorXi::Constant(full.cols(), 2));  // no longer compressed
  check(full);
  full.coeffRef(7, 7) = std::nan("");
  EXPECT_REFUSED(eigen.compute(full), "the matrix at vertex [2] is not finite");
  EXPECT_REFUSED(eigen.compute(Sparse(6, 6)), "expected 450");
}

TEST_F(CallersData, MistakesNameTheArgument) {
  EXPECT_REFUSED(solver.solve(rhs, x), "matrix has not been set");
  solver.set_matrix(triplets, Stored::upper);
  EXPECT_REFUSED(solver.solve(std::vector<Vec3>(3), x), "rhs has 3 entries");
  triplets[5].column = kRows;
  EXPECT_REFUSED(solver.set_matrix(triplets, Stored::upper),
                 "triplets[5] has an index out of range");
  expect_solved();
  rhs[9][1] = detail::kInfinity;
  EXPECT_REFUSED(solver.solve(rhs, x), "rhs[9] is not finite");
  edges[2][0] = -1;
  EXPECT_REFUSED(MeshSolver<Cpu>(Cpu(), MeshView{.rest = rest, .segments = edges}),
                 "segments[2] holds index -1");
}

}  // namespace
}  // namespace agipc::testing
