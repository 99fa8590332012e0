// The inertia term of an implicit time step.
#pragma once

#include "agipc/core/state.hpp"
#include "agipc/energy/integrator.hpp"
#include "agipc/sparse/assembler.hpp"

namespace agipc {

/// |x - x̂|²_M / (2 h²) in joules, with lumped masses. For backward Euler, h = dt and
/// x̂ = x₀ + dt v + dt² (g + f / m); the other integrators also use the step before.
template <Backend B>
class Inertia {
 public:
  /// Masses in kilograms. A massless vertex must be fixed, or held by other terms.
  Inertia(const B& backend, Span<const double> host_masses,
          Integrator integrator = Integrator::backward_euler)
      : backend_(backend),
        integrator_(integrator),
        masses_(backend, host_masses),
        start_(backend),
        predicted_(backend),
        extrapolated_(backend),
        stiffnesses_(backend),
        history_(backend, has_history() ? detail::History::kArrays * host_masses.size() : 0) {
    detail::fill_zero(backend_, history_.view());
  }

  /// Of each vertex, in kg.
  Span<const double> masses() const { return masses_; }
  /// The positions given to `begin_step`.
  Span<const Vec3> start() const { return start_; }
  /// x̂, which lasts until the next `begin_step`.
  Span<const Vec3> predicted() const { return predicted_; }
  /// Where an explicit step would lead, until the next `begin_step`. The solution's distance from
  /// there is about twice its local error.
  Span<const Vec3> extrapolated() const { return extrapolated_; }
  /// Each mass over h², which is its part of the Hessian, until the next `begin_step`.
  Span<const double> stiffnesses() const { return stiffnesses_; }
  /// h, for `Parts::begin_step`.
  double effective_dt() const { return rule_.effective_dt(); }
  /// For terms that depend on velocity. It lasts until `end_step`.
  BackwardDifference difference() const {
    const int n = rule_.has_history() ? start_.size() : 0;
    const Span<const Vec3> history = history_;
    return {start_, history.subspan(0, n), rule_.carry, rule_.rate_time, history.subspan(n, n)};
  }

  /// `forces` is empty, or holds newtons for each vertex.
  void begin_step(Span<const Vec3> x, Span<const Vec3> v, double dt, Vec3 gravity,
                  Span<const Vec3> forces = {}) {
    detail::require_array(backend_, "positions", x, masses_.size());
    detail::require_array(backend_, "velocities", v, masses_.size());
    if (!forces.empty()) detail::require_array(backend_, "forces", forces, masses_.size());
    detail::require(dt > 0 && detail::is_finite(dt), "dt must be positive");
    const detail::History history{history_};
    const auto last_step = AGIPC_KERNEL([=](int i) {
      return detail::StepEnds{history.velocity(i), history.earlier_acceleration(i), v[i],
                              history.acceleration(i)};
    });
    gravity_ = gravity;
    const Integrator integrator = starts_afresh(dt) || !has_history()
                                      ? Integrator::backward_euler
                                      : safest(history_dt_, last_step);
    rule_ = detail::StepRule::of(integrator, dt, history_dt_);
    start_.assign(x);
    const Span<const double> masses = masses_;
    const Span<Vec3> predicted = predicted_.resize(x.size());
    const Span<Vec3> extrapolated = extrapolated_.resize(x.size());
    const Span<double> stiffnesses = stiffnesses_.resize(x.size());
    const double scale = 1 / detail::square(effective_dt());
    const detail::StepRule rule = rule_;
    const auto predict = AGIPC_KERNEL([=](int i) {
      const bool pushed = !forces.empty() && masses[i] > 0;
      const Vec3 acceleration = pushed ? gravity + forces[i] / masses[i] : gravity;
      predicted[i] = rule.predict(x[i], v[i], acceleration, history, i);
      stiffnesses[i] = scale * masses[i];
      extrapolated[i] = rule.extrapolate(x[i], v[i], history, i);
    });
    backend_.for_each(x.size(), predict);
  }

