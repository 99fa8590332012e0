// Tells when a body has come to rest.
#pragma once

#include "agipc/step/motion_meter.hpp"

namespace agipc {

/// Watches one body from step to step. Being slow is not enough, since a topple starts slowly and a
/// creep stays so. Each measure of its motion must be dying away, fast enough that all the way it
/// has left to go is under a tolerance. It is plain numbers, which can be saved as they are; start
/// a new one when a load on the body changes. See docs/islands.md.
class RestWatch {
 public:
  /// After each step of `dt`. `tolerance` is in metres: that of Newton's method suits.
  void note(const BodyMotion& motion, double dt, double tolerance) {
    const Array<double, kMeasures> now{motion.speed(), motion.change, norm(motion.drift),
                                       norm(motion.spin)};
    std::shift_right(last_.begin(), last_.end(), 1);
    last_[0] = now;
    steps_ = detail::lesser<double>(steps_ + 1, kSteps);
    peak_ = detail::greater(peak_, now[kSpeed]);

    const double size =
        detail::greater(detail::max_norm(motion.box.low), detail::max_norm(motion.box.high));
    const double noise = (kNoise * tolerance + kRoundings * detail::kEpsilon * size) / dt;
    const auto is_under = [&](Measure m, double floor) { return recent(m) <= floor; };
    const double faint = detail::greater(noise, kFaint * recent(kSpeed));
    const bool settles =
        is_under(kSpeed, kOfPeak * peak_) && recent(kSpeed) * dt * lifetime(kSpeed) <= tolerance &&
        (is_under(kChange, noise) ||
         recent(kChange) * dt * detail::square(lifetime(kChange)) <= tolerance) &&
        (is_under(kDrift, faint) || recent(kDrift) * dt * lifetime(kDrift) <= tolerance) &&
        (is_under(kSpin, faint) || recent(kSpin) * dt * lifetime(kSpin) <= tolerance);
    is_at_rest_ = steps_ == kSteps && (is_under(kSpeed, noise) || settles) ? 1 : 0;
  }

  /// Whether its next steps may be skipped, if that is so of its whole island.
  bool is_at_rest() const { return is_at_rest_ == 1; }

 private:
  /// A motion of the whole body is watched on its own, so that a vibration cannot hide its growth.
  enum Measure { kSpeed, kChange, kDrift, kSpin, kMeasures };
  /// Two pairs: the larger of a pair is not fooled by a value that is passing through zero.
  static constexpr int kSteps = 4;
  /// Of the tolerance, in a step. A million such steps add up to it.
  static constexpr double kNoise = 1e-6, kRoundings = 16;
  /// Of its speed: what the solver's error leaves in the drift and spin of a body that settles.
  static constexpr double kFaint = 1e-2;
  /// So that a motion which is under the tolerance from end to end is still followed to its end.
  static constexpr double kOfPeak = 1e-2;

  double recent(Measure m) const { return detail::greater(last_[0][m], last_[1][m]); }
  /// The sum of all its values from now on, over `recent`, if it falls as it has.
  double lifetime(Measure m) const {
    const double before = detail::greater(last_[2][m], last_[3][m]);
    return recent(m) < before ? 2 * before / (before - recent(m)) : detail::kInfinity;
  }

  Array<Array<double, kMeasures>, kSteps> last_{};
  double steps_ = 0, peak_ = 0, is_at_rest_ = 0;
};

}  // namespace agipc
