#include "agipc/energy/affine_body.hpp"
#include "agipc/energy/inertia.hpp"
#include "agipc/energy/rods.hpp"
#include "agipc/energy/shells.hpp"
#include "agipc/energy/solids.hpp"
#include "agipc/sim/shapes.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

using Points = std::vector<Vec3>;
constexpr MaterialModel kModels[] = {MaterialModel::neo_hookean, MaterialModel::stable_neo_hookean,
                                     MaterialModel::stvk, MaterialModel::corotated};

Points shaken(const Mesh& mesh, double amount, const Vec3& stretch = {1, 1, 1}) {
  Random random(5);
  Points x = mesh.vertices;
  for (Vec3& p : x)
    p = detail::rotation({1, -2, 0.5}) * (Mat3::diagonal(stretch) * p + amount * random.vector());
  return x;
}

template <class Term>
DenseDerivatives derivatives(Term& term, const Points& x, HessianKind kind) {
  return assembled(EnergySum(term).couplings(), x,
                   [&](const Points& y, Assembler<Cpu>& a) { term.assemble(y, a, kind); });
}

template <class Term>
void expect_consistent(Term& term, const Points& x, bool hessian_is_exact = true) {
  const DenseDerivatives exact = derivatives(term, x, HessianKind::exact);
  const DenseDerivatives numeric = differenced(
      EnergySum(term).couplings(), x, [&](const Points& y) { return term.energy(y); },
      [&](const Points& y, Assembler<Cpu>& a) { term.assemble(y, a); }, 1e-6);
  EXPECT_LT((exact.gradient - numeric.gradient).norm(), 1e-8 * numeric.hessian.norm());
  EXPECT_TRUE(!hessian_is_exact || relative_error(exact.hessian, numeric.hessian) < 1e-7)
      << relative_error(exact.hessian, numeric.hessian);
  EXPECT_GT(least_eigenvalue(derivatives(term, x, HessianKind::projected).hessian),
            -1e-12 * numeric.hessian.norm());
}

TEST(Solids, DerivativesMatchFiniteDifferences) {
  const Mesh mesh = make_box({1, 1, 1}, {1, 1, 1});
  for (const MaterialModel model : kModels) {
    Solids<Cpu> solids(Cpu(), mesh.view(), Elastic::from_young(model, 1, 0.4));
    expect_consistent(solids, shaken(mesh, 0));
    expect_consistent(solids, shaken(mesh, 0.1));
    expect_consistent(solids, shaken(mesh, 0, {0.6, 0.6, 1.4}));
    if (model != MaterialModel::neo_hookean)
      expect_consistent(solids, shaken(mesh, 0.05, {1.5, 1, -0.4}));
  }
}

TEST(Solids, QuietTetsKeepTheirHessiansUntilTheyHaveTurnedTooFar) {
  const Mesh mesh = make_box({1, 1, 1}, {8, 8, 8});
  const int n = static_cast<int>(mesh.vertices.size());
  const Elastic material = Elastic::from_young(MaterialModel::neo_hookean, 1, 0.3);
  Solids<Cpu> keeping(Cpu(), mesh.view(), material), fresh(Cpu(), mesh.view(), material);
  const std::vector<double> inertia(n, 1.0);
  keeping.keep_quiet_hessians(inertia);
  Assembler<Cpu> assembler(Cpu(), n, mesh_edges(mesh.view()));
  const auto derive = [&](Solids<Cpu>& solids, const Points& x) {
    assembler.clear();
    solids.assemble(x, assembler);
    const Eigen::SparseMatrix<double> hessian = to_eigen(assembler.finish());
    return std::pair{VectorXd(as_vector(assembler.gradient())), hessian};
  };
  Points x = shaken(mesh, 0.01);
  double kept = 0;
  for (int turn = 0; turn < 40; ++turn) {
    for (Vec3& p : x) p = detail::rotation({0, 0.005, 0}) * p + Vec3{0.1, 0, 0};
    const auto found = derive(keeping, x), expected = derive(fresh, x);
    EXPECT_LT(relative_error(found.first, expected.first), 1e-9);
    EXPECT_LT((found.second - expected.second).norm(), 0.05 * expected.second.norm());
    kept += keeping.kept_share();
  }
  EXPECT_GT(kept, 20);
  EXPECT_LT(kept, 37);
}

