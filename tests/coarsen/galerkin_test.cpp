#include "agipc/coarsen/galerkin.hpp"

#include "support/dense.hpp"

namespace agipc::testing {
namespace {

/// Aggregates in scattered order: 0 solid, 1 flat, 2 straight, 3 of 32, 4 of 33, then small ones.
struct Mixed {
  static constexpr int kRows = 400;
  Random random{3};
  std::vector<int> owner;
  std::vector<Vec3> points = random.vectors(kRows);
  std::vector<BlockTriplet> triplets = random.springs(kRows, random.graph(kRows));
  int count = 0;

  Mixed() {
    for (const int size : {150, 50, 40, 32, 33, 5, 2}) owner.insert(owner.end(), size, count++);
    owner.insert(owner.end(), 20, -1);
    while (owner.size() < kRows) owner.push_back(count++);
    for (int v = kRows - 1; v > 0; --v) std::swap(owner[v], owner[random.below(v + 1)]);
    for (int v = 0; v < kRows; ++v) {
      if (owner[v] == 1 || owner[v] == 2) points[v][2] = 0;
      if (owner[v] == 2) points[v][1] = 0;
      points[v] = detail::rotation({1, 2, 3}) * points[v];
    }
  }

  CoarseSpace<Cpu> space(CoarseSpaceOptions options = {}) const {
    CoarseSpace<Cpu> result{Cpu()};
    result.build({owner, count}, {points}, options);
    return result;
  }
};

/// Uᵀ, a column at a time.
MatrixXd prolongation(const CoarseSpace<Cpu>& space) {
  MatrixXd p(3 * space.fine_rows(), 3 * space.rows());
  VectorXd column(p.rows());
  for (int k = 0; k < p.cols(); ++k) {
    const VectorXd unit = VectorXd::Unit(p.cols(), k);
    space.prolongate(as_points(unit), as_points(column));
    p.col(k) = column;
  }
  return p;
}

TEST(Galerkin, EqualsTheDenseProduct) {
  const Mixed m;
  const BlockMatrix<Cpu> fine = sparse(Mixed::kRows, m.triplets);
  GalerkinAssembler<Cpu> galerkin{Cpu()};
  for (const CoarseSpaceOptions options :
       {CoarseSpaceOptions{}, {.affine = false}, {.rigid = true}}) {
    CoarseSpace<Cpu> space = m.space(options);
    const MatrixXd p = prolongation(space);
    EXPECT_LT(relative_error(to_eigen(galerkin.assemble(fine, space)),
                             p.transpose() * dense(Mixed::kRows, m.triplets) * p),
              1e-12);
    VectorXd coarse(p.cols());
    space.restrict_to_coarse(m.points, as_points(coarse));
    EXPECT_LT(relative_error(coarse, p.transpose() * as_vector(m.points)), 1e-12);
  }
}

TEST(CoarseSpace, GivesLargeAggregatesAsManySlopesAsTheyHaveDimensions) {
  const CoarseSpace<Cpu> space = Mixed().space();
  const int widths[] = {4, 3, 2, 1, 4, 1, 1};
  for (int a = 0; a < 7; ++a) EXPECT_EQ(space.view().width(a), widths[a]) << a;
  EXPECT_EQ(space.count_affine(), 4);
  const MatrixXd p = prolongation(space);
  EXPECT_GT(least_eigenvalue(p.transpose() * p), 0.999);  // whitened, so never singular
}

TEST(CoarseSpace, HoldsAffineAndRigidMotionsExactlyInAnyUnits) {
  Mixed m;
  VectorXd affine = VectorXd::Zero(Eigen::Index{3} * Mixed::kRows), rigid = affine;
  const Mat3 linear = m.random.matrix();
  for (int v = 0; v < Mixed::kRows; ++v) {
    if (m.owner[v] >= 0 && m.owner[v] < 3)
      as_points(affine)[v] = linear * m.points[v] + Vec3{1, 2, 3};
    if (m.owner[v] >= 0) as_points(rigid)[v] = cross(linear[0], m.points[v]) + Vec3{1, 2, 3};
    m.points[v] = 1e-4 * m.points[v] + Vec3{3, 0, -2};
  }
  const auto miss = [](const MatrixXd& p, const VectorXd& u) {
    return relative_error(p * p.completeOrthogonalDecomposition().solve(u), u);
  };
  EXPECT_LT(miss(prolongation(m.space()), affine), 1e-9);
  EXPECT_LT(miss(prolongation(m.space({.rigid = true})), rigid), 1e-9);
  EXPECT_GT(miss(prolongation(m.space({.affine = false})), affine), 0.1);
}

}  // namespace
}  // namespace agipc::testing
