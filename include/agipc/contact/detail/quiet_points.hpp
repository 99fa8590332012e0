// The part of a surface that has hardly moved since it was searched.
#pragma once

#include "agipc/contact/detail/sweep.hpp"

namespace agipc::detail {

/// A point is quiet if a new motion keeps it near where it was at one instant of the last sweep,
/// give or take a translation that all quiet points share. The next sweep holds those points still
/// at that instant, so the pairs among them stay as they are, and need no search.
template <class B>
class QuietPoints {
 public:
  explicit QuietPoints(const B& backend) : backend_(backend), anchors_(backend), row_of_(backend) {}

  /// After `Sweep::deviation`. Returns the share of the points that stay within `allowed`.
  double find(const Sweep<B>& last, Span<const int> points, Span<const Vec3> x,
              Span<const Vec3> direction, double step, double allowed) {
    const Span<const Vec3> start = last.start(), end = last.end();
    const SweepMatch* match = last.match();
    const auto anchor = AGIPC_KERNEL([=](int v, bool shifts) {
      return start[v] + match->t * (end[v] - start[v]) + (shifts ? match->shift : Vec3{});
    });
    const auto is_quiet = AGIPC_KERNEL([=](int v, bool shifts) {
      const Vec3 now = x[v] - anchor(v, shifts), goal = step == 0 ? now : now + step * direction[v];
      return greater(squared_norm(now), squared_norm(goal)) <= square(allowed);
    });
    // The translation is fitted to all points, so a few that move far spoil it for a still rest.
    const auto count = AGIPC_KERNEL([=](int i) {
      return Vec3{is_quiet(points[i], false) ? 1.0 : 0.0, is_quiet(points[i], true) ? 1.0 : 0.0, 0};
    });
    const Vec3 counts = backend_.reduce(points.size(), Vec3{}, count, Plus{});
    const bool shifts = counts[1] > counts[0];
    const Span<Vec3> anchors = anchors_.resize(points.size());
    const Span<int> row_of = row_of_.resize(x.size());
    const auto note = AGIPC_KERNEL([=](int i) {
      anchors[i] = anchor(points[i], shifts);
      row_of[points[i]] = is_quiet(points[i], shifts) ? -1 : 0;
    });
    backend_.for_each(points.size(), note);
    return counts[shifts ? 1 : 0] / points.size();
  }

  /// After `Sweep::set`, with the same points.
  void hold(Span<const int> points, Sweep<B>& sweep) const {
    const Span<Vec3> start = sweep.start(), end = sweep.end();
    const Span<const Vec3> anchors = anchors_;
    const Region moving = others();
    const auto put_back = AGIPC_KERNEL([=](int i) {
      if (moving.row(points[i]) < 0) start[points[i]] = end[points[i]] = anchors[i];
    });
    backend_.for_each(points.size(), put_back);
  }

  /// The points that are not quiet. It tells only who is a member, and only of the points.
  Region others() const { return {{}, row_of_.view()}; }

 private:
  B backend_;
  Buffer<Vec3, B> anchors_;
  Buffer<int, B> row_of_;
};

}  // namespace agipc::detail
