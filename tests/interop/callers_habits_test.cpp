// The many ways in which programs store a matrix and fix unknowns, against Eigen's Cholesky.
#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SparseCholesky>
#include <Eigen/SparseLU>
#include <numeric>
#include <random>

#include "agipc/interop/eigen_solver.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

using Sparse = Eigen::SparseMatrix<double>;
using ByRows = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// A stiff bar of hexahedra with a spring between every two corners, in a shuffled order.
struct CallersHabits : ::testing::Test {
  static constexpr int kSide = 5, kLength = 40, kRows = kSide * kSide * kLength;
  static constexpr double kSpring = 1e6;
  MatrixXd rest{kRows, 3};
  Eigen::MatrixXi hexahedra{(kSide - 1) * (kSide - 1) * (kLength - 1), 8}, springs;
  Sparse a{3 * Eigen::Index{kRows}, 3 * Eigen::Index{kRows}};
  VectorXd b = VectorXd::Constant(a.rows(), -1) + as_vector(Random(1).vectors(kRows));

  CallersHabits() {
    std::vector<int> name(kRows);
    std::iota(name.begin(), name.end(), 0);
    std::shuffle(name.begin(), name.end(), std::mt19937(1));
    for (int v = 0, cell = 0; v < kRows; ++v) {
      const Eigen::RowVector3i at(v / (kSide * kSide), v / kSide % kSide, v % kSide);
      rest.row(name[v]) = 0.02 * at.cast<double>();
      if (at[0] == kLength - 1 || at.tail(2).maxCoeff() == kSide - 1) continue;
      for (int k = 0; k < 8; ++k)
        hexahedra(cell, k) = name[v + k / 4 * kSide * kSide + k / 2 % 2 * kSide + k % 2];
      ++cell;
    }
    springs.resize(28 * hexahedra.rows(), 2);
    std::vector<BlockTriplet> triplets;
    for (int v = 0; v < kRows; ++v) triplets.push_back({v, v, Mat3::identity()});
    for (int count = 0; const auto& cell : hexahedra.rowwise()) {
      for (int k = 0; k < 64; ++k) {
        if (k / 8 >= k % 8) continue;
        const int i = cell[k / 8], j = cell[k % 8];
        const Eigen::RowVector3d e = (rest.row(i) - rest.row(j)).normalized();
        const Mat3 block = kSpring * outer(Vec3{e[0], e[1], e[2]}, Vec3{e[0], e[1], e[2]});
        triplets.insert(triplets.end(), {{i, i, block}, {j, j, block}, {i, j, -1.0 * block}});
        springs.row(count++) << i, j;
      }
    }
    a = to_eigen(sparse(kRows, triplets));
  }

  VectorXd exact() const { return Eigen::SparseLU<Sparse>(a).solve(b); }
  bool is_fixed(Eigen::Index unknown) const { return rest(unknown / 3, 0) == 0; }

  /// Returns the iterations.
  template <class Matrix, class... Elements>
  int expect_solved(const Matrix& matrix, const Elements&... elements) {
    EigenSolver<> solver(rest, elements..., PcgOptions{1e-7});
    EXPECT_LT(relative_error(solver.compute(matrix).solve(b), exact()), 1e-5);
    EXPECT_EQ(solver.report().status, SolveStatus::converged);
    return solver.report().iterations;
  }
};

TEST_F(CallersHabits, WholeDiagonalBlocksAndOneTriangle) {
  for (const int side : {-1, 1}) {
    const auto is_kept = [=](Eigen::Index i, Eigen::Index j, double = 0) {
      return side * (i / 3 - j / 3) >= 0;
    };
    Sparse half = a, zeroed = a;
    half.prune(is_kept);
    for (int k = 0; k < a.outerSize(); ++k) {
      for (Sparse::InnerIterator entry(zeroed, k); entry; ++entry)
        entry.valueRef() *= side * (entry.row() - entry.col()) >= 0 ? 1 : 0;
    }
    for (const Sparse& matrix : {half, zeroed}) {
      expect_solved(matrix);
      expect_solved(ByRows(matrix));
    }
  }
}

TEST_F(CallersHabits, AMatrixThatIsNotSymmetricIsRefused) {
  const Sparse skew = a + 0.5 * Sparse(a.triangularView<Eigen::StrictlyLower>());
  EXPECT_REFUSED(EigenSolver<>(rest).compute(skew), "not symmetric");
}

