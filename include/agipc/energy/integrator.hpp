// The formulas of the time integrators.
#pragma once

#include "agipc/core/math.hpp"
#include "agipc/core/span.hpp"

namespace agipc {

/// How a time step relates positions, velocities and forces. See docs/mechanics.md.
enum class Integrator {
  backward_euler,  ///< of first order; damps all motion
  bdf2,            ///< of second order; damps motion that takes under about 30 steps a cycle
  newmark          ///< of second order, in Bossak's form; damps least
};

/// The rate of any quantity q at the end of a step is (q - anchor) / time, where the anchor is
/// q(start) + carry · (q(start) - q(earlier)). For backward Euler, that is `{x, {}, 0, dt}`.
struct BackwardDifference {
  Span<const Vec3> start{};               ///< the positions at the start of the step
  Span<const Vec3> earlier{};             ///< and of the step before; may be empty if `carry` is 0
  double carry = 0;                       ///< a fraction
  double time = 1;                        ///< s
  Span<const Vec3> earlier_velocities{};  ///< those at `earlier`, which only an armature needs
};

namespace detail {

/// What each vertex has kept of the step before.
struct History {
  static constexpr int kArrays = 4;

  Span<Vec3> values;

  AGIPC_HD Vec3& at(int array, int v) const {
    return values[array * (values.size() / kArrays) + v];
  }
  AGIPC_HD Vec3& position(int v) const { return at(0, v); }
  AGIPC_HD Vec3& velocity(int v) const { return at(1, v); }
  /// At its end, and at its start.
  AGIPC_HD Vec3& acceleration(int v) const { return at(2, v); }
  AGIPC_HD Vec3& earlier_acceleration(int v) const { return at(3, v); }
};

/// When an integrator of second order gives way to a safer one. The first three are shares of a
/// squared speed.
struct IntegratorLimits {
  /// A jolt of about a third of a vertex's own speed is an impact.
  static constexpr double kImpact = 0.1;
  /// Of the mean over the scene: a vertex that is slower cannot add much energy.
  static constexpr double kNegligible = 0.1;
  /// (ω dt)⁴ at about 13 steps a cycle, beyond which Newmark feeds a whip.
  static constexpr double kUnresolved = 0.05;
  /// Of a step over the last. BDF2 is stable while steps grow by under 1 + √2.
  static constexpr double kLargestGrowth = 2.5;
};

/// A vertex's velocity and acceleration at both ends of a step.
struct StepEnds {
  Vec3 v0, a0, v, a;

  /// In a vibration this is (ω dt)⁴ times the squared speed.
  AGIPC_HD double squared_jolt(double dt) const { return squared_norm(dt * (a - a0)); }
  /// `usual` is a squared speed that does not matter.
  AGIPC_HD bool is_struck(double dt, double usual) const {
    return squared_jolt(dt) >
           IntegratorLimits::kImpact * (squared_norm(v) + squared_norm(v0)) + usual;
  }
  /// BDF2 goes on by half the last change of velocity, so a vertex could leave a wall a quarter
  /// faster than it came.
  AGIPC_HD bool would_overshoot(double usual) const {
    return dot(v, v0) < 0 && squared_norm(v + 0.5 * (v - v0)) > squared_norm(v0) &&
           squared_norm(v0) > usual;
  }
};

/// Newmark's method, for a force f, is
///
///     x = x₀ + dt v₀ + dt² ((1/2 - β) a₀ + β a)
///     v = v₀ + dt ((1 - γ) a₀ + γ a)
///     (1 - α) a + α a₀ = f / m
///
/// So a is the acceleration at α dt from the step's end. With α = 0 nothing would damp the ringing
/// of joints and contacts.
struct StepRule {
  static constexpr double kAlpha = -0.2, kGamma = 0.5 - kAlpha,
                          kBeta = (1 - kAlpha) * (1 - kAlpha) / 4;

  Integrator integrator;
  double dt, ratio, carry, rate_time;

  static StepRule of(Integrator integrator, double dt, double earlier_dt) {
    const double ratio = integrator == Integrator::backward_euler ? 0 : dt / earlier_dt;
    return {integrator, dt, ratio, ratio * ratio / (1 + 2 * ratio),
            dt * (1 + ratio) / (1 + 2 * ratio)};
  }

  bool has_history() const { return integrator != Integrator::backward_euler; }
  double effective_dt() const {
    return integrator == Integrator::newmark ? dt * sqrt(kBeta / (1 - kAlpha)) : rate_time;
  }

  /// a₀, moved to this step's α dt. Without that, a changing dt would cost an order.
  AGIPC_HD Vec3 first_acceleration(History h, int i) const {
    return h.acceleration(i) +
           kAlpha * (ratio - 1) * (h.acceleration(i) - h.earlier_acceleration(i));
  }

  AGIPC_HD Vec3 predict(const Vec3& x, const Vec3& v, const Vec3& acceleration, History h,
                        int i) const {
    if (integrator == Integrator::backward_euler) return x + dt * (v + dt * acceleration);
    if (integrator == Integrator::bdf2) {
      return x + carry * (x - h.position(i)) +
             rate_time * (v + carry * (v - h.velocity(i)) + rate_time * acceleration);
    }
    const Vec3 a0 = first_acceleration(h, i);
    return x + dt * (v + dt * ((0.5 - kBeta) * a0 +
                               kBeta / (1 - kAlpha) * (acceleration - (+kAlpha) * a0)));
  }

  /// An explicit step, whose error has the same order as this rule's and about the same size.
  AGIPC_HD Vec3 extrapolate(const Vec3& x, const Vec3& v, History h, int i) const {
    return x +
           dt * (integrator == Integrator::backward_euler ? v : v + 0.5 * dt * h.acceleration(i));
  }

  /// For a step from x₀ to x, by the rule `by`.
  AGIPC_HD StepEnds ends(Integrator by, const Vec3& x0, const Vec3& v0, const Vec3& x, History h,
                         int i) const {
    if (by == Integrator::backward_euler) {
      const Vec3 v = (x - x0) / dt, a = (v - v0) / dt;
      return {v0, a, v, a};
    }
    const Vec3 a0 = first_acceleration(h, i);
    if (by == Integrator::newmark) {
      const Vec3 a = (((x - x0) / dt - v0) / dt - (0.5 - kBeta) * a0) / (+kBeta);
      return {v0, a0, v0 + dt * ((1 - kGamma) * a0 + (+kGamma) * a), a};
    }
    const Vec3 v = (x - x0 - carry * (x0 - h.position(i))) / rate_time;
    const Vec3 last = (v - v0 - carry * (v0 - h.velocity(i))) / rate_time, mean = (v - v0) / dt;
    return {v0, a0, v, last + 2 * kAlpha * (last - mean)};
  }
};

}  // namespace detail
}  // namespace agipc
