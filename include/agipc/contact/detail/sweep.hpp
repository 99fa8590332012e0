// The motion that the broad phase was run on, and whether it still covers another.
#pragma once

#include "agipc/backend/algorithms.hpp"
#include "agipc/sparse/detail/carried.hpp"

namespace agipc::detail {

struct SweepFit {
  Vec3 moved, swept;
  double along, length;

  AGIPC_HD SweepFit operator+(const SweepFit& f) const {
    return {moved + f.moved, swept + f.swept, along + f.along, length + f.length};
  }
};

/// The instant of a sweep and the translation that fit some positions best, by least squares.
struct SweepMatch {
  double t;
  Vec3 shift;
  bool positions_are_finite;

  /// `n` is the number of points, or infinity to allow no translation.
  AGIPC_HD static SweepMatch of(const SweepFit& sums, double n) {
    const double spread = sums.length - squared_norm(sums.swept) / n;
    const double t =
        spread > 0 ? clamp((sums.along - dot(sums.moved, sums.swept) / n) / spread, 0.0, 1.0) : 0;
    return {t, (sums.moved - t * sums.swept) / n, is_finite(sums.moved)};
  }
};

/// The points whose motion bounds that of a whole surface.
struct SurfaceOutline {
  Span<const int> points;
  CarriedView carried;
  bool may_shift;  ///< whether a translation of all of them leaves the list of pairs as it is
};

/// A linear motion of all vertices from `start` to `end`.
template <class B>
class Sweep {
 public:
  explicit Sweep(const B& backend)
      : backend_(backend), start_(backend), end_(backend), match_(backend, 1) {}

  Span<const Vec3> start() const { return start_; }
  Span<const Vec3> end() const { return end_; }
  Span<Vec3> start() { return start_; }
  Span<Vec3> end() { return end_; }
  /// That of the last `deviation`, in back-end memory.
  const SweepMatch* match() const { return match_.data(); }
  void forget() { start_.resize(0); }

  bool is_set() const { return start_.size() > 0; }

  /// `kept` is empty, or flags the vertices that keep the motion they have.
  void set(Span<const Vec3> x, Span<const Vec3> direction, double step,
           Span<const Flag> kept = {}) {
    const Span<Vec3> start = start_.resize(x.size()), end = end_.resize(x.size());
    const auto move = AGIPC_KERNEL([=](int v) {
      if (!kept.empty() && kept[v] != 0) return;
      start[v] = x[v];
      end[v] = step == 0 ? x[v] : x[v] + step * direction[v];
    });
    backend_.for_each(x.size(), move);
  }

  /// How far the points of x + step direction are from one instant of the sweep, at most. A
  /// translation of everything may be allowed for, since it changes no distance. The measure is
  /// convex, so a straight motion is no further away than its two ends. Reading it throws if a
  /// value is not finite.
  Later<double> deviation(const SurfaceOutline& outline, Span<const Vec3> x,
                          Span<const Vec3> direction, double step) {
    const Span<const int> points = outline.points;
    const CarriedView carried = outline.carried;
    const double n = outline.may_shift ? points.size() : kInfinity;
    if (points.empty()) return detail::known(0.0);
    const bool is_set = this->is_set();
    const Span<const Vec3> start = is_set ? start_.view() : x, end = is_set ? end_.view() : x;
    const auto moved = AGIPC_KERNEL([=](int v) {
      return carried.mix(v, [=](int row) {
        return step == 0 ? x[row] - start[row] : x[row] + step * direction[row] - start[row];
      });
    });
    const auto swept = AGIPC_KERNEL(
        [=](int v) { return carried.mix(v, [=](int row) { return end[row] - start[row]; }); });
    const auto fit = AGIPC_KERNEL([=](int i) {
      const Vec3 m = moved(points[i]), s = swept(points[i]);
      return SweepFit{m, s, dot(m, s), dot(s, s)};
    });
    SweepMatch* match = match_.data();
    backend_.reduce_then(
        points.size(), SweepFit{}, fit, Plus{},
        AGIPC_KERNEL([=](const SweepFit& sums) { *match = SweepMatch::of(sums, n); }));
    // Infinity is kept for positions that are not finite.
    const auto miss = AGIPC_KERNEL([=](int i) {
      const int v = points[i];
      const double squared = squared_norm(moved(v) - match->t * swept(v) - match->shift);
      return !match->positions_are_finite ? kInfinity : squared < 1e300 ? squared : 1e300;
    });
    return [is_set, largest = reduce_later(backend_, points.size(), 0.0, miss, Largest{})] {
      require(is_finite(largest()), "positions or direction hold a value that is not finite");
      return is_set ? sqrt(largest()) : kInfinity;
    };
  }

 private:
  B backend_;
  Buffer<Vec3, B> start_, end_;
  Buffer<SweepMatch, B> match_;
};

}  // namespace agipc::detail
