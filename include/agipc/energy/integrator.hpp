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
  Span<const Vec3> start{};    ///< the positions at the start of the step
  Span<const Vec3> earlier{};  ///< and of the step before; may be empty if `carry` is 0
  double carry = 0;            ///< a fraction
  double time = 1;             ///< s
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
  /// Newmark's accelerations: from smooth forces, and from impacts.
  AGIPC_HD Vec3& smooth(int v) const { return at(2, v); }
  AGIPC_HD Vec3& impact(int v) const { return at(3, v); }
};

/// Newmark's method has the accelerations a of smooth forces f, and c of impacts:
///
///     x = x₀ + dt v₀ + dt² ((1/2 - β) a₀ + β a + (1/2 - β / γ) c₀ + β / γ c)
///     v = v₀ + dt ((1 - γ) a₀ + γ a + c)
///     (1 - α) a + α a₀ = f / m
///
/// With β / γ on c, the velocity does not depend on how a force is split between the two, which in
/// a stiff body is ill defined. With α = 0 nothing would damp the ringing of joints and contacts.
struct StepRule {
  static constexpr double kAlpha = -0.2, kGamma = 0.5 - kAlpha,
                          kBeta = (1 - kAlpha) * (1 - kAlpha) / 4, kImpactBeta = kBeta / kGamma;

  Integrator integrator;
  double dt, carry, rate_time;

  static StepRule of(Integrator integrator, double dt, double earlier_dt) {
    const double ratio = integrator == Integrator::backward_euler ? 0 : dt / earlier_dt;
    return {integrator, dt, ratio * ratio / (1 + 2 * ratio), dt * (1 + ratio) / (1 + 2 * ratio)};
  }

  bool has_history() const { return integrator != Integrator::backward_euler; }
  double effective_dt() const {
    return integrator == Integrator::newmark ? dt * sqrt(kBeta / (1 - kAlpha)) : rate_time;
  }
  AGIPC_HD double impact_share() const {
    return integrator == Integrator::newmark ? kGamma / (1 - kAlpha) : 1;
  }

  /// Newmark's position if a and c were zero.
  AGIPC_HD Vec3 coast(const Vec3& x, const Vec3& v, History h, int i) const {
    return x + dt * (v + dt * ((0.5 - kBeta) * h.smooth(i) + (0.5 - kImpactBeta) * h.impact(i)));
  }

  AGIPC_HD Vec3 predict(const Vec3& x, const Vec3& v, const Vec3& acceleration, History h,
                        int i) const {
    if (integrator == Integrator::backward_euler) return x + dt * (v + dt * acceleration);
    if (integrator == Integrator::bdf2) {
      return x + carry * (x - h.position(i)) +
             rate_time * (v + carry * (v - h.velocity(i)) + rate_time * acceleration);
    }
    return coast(x, v, h, i) +
           kBeta / (1 - kAlpha) * dt * dt * (acceleration - kAlpha * h.smooth(i));
  }

  /// Returns the velocity at x, and moves the history on. `push` is the impacts' force in the
  /// energy, over the mass.
  AGIPC_HD Vec3 finish(const Vec3& x0, const Vec3& v0, const Vec3& x, const Vec3& push,
                       bool is_free, History h, int i) const {
    if (h.values.empty()) return (x - x0) / dt;
    const Vec3 impact = impact_share() * push;
    Vec3 v = (x - x0) / dt, smooth = is_free ? (v - v0) / dt - impact : Vec3{};
    if (integrator == Integrator::bdf2) {
      v = (x - x0 - carry * (x0 - h.position(i))) / rate_time;
    } else if (integrator == Integrator::newmark && is_free) {
      smooth = ((x - coast(x0, v0, h, i)) / (dt * dt) - kImpactBeta * impact) / kBeta;
      v = v0 + dt * ((1 - kGamma) * h.smooth(i) + kGamma * smooth + impact);
    }
    h.position(i) = x0;
    h.velocity(i) = v0;
    h.smooth(i) = smooth;
    h.impact(i) = impact;
    return v;
  }
};

}  // namespace detail
}  // namespace agipc
