// Projected Newton with a filtered line search.
#pragma once

#include <functional>
#include <limits>
#include <memory>
#include <optional>

#include "agipc/core/detail/stopwatch.hpp"
#include "agipc/newton/detail/direction_size.hpp"
#include "agipc/newton/detail/energy_noise.hpp"
#include "agipc/newton/detail/pin_driver.hpp"
#include "agipc/newton/detail/rules.hpp"
#include "agipc/newton/detail/secant.hpp"
#include "agipc/newton/detail/watchdog.hpp"
#include "agipc/newton/energy_sum.hpp"
#include "agipc/newton/line_search.hpp"
#include "agipc/newton/parts.hpp"
#include "agipc/newton/report.hpp"
#include "agipc/solve/linear_solver.hpp"

namespace agipc {

/// For one call of `Newton::minimize`.
struct NewtonOptions {
  /// Stop at a direction with no component above this, in metres: a velocity tolerance times dt.
  double step_tolerance = 1e-6;
  int max_iterations = 500;  ///< then the status is `iteration_cap`
  /// Uses the change of gradient over a step to undo the extra stiffness of projected Hessians.
  bool secant = true;
  /// Called after each iteration.
  std::function<void(const NewtonIteration&)> observer{};
  /// A move to try before the first iteration, such as dt times the velocity; empty for none. It is
  /// taken as far as `max_step` allows, if that lowers the energy, or with moving pins raises it by
  /// under a quarter.
  Span<const Vec3> guess{};
  /// If positive, a whole step that `max_step` allows is taken even if it raises the energy, and is
  /// undone unless this many more bring it below where it was. `Joints` need about 10.
  int uphill_iterations = 0;
  /// Empty, or a tolerance for each vertex, in metres, in place of `step_tolerance`. `Parts` has
  /// its own.
  Span<const double> tolerances{};
  /// Called after each iteration that is near the minimum, but does not end at it. It may update a
  /// term that lags, such as friction, and returns whether it has.
  std::function<bool()> refresh{};
  /// See `LinearSystem::least_stiffness`, and `Inertia::stiffnesses`.
  Span<const double> least_stiffness{};
  /// False lets the last test of balance assemble the gradient alone.
  bool leaves_hessian = true;
};

namespace experimental {

/// What a caller has done between two iterations.
enum class Sequel {
  nothing,  ///< go on
  moved,    ///< go on from the positions as they are now
  stop      ///< end with the status `iteration_cap`
};

/// Is given an iteration's Hessian, its direction, and that direction's largest component.
template <class B>
using Interlude = std::function<Sequel(const BlockMatrix<B>&, Span<const Vec3>, double)>;

}  // namespace experimental

/// Minimises a sum of energy terms from a feasible start, and stays feasible throughout.
template <Backend B>
class Newton {
 public:
  /// `host_couplings` come from `EnergySum::couplings`.
  Newton(const B& backend, int vertices, Span<const Edge> host_couplings)
      : Newton(backend, std::make_shared<Assembler<B>>(backend, vertices, host_couplings)) {}

  /// Another solver on the same assembler, for use between this one's iterations. It minimises over
  /// the rows of that assembler's `focus`.
  Newton sibling() const { return Newton(backend_, assembler_); }

  /// It holds the last gradient and, with `leaves_hessian`, the last Hessian.
  Assembler<B>& assembler() { return *assembler_; }

  /// The last direction.
  Span<const Vec3> direction() const { return direction_; }

  /// x ends at the last accepted iterate, whatever the status. Without `parts` it stops at the
  /// first short direction, as IPC does, which can be far too early; see `Parts`.
  template <class... Terms, LinearSolver<B> Solver>
  NewtonReport minimize(const EnergySum<Terms...>& energy, Solver& solver, Span<Vec3> x,
                        const NewtonOptions& options, Pins pins = {}, Parts<B>* parts = nullptr) {
    return minimize(energy, solver, x, options, pins, parts, {});
  }

