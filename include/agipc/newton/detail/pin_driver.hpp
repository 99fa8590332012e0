// Takes pins to their targets within Newton's method.
#pragma once

#include "agipc/newton/pins.hpp"

namespace agipc::detail {

/// Adds what is left of the pins' way to each direction, so that a whole step ends at their
/// targets.
///
/// Moving pins may raise the energy, so gaps that they close get no chance to open, and the barrier
/// would stiffen without end. After a step that has changed the energy, they wait until one has
/// not.
template <class B>
class PinDriver {
 public:
  explicit PinDriver(const B& backend) : backend_(backend), motion_(backend), product_(backend) {}

  void begin(Pins pins, Span<const Vec3> x) {
    pins_ = pins;
    have_arrived_ = true;
    waits_ = 0;
    if (pins.fixed.empty()) return;
    require_array(backend_, "pins.fixed", pins.fixed, x.size());
    require_array(backend_, "pins.targets", pins.targets, x.size());
    pin_motion(backend_, pins, x, motion_.resize(x.size()));
    have_arrived_ = !(largest_component(backend_, motion_.view()) > 0);
  }

  Span<const Flag> fixed() const { return pins_.fixed; }
  bool have_arrived() const { return have_arrived_; }
  /// Whether the next direction moves them.
  bool move() const { return !have_arrived_ && waits_ == 0; }

  /// After each step.
  void note(double step, bool energy_changed) {
    have_arrived_ = have_arrived_ || (move() && step == 1);
    waits_ = energy_changed && waits_ < kLongestWait ? waits_ + 1 : 0;
  }

  /// Copies a move to `direction`, with the pins' own in place of theirs.
  void aim(Span<const Vec3> x, Span<const Vec3> guess, Span<Vec3> direction) const {
    const Pins pins = pins_;
    const auto choose = AGIPC_KERNEL([=](int i) {
      direction[i] = !pins.fixed.empty() && pins.fixed[i] != 0 ? pins.targets[i] - x[i] : guess[i];
    });
    backend_.for_each(x.size(), choose);
  }

  /// Sets rhs = -(g + H m), with m the pins' remaining motion, so that the free vertices follow
  /// them, and eliminates the pins.
  void form_rhs(Span<const Vec3> x, Span<const Vec3> gradient, BlockMatrix<B>& hessian,
                Span<Vec3> rhs) {
    const bool moving = move();
    const Span<Vec3> product = product_.resize(moving ? x.size() : 0);
    if (moving) {
      pin_motion(backend_, pins_, x, motion_.view());
      multiply(hessian, motion_, product);
      const Later<double> slope = inner_product_later(backend_, gradient, motion_);
      work_ = inner_product(backend_, product, motion_);
      work_ += 2 * fabs(slope());
    }
    const auto negate =
        AGIPC_KERNEL([=](int i) { rhs[i] = moving ? -gradient[i] - product[i] : -gradient[i]; });
    backend_.for_each(rhs.size(), negate);
    if (!pins_.fixed.empty()) eliminate(pins_.fixed, hessian, rhs);
  }

  /// Adds m to the solution for that rhs, and returns how far the energy may rise: by a bound on
  /// the work that the quadratic model predicts, and no more, which keeps a pin from crushing a
  /// gap.
  double complete(Span<const Vec3> gradient, Span<const Vec3> rhs, Span<Vec3> direction) const {
    if (!move()) return 0;
    const Span<const Vec3> motion = motion_;
    const Later<double> relief = inner_product_later(backend_, direction, rhs);
    backend_.for_each(direction.size(), AGIPC_KERNEL([=](int i) { direction[i] += motion[i]; }));
    const double slope = inner_product(backend_, gradient, direction);
    return greater(work_ - relief(), 0.0) + 2 * fabs(slope);
  }

 private:
  /// In iterations. A gap that takes longer to settle must not keep the pins from arriving.
  static constexpr int kLongestWait = 10;

  B backend_;
  Pins pins_;
  Buffer<Vec3, B> motion_, product_;
  double work_ = 0;  ///< 2 |g · m| + m · H m
  bool have_arrived_ = true;
  int waits_ = 0;
};

}  // namespace agipc::detail
