#include "agipc/agipc.hpp"
#include "agipc/sim/shapes.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

using Points = std::vector<Vec3>;

Points moved(Points x, double amount, const Vec3& turn = {1, -2, 0.5}) {
  Random random(7);
  for (Vec3& p : x) p = detail::rotation(turn) * (p + amount * random.vector());
  return x;
}

/// The gradient is the energy's, and the Hessian is positive semi-definite. Where nothing is
/// strained it is also exact, to `hessian_error`.
template <class Term>
void expect_derivatives(Term& term, const Points& x, double hessian_error = detail::kInfinity) {
  const auto assemble = [&](const Points& y, Assembler<Cpu>& a) { term.assemble(y, a); };
  const std::vector<Edge> couplings = EnergySum(term).couplings();
  const DenseDerivatives given = assembled(couplings, x, assemble);
  const DenseDerivatives numeric = differenced(
      couplings, x, [&](const Points& y) { return term.energy(y); }, assemble, 1e-6);
  const double size = numeric.hessian.norm() + numeric.gradient.norm();
  EXPECT_GT(size, 0);
  EXPECT_LT((given.gradient - numeric.gradient).norm(), 1e-8 * size);
  EXPECT_LT((given.hessian - numeric.hessian).norm(), hessian_error * size);
  EXPECT_GT(least_eigenvalue(given.hessian), -1e-12 * size);
}

const Points kTwoTets{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1},
                      {2, 0, 0}, {3, 0, 0}, {2, 1, 0}, {2, 0, 1}};

TEST(Joints, DerivativesMatchFiniteDifferences) {
  for (const JointType type :
       {JointType::hinge, JointType::slider, JointType::ball, JointType::fixed}) {
    for (const Tet& second : {Tet{4, 5, 6, 7}, Tet{-1, -1, -1, -1}}) {
      JointSetup setup{type, {0, 1, 2, 3}, second, {1.5, 0.2, 0.1}, {1, 2, 3}};
      const std::vector<double> masses(8, 1.0);
      Joints<Cpu> plain(Cpu(), kTwoTets, masses, std::vector{setup});
      expect_derivatives(plain, kTwoTets, 1e-7);
      if (type == JointType::hinge || type == JointType::slider) {
        setup.limits = {-0.001, 0.001};
        setup.motor = {.velocity = 1, .max_effort = 1e4};
      }
      Joints<Cpu> driven(Cpu(), kTwoTets, masses, std::vector{setup});
      driven.begin_step(kTwoTets, 0, 0.01);
      expect_derivatives(driven, moved(kTwoTets, 0.1, {0.1, 0.2, 0}));
    }
  }
}

TEST(Attachments, DerivativesMatchFiniteDifferences) {
  for (const Cell<4>& carrier :
       {Cell<4>{0, 1, 2, 3}, {0, 1, 2, -1}, {0, 1, -1, -1}, {1, -1, -1, -1}, {-1, -1, -1, -1}}) {
    Attachments<Cpu> ties(Cpu(), kTwoTets, std::vector{Tie{7, carrier, 3}});
    ties.begin_step(kTwoTets, 0, 0.01);
    expect_derivatives(ties, kTwoTets, 1e-5);
    expect_derivatives(ties, moved(kTwoTets, 0.1));
    EXPECT_TRUE(carrier[0] < 0 || ties.energy(moved(kTwoTets, 0)) < 1e-25);
  }
}

TEST(Rods, TwistHasTheDerivativesOfItsEnergy) {
  for (const bool straight : {false, true}) {
    Mesh wire = make_string(1, 3);
    wire.vertices = moved(wire.vertices, 0.1);
    const std::vector<int> directors = add_directors(wire.vertices, wire.segments);
    Rods<Cpu> rods(Cpu(), wire.view(), RodMaterial{.young = 1, .radius = 1, .straight = straight},
                   directors);
    expect_derivatives(rods, moved(wire.vertices, 0), straight ? detail::kInfinity : 1e-6);
    expect_derivatives(rods, moved(wire.vertices, 0.05));
    EXPECT_NEAR(rods.energy(moved(wire.vertices, 0)), rods.energy(wire.vertices), 1e-12);
  }
}