  /// Takes v from the start of the step to its end; for backward Euler, v = (x - x₀) / dt.
  /// Newmark needs the flags of `Pins` as `fixed`, or their velocities would ring.
  void end_step(Span<const Vec3> x, Span<Vec3> v, Span<const Flag> fixed = {}) const {
    detail::require_array(backend_, "positions", x, start_.size());
    detail::require_array(backend_, "velocities", v, start_.size());
    if (!fixed.empty()) detail::require_array(backend_, "fixed", fixed, start_.size());
    if (has_history()) return end_step_with_history(x, v, fixed);
    const Span<const Vec3> start = start_;
    const double dt = rule_.dt;
    backend_.for_each(start.size(), AGIPC_KERNEL([=](int i) { v[i] = (x[i] - start[i]) / dt; }));
  }

  /// Whether a step of this length would be one of backward Euler, for want of a step before it
  /// that is at least two fifths as long. Cut such a step in four to lose less energy.
  bool starts_afresh(double dt) const {
    return has_history() && dt > detail::IntegratorLimits::kLargestGrowth * history_dt_;
  }
  /// After substeps: takes them as one step of `dt`, which started from x and v.
  void join_steps(Span<const Vec3> x, Span<const Vec3> v, double dt) {
    if (!has_history()) return;
    detail::require_array(backend_, "positions", x, masses_.size());
    detail::require_array(backend_, "velocities", v, masses_.size());
    detail::copy(backend_, x, history_.view().subspan(0, x.size()));
    detail::copy(backend_, v, history_.view().subspan(x.size(), x.size()));
    history_dt_ = dt;
  }

  /// With `history_dt`, all that it keeps of earlier steps. Backward Euler keeps nothing.
  Span<Vec3> history() { return history_; }
  /// The length of the last step, or 0 if there was none.
  double history_dt() const { return history_dt_; }
  /// Set it to 0 when you have changed the positions or velocities.
  void set_history_dt(double dt) { history_dt_ = dt; }
  /// Lists those two.
  void register_state(StateList& state) {
    state.add("history", history_, {StateIndex::vertices});
    if (has_history()) state.add_number("history_dt", history_dt_, StateRule::at_least(0));
  }

  /// See `EnergySum::focus`.
  void focus(Region region) { region_ = region; }

  /// See `EnergyTerm`.
  double energy(Span<const Vec3> x) const { return energy_later(x)(); }

  /// \private
  using Deferring = Inertia;
  /// \private
  detail::Later<double> energy_later(Span<const Vec3> x) const {
    detail::require_array(backend_, "positions", x, predicted_.size());
    const Span<const double> masses = masses_;
    const Span<const Vec3> predicted = predicted_;
    const Region region = region_;
    const auto term = AGIPC_KERNEL([=](int row) {
      const int v = region.vertex(row);
      return masses[v] * squared_norm(x[v] - predicted[v]);
    });
    return [sum = detail::sum_later(backend_, region.rows(x.size()), term), h = effective_dt()] {
      return sum() / (2 * h * h);
    };
  }

  /// See `EnergyTerm`.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler) const {
    detail::require_array(backend_, "positions", x, predicted_.size());
    const Span<const double> masses = masses_;
    const Span<const Vec3> predicted = predicted_;
    const Span<const int> starts = assembler.fixed_part().view().starts;
    const Span<Mat3> blocks = assembler.fixed_part().blocks();
    const Span<Vec3> gradient = assembler.gradient();
    const double scale = 1 / detail::square(effective_dt());
    const Region region = region_;
    detail::require_size("the assembler", gradient.size(), region.rows(x.size()));
    const auto add = AGIPC_KERNEL([=](int row) {
      const int v = region.vertex(row);
      gradient[row] += scale * masses[v] * (x[v] - predicted[v]);
      blocks[starts[row]] += scale * masses[v] * Mat3::identity();
    });
    backend_.for_each(gradient.size(), add);
  }