TEST(Solids, ProjectionClampsTheEigenvaluesOfTheDensitysHessian) {
  // On the unit tet, corners 1 to 3 are the columns of F.
  const Mesh tet{{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {{0, 1, 2, 3}}};
  for (const MaterialModel model : kModels) {
    for (const Vec3& stretch : {Vec3{0.5, 0.7, 0.4}, Vec3{2, 3, 1.7}}) {
      Solids<Cpu> solids(Cpu(), tet.view(), Elastic::from_young(model, 1, 0.45));
      const Points x = shaken(tet, 0.05, stretch);
      const Eigen::SelfAdjointEigenSolver<MatrixXd> e(
          derivatives(solids, x, HessianKind::exact).hessian.bottomRightCorner(9, 9));
      const MatrixXd clamped = e.eigenvectors() * e.eigenvalues().cwiseMax(0).asDiagonal() *
                               e.eigenvectors().transpose();
      const MatrixXd found =
          derivatives(solids, x, HessianKind::projected).hessian.bottomRightCorner(9, 9);
      EXPECT_LT((found - clamped).norm(), 1e-10 * e.eigenvalues().norm());
    }
  }
}

TEST(Solids, EveryModelHasYoungsModulusAtSmallStrain) {
  const Mesh mesh = make_box({1, 2, 3}, {2, 2, 2});
  for (const MaterialModel model : kModels) {
    const Solids<Cpu> solids(Cpu(), mesh.view(), Elastic::from_young(model, 7e5, 0.3));
    EXPECT_NEAR(
        solids.energy(shaken(mesh, 0, {1 + 1e-4, 1 - 3e-5, 1 - 3e-5})) / (6 * 7e5 * 1e-8 / 2), 1,
        1e-3);
  }
}

TEST(Solids, TheStepBoundKeepsAFifthOfTheVolumeAllTheWay) {
  const Mesh tet{{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {{0, 1, 2, 3}}};
  const Solids<Cpu> solids(Cpu(), tet.view(),
                           Elastic::from_young(MaterialModel::neo_hookean, 1, 0.3));
  Random random(1);
  for (int trial = 0; trial < 2000; ++trial) {
    const Points d = random.vectors(4, trial % 2 == 0 ? 0.3 : 8);
    const double step = solids.max_step(tet.vertices, d);
    const auto volume = [&](double t) {
      return determinant(Mat3::identity() + t * detail::edge_rows(d, tet.tets[0]));
    };
    for (int i = 0; i <= 100; ++i) ASSERT_GT(volume(step * i / 100), 0.1999);
    ASSERT_TRUE(step == 1 || volume(1.0011 * step) < 0.2);
  }
}

TEST(Shells, DerivativesMatchFiniteDifferences) {
  Mesh mesh = make_cloth(1, 1, {2, 2});
  mesh.vertices[4][1] = 0.2;  // curved at rest
  Shells<Cpu> membrane(Cpu(), mesh.view(), ShellMaterial{1, 0.3, 0.5, 0.1, 0});
  Shells<Cpu> plate(Cpu(), mesh.view(), ShellMaterial{1, 0.3, 0.5});
  for (const Vec3& stretch : {Vec3{1.3, 1, 1.2}, Vec3{0.7, 1, 0.9}}) {
    expect_consistent(membrane, shaken(mesh, 0.05, stretch));
  }
  expect_consistent(plate, shaken(mesh, 0.02), false);
  expect_consistent(plate, shaken(mesh, 0));
  // On a closed tetrahedron, a triangle's three outer corners are one vertex.
  const Mesh closed{{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
                    {},
                    {{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {1, 2, 3}}};
  Shells<Cpu> hollow(Cpu(), closed.view(), ShellMaterial{1, 0.3, 0.5});
  expect_consistent(hollow, shaken(closed, 0));
}

TEST(Shells, LimpBendingHasTheSameEnergyAndForcesAtAnyAngle) {
  Mesh mesh = make_cloth(1, 1, {5, 3});
  mesh.vertices[8][1] = 0.2;
  const ShellMaterial usual{1, 0.3, 0.5, 10};
  ShellMaterial limp = usual;
  limp.limp = true;
  Shells<Cpu> first(Cpu(), mesh.view(), usual), second(Cpu(), mesh.view(), limp);
  for (const double amount : {1e-4, 0.02, 1.0}) {
    const Points x = shaken(mesh, amount);
    EXPECT_NEAR(second.energy(x) / first.energy(x), 1, 1e-10);
    EXPECT_LT(relative_error(derivatives(second, x, HessianKind::projected).gradient,
                             derivatives(first, x, HessianKind::projected).gradient),
              1e-10);
  }
  expect_consistent(second, shaken(mesh, 0.02), false);
}

TEST(Shells, TheLimpHessianIsExactAcrossAFlatSheet) {
  Mesh mesh = make_cloth(1, 0.7, {4, 3});
  mesh.vertices[6][0] += 0.1;
  Shells<Cpu> shells(Cpu(), mesh.view(), {.young = 1, .thickness = 0.5, .limp = true});
  const MatrixXd numeric =
      differenced(
          EnergySum(shells).couplings(), mesh.vertices,
          [&](const Points& y) { return shells.energy(y); },
          [&](const Points& y, Assembler<Cpu>& a) { shells.assemble(y, a); }, 1e-6)
          .hessian;
  const auto across = Eigen::seq(1, numeric.rows() - 1, 3);
  EXPECT_LT(relative_error(
                derivatives(shells, mesh.vertices, HessianKind::projected).hessian(across, across),
                numeric(across, across)),
            1e-7);
  Assembler<Cpu> narrow(Cpu(), mesh.view().rest.size(), mesh_edges(mesh.view()));
  EXPECT_REFUSED(shells.assemble(mesh.vertices, narrow), "lacks a coupling");
}

TEST(Shells, ClothIsLimpAndSheetMetalIsNot) {
  constexpr int kTriangles = 20000;
  EXPECT_TRUE(is_limp(kTriangles * bending_rigidity({1e6, 0.3, 5e-4}), 0.1, 1.4, 0.01));
  EXPECT_FALSE(is_limp(kTriangles * bending_rigidity({2e11, 0.3, 1e-3}), 7.8, 1.4, 0.01));
}

TEST(Assembler, TheGradientAloneIsThatOfAWholeAssembly) {
  Mesh mesh = make_box({1, 1, 1}, {2, 2, 2});
  mesh.triangles = make_cloth(1, 1, {2, 2}).triangles;
  Solids<Cpu> solids(Cpu(), mesh.view(), Elastic::from_young(MaterialModel::neo_hookean, 1, 0.4));
  Shells<Cpu> shells(Cpu(), mesh.view(), ShellMaterial{1, 0.3, 0.5});
  const EnergySum sum(solids, shells);
  const Points x = shaken(mesh, 0.05);
  const auto with_pull = [&](const Points& y, Assembler<Cpu>& a) {
    sum.assemble(y, a);
    a.add_stencils(1, [](int) {
      return Stencil{{3, 26, -1, -1}, {{Vec3{1, 2, 3}, Vec3{4, 5, 6}}, {}}};
    });
  };
  Assembler<Cpu> assembler(Cpu(), mesh.view().rest.size(), sum.couplings());
  assembler.clear_gradient();
  with_pull(x, assembler);
  assembler.finish();
  EXPECT_LT(relative_error(as_vector(assembler.gradient()),
                           assembled(sum.couplings(), x, with_pull).gradient),
            1e-13);
}

TEST(Shells, BendingIntoACylinderCostsWhatAPlateDoes) {
  const Mesh mesh = make_cloth(1, 0.2, {100, 4});
  const Shells<Cpu> shells(Cpu(), mesh.view(), ShellMaterial{1e6, 0, 0.01});
  Points x = mesh.vertices;
  for (Vec3& p : x) p = {sin(p[0]), cos(p[0]), p[2]};
  EXPECT_NEAR(shells.energy(x) / (0.2 * 0.5 * 1e6 * 1e-6 / 12), 0.99, 5e-3);
}

TEST(Rods, DerivativesMatchFiniteDifferences) {
  Mesh mesh = make_string(3, 3);
  Rods<Cpu> string(Cpu(), mesh.view(), RodMaterial{1, 0.5, 0}),
      straight(Cpu(), mesh.view(), RodMaterial{1, 0.5});
  expect_consistent(string, shaken(mesh, 0.2));
  expect_consistent(straight, shaken(mesh, 0.2), false);
  expect_consistent(straight, shaken(mesh, 0));
  mesh.vertices[1][1] = 0.4;
  Rods<Cpu> curved(Cpu(), mesh.view(), RodMaterial{1, 0.5});
  EXPECT_NEAR(curved.energy(shaken(mesh, 0)), 0, 1e-20);
  expect_consistent(curved, shaken(mesh, 0.2), false);
}

TEST(Inertia, DerivativesMatchFiniteDifferences) {
  Random random(1);
  Inertia<Cpu> inertia(Cpu(), std::vector<double>{1, 2, 3});
  inertia.begin_step(random.vectors(3), random.vectors(3), 0.1, {0, -9, 0}, random.vectors(3));
  const auto assemble = [&](const Points& y, Assembler<Cpu>& a) { inertia.assemble(y, a); };
  const Points x = random.vectors(3);
  const auto numeric = differenced(
      {}, x, [&](const Points& y) { return inertia.energy(y); }, assemble, 1e-5);
  EXPECT_LT(relative_error(assembled({}, x, assemble).gradient, numeric.gradient), 1e-9);
  EXPECT_LT(relative_error(assembled({}, x, assemble).hessian, numeric.hessian), 1e-9);
}

TEST(AffineBody, HasTheInertiaOfABoxFromTetsOrItsSurface) {
  const Mat3 turn = detail::rotation({1, 2, 3});
  const Mesh solid = make_box({1, 2, 3}, {2, 1, 3}).transform(turn, {5, 6, 7});
  const Mesh surface{
      solid.vertices, {}, detail::boundary_faces(solid.tets, solid.view().rest.size())};
  for (const Mesh& mesh : {solid, surface}) {
    const MassProperties mass = mass_properties(mesh.view());
    EXPECT_NEAR(mass.volume, 6, 1e-12);
    const AffineBody body(mass);
    Mat3 covariance{};
    Vec3 rebuilt{};
    for (int k = 0; k < 4; ++k) {
      const Vec3 arm = body.control_point(k) - Vec3{5, 6, 7};
      covariance += 0.25 * outer(arm, arm);
      rebuilt += body.weights(mesh.vertices[3])[k] * body.control_point(k);
    }
    EXPECT_LT(
        squared_norm(covariance - turn * Mat3::diagonal(Vec3{1, 4, 9} / 12) * transpose(turn)),
        1e-24);
    EXPECT_LT(norm(rebuilt - mesh.vertices[3]), 1e-12);
  }
}

}  // namespace
}  // namespace agipc::testing
