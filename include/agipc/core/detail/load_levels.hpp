// The heaviest contact on each part.
#pragma once

#include "agipc/core/detail/scalar.hpp"
#include "agipc/core/span.hpp"

namespace agipc::detail {

/// Forces are kept as whole logarithms, so that any thread may add one, in any order.
struct LoadLevels {
  static constexpr int kNone = 1 << 30;

  Span<int> levels;  ///< empty for no loads
  Span<const int> part_of;

  /// Between two vertices, of which the second is -1 for a plane.
  AGIPC_HD void add(int first, int second, double force) const {
    const int a = part_of[first], b = second < 0 ? -1 : part_of[second];
    if (!(force > 0 && is_finite(force))) return;
    const int level = static_cast<int>(-kSteps * log(force));
    if (a >= 0) atomic_lower(levels[a], level);
    if (b >= 0) atomic_lower(levels[b], level);
  }

  /// In newtons.
  AGIPC_HD double force(int part) const {
    return levels.empty() || levels[part] == kNone ? 0 : exp(-levels[part] / kSteps);
  }

 private:
  /// Levels to a factor of e.
  static constexpr double kSteps = 16;
};

}  // namespace agipc::detail
