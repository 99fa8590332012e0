#include "agipc/solve/adaptive_solver.hpp"
#include "support/beam.hpp"

namespace agipc::testing {
namespace {

/// Not positive definite, as round-off may leave a real one.
struct Broken {
  explicit Broken(const Cpu&) {}
  static void setup(const BlockMatrix<Cpu>&) {}
  static void apply(Span<const Vec3> r, Span<Vec3> z) {
    for (int i = 0; i < r.size(); ++i) z[i] = -r[i];
  }
};

TEST(AdaptiveSolver, FallsBackToJacobiIfItsPreconditionerBreaksDown) {
  Beam beam(make_box({1, 0.2, 0.2}, {8, 2, 2}));
  AdaptiveSolver<Cpu, Broken> solver(beam.cpu, {.pcg = {1e-9}, .choose_preconditioner = false});
  std::vector<Vec3> x(beam.n);
  EXPECT_EQ(solver.solve(beam.system(), x).status, SolveStatus::converged);
  EXPECT_LT(relative_error(as_vector(x), beam.exact()), 1e-6);
}

TEST(Multilevel, PatchesThatKeepTheirBlocksPreconditionAsFreshOnesDo) {
  Beam beam;
  const RowCoordinates coordinates{beam.mesh.rest, {}, true};
  Multilevel<Cpu> keeping(beam.cpu), fresh(beam.cpu);
  keeping.setup(beam.matrix(), coordinates);
  fresh.setup(beam.matrix(), coordinates);
  keeping.update(beam.matrix(), coordinates);
  std::vector<Vec3> before(beam.n), found(beam.n), expected(beam.n);
  keeping.apply(beam.rhs, before);
  for (int v = beam.n - 20; v < beam.n; ++v)
    beam.matrix().blocks()[beam.matrix().view().starts[v]] += 1e7 * Mat3::identity();
  keeping.update(beam.matrix(), coordinates);
  fresh.update(beam.matrix(), coordinates);
  keeping.apply(beam.rhs, found);
  fresh.apply(beam.rhs, expected);
  EXPECT_LT(relative_error(as_vector(found), as_vector(expected)), 1e-12);
  EXPECT_GT(relative_error(as_vector(before), as_vector(expected)), 0.1);
}

}  // namespace
}  // namespace agipc::testing