  /// The same, with a call between iterations, which `LocalNewton` uses. It is experimental.
  template <class... Terms, LinearSolver<B> Solver>
  NewtonReport minimize(const EnergySum<Terms...>& energy, Solver& solver, Span<Vec3> x,
                        const NewtonOptions& options, Pins pins, Parts<B>* parts,
                        const experimental::Interlude<B>& interlude) {
    Run run = begin(x, options, pins, parts);
    const detail::Holding holding(energy, x);
    run.energy = energy.energy(x);
    try_guess(energy, run);
    while (run.has_iterations_left() || run.stopping.awaits_balance()) {
      std::optional<Model> linear;
      if (options.leaves_hessian || !run.stopping.expects_balance())
        linear.emplace(linearize(energy, run));
      if (run.stopping.confirms(linear ? linear->imbalance() : imbalance(energy, run))) {
        if (!tightens(energy, run)) return run.end(NewtonStatus::converged);
        continue;
      }
      if (!run.has_iterations_left()) break;

      const Model model = linear ? *linear : linearize(energy, run);
      const Direction direction = find_direction(energy, solver, model, run);
      if (direction.has_failed) return run.end(NewtonStatus::solver_failed);

      const Step step = take_step(energy, model, direction, run);
      if (options.observer) {
        options.observer({run.report.iterations - 1, direction.size.metres, step.length, run.energy,
                          direction.solve});
      }
      if (run.stopping.ends(direction.size.common, direction.size.own, model.imbalance(),
                            step.length > 0, step.is_settled)) {
        if (!tightens(energy, run)) return run.end(NewtonStatus::converged);
        continue;
      }
      if (step.is_stuck) return run.end(NewtonStatus::stalled);
      if (refreshes(energy, model, direction, step, run)) continue;
      retreat_if_lost(energy, run);
      if (interlude && !pins_.move() && !pause_for(interlude, energy, model, direction, run)) break;
    }
    return run.end(NewtonStatus::iteration_cap);
  }

 private:
  /// Moving pins do work. If a guess raises the energy by under this share, their surroundings have
  /// followed them.
  static constexpr double kGuessRise = 0.25;
  /// A guess that CCD cuts shorter gains little, and leaves a gap nearly closed.
  static constexpr double kShortestGuess = 0.3;
  /// Pins that have not arrived after so many iterations are pushing on a barrier, whose rows then
  /// swamp the rest. The linear solves become stricter by that factor.
  static constexpr int kHeldUpAfter = 4;
  static constexpr double kHeldUpStrictness = 1e-3;
  /// See `NewtonOptions::refresh`: the direction and the imbalance before it, in tolerances, and
  /// the share of it that was taken. Such a step leaves contact forces right to about a tenth.
  static constexpr double kNearSize = 3, kNearImbalance = 300, kNearStep = 0.5;

  /// One call of `minimize`.
  struct Run {
    Span<Vec3> x;
    const NewtonOptions& options;
    Parts<B>* parts;
    double energy = 0;  ///< at x
    NewtonReport report{};
    detail::StoppingRule stopping{};
    detail::ArcRule arcs{};
    detail::Stopwatch watch{};

    bool has_iterations_left() const { return report.iterations < options.max_iterations; }
    /// Each stage ends in a wait for one of its results.
    void charge(double StageSeconds::*stage) { report.seconds.*stage += watch.lap(); }
    NewtonReport end(NewtonStatus status) {
      report.status = status;
      return report;
    }
  };

  /// The energy near x, with `rhs_`.
  struct Model {
    const BlockMatrix<B>& hessian;
    detail::Later<double> imbalance, noise;
  };

  /// What is known of `direction_`.
  struct Direction {
    SolveReport solve;
    detail::DirectionSize size;
    double allowed_rise;
    detail::Later<double> longest_step;
    bool is_arc, has_failed;
  };

  struct Step {
    double length;
    bool is_settled;  ///< the pins have arrived, and the energy is the same function as before
    bool is_stuck;    ///< the next iteration would be the same
  };

  Newton(const B& backend, std::shared_ptr<Assembler<B>> assembler)
      : backend_(backend),
        assembler_(std::move(assembler)),
        line_search_(backend),
        pins_(backend),
        secant_(backend),
        watchdog_(backend),
        rhs_(backend, assembler_->gradient().size()),
        direction_(backend, assembler_->gradient().size()),
        before_(backend) {}

  Run begin(Span<Vec3> x, const NewtonOptions& options, Pins pins, Parts<B>* parts) {
    detail::require_array(backend_, "positions", x, assembler_->gradient().size());
    detail::require(options.step_tolerance > 0, "step_tolerance must be positive");
    if (!options.tolerances.empty())
      detail::require_array(backend_, "tolerances", options.tolerances, x.size());
    if (parts != nullptr) detail::require_size("parts", parts->vertices(), x.size());
    rhs_.resize(x.size());
    direction_.resize(x.size());
    pins_.begin(pins, x);
    secant_.begin(options.secant);
    watchdog_.begin(options.uphill_iterations);
    return {x, options, parts};
  }

