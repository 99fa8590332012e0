#include "agipc/solve/multilevel.hpp"
#include "support/beam.hpp"

namespace agipc::testing {
namespace {

/// Every `stride`th row is too stiff to round.
std::vector<double> least_stiffnesses(int rows, int stride) {
  std::vector<double> least(rows, 1e15);
  for (int row = 0; row < rows; row += stride) least[row] = 0;
  return least;
}

VectorXd rounded_product(Beam& beam, const std::vector<double>& least, const std::vector<Vec3>& x) {
  RoundedMatrix<Cpu> rounded(beam.cpu);
  rounded.round(beam.matrix(), least);
  std::vector<Vec3> y(x.size());
  multiply(rounded, x, y);
  return as_vector(y);
}

TEST(RoundedMatrix, RoundsToSinglePrecisionAllButTheRowsThatAreTooStiff) {
  Beam beam;
  const std::vector<Vec3> x = Random(3).vectors(beam.n);
  const VectorXd exact = to_eigen(beam.matrix()) * as_vector(x);
  EXPECT_LT(relative_error(rounded_product(beam, least_stiffnesses(beam.n, 1), x), exact), 1e-14);
  const VectorXd mixed = rounded_product(beam, least_stiffnesses(beam.n, 40), x);
  EXPECT_LT(relative_error(mixed, exact), 1e-7);
  EXPECT_GT(relative_error(mixed, exact), 1e-10);
  for (Eigen::Index row = 0; row < beam.n; row += 40)
    EXPECT_LT((mixed - exact).segment<3>(3 * row).norm(), 1e-14 * exact.norm()) << row;
}

TEST(RoundedMatrix, HasTheSameBitsOnAnyThreadCount) {
  Beam beam(make_box({1, 0.5, 0.5}, {20, 8, 8}));
  const std::vector<Vec3> x = Random(3).vectors(beam.n);
  std::vector<std::vector<Vec3>> products;
  for (const int threads : {1, 3}) {
    BlockMatrix<Cpu> matrix(Cpu(threads), beam.n, mesh_edges(beam.mesh));
    std::ranges::copy(beam.matrix().blocks(), matrix.blocks().begin());
    RoundedMatrix<Cpu> rounded(matrix.backend());
    rounded.round(matrix, least_stiffnesses(beam.n, 40));
    multiply(rounded, x, products.emplace_back(x.size()));
  }
  EXPECT_EQ(products[0], products[1]);
}

/// The beam is held, so its softest motion is bending, which is what rounding would spoil.
TEST(RoundedMatrix, PcgFindsTheSameBendingInRubberAndInSteel) {
  for (const double young : {1e5, 1e7, 2e11}) {
    Beam beam(make_box({1, 0.02, 0.1}, {40, 2, 4}), young);
    std::vector<double> least = lumped_masses(beam.mesh, 1000);
    for (double& stiffness : least) stiffness /= 0.1 * 0.1;
    RoundedMatrix<Cpu> rounded(beam.cpu);
    rounded.round(beam.matrix(), least);
    Multilevel<Cpu> multilevel(beam.cpu);
    multilevel.setup(beam.matrix(), {beam.mesh.rest, {}, true});
    std::vector<Vec3> x(beam.n);
    EXPECT_EQ(Pcg<Cpu>(beam.cpu).solve(rounded, beam.rhs, x, multilevel, {1e-7}).status,
              SolveStatus::converged);
    EXPECT_LT(relative_error(as_vector(x), beam.exact()), young > 1e9 ? 1e-6 : 1e-2) << young;
  }
}

TEST(RoundedMatrix, RefusesUseBeforeRoundingAndAShortList) {
  Beam beam;
  RoundedMatrix<Cpu> rounded(beam.cpu);
  std::vector<Vec3> y(beam.n);
  EXPECT_REFUSED(multiply(rounded, beam.rhs, y), "round has not been called");
  EXPECT_REFUSED(rounded.round(beam.matrix(), std::vector<double>(3)), "least_stiffness");
}

}  // namespace
}  // namespace agipc::testing
