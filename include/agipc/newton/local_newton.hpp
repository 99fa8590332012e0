// Newton's method that spends its iterations where the mesh still moves.
#pragma once

#include <optional>

#include "agipc/newton/detail/local_energy.hpp"
#include "agipc/newton/detail/region_finder.hpp"
#include "agipc/newton/newton.hpp"

namespace agipc {

/// When `LocalNewton` iterates on a part of the mesh.
struct LocalOptions {
  /// Only this many vertices, from the first, may move on their own; by default all. With an
  /// `EmbeddedSolver`, leave out the embedded vertices and those that they follow.
  std::optional<int> movable{};
  /// A region holds at most this share of the mesh, or of the region that it lies in.
  double largest_share = 0.35;
  /// A mesh or region with fewer vertices is not divided. By default 200 on a CPU, and 100,000 on a
  /// GPU, where launches make a small iteration cost as much as a large one.
  std::optional<int> least_vertices{};
  /// The most local iterations between two on the whole mesh.
  int max_iterations = 100;
};

/// Most of a hard step's iterations move a small part of the mesh: a wrinkle buckles, or a contact
/// slips. After each iteration on the whole mesh, this holds the rest still and iterates on that
/// part alone, and in turn on a part of that part. Only an iteration on the whole mesh ends a step,
/// by `Newton`'s own rule. Every term needs a `focus`; see `EnergySum`.
template <Backend B, LinearSolver<B> LocalSolver>
class LocalNewton {
 public:
  /// The caller keeps `whole` and `local_solver` alive. That solver is given systems of any size,
  /// as `AdaptiveSolver` may be, and must not be the whole mesh's.
  LocalNewton(const B& backend, Newton<B>& whole, LocalSolver& local_solver,
              LocalOptions options = {})
      : whole_(whole),
        solver_(local_solver),
        options_(options),
        newton_(whole.sibling()),
        around_(backend),
        rows_(backend),
        fixed_(backend),
        tolerances_(backend),
        stiffnesses_(backend) {
    detail::require(options.movable.value_or(0) >= 0, "movable must not be negative");
    detail::require(options.largest_share >= 0 && options.largest_share < 1,
                    "largest_share must be at least 0 and below 1");
    detail::require(options.max_iterations >= 1, "max_iterations must be at least 1");
    for (int depth = 0; depth < kDepth; ++depth) finders_.emplace_back(backend);
  }

  /// Like `Newton::minimize`. `max_iterations` and the observer apply to the whole mesh's
  /// iterations.
  template <class... Terms, LinearSolver<B> Solver>
  NewtonReport minimize(const EnergySum<Terms...>& energy, Solver& solver, Span<Vec3> x,
                        const NewtonOptions& options, Pins pins = {}, Parts<B>* parts = nullptr) {
    Phase phase{x, pins, options};
    const int movable = detail::lesser(options_.movable.value_or(x.size()), x.size());
    const auto interlude = [&](const BlockMatrix<B>& hessian, Span<const Vec3> direction,
                               double size) {
      phase.tolerances = parts != nullptr ? parts->tolerances() : options.tolerances;
      const int count = mark(0, hessian, direction, size, phase, movable);
      if (count == 0) return experimental::Sequel::nothing;
      energy.hold({});
      phase.budget = options_.max_iterations;
      relax(energy, phase, 0, finders_[0].list({}, x.size(), count));
      return experimental::Sequel::moved;
    };
    const NewtonReport report = whole_.minimize(energy, solver, x, options, pins, parts, interlude);
    return phase.report += report;
  }

 private:
  /// Regions lie this deep within each other; a further one would be too small to divide.
  static constexpr int kDepth = 3;
  /// Of still vertices around those that move, so that the region's edge does not hold those back.
  static constexpr int kRings = 2;
  /// A vertex is still under either share: of the tolerance, with room for the next direction to
  /// end the step, and of the largest move.
  static constexpr double kStillOfTolerance = 0.7, kStillOfLargest = 0.1;
  /// In place of the second where tolerances follow the step's error, and much of the mesh is
  /// still moving when a step ends.
  static constexpr double kStillOfLargestIfLoose = 0.2;
  /// See `LocalOptions::least_vertices`.
  static constexpr int kLeastVertices = B::kHasWarps ? 100000 : 200;

