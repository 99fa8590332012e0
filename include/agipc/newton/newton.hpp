// Projected Newton with a filtered line search.
#pragma once

#include <functional>
#include <memory>

#include "agipc/core/detail/stopwatch.hpp"
#include "agipc/newton/detail/rules.hpp"
#include "agipc/newton/detail/secant.hpp"
#include "agipc/newton/energy_sum.hpp"
#include "agipc/newton/line_search.hpp"
#include "agipc/newton/parts.hpp"
#include "agipc/newton/pins.hpp"
#include "agipc/newton/report.hpp"

#include "agipc/solve/linear_solver.hpp"

namespace agipc {

struct NewtonOptions {
  /// Stop at a direction with no component above this, in metres: a velocity tolerance times dt.
  double step_tolerance = 1e-6;
  int max_iterations = 500;
  /// Uses the change of gradient over a step to undo the extra stiffness of projected Hessians.
  bool secant = true;
  std::function<void(const NewtonIteration&)> observer{};
  /// A move to try before the first iteration, such as dt times the velocity; empty for none. It is
  /// taken as far as `max_step` allows, if that lowers the energy, or with moving pins raises it by
  /// under a quarter.
  Span<const Vec3> guess{};
};

namespace detail {

/// What a caller has done between two iterations.
enum class Sequel { nothing, moved, stop };

/// Is given an iteration's Hessian, its direction, and that direction's largest component.
template <class B>
using Interlude = std::function<Sequel(const BlockMatrix<B>&, Span<const Vec3>, double)>;

}  // namespace detail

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

  Assembler<B>& assembler() { return *assembler_; }

  /// The last direction.
  Span<const Vec3> direction() const { return direction_; }

