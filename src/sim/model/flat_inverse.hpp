// Inverts the spread of points that may lie in a plane.
#pragma once

#include "agipc/energy/affine_body.hpp"

namespace agipc::detail {

struct FlatInverse {
  Mat3 inverse;   ///< which takes `normal` to zero
  Vec3 normal{};  ///< of the plane, or zero if there is none
};

inline FlatInverse flat_inverse(const Mat3& spread) {
  constexpr double kFlat = 1e-13;  // of the trace: a variance that is only round-off
  const double size = trace(spread);
  if (determinant(spread) > kFlat * size * size * size) return {inverse(spread)};
  const Mat3 axes = eigenvectors(spread);
  for (int k = 0; k < 3; ++k) {
    if (dot(axes[k], spread * axes[k]) > kFlat * size) continue;
    const Mat3 across = outer(axes[k], axes[k]);
    return {inverse(spread + size * across) - (1 / size) * across, axes[k]};
  }
  return {inverse(spread)};
}

}  // namespace agipc::detail
