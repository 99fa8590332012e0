// When Newton's method has finished, and when it takes arcs.
#pragma once

#include "agipc/core/detail/scalar.hpp"

namespace agipc::detail {

/// A step ends after a short direction, once the parts are in balance before or after that
/// direction.
class StoppingRule {
 public:
  /// If so, assemble once more and ask `confirms`.
  bool awaits_balance() const { return awaits_; }

  /// Whether that is likely to succeed, so that the Hessian would be wasted. It mostly
  /// does the first time, or if little imbalance was left.
  bool expects_balance() const {
    return awaits_ && scaled_size_ <= 1 && (least_ == kInfinity || imbalance_ <= kUsualFall);
  }

  /// After an iteration. `size` and `scaled_size` are a `DirectionSize`'s `common` and `own`, and
  /// `imbalance` is from before it. `is_settled` is false if pins are on their way or the energy
  /// has changed.
  bool ends(double size, double scaled_size, double imbalance, bool has_moved, bool is_settled) {
    awaits_ = size <= 1 && is_settled;
    imbalance_ = imbalance;
    size_ = size;
    scaled_size_ = scaled_size;
    if (!awaits_) *this = {};
    return awaits_ && (greater(imbalance, scaled_size) <= 1 || !has_moved);
  }

  /// Given the imbalance after that iteration. Round-off in a very stiff part may keep it from
  /// ever passing, so it is also enough that it has stopped falling while the directions are
  /// minute.
  bool confirms(double imbalance) {
    if (!awaits_) return false;
    imbalance = greater(imbalance, scaled_size_);
    idle_ = imbalance < kProgress * least_ ? 0 : idle_ + 1;
    least_ = lesser(least_, imbalance);
    return imbalance <= 1 || (idle_ >= kPatience && size_ < kMinute);
  }

 private:
  /// The imbalance has stopped falling if it stays above this share of its least for so many
  /// iterations.
  static constexpr double kProgress = 0.9;
  static constexpr int kPatience = 10;
  /// In tolerances: no number of such directions would move anything that matters.
  static constexpr double kMinute = 1e-3;

  /// What an iteration near the minimum divides the imbalance by.
  static constexpr double kUsualFall = 6;

  bool awaits_ = false;
  double imbalance_ = 0, size_ = 0, scaled_size_ = 0, least_ = kInfinity;
  int idle_ = 0;
};

/// An arc can curve into a contact that the direction only slides along, and is then cut short in
/// every iteration. After such a one, straight steps serve for as long as they get further.
class ArcRule {
 public:
  bool allows_arc() const { return !is_cut_; }

  void note(bool was_arc, double step) {
    if (was_arc) cut_step_ = step;
    is_cut_ = was_arc ? step < kDeepCut : is_cut_ && step >= cut_step_ && step < 1;
  }

 private:
  /// A straight step seldom gets less far than this.
  static constexpr double kDeepCut = 0.1;

  bool is_cut_ = false;
  double cut_step_ = 0;
};

}  // namespace agipc::detail