  /// x ends at the last accepted iterate, whatever the status. Without `parts` it stops at the
  /// first short direction, as IPC does, which can be far too early; see `Parts`.
  template <class... Terms, LinearSolver<B> Solver>
  NewtonReport minimize(const EnergySum<Terms...>& energy, Solver& solver, Span<Vec3> x,
                        const NewtonOptions& options, Pins pins = {}, Parts<B>* parts = nullptr,
                        const detail::Interlude<B>& interlude = {}) {
    check(x, options, pins);
    rhs_.resize(x.size());
    direction_.resize(x.size());
    if (parts != nullptr) detail::require_size("parts", parts->vertices(), x.size());
    NewtonReport report;
    detail::Stopwatch watch;
    // Each stage ends in a wait for one of its results.
    const auto charge = [&](double& seconds) { seconds += watch.lap(); };
    const auto end = [&](NewtonStatus status) {
      report.status = status;
      return report;
    };
    const detail::Holding holding(energy, x);
    detail::StoppingRule rule;
    detail::ArcRule arc_rule;
    double value = energy.energy(x);
    detail::PinRule pin_rule(has_motion(pins, x));
    bool whole_step = false, was_cut = false;
    if (!options.guess.empty()) {
      pin_rule.note(try_guess(energy, x, options.guess, pins, pin_rule.move(), value), false);
      charge(report.seconds.ccd);
    }
    while (report.iterations < options.max_iterations || rule.awaits_balance()) {
      const bool pins_moving = pin_rule.move();
      assembler_->clear();
      energy.assemble(x, *assembler_);
      BlockMatrix<B>& hessian = assembler_->finish();
      const double pin_work = form_rhs(hessian, pins, x, pins_moving);
      const detail::Later<double> imbalance =
          parts ? parts->imbalance(rhs_, x, pins.fixed) : detail::known(0.0);
      const detail::Later<double> noise =
          energy_noise(hessian, x, value, pins_moving ? options.step_tolerance : 0);
      if (options.secant) secant_.shift_rhs(whole_step ? direction_.view() : Span<Vec3>(), rhs_);
      if (!options.secant || !whole_step) backend_.synchronize();
      charge(report.seconds.assemble);
      if (rule.confirms(imbalance())) return end(NewtonStatus::converged);
      if (report.iterations == options.max_iterations) break;

      // Pins that are held up are pushing on a barrier, whose rows then swamp the rest.
      const double strictness = pins_moving && report.iterations >= 4 ? 1e-3 : 1;
      const SolveReport solve = solver.solve(
          LinearSystem<B>{hessian, rhs_, x, pins.fixed, options.step_tolerance, strictness},
          direction_);
      record(solve, report);
      if (parts) parts->complete(hessian, rhs_, direction_);
      if (options.secant) secant_.shift_direction(direction_);
      const double allowance = pins_moving ? add_pin_motion(pin_work) : 0;
      const detail::Later<double> bound = energy.max_step_later(x, direction_);
      const detail::Later<int> arcs =
          parts && arc_rule.allows_arc() ? parts->count_arcs(direction_) : detail::known(0);
      const detail::Later<double> size =
          detail::largest_component_later(backend_, direction_.view());
      const double scaled_size =
          (parts ? parts->scaled_size(direction_, size) : size)() / options.step_tolerance;
      charge(report.seconds.solve);
      if (!detail::is_finite(size() + value) ||
          (size() <= options.step_tolerance && solve.status == SolveStatus::breakdown)) {
        return end(NewtonStatus::solver_failed);
      }

      const double longest = arcs() > 0 ? 1 : bound();
      charge(report.seconds.ccd);

      before_.assign(x);
      const auto chord = [&](double step) { return parts->chord(direction_, step); };
      const LineSearchResult taken =
          arcs() > 0
              ? line_search_.search_curve(energy, x, chord, value + noise(), allowance)
              : line_search_.search(energy, x, direction_, longest, value + noise(), allowance);
      arc_rule.note(arcs() > 0, taken.step);
      if (taken.step > 0) energy.hold({x, line_search_.last_trial()});

      const bool adapted = energy.adapt(before_, x);
      // A step that the energy cannot see was a light part's, and a secant would measure a heavy
      // one's round-off in its place.
      const bool is_visible = value - taken.energy > 100 * (noise() + 1e-14 * fabs(value));
      // Just after a cut step, forces change because contacts come and go.
      const bool follows_cut = std::exchange(was_cut, longest < 1);
      whole_step =
          taken.step == 1 && is_visible && !follows_cut && !pins_moving && !adapted && arcs() == 0;
      value = adapted ? energy.energy(x) : taken.step > 0 ? taken.energy : value;
      pin_rule.note(taken.step, adapted);
      charge(report.seconds.line_search);
      if (options.observer)
        options.observer({report.iterations - 1, size(), taken.step, value, solve});

      if (rule.ends(size() / options.step_tolerance, scaled_size, imbalance(), taken.step > 0,
                    pin_rule.have_arrived() && !adapted)) {
        return end(NewtonStatus::converged);
      }
      const bool was_waiting = !pins_moving && !pin_rule.have_arrived();
      if (taken.step == 0 && !adapted && arcs() == 0 && !was_waiting)
        return end(NewtonStatus::stalled);

      if (!interlude || pin_rule.move()) continue;
      const detail::Sequel sequel = interlude(hessian, direction_, size());
      if (sequel == detail::Sequel::stop) break;
      if (sequel == detail::Sequel::moved) {
        watch.lap();  // that time is the interlude's to report
        energy.hold({x});
        value = energy.energy(x);
        whole_step = false;
        rule = {};
      }
    }
    return report;
  }

  AGIPC_PRIVATE_KERNELS
  /// Returns the step that it took, and updates the energy's `value`. Pins go along their own way.
  template <class Energy>
  double try_guess(const Energy& energy, Span<Vec3> x, Span<const Vec3> guess, Pins pins,
                   bool pins_move, double& value) {
    aim_guess(x, guess, pins);
    const double step = energy.max_step(x, direction_);
    // A short step gains little, and leaves a gap nearly closed.
    if (!(step >= 0.3)) return 0;
    // Pins do work. Where that is a small share, their surroundings have followed them.
    const double limit = value + (pins_move ? 0.25 * fabs(value) : 0);
    const auto reached = line_search_.try_step(energy, x, direction_, step, limit);
    if (!reached) return 0;
    energy.hold({x, line_search_.last_trial()});
    value = *reached;
    return step;
  }

