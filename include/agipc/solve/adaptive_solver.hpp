// The default linear solver: coarsening wherever it pays, at the accuracy of a full solve.
#pragma once

#include <optional>

#include "agipc/coarsen/motion_tagger.hpp"
#include "agipc/core/detail/stopwatch.hpp"
#include "agipc/solve/detail/fine_solver.hpp"
#include "agipc/solve/linear_solver.hpp"
#include "agipc/solve/multilevel.hpp"

namespace agipc {

/// For `AdaptiveSolver`.
struct AdaptiveOptions {
  /// `settle_tolerance` over `tolerance`. With it, a settled direction is about as accurate as one
  /// whose residual has met the tolerance.
  static constexpr double kSettleFactor = 3;

  PcgOptions pcg{.settle_tolerance =
                     kSettleFactor * PcgOptions{}.tolerance};  ///< when a solve ends
  /// The strain above which an edge is protected. By default it follows the last Newton step.
  std::optional<double> threshold{};
  int post_iterations = 10;  ///< on the fine mesh, after a coarse solve
  /// False never falls back to block Jacobi on easy systems.
  bool choose_preconditioner = true;
  /// What a kernel launch costs, in rows of a matrix product. By default 0 on a CPU, and 9000 on a
  /// GPU.
  std::optional<double> launch_rows{};
  /// Multiplies `settle_tolerance` for a direction that is too long to end Newton's method, since
  /// the next iteration corrects its error anyway.
  double roughness = 10;
  /// First try a sparse Cholesky factor of the whole matrix, and give up as soon as it grows
  /// dear. It suits chains and rods; elsewhere the try costs about ten PCG iterations.
  bool factor = false;
  /// Rows that the preconditioner also solves exactly, among themselves. It suits a mechanism
  /// beside soft bodies: the rows of its joints, hard ties and rods.
  std::vector<int> stiff_rows{};
};

/// Solves each system in one of three ways: with block Jacobi if it is easy, with `Strong` if it is
/// not, or, if solves are long and most of the mesh is still, on a coarse system first. A coarse
/// direction is returned only while it is too large to end Newton's method; one that could end it
/// is always finished on the fine system, so the method cannot lock. It needs `system.positions`.
template <Backend B, Preconditioner Strong = Multilevel<B>>
class AdaptiveSolver {
 public:
  /// It needs no mesh, since it reads the matrix's graph.
  explicit AdaptiveSolver(const B& backend, const AdaptiveOptions& options = {})
      : backend_(backend),
        options_(options),
        launch_rows_(
            options.launch_rows.value_or(B::kHasWarps ? detail::CostModel::kGpuLaunchRows : 0)),
        fine_(backend, !options.choose_preconditioner, launch_rows_, options.factor,
              options.stiff_rows),
        coarse_(backend, !options.choose_preconditioner, launch_rows_),
        tagger_(backend),
        aggregator_(backend),
        space_(backend),
        galerkin_(backend),
        before_(backend),
        coarse_rhs_(backend),
        coarse_direction_(backend) {
    detail::require(launch_rows_ >= 0 && launch_rows_ < 1e12, "launch_rows must be from 0 to 1e12");
    detail::require(options.roughness >= 1, "roughness must be at least 1");
  }

  /// Optional. Forgets the last time step, and lets the solves of the next one share their patches.
  void begin_step() {
    fine_.begin_step();
    coarse_.begin_step();
    history_ = {.in_step = true};
  }

  /// See `LinearSolver`.
  SolveReport solve(const LinearSystem<B>& system, Span<Vec3> direction) {
    detail::require_readable(system, direction);
    const int n = system.matrix.rows();
    detail::require_size("positions", system.positions.size(), n);
    SolveReport report{.point_nodes = n};
    PcgOptions pcg = pcg_options(system);
    detail::CountedSolve coarse;
    const bool coarsened = is_worth_trying(n) && coarsen(system, report);
    before_.assign(system.positions);
    if (coarsened) {
      coarse = solve_coarse(system, direction, report.active_ratio);
      pcg.warm_start = true;
    }
    detail::CountedSolve fine{coarse.status};
    if (!coarsened || coarse.status != SolveStatus::converged || may_end(system, direction)) {
      fine = fine_.solve(system.matrix, system.positions, system.rhs, direction, pcg,
                         history_.in_step, system.least_stiffness);
    }
    if (!coarsened) {
      history_.fine_work = fine.work;
    } else if (coarse.work + fine.work > history_.fine_work) {
      back_off();
    }
    report.status = fine.status;
    report.iterations = coarse.iterations + fine.iterations;
    return report;
  }

  /// The aggregate of each vertex in the last coarse solve of this time step; empty if none.
  Span<const int> aggregate_of() const {
    return history_.has_aggregates ? space_.view().aggregate_of : Span<const int>();
  }