  AGIPC_PRIVATE_KERNELS
  void end_step_with_history(Span<const Vec3> x, Span<Vec3> v, Span<const Flag> fixed) const {
    const Span<const Vec3> start = start_;
    const detail::StepRule rule = rule_;
    const detail::History history{history_};
    const auto ends_by = AGIPC_KERNEL([=](int i, Integrator by) {
      const bool is_fixed = !fixed.empty() && fixed[i] != 0;
      detail::StepEnds ends =
          rule.ends(is_fixed && by == Integrator::newmark ? Integrator::bdf2 : by, start[i], v[i],
                    x[i], history, i);
      if (is_fixed) ends.a0 = ends.a = Vec3{};
      return ends;
    });
    const auto by_newmark = AGIPC_KERNEL([=](int i) { return ends_by(i, Integrator::newmark); });
    const Span<const double> masses = masses_;
    const auto gain_by_bdf2 = AGIPC_KERNEL([=](int i) {
      return masses[i] * (squared_norm(ends_by(i, Integrator::bdf2).v) -
                          squared_norm(ends_by(i, Integrator::newmark).v));
    });
    // BDF2's velocities soften an impact, but would add energy to a fast turn.
    const bool is_refused = rule.integrator == Integrator::newmark &&
                            safest(rule.dt, by_newmark) != Integrator::newmark &&
                            backend_.reduce(start.size(), 0.0, gain_by_bdf2, detail::Plus{}) < 0;
    const Integrator by = is_refused ? Integrator::bdf2 : rule.integrator;
    const auto finish = AGIPC_KERNEL([=](int i) {
      const detail::StepEnds ends = ends_by(i, by);
      history.position(i) = start[i];
      history.velocity(i) = ends.v0;
      history.earlier_acceleration(i) = ends.a0;
      history.acceleration(i) = ends.a;
      v[i] = ends.v;
    });
    backend_.for_each(start.size(), finish);
    history_dt_ = rule.dt;
  }

  /// The integrator that gains no energy after such a step. Newmark would from what it does not
  /// resolve: an impact, or motion of under about 13 steps a cycle, such as the tip of a whip.
  template <class EndsOf>
  Integrator safest(double dt, const EndsOf& ends_of) const {
    const Span<const double> masses = masses_;
    const auto weigh = AGIPC_KERNEL([=](int i) {
      const detail::StepEnds e = ends_of(i);
      return masses[i] * Vec3{1, squared_norm(e.v), e.squared_jolt(dt)};
    });
    const Vec3 sums = backend_.reduce(masses.size(), Vec3{}, weigh, detail::Plus{});
    const double speed = sums[1] / sums[0], fall = squared_norm(dt * gravity_);
    const double usual = detail::IntegratorLimits::kNegligible * speed + fall;
    const auto overshoots = AGIPC_KERNEL([=](int i) {
      const detail::StepEnds e = ends_of(i);
      return masses[i] != 0 && e.is_struck(dt, usual) && e.would_overshoot(usual) ? 1 : 0;
    });
    if (backend_.reduce(masses.size(), 0, overshoots, detail::Plus{}) > 0)
      return Integrator::backward_euler;
    const bool is_unresolved =
        sums[2] / sums[0] > detail::IntegratorLimits::kUnresolved * speed + fall;
    return is_unresolved ? Integrator::bdf2 : integrator_;
  }

 private:
  bool has_history() const { return integrator_ != Integrator::backward_euler; }

  B backend_;
  Integrator integrator_;
  Buffer<double, B> masses_;
  Buffer<Vec3, B> start_, predicted_, extrapolated_;
  Buffer<double, B> stiffnesses_;
  /// `end_step` writes these, and may be called on a const term.
  mutable Buffer<Vec3, B> history_;
  mutable double history_dt_ = 0;
  detail::StepRule rule_ = detail::StepRule::of(Integrator::backward_euler, 1, 0);
  Vec3 gravity_{};
  Region region_;
};

}  // namespace agipc