  void aim_guess(Span<const Vec3> x, Span<const Vec3> guess, Pins pins) {
    detail::require_array(backend_, "guess", guess, x.size());
    const Span<Vec3> direction = direction_;
    const auto aim = AGIPC_KERNEL([=](int i) {
      direction[i] = !pins.fixed.empty() && pins.fixed[i] != 0 ? pins.targets[i] - x[i] : guess[i];
    });
    backend_.for_each(x.size(), aim);
  }

  /// Sets rhs = -(g + H m), with m the pins' remaining motion, so that the free vertices follow
  /// them, and eliminates the pins. Returns 2 |g · m| + m · H m.
  double form_rhs(BlockMatrix<B>& hessian, Pins pins, Span<const Vec3> x, bool pins_moving) {
    const Span<const Vec3> gradient = assembler_->gradient();
    const Span<Vec3> rhs = rhs_, product = product_.resize(pins_moving ? x.size() : 0);
    double work = 0;
    if (pins_moving) {
      detail::pin_motion(backend_, pins, x, motion_.view());
      multiply(hessian, motion_, product);
      const detail::Later<double> slope = detail::inner_product_later(backend_, gradient, motion_);
      work = detail::inner_product(backend_, product, motion_);
      work += 2 * fabs(slope());
    }
    const auto negate = AGIPC_KERNEL(
        [=](int i) { rhs[i] = pins_moving ? -gradient[i] - product[i] : -gradient[i]; });
    backend_.for_each(rhs.size(), negate);
    if (!pins.fixed.empty()) detail::eliminate(pins.fixed, hessian, rhs);
    return work;
  }

  /// A change of energy that tells nothing. Positions are rounded, and the internal forces, of
  /// about √(2 energy · stiffness), do work on that error. A pin that touches nothing changes the
  /// energy by round-off alone, so it is also allowed that of one average vertex that is off by
  /// `slack`.
  detail::Later<double> energy_noise(const BlockMatrix<B>& hessian, Span<const Vec3> x,
                                     double energy, double slack) const {
    const BlockMatrixView h = hessian.view();
    const auto weigh = AGIPC_KERNEL([=](int i) {
      return trace(h.diagonal(i)) / h.rows() * Vec3{1, squared_norm(x[i]), 0};
    });
    return [=, mean = detail::reduce_later(backend_, h.rows(), Vec3{}, weigh, detail::Plus{})] {
      return mean()[0] * slack * slack + 2.3e-16 * sqrt(fabs(2 * energy * mean()[1]));
    };
  }

  /// Moving pins may do work, so the energy may rise: by a bound on what the quadratic model
  /// predicts, and no more, which keeps a pin from crushing a gap in one step.
  double add_pin_motion(double pin_work) {
    const Span<Vec3> direction = direction_;
    const Span<const Vec3> motion = motion_;
    const detail::Later<double> relief = detail::inner_product_later(backend_, direction, rhs_);
    backend_.for_each(direction.size(), AGIPC_KERNEL([=](int i) { direction[i] += motion[i]; }));
    const double slope = detail::inner_product(backend_, assembler_->gradient(), direction);
    return detail::greater(pin_work - relief(), 0.0) + 2 * fabs(slope);
  }

 private:
  Newton(const B& backend, std::shared_ptr<Assembler<B>> assembler)
      : backend_(backend),
        assembler_(std::move(assembler)),
        line_search_(backend),
        secant_(backend),
        rhs_(backend, assembler_->gradient().size()),
        direction_(backend, assembler_->gradient().size()),
        before_(backend),
        motion_(backend),
        product_(backend) {}

  void check(Span<const Vec3> x, const NewtonOptions& options, Pins pins) const {
    detail::require_array(backend_, "positions", x, assembler_->gradient().size());
    detail::require(options.step_tolerance > 0, "step_tolerance must be positive");
    if (pins.fixed.empty()) return;
    detail::require_array(backend_, "pins.fixed", pins.fixed, x.size());
    detail::require_array(backend_, "pins.targets", pins.targets, x.size());
  }

  bool has_motion(Pins pins, Span<const Vec3> x) {
    if (pins.fixed.empty()) return false;
    detail::pin_motion(backend_, pins, x, motion_.resize(x.size()));
    return largest_component(backend_, motion_.view()) > 0;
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
  detail::Secant<B> secant_;
  Buffer<Vec3, B> rhs_, direction_, before_, motion_, product_;
};

}  // namespace agipc