TEST_F(CallersHabits, UnknownsFixedByAPenalty) {
  const Sparse free = a;
  const VectorXd loads = b;
  for (const double penalty : {1e12, 1e20, 1e30}) {
    a = free;
    b = loads;
    for (int i = 0; i < a.rows(); ++i) {
      if (!is_fixed(i)) continue;
      a.coeffRef(i, i) += penalty;
      b[i] = penalty * 0.1 * rest(i / 3, (i + 1) % 3);
    }
    EigenSolver<> solver(rest);
    const VectorXd expected = Eigen::SimplicialLDLT<Sparse>(a).solve(b);
    EXPECT_LT(relative_error(solver.compute(a).solve(b), expected), 1e-2) << penalty;
    EXPECT_EQ(solver.report().status, SolveStatus::converged);
  }
}

TEST_F(CallersHabits, IdentityRowsWhoseColumnsWereLeft) {
  // Only two of a vertex's three unknowns, as on a slider.
  const auto is_held = [&](Eigen::Index i) { return is_fixed(i) && i % 3 != 2; };
  a.prune([&](Eigen::Index i, Eigen::Index j, double) { return !is_held(i) || i == j; });
  for (int i = 0; i < a.rows(); ++i) {
    if (!is_held(i)) continue;
    a.coeffRef(i, i) = 1;
    b[i] = 0.01 + rest(i / 3, 1);
  }
  expect_solved(a);
  expect_solved(ByRows(a));
}

TEST_F(CallersHabits, ElementsAreOptional) {
  const int with_springs = expect_solved(a, springs);
  EXPECT_LE(expect_solved(a), 1.2 * with_springs);
  EXPECT_LE(expect_solved(a, hexahedra), 1.2 * with_springs);
  EXPECT_LE(expect_solved(a, Eigen::MatrixXi(0, 4)), 1.2 * with_springs);
}

TEST_F(CallersHabits, TheLayoutOfLibiglIsFound) {
  const int by_vertex = expect_solved(a);
  Eigen::PermutationMatrix<Eigen::Dynamic> by_axis(a.rows());
  for (int i = 0; i < a.rows(); ++i) by_axis.indices()[i] = i % 3 * kRows + i / 3;
  a = Sparse(by_axis * a) * by_axis.transpose();
  b = by_axis * b;
  EXPECT_LE(expect_solved(a), 1.1 * by_vertex);
  EXPECT_LE(expect_solved(Sparse(a.triangularView<Eigen::Lower>())), 1.1 * by_vertex);

  EigenSolver<> solver(rest, PcgOptions{1e-7});
  const MatrixXd table = solver.compute(a).solve(b.reshaped(kRows, 3), rest);
  EXPECT_EQ(solver.layout(), Layout::by_axis);
  EXPECT_LT(relative_error(table, exact().reshaped(kRows, 3)), 1e-5);

  Eigen::ConjugateGradient<Sparse, Eigen::Lower | Eigen::Upper, EigenPreconditioner> cg;
  cg.preconditioner().set_mesh(rest);
  EXPECT_LT(relative_error(cg.setTolerance(1e-7).compute(a).solve(b), exact()), 1e-5);
  EXPECT_LE(cg.iterations(), 2 * by_vertex);
}

TEST_F(CallersHabits, FloatsExpressionsAndListsOfPoints) {
  Sparse mass(a.rows(), a.cols());
  mass.setIdentity();
  a += 1e5 * mass;
  std::vector<Eigen::Vector3d> points;
  for (const auto& row : rest.rowwise()) points.emplace_back(row);
  EigenSolver<> solver(points, PcgOptions{1e-7});
  EXPECT_LT(relative_error(solver.compute(2 * a + a).solve(b + 2 * b), exact()), 1e-5);
  const Eigen::VectorXf single = solver.compute(a.cast<float>()).solve(b.cast<float>());
  EXPECT_LT(relative_error(single.cast<double>(), exact()), 1e-4);
  EXPECT_LT(relative_error(solver.compute(a.selfadjointView<Eigen::Lower>()).solve(b), exact()),
            1e-5);
}

TEST_F(CallersHabits, AWarmStartSavesIterationsAndABadOneDoesNoHarm) {
  EigenSolver<> solver(rest, PcgOptions{.tolerance = 1e-6, .warm_start = true});
  solver.compute(a).solve(b);
  const int cold = solver.report().iterations;
  solver.solve(b);
  EXPECT_LE(solver.report().iterations, cold / 4);
  const VectorXd wild = 1e6 * as_vector(Random(2).vectors(kRows));
  EXPECT_LT(relative_error(solver.solve_with_guess(b, wild), exact()), 1e-4);
}

}  // namespace
}  // namespace agipc::testing