  AGIPC_PRIVATE_KERNELS
  /// Motion that is a thousandth of the last step's largest, or of the tolerance, counts as none.
  double quiet_distance(const LinearSystem<B>& system) const {
    const Span<const Vec3> before = before_, x = system.positions;
    const double step = backend_.reduce(
        x.size(), 0.0, AGIPC_KERNEL([=](int v) { return detail::max_norm(x[v] - before[v]); }),
        detail::Largest{});
    return kQuiet * detail::greater(step, system.step_tolerance);
  }

 private:
  /// See `quiet_distance`. It is about what PCG leaves unsolved.
  static constexpr double kQuiet = 1e-3;
  /// A solve must cost this many times the coarsening, or what that could save is too little.
  static constexpr double kWorthTrying = 5;
  /// In solves, so that a step that has become quiet is still noticed.
  static constexpr int kLongestSkip = 64;
  /// Where Newton's method stops at the step's own error, this saves a quarter of PCG's iterations.
  /// With ten, Newton's method takes more of its own.
  static constexpr double kFurtherRoughness = 3;
  /// A coarse system larger than this share of the fine one saves too little.
  static constexpr double kLargestRatio = 0.4;

  struct History {
    bool in_step = false, has_aggregates = false;
    double fine_work = 0;  ///< of the last solve that used no coarse system
    int skip = 0, next_skip = 1;
  };

  PcgOptions pcg_options(const LinearSystem<B>& system) const {
    PcgOptions pcg = system.adjust(options_.pcg);
    if (system.step_tolerance > 0 && system.strictness == 1) {
      // A row of this length has a component above the tolerance.
      pcg.rough_above = 2 * system.step_tolerance;
      pcg.roughness = options_.roughness * (system.follows_error ? kFurtherRoughness : 1);
    }
    return pcg;
  }

  double coarsening_work(int rows) const {
    return detail::CostModel{rows, launch_rows_}.coarsening();
  }

  bool is_worth_trying(int rows) {
    if (before_.size() != rows || history_.fine_work < kWorthTrying * coarsening_work(rows))
      return false;
    if (history_.skip == 0) return true;
    --history_.skip;
    return false;
  }

  /// Each failure doubles the wait, so that failures cost a vanishing share.
  void back_off() {
    history_.skip = history_.next_skip = detail::lesser(2 * history_.next_skip, kLongestSkip);
  }

  bool coarsen(const LinearSystem<B>& system, SolveReport& report) {
    detail::Stopwatch watch;
    const int n = system.matrix.rows();
    const TaggedEdges tags = tagger_.tag(system.matrix, before_, system.positions,
                                         options_.threshold ? 0 : quiet_distance(system),
                                         options_.threshold.value_or(0));
    const Aggregation aggregation =
        aggregator_.aggregate(n, tags.edges, tags.collapsible, system.fixed);
    const bool pays = aggregation.count <= kLargestRatio * n;
    if (pays) {
      // Ends that moved together can only be translating.
      space_.build(aggregation, {system.positions}, {.affine = false});
      galerkin_.assemble(system.matrix, space_);
      history_.has_aggregates = true;
      report.point_nodes = aggregation.count;
      report.active_ratio = static_cast<double>(aggregation.count) / n;
    } else {
      back_off();
    }
    report.coarsening_seconds = watch.lap();
    return pays;
  }

  /// The status is that of the iterations on the fine system.
  detail::CountedSolve solve_coarse(const LinearSystem<B>& system, Span<Vec3> direction,
                                    double ratio) {
    space_.restrict_to_coarse(system.rhs, coarse_rhs_.resize(space_.rows()));
    PcgOptions pcg = pcg_options(system);
    pcg.warm_start = false;
    const detail::CountedSolve coarse =
        coarse_.solve(galerkin_.matrix(), space_.coordinates().points, coarse_rhs_,
                      coarse_direction_.resize(space_.rows()), pcg, false);
    space_.prolongate(coarse_direction_, direction);
    pcg.warm_start = true;
    const detail::CountedSolve post =
        fine_.smooth(system.matrix, system.rhs, direction, pcg, options_.post_iterations);
    return {post.status, coarse.iterations + post.iterations,
            coarsening_work(direction.size()) + ratio * coarse.work + post.work};
  }

  bool may_end(const LinearSystem<B>& system, Span<const Vec3> direction) const {
    return system.step_tolerance == 0 ||
           largest_component(backend_, direction) <= system.step_tolerance;
  }

  B backend_;
  AdaptiveOptions options_;
  double launch_rows_;
  detail::FineSolver<B, Strong> fine_, coarse_;
  MotionTagger<B> tagger_;
  WarpHashAggregator<B> aggregator_;
  CoarseSpace<B> space_;
  GalerkinAssembler<B> galerkin_;
  Buffer<Vec3, B> before_, coarse_rhs_, coarse_direction_;
  History history_;
};

}  // namespace agipc
