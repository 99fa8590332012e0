// How long a direction is, beside the tolerances of its vertices.
#pragma once

#include "agipc/backend/algorithms.hpp"

namespace agipc::detail {

/// Largest components. Adding two takes the larger of each.
struct DirectionSize {
  double metres;
  /// In tolerances, where none counts as tighter than the step's; and in each vertex's own.
  double common, own;

  AGIPC_HD DirectionSize operator+(const DirectionSize& s) const {
    return {greater(metres, s.metres), greater(common, s.common), greater(own, s.own)};
  }
};

/// `tolerance_of(v)` is a kernel functor, in metres. What is not finite counts as infinite.
template <class B, class ToleranceOf>
Later<DirectionSize> measure_direction(const B& backend, Span<const Vec3> direction,
                                       double step_tolerance, ToleranceOf tolerance_of) {
  const auto size = AGIPC_KERNEL([=](int v) {
    const double metres = is_finite(direction[v]) ? max_norm(direction[v]) : kInfinity;
    const double own = tolerance_of(v);
    return DirectionSize{metres, metres / greater(own, step_tolerance), metres / own};
  });
  return reduce_later(backend, direction.size(), DirectionSize{}, size, Plus{});
}

/// The tolerances of a list, or the step's if it is empty.
struct ListedTolerance {
  Span<const double> list;
  double step_tolerance;

  AGIPC_HD double operator()(int v) const { return list.empty() ? step_tolerance : list[v]; }
};

}  // namespace agipc::detail
