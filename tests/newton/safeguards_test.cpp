// Each test fails without one special case of Newton's method or of the barrier.
#include <gtest/gtest.h>

#include "agipc/contact/contact.hpp"
#include "agipc/energy/inertia.hpp"
#include "agipc/newton/newton.hpp"

namespace agipc::testing {
namespace {

/// A point of 1 kg over a plane, with a `dhat` of 1 mm, at the start of a step of 10 ms.
struct Bead {
  Bead(double height, double gravity) : x{{0, height, 0}} {
    inertia.begin_step(x, std::vector<Vec3>(1), 0.01, {0, -gravity, 0});
  }
  NewtonReport solve(double tolerance) {
    return newton.minimize(EnergySum(inertia, contact), solver, x, {tolerance});
  }

  std::vector<Vec3> x;
  std::vector<Plane> planes{1};
  std::vector<int> points{0};
  Inertia<Cpu> inertia{Cpu(), std::vector<double>{1}};
  Contact<Cpu> contact{
      Cpu(),
      {.mesh = {x}, .planes = planes, .dhat = 1e-3, .stiffness = 1e4, .lone_points = points}};
  FullSolver<Cpu> solver{Cpu(), {x}};
  Newton<Cpu> newton{Cpu(), 1, {}};
};

TEST(Safeguards, ShortDirectionsOutOfATightGapDoNotEndTheSolve) {
  Bead loose(1e-8, 0), tight(1e-8, 0);
  ASSERT_EQ(loose.solve(1e-5).status, NewtonStatus::converged);
  ASSERT_EQ(tight.solve(1e-12).status, NewtonStatus::converged);
  EXPECT_NEAR(loose.x[0][1], tight.x[0][1], 2e-5);
}

TEST(Safeguards, ALoadedGapIsWidenedBeforeItGetsTight) {
  constexpr double kGravity = 400;
  double height = 1e-4;
  Bead bead(height, kGravity);
  for (int step = 0; step < 20; ++step) {
    bead.inertia.begin_step(bead.x, std::vector<Vec3>(1), 0.01, {0, -kGravity, 0});
    bead.contact.rebalance(bead.x);
    ASSERT_EQ(bead.solve(1e-10).status, NewtonStatus::converged);
    if (step == 0) height = bead.x[0][1];
  }
  EXPECT_LT(height, 0.07e-3);
  EXPECT_GT(bead.x[0][1], 0.085e-3);
}

TEST(Safeguards, AGuessThatFollowsMovingPinsMayRaiseTheEnergy) {
  const std::vector<Vec3> start{{0, 0, 0}, {1, 0, 0}}, move(2, {0.1, 0, 0});
  const std::vector<Vec3> targets{start[0] + move[0], start[1]};
  const std::vector<Flag> fixed{1, 0};
  std::vector<Vec3> x = start;
  Inertia<Cpu> inertia(Cpu(), std::vector<double>{1, 1});
  inertia.begin_step(x, std::vector<Vec3>{{-1, 0, 0}, {0.1, 0, 0}}, 1, {});
  FullSolver<Cpu> solver(Cpu(), {x});
  const NewtonReport report =
      Newton<Cpu>(Cpu(), 2, {})
          .minimize(EnergySum(inertia), solver, x, {.guess = move}, {fixed, targets});
  EXPECT_EQ(report.status, NewtonStatus::converged);
  EXPECT_EQ(report.iterations, 1);
}

/// Gives a thousandth of the direction, as a PCG that has broken down may.
struct BrokenSolver {
  FullSolver<Cpu> whole;

  SolveReport solve(const LinearSystem<Cpu>& system, Span<Vec3> direction) {
    SolveReport report = whole.solve(system, direction);
    for (Vec3& d : direction) d = 1e-3 * d;
    report.status = SolveStatus::breakdown;
    return report;
  }
};

TEST(Safeguards, WhatABrokenSolveLeavesIsNotHeldToALooseTolerance) {
  Bead bead(1, 10);
  BrokenSolver solver{{Cpu(), {bead.x}}};
  const std::vector<double> loose{1e-4};
  const NewtonOptions options{.step_tolerance = 1e-8, .max_iterations = 5, .tolerances = loose};
  EXPECT_NE(bead.newton.minimize(EnergySum(bead.inertia), solver, bead.x, options).status,
            NewtonStatus::converged);
}

}  // namespace
}  // namespace agipc::testing