  struct Phase {
    Span<Vec3> x;
    Pins pins;
    const NewtonOptions& options;
    int budget = 0;
    NewtonReport report{};
    Span<const double> tolerances{};
  };

  /// Marks the next region inside a system, and returns its size; zero if none would pay.
  int mark(int depth, const BlockMatrix<B>& hessian, Span<const Vec3> direction, double size,
           const Phase& phase, int movable) {
    const double tolerance = phase.options.step_tolerance;
    const double share = phase.tolerances.empty() ? kStillOfLargest : kStillOfLargestIfLoose;
    const int least_vertices = options_.least_vertices.value_or(kLeastVertices);
    if (depth == kDepth || size <= tolerance || movable < least_vertices) return 0;
    const double still = detail::greater(kStillOfTolerance * tolerance, share * size);
    const int count = finders_[depth].mark(hessian, direction, still, kRings, movable);
    return count <= options_.largest_share * movable ? count : 0;
  }

  /// Iterates on a region until it is still, and turns to a part of it whenever only that moves.
  template <class Energy>
  void relax(const Energy& energy, Phase& phase, int depth, Region region) {
    while (phase.budget > 0) {
      const int count = iterate(energy, phase, depth, region);
      if (count == 0 || phase.budget == 0) return;
      relax(energy, phase, depth + 1, finders_[depth + 1].list(region, phase.x.size(), count));
    }
  }

  /// Returns the size of the smaller region that it stopped for, or zero.
  template <class Energy>
  int iterate(const Energy& energy, Phase& phase, int depth, Region region) {
    detail::Stopwatch watch;

    around_.set(phase.x);
    const Span<Vec3> rows = around_.template take<Vec3>(region, phase.x, rows_);
    const Span<const Flag> fixed = around_.take(region, phase.pins.fixed, fixed_);
    detail::LocalEnergy<B, Energy> local(energy, newton_.assembler(), region, around_);
    if constexpr (requires { solver_.begin_step(); }) solver_.begin_step();
    phase.report.seconds.assemble += watch.lap();

    const double tolerance = phase.options.step_tolerance;
    int inner = 0;
    const auto narrow = [&](const BlockMatrix<B>& hessian, Span<const Vec3> direction,
                            double size) {
      inner = mark(depth + 1, hessian, direction, size, phase, rows.size());
      return inner > 0 ? experimental::Sequel::stop : experimental::Sequel::nothing;
    };
    const NewtonOptions options{
        .step_tolerance = tolerance,
        .max_iterations = phase.budget,
        .secant = phase.options.secant,
        .tolerances = around_.take(region, phase.tolerances, tolerances_),
        .least_stiffness = around_.take(region, phase.options.least_stiffness, stiffnesses_)};
    // Pins stay where they are. Whatever the status, x is no worse than before.
    const NewtonReport done =
        newton_.minimize(EnergySum(local), solver_, rows, options,
                         {fixed, fixed.empty() ? Span<Vec3>() : rows}, nullptr, narrow);
    around_.place(region, rows, phase.x);
    phase.budget -= done.iterations;
    phase.report.seconds += done.seconds;
    phase.report.local_iterations += done.iterations;
    phase.report.local_work += 1.0 * done.iterations * rows.size() / phase.x.size();
    return inner;
  }

  Newton<B>& whole_;
  LocalSolver& solver_;
  LocalOptions options_;
  Newton<B> newton_;
  detail::Surroundings<B> around_;
  std::vector<detail::RegionFinder<B>> finders_;  ///< by depth
  Buffer<Vec3, B> rows_;
  Buffer<Flag, B> fixed_;
  Buffer<double, B> tolerances_, stiffnesses_;
};

}  // namespace agipc
