// Boxes, areas and angles, for work on the host.
#pragma once

#include "agipc/core/math.hpp"
#include "agipc/core/span.hpp"

namespace agipc::detail {

inline Bounds box_around(Span<const Vec3> points) {
  Bounds box = Bounds::none();
  for (const Vec3& point : points) box = box + Bounds::of(point);
  return box;
}

template <int N>
Bounds box_around(Span<const Vec3> x, const Cell<N>& cell) {
  Bounds box = Bounds::none();
  for (const int v : cell) box = box + Bounds::of(x[v]);
  return box;
}

/// The triangle's normal, with twice its area as its length.
inline Vec3 doubled_area(Span<const Vec3> x, const Cell<3>& t) {
  return cross(x[t[1]] - x[t[0]], x[t[2]] - x[t[0]]);
}

/// The solid angle of a triangle seen from the origin (Van Oosterom and Strackee).
inline double solid_angle(const Vec3& a, const Vec3& b, const Vec3& c) {
  const double la = norm(a), lb = norm(b), lc = norm(c);
  return 2 * atan2(determinant({a, b, c}),
                   la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb);
}

}  // namespace agipc::detail