TEST(Shells, AWeaveHasTheDerivativesOfItsEnergy) {
  const Mesh cloth = make_cloth(1, 1, {2, 1});
  Shells<Cpu> shells(Cpu(), cloth.view(),
                     ShellMaterial{.young = 1,
                                   .thickness = 0.1,
                                   .warp = 5,
                                   .weft = 2,
                                   .shear = 0.3,
                                   .warp_direction = {1, 0, 2}});
  expect_derivatives(shells, moved(cloth.vertices, 0), 1e-5);
  expect_derivatives(shells, moved(cloth.vertices, 0.02));
}

TEST(Damping, HasTheDerivativesOfItsEnergyAndIsBlindToRigidMotion) {
  for (Mesh mesh : {make_box({1, 1, 1}, {1, 1, 1}), make_cloth(1, 1, {2, 1}), make_string(1, 3)}) {
    const std::vector<int> directors = add_directors(mesh.vertices, mesh.segments);
    Damping<Cpu> damping(Cpu(), {mesh.view(), std::vector{0.1},
                                 std::vector{Elastic::from_young(MaterialModel::stvk, 1, 0.3)},
                                 std::vector{ShellMaterial{.young = 1, .thickness = 0.1}},
                                 std::vector{RodMaterial{.young = 1, .radius = 1}}, directors});
    const Points start = moved(mesh.vertices, 0.03, {});
    damping.begin_step({start, {}, 0, 0.01});
    EXPECT_LT(damping.energy(moved(start, 0)), 1e-25);
    expect_derivatives(damping, moved(start, 0), 1e-5);
    expect_derivatives(damping, moved(start, 0.02));
  }
}

TEST(Forces, PressureLoadsAndDragHaveTheGradientsOfTheirEnergies) {
  const Mesh box = make_box({1, 2, 3}, {1, 1, 1});
  const Points x = moved(box.vertices, 0.1);
  const std::vector<Triangle> faces = detail::boundary_faces(box.tets, 8);
  Pressure<Cpu> pressure(Cpu(), {box.vertices, {}, faces});
  pressure.set_pressures(std::vector{2.0});
  expect_derivatives(pressure, x);
  EXPECT_NEAR(pressure.energy(make_box({2, 2, 3}, {1, 1, 1}).vertices), -12, 1e-12);
  EXPECT_REFUSED(Pressure<Cpu>(Cpu(), make_cloth(1, 1, {1, 1}).view()), "closed");

  Loads<Cpu> loads(Cpu(), box.vertices, Random(1).vectors(8));
  expect_derivatives(loads, x, 1e-7);

  Drag<Cpu> drag(Cpu(), {box.view()});
  drag.begin_step({box.vertices, {}, 0, 0.5}, Random(2).vectors(8), {.wind = {1, 2, 0}});
  expect_derivatives(drag, x, 1e-7);
}

/// The terms alone, in a loop of the user's.
TEST(Joints, HoldAPendulumInAPlainNewtonLoop) {
  const Cpu cpu;
  const Mesh bar = make_box({1, 0.02, 0.02}, {1, 1, 1}).translate({0.5, 0, 0});
  const AffineBody body(mass_properties(bar.view()));
  Mesh corners{{}, {{0, 1, 2, 3}}};
  for (int k = 0; k < 4; ++k) corners.vertices.push_back(body.control_point(k));
  const std::vector<double> masses(4, 0.1);
  Points x = corners.vertices, v(4);
  Inertia inertia(cpu, masses, Integrator::bdf2);
  Solids solids(cpu, corners.view(), body.material(1e8));
  Joints joints(cpu, x, masses, std::vector{JointSetup{.first = {0, 1, 2, 3}}});
  const EnergySum energy(inertia, solids, joints);
  Newton newton(cpu, 4, energy.couplings());
  AdaptiveSolver solver(cpu, {.factor = true});
  const double dt = 0.002, quarter = std::comp_ellint_1(sqrt(0.5)) / sqrt(1.5 * 9.81);
  int step = 0;
  for (; step * dt < quarter; ++step) {
    inertia.begin_step(x, v, dt, {0, -9.81, 0});
    joints.begin_step(x, step * dt, dt);
    ASSERT_EQ(newton.minimize(energy, solver, x, {.step_tolerance = 1e-9, .uphill_iterations = 10})
                  .status,
              NewtonStatus::converged);
    inertia.end_step(x, v);
  }
  EXPECT_NEAR(joints.read(x)[0].position, -detail::kPi / 2 - (step * dt - quarter) * sqrt(3 * 9.81),
              0.002);
  EXPECT_NEAR(joints.read(x)[0].force[1] / (2.5 * 0.4 * 9.81), 1, 0.01);
}

