#include "agipc/solve/mas.hpp"
#include "agipc/solve/multilevel.hpp"
#include "support/beam.hpp"

namespace agipc::testing {
namespace {

template <class P>
int iterations_with(Beam& beam, bool current = true) {
  P preconditioner(beam.cpu);
  detail::set_up(preconditioner, beam.matrix(), {beam.mesh.rest, {}, current});
  std::vector<Vec3> x(beam.n);
  const PcgReport report =
      Pcg<Cpu>(beam.cpu).solve(beam.matrix(), beam.rhs, x, preconditioner, {1e-8});
  EXPECT_EQ(report.status, SolveStatus::converged);
  EXPECT_LT(relative_error(as_vector(x), beam.exact()), 1e-7);
  return report.iterations;
}

TEST(Pcg, EveryPreconditionerReachesEigensSolutionAndTheBetterOnesSooner) {
  Beam beam;
  const int jacobi = iterations_with<BlockJacobi<Cpu>>(beam), mas = iterations_with<Mas<Cpu>>(beam);
  EXPECT_LT(jacobi, iterations_with<IdentityPreconditioner<Cpu>>(beam));
  EXPECT_LT(mas, jacobi);
  EXPECT_LT(iterations_with<Multilevel<Cpu>>(beam), mas);
  EXPECT_LT(iterations_with<Multilevel<Cpu>>(beam, false), mas);
}

TEST(Mas, IsNoWorseThanJacobiOnSmallOrDisconnectedBodies) {
  for (const int bodies : {1, 2, 7, 40}) {
    Mesh pile;
    for (int b = 0; b < bodies; ++b) {
      const Mesh box =
          make_box({0.1, 0.1 + 0.01 * b, 0.1}, {1, 1 + b % 3, 1}).translate({0.2 * b - 0.45, 0, 0});
      const int first = pile.view().rest.size();
      pile.vertices.insert(pile.vertices.end(), box.vertices.begin(), box.vertices.end());
      for (const Tet& t : box.tets)
        pile.tets.push_back({t[0] + first, t[1] + first, t[2] + first, t[3] + first});
    }
    Beam beam(pile, 1e6);
    EXPECT_LE(iterations_with<Mas<Cpu>>(beam), iterations_with<BlockJacobi<Cpu>>(beam)) << bodies;
  }
}

template <class P>
void expect_positive_definite(Beam& beam) {
  P preconditioner(beam.cpu);
  preconditioner.setup(beam.matrix(), {beam.mesh.rest, {}, true});
  MatrixXd m(3 * beam.n, 3 * beam.n);
  VectorXd z(m.rows());
  for (int k = 0; k < m.cols(); ++k) {
    const VectorXd unit = VectorXd::Unit(m.cols(), k);
    preconditioner.apply(as_points(unit), as_points(z));
    m.col(k) = z;
  }
  const VectorXd scale = m.diagonal().cwiseSqrt().cwiseInverse();
  m = scale.asDiagonal() * m * scale.asDiagonal();
  EXPECT_LT(relative_error(m, m.transpose()), 1e-4);
  EXPECT_GT(least_eigenvalue(0.5 * (m + m.transpose())), 0);
}

TEST(Preconditioners, AreSymmetricPositiveDefiniteOnAStiffThinMat) {
  Beam beam(make_box({1, 0.008, 0.4}, {15, 1, 7}), 1e9);
  expect_positive_definite<Mas<Cpu>>(beam);
  expect_positive_definite<Multilevel<Cpu>>(beam);
}

TEST(Pcg, ReportsTheCapTheResidualAndAWarmStart) {
  Beam beam;
  BlockJacobi<Cpu> jacobi(beam.cpu);
  jacobi.setup(beam.matrix());
  Pcg<Cpu> pcg(beam.cpu);
  VectorXd x = beam.exact();
  EXPECT_EQ(
      pcg.solve(beam.matrix(), beam.rhs, as_points(x), jacobi, {.warm_start = true}).iterations, 0);
  const PcgReport capped = pcg.solve(beam.matrix(), beam.rhs, as_points(x), jacobi, {1e-9, 7});
  EXPECT_EQ(capped.status, SolveStatus::iteration_cap);
  EXPECT_EQ(capped.iterations, 7);
  EXPECT_NEAR(capped.relative_residual,
              relative_error(to_eigen(beam.matrix()) * x, as_vector(beam.rhs)), 1e-9);
  const PcgReport zero = pcg.solve(beam.matrix(), std::vector<Vec3>(beam.n), as_points(x), jacobi,
                                   {.warm_start = true});
  EXPECT_EQ(zero.status, SolveStatus::converged);
  EXPECT_EQ(x.norm(), 0);
}

TEST(Pcg, BreaksDownOnAnIndefiniteMatrixOrANan) {
  IdentityPreconditioner<Cpu> none{Cpu()};
  for (const double entry : {-1.0, std::nan("")}) {
    std::vector<Vec3> x(1), b{{1, 0, 0}};
    const BlockMatrix<Cpu> a = sparse(1, {{0, 0, Mat3::diagonal({entry, 1, 1})}});
    EXPECT_EQ(Pcg<Cpu>(Cpu()).solve(a, b, x, none).status, SolveStatus::breakdown);
    EXPECT_EQ(x[0], Vec3{});
  }
}

}  // namespace
}  // namespace agipc::testing
