// Lets whole Newton steps raise the energy for a while.
#pragma once

#include "agipc/backend/buffer.hpp"
#include "agipc/core/math.hpp"

namespace agipc::detail {

/// A step along a stiff curved valley, such as a joint's, leaves it by a second-order error, which
/// the next step removes. A line search would cut that step to almost nothing. This takes it, and
/// goes back if the energy does not soon fall below where it was (Chamberlain et al. 1982).
template <class B>
class Watchdog {
 public:
  explicit Watchdog(const B& backend) : backend_(backend), best_(backend) {}

  void begin(int patience) {
    patience_ = next_rest_ = patience;
    climbs_ = rest_ = returns_ = 0;
  }

  bool allows_climb() const { return patience_ > 0 && rest_ == 0; }
  bool is_watching() const { return climbs_ > 0; }
  Span<const Vec3> best() const { return best_; }

  /// After the energy has become another function.
  void set_best_energy(double energy) { best_energy_ = energy; }

  /// After each step, with the energies before and after it.
  void note(Span<const Vec3> before, double from, double to) {
    rest_ = greater(rest_ - 1, 0);
    if (!is_watching() && to > from && allows_climb()) {
      best_.assign(before);
      best_energy_ = from;
      climbs_ = 1;
    } else if (is_watching()) {
      climbs_ = to <= best_energy_ ? 0 : climbs_ + 1;
      // Climbs that each end where they began would go round for ever.
      if (climbs_ == 0 && ++returns_ > patience_) rest();
    }
  }

  /// If the climb has failed, puts x back and returns true.
  bool retreats(Span<Vec3> x) {
    if (climbs_ <= patience_) return false;
    copy(backend_, best(), x);
    climbs_ = 0;
    rest();
    return true;
  }

 private:
  /// More than any step takes; it only keeps the doubling from overflowing.
  static constexpr int kLongestRest = 1 << 20;

  /// Each wait for the next climb is twice the last, so that climbs in vain cost a vanishing share.
  void rest() {
    rest_ = next_rest_;
    next_rest_ = lesser(2 * next_rest_, kLongestRest);
  }

  B backend_;
  Buffer<Vec3, B> best_;
  double best_energy_ = 0;
  int patience_ = 0, climbs_ = 0, returns_ = 0, rest_ = 0, next_rest_ = 0;
};

}  // namespace agipc::detail
