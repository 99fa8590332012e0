#include "agipc/solve/adaptive_solver.hpp"
#include "agipc/solve/coarsening_solver.hpp"
#include "support/beam.hpp"

namespace agipc::testing {
namespace {

TEST(CoarseningSolver, IsExactWithNothingCollapsedAndLocksWithEverything) {
  Beam beam;
  std::vector<Vec3> d(beam.n);
  CoarseningSolver<Cpu, CollapseNone> none(beam.cpu, beam.mesh, {{1e-8}});
  EXPECT_EQ(none.solve(beam.system(), d).affine_nodes, 0);
  EXPECT_LT(relative_error(as_vector(d), beam.exact()), 1e-7);

  CoarseningSolver<Cpu, CollapseAll> all(beam.cpu, beam.mesh);
  const SolveReport report = all.solve(beam.system(), d);
  EXPECT_EQ(report.affine_nodes, 1);
  EXPECT_DOUBLE_EQ(report.active_ratio, 4.0 / beam.n);
  EXPECT_LE(report.iterations, 10 + 2 * 12);
  EXPECT_LT(as_vector(d).norm(), 0.5 * beam.exact().norm());
  for (int v = 0; v < beam.n; ++v) EXPECT_EQ(all.aggregate_of()[v] < 0, beam.fixed[v] != 0);
}

TEST(AdaptiveSolver, NeverEndsNewtonOnACoarseDirection) {
  Beam beam(make_box({1, 0.04, 0.04}, {60, 2, 2}));
  const VectorXd exact = beam.exact();
  LinearSystem<Cpu> system = beam.system();
  system.step_tolerance = 0.5 * exact.lpNorm<Eigen::Infinity>();
  AdaptiveSolver<Cpu> solver(beam.cpu, {.pcg = {1e-6}});  // so that solves are long
  solver.begin_step();
  std::vector<Vec3> d(beam.n);
  EXPECT_EQ(solver.solve(system, d).active_ratio, 1);
  // Nothing has moved, so everything collapses, and the coarse direction is far too short.
  EXPECT_LT(solver.solve(system, d).active_ratio, 0.01);
  EXPECT_LT(relative_error(as_vector(d), exact), 1e-5);
}

TEST(MotionTagger, JoinsBodiesAtRestButNotThoseThatSlideOrPart) {
  const BlockMatrix<Cpu> matrix(Cpu(), 4, std::vector<Edge>{{0, 1}, {1, 2}, {2, 3}});
  const std::vector<Vec3> before{{0, 0, 0}, {0, 1, 0}, {0, 2, 0}, {0, 3, 0}};
  MotionTagger<Cpu> tagger{Cpu()};
  WarpHashAggregator<Cpu> aggregator{Cpu()};
  const auto aggregates = [&](const Vec3& top_motion) {
    std::vector<Vec3> x = before;
    for (int v = 0; v < 4; ++v) x[v] += Vec3{5, 5, 5} + (v >= 2 ? top_motion : Vec3{});
    const TaggedEdges tags = tagger.tag(matrix, before, x, 1e-6);
    return aggregator.aggregate(4, tags.edges, tags.collapsible).count;
  };
  EXPECT_EQ(aggregates({}), 1);
  EXPECT_EQ(aggregates({1e-5, 0, 0}), 2);
  EXPECT_EQ(aggregates({0, 1e-5, 0}), 2);
}

}  // namespace
}  // namespace agipc::testing
