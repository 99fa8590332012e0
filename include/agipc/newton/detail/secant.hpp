// Corrects a projected Hessian along the last step.
#pragma once

#include "agipc/backend/algorithms.hpp"

namespace agipc::detail {

/// Projection drops negative curvature, so under compression the model is too stiff, and Newton's
/// method creeps. The change of gradient y over the last step s shows the true curvature there. One
/// BFGS update with it costs no further solve: the right-hand side is shifted along y before, and
/// the direction along s after.
template <class B>
class Secant {
 public:
  explicit Secant(const B& backend)
      : backend_(backend), rhs_(backend), s_(backend), y_(backend), weight_(backend, 1) {}

  void begin(bool is_on) {
    is_on_ = is_on;
    active_ = step_serves_ = false;
  }

  /// After each step. It is plain if it was the whole direction, straight, on an unchanged energy
  /// and with still pins.
  void note(bool is_plain) { step_serves_ = is_on_ && is_plain; }

  /// After something else has moved the positions.
  void forget_step() { step_serves_ = false; }
  /// Whether `shift_rhs` will wait for the back end.
  bool uses_step() const { return step_serves_; }

  void shift_rhs(Span<const Vec3> whole_step, Span<Vec3> rhs) {
    if (!is_on_) return;
    active_ = false;
    if (step_serves_) {
      const Later<double> earlier = inner_product_later(backend_, whole_step, rhs_);
      const double after = inner_product(backend_, whole_step, rhs), before = earlier();
      // The share of the slope that a whole step has left. Towards 1 there is no curvature to
      // trust.
      active_ = after > kLow * before && after < kHigh * before;
      curvature_ = before - after;
      along_ = active_ ? after / curvature_ : 0;
    }
    if (!active_) return rhs_.assign(rhs);
    s_.assign(whole_step);
    const Span<Vec3> old = rhs_, y = y_.resize(rhs.size());
    const double along = along_;
    const auto shift = AGIPC_KERNEL([=](int i) {
      y[i] = old[i] - rhs[i];
      old[i] = rhs[i];
      rhs[i] -= along * y[i];
    });
    backend_.for_each(rhs.size(), shift);
  }

  void shift_direction(Span<Vec3> direction) {
    if (!active_) return;
    const Span<const Vec3> s = s_, y = y_;
    const double along = along_, curvature = curvature_;
    double* weight = weight_.data();
    backend_.reduce_then(y.size(), 0.0,
                         AGIPC_KERNEL([=](int i) { return dot(y[i], direction[i]); }), Plus{},
                         AGIPC_KERNEL([=](double yd) { *weight = along - yd / curvature; }));
    backend_.for_each(s.size(), AGIPC_KERNEL([=](int i) { direction[i] += *weight * s[i]; }));
  }

 private:
  /// Of the slope that a step has left. Below the first, Newton's method converges well as it is.
  static constexpr double kLow = 0.3, kHigh = 0.97;

  B backend_;
  Buffer<Vec3, B> rhs_, s_, y_;
  Buffer<double, B> weight_;
  bool is_on_ = true, active_ = false, step_serves_ = false;
  double curvature_ = 1, along_ = 0;
};

}  // namespace agipc::detail
