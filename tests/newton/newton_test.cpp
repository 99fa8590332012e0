#include "agipc/newton/newton.hpp"

#include "support/dense.hpp"

namespace agipc::testing {
namespace {

/// Σ cosh x, whose gradient may be given the wrong sign.
struct Bowl {
  double sign = 1;

  static double energy(Span<const Vec3> x) { return cosh(x[0][0]) + cosh(x[0][1]) + cosh(x[0][2]); }
  void assemble(Span<const Vec3> x, Assembler<Cpu>& assembler) const {
    for (int k = 0; k < 3; ++k) {
      assembler.gradient()[0][k] += sign * sinh(x[0][k]);
      assembler.fixed_part().blocks()[0][k][k] += cosh(x[0][k]);
    }
  }
};

NewtonReport minimize(Bowl bowl, std::vector<Vec3>& x, int max_iterations = 50) {
  FullSolver<Cpu> solver(Cpu(), {x});
  return Newton<Cpu>(Cpu(), 1, {}).minimize(EnergySum(bowl), solver, x, {1e-10, max_iterations});
}

TEST(Newton, MinimisesAUsersTerm) {
  std::vector<Vec3> x{{3, -2, 1}};
  EXPECT_EQ(minimize({}, x, 2).status, NewtonStatus::iteration_cap);
  EXPECT_EQ(minimize({}, x).status, NewtonStatus::converged);
  EXPECT_LT(norm(x[0]), 1e-10);
}

TEST(Newton, CallsAMaxStepOfTwoArguments) {
  struct Fenced : Bowl {
    static double max_step(Span<const Vec3>, Span<const Vec3> d) { return 0.01 / norm(d[0]); }
  } fenced;
  std::vector<Vec3> x{{3, 0, 0}};
  FullSolver<Cpu> solver(Cpu(), {x});
  Newton<Cpu>(Cpu(), 1, {}).minimize(EnergySum(fenced), solver, x, {1e-10, 5});
  EXPECT_NEAR(x[0][0], 2.95, 1e-12);
}

TEST(Newton, ARejectedTrialNeverStaysInTheState) {
  std::vector<Vec3> x{{3, -2, 1}};
  EXPECT_EQ(minimize({-1}, x).status, NewtonStatus::stalled);
  EXPECT_EQ(x[0], (Vec3{3, -2, 1}));
  EXPECT_EQ(minimize({std::nan("")}, x).status, NewtonStatus::solver_failed);
  EXPECT_EQ(x[0], (Vec3{3, -2, 1}));
}

}  // namespace
}  // namespace agipc::testing