TEST(QuadraticSolids, DerivativesMatchFiniteDifferencesAndAnEvenStrainIsExact) {
  Mesh mesh = make_box({1, 1, 1}, {1, 1, 1});
  const Points corners = mesh.vertices;
  const std::vector<QuadraticTet> tets = add_mid_nodes(mesh.vertices, mesh.tets);
  ASSERT_EQ(mesh.vertices.size(), 27);
  const std::vector materials{Elastic::from_young(MaterialModel::neo_hookean, 1, 0.4)};
  QuadraticSolids<Cpu> solids(Cpu(), mesh.vertices, tets, materials);
  expect_derivatives(solids, mesh.vertices, 1e-7);
  expect_derivatives(solids, moved(mesh.vertices, 0.03));
  const Mat3 f{Vec3{1.2, 0.1, 0}, Vec3{0, 0.9, 0.2}, Vec3{0.1, 0, 1}};
  EXPECT_NEAR(solids.energy(Mesh(mesh).transform(f).vertices), materials[0].energy(f), 1e-13);
  for (const QuadraticTet& tet : tets) {
    for (const Tet& part : subdivide(mesh.vertices, tet))
      EXPECT_NEAR(determinant(detail::edge_rows(mesh.vertices, part)), 1.0 / 8, 1e-13);
  }
}

TEST(Subdivide, EachOfItsThreeCutsFillsTheTet) {
  Random random(3);
  for (int trial = 0; trial < 30; ++trial) {
    Points x = random.vectors(4);
    const QuadraticTet tet = add_mid_nodes(x, std::vector<Tet>{{0, 1, 2, 3}})[0];
    for (const Tet& part : subdivide(x, tet))
      EXPECT_NEAR(8 * determinant(detail::edge_rows(x, part)) /
                      determinant(detail::edge_rows(x, {0, 1, 2, 3})),
                  1, 1e-9);
  }
}

TEST(RollingFriction, DerivativesMatchFiniteDifferencesAndATurnOfEverythingIsNoSlip) {
  Mesh mesh = make_cloth(1, 1, {1, 1});
  const Mesh rod = make_string(1.3, 3).transform(rotation_xyz({0, 0.3, 0}), {0.1, 0.21, 0.05});
  mesh.vertices.insert(mesh.vertices.end(), rod.vertices.begin(), rod.vertices.end());
  for (const Edge& s : rod.segments) mesh.segments.push_back({4 + s[0], 4 + s[1]});
  const ContactSetup setup{.mesh = mesh.view(),
                           .dhat = 0.02,
                           .stiffness = 1,
                           .friction = 0.5,
                           .radii = std::vector{0.0, 0.0, 0.0, 0.0, 0.2, 0.2, 0.2, 0.2}};
  Contact<Cpu> contact(Cpu(), setup);
  Friction<Cpu> friction(Cpu(), setup);
  friction.begin_step(contact, mesh.vertices, 1e-6);
  ASSERT_GT(friction.size(), 3);
  expect_derivatives(friction, moved(mesh.vertices, 0.01, {}), 1e-6);
  Points slid = mesh.vertices;
  for (int v = 4; v < 8; ++v) slid[v][0] += 0.2 * 1e-3;
  EXPECT_LT(friction.energy(moved(mesh.vertices, 0, {4e-4, 5e-4, -8e-4})),
            0.01 * friction.energy(slid));
}

}  // namespace
}  // namespace agipc::testing