  template <class Energy>
  void try_guess(const Energy& energy, Run& run) {
    if (run.options.guess.empty()) return;
    detail::require_array(backend_, "guess", run.options.guess, run.x.size());
    pins_.aim(run.x, run.options.guess, direction_);
    const double step = energy.max_step(run.x, direction_);
    const double limit = run.energy + (pins_.move() ? kGuessRise * fabs(run.energy) : 0);
    const auto reached = step >= kShortestGuess
                             ? line_search_.try_step(energy, run.x, direction_, step, limit)
                             : std::nullopt;
    if (reached) {
      energy.hold({run.x, line_search_.last_trial()});
      run.energy = *reached;
      pins_.note(step, false);
    }
    run.charge(&StageSeconds::ccd);
  }

  /// That of `linearize`, without the Hessian.
  template <class Energy>
  double imbalance(const Energy& energy, Run& run) {
    if (!run.parts) return 0;
    assembler_->clear_gradient();
    energy.assemble(run.x, *assembler_);
    assembler_->finish();
    const double value = run.parts->imbalance(assembler_->gradient(), run.x, pins_.fixed())();
    run.charge(&StageSeconds::assemble);
    return value;
  }

  template <class Energy>
  Model linearize(const Energy& energy, Run& run) {
    assembler_->clear();
    energy.assemble(run.x, *assembler_);
    BlockMatrix<B>& hessian = assembler_->finish();
    pins_.form_rhs(run.x, assembler_->gradient(), hessian, rhs_);
    Model model{hessian,
                run.parts ? run.parts->imbalance(rhs_, run.x, pins_.fixed()) : detail::known(0.0),
                detail::energy_noise(hessian, run.x, run.energy)};
    secant_.shift_rhs(direction_, rhs_);
    if (!secant_.uses_step()) backend_.synchronize();
    run.charge(&StageSeconds::assemble);
    return model;
  }

  template <class Energy, class Solver>
  Direction find_direction(const Energy& energy, Solver& solver, const Model& model, Run& run) {
    const double tolerance = run.options.step_tolerance;
    const double strictness =
        pins_.move() && run.report.iterations >= kHeldUpAfter ? kHeldUpStrictness : 1;
    const SolveReport solve = solver.solve(
        LinearSystem<B>{model.hessian, rhs_, run.x, pins_.fixed(), tolerance, strictness,
                        run.options.least_stiffness,
                        !(run.parts ? run.parts->tolerances() : run.options.tolerances).empty()},
        direction_);
    record(solve, run.report);
    if (run.parts) run.parts->complete(model.hessian, rhs_, direction_);
    secant_.shift_direction(direction_);
    const double allowed_rise = pins_.complete(assembler_->gradient(), rhs_, direction_);

    // These are queued together, so that a GPU is waited for once.
    const detail::Later<double> longest = energy.max_step_later(run.x, direction_);
    const detail::Later<int> arcs =
        run.parts && run.arcs.allows_arc() ? run.parts->count_arcs(direction_) : detail::known(0);
    const detail::DirectionSize size =
        run.parts ? run.parts->measure(direction_, tolerance)()
                  : detail::measure_direction(
                        backend_, direction_.view(), tolerance,
                        detail::ListedTolerance{run.options.tolerances, tolerance})();
    run.charge(&StageSeconds::solve);
    const bool has_failed = !detail::is_finite(size.metres + run.energy) ||
                            (size.metres <= tolerance && solve.status == SolveStatus::breakdown);
    // What a broken solve has left is no estimate of the distance to the minimum.
    const double tight = size.metres / tolerance;
    const detail::DirectionSize counted = solve.status == SolveStatus::breakdown
                                              ? size + detail::DirectionSize{0, tight, tight}
                                              : size;
    return {solve, counted, allowed_rise, longest, arcs() > 0, has_failed};
  }

