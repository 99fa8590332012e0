#pragma once

#include "agipc/core/math.hpp"

namespace agipc::detail {

/// The solid angle of a triangle seen from the origin (Van Oosterom and Strackee).
inline double solid_angle(const Vec3& a, const Vec3& b, const Vec3& c) {
  const double la = norm(a), lb = norm(b), lc = norm(c);
  return 2 * atan2(determinant({a, b, c}),
                   la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb);
}

}  // namespace agipc::detail