  /// Moves x along the direction, by at most `longest`.
  template <class Energy>
  LineSearchResult search(const Energy& energy, const Direction& d, double longest, double start,
                          Run& run) {
    const auto chord = [&](double step) { return run.parts->chord(direction_, step); };
    // With `parts`, only arcs leave the valleys; elsewhere a rise means that the step is too long.
    if (watchdog_.allows_climb() && longest == 1 && (d.is_arc || !run.parts)) {
      const Span<const Vec3> move = d.is_arc ? chord(1) : direction_.view();
      if (!d.is_arc || energy.max_step(run.x, move) == 1) {
        if (const auto reached =
                line_search_.try_step(energy, run.x, move, 1, std::numeric_limits<double>::max()))
          return {1, *reached};
      }
    }
    return d.is_arc
               ? line_search_.search_curve(energy, run.x, chord, start, d.allowed_rise)
               : line_search_.search(energy, run.x, direction_, longest, start, d.allowed_rise);
  }

  template <class Energy>
  void retreat_if_lost(const Energy& energy, Run& run) {
    if (!watchdog_.is_watching()) return;
    before_.assign(run.x);
    if (!watchdog_.retreats(run.x)) return;
    energy.hold({run.x});
    energy.adapt(before_, run.x);
    start_again(energy, run);
  }

  template <class Energy>
  bool tightens(const Energy& energy, Run& run) {
    if (!energy.tighten_at_minimum(run.x)) return false;
    watchdog_.begin(run.options.uphill_iterations);
    start_again(energy, run);
    return true;
  }

  template <class Energy>
  bool refreshes(const Energy& energy, const Model& model, const Direction& d, const Step& step,
                 Run& run) {
    const bool is_near = d.size.own <= kNearSize && model.imbalance() <= kNearImbalance &&
                         step.length >= kNearStep && pins_.have_arrived() &&
                         !watchdog_.is_watching();
    if (!is_near || !run.options.refresh || !run.options.refresh()) return false;
    watchdog_.begin(run.options.uphill_iterations);
    start_again(energy, run);
    run.charge(&StageSeconds::assemble);
    return true;
  }

  /// After the positions or the energy have changed between two iterations.
  template <class Energy>
  void start_again(const Energy& energy, Run& run) {
    run.energy = energy.energy(run.x);
    run.stopping = {};
    secant_.forget_step();
  }

  template <class Energy>
  Step take_step(const Energy& energy, const Model& model, const Direction& d, Run& run) {
    const double longest = d.is_arc ? 1 : d.longest_step();
    run.charge(&StageSeconds::ccd);
    before_.assign(run.x);
    const double start = run.energy + model.noise();
    const LineSearchResult taken = search(energy, d, longest, start, run);
    if (!pins_.move())
      watchdog_.note(before_, start + detail::kRoundOff * fabs(start), taken.energy);
    if (taken.step > 0) energy.hold({run.x, line_search_.last_trial()});
    const bool adapted = energy.adapt(before_, run.x);

    const bool pins_moved = pins_.move(), pins_waited = !pins_moved && !pins_.have_arrived();
    run.arcs.note(d.is_arc, taken.step);
    secant_.note(taken.step == 1 && !pins_moved && !adapted && !d.is_arc);
    pins_.note(taken.step, adapted);
    if (adapted && watchdog_.is_watching())
      watchdog_.set_best_energy(energy.energy(watchdog_.best()));
    run.energy = adapted ? energy.energy(run.x) : taken.step > 0 ? taken.energy : run.energy;
    run.charge(&StageSeconds::line_search);
    return {taken.step, pins_.have_arrived() && !adapted,
            taken.step == 0 && !adapted && !d.is_arc && !pins_waited};
  }

  /// Returns whether to go on.
  template <class Energy>
  bool pause_for(const experimental::Interlude<B>& interlude, const Energy& energy,
                 const Model& model, const Direction& direction, Run& run) {
    const experimental::Sequel sequel = interlude(model.hessian, direction_, direction.size.metres);
    if (sequel != experimental::Sequel::moved) return sequel != experimental::Sequel::stop;
    run.watch.lap();  // that time is the interlude's to report
    energy.hold({run.x});
    start_again(energy, run);
    return true;
  }

  static void record(const SolveReport& solve, NewtonReport& report) {
    ++report.iterations;
    report.pcg_iterations += solve.iterations;
    report.point_nodes += solve.point_nodes;
    report.affine_nodes += solve.affine_nodes;
    report.active_ratio += solve.active_ratio;
    report.seconds.coarsening += solve.coarsening_seconds;
  }

  B backend_;
  std::shared_ptr<Assembler<B>> assembler_;
  LineSearch<B> line_search_;
  detail::PinDriver<B> pins_;
  detail::Secant<B> secant_;
  detail::Watchdog<B> watchdog_;
  Buffer<Vec3, B> rhs_, direction_, before_;
};

}  // namespace agipc
