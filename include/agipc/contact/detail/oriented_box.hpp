// Boxes that are turned to fit some points, on the host.
#pragma once

#include <vector>

#include "agipc/core/detail/decompose.hpp"

namespace agipc::detail {

struct OrientedBox {
  Mat3 axes;  ///< unit vectors, as rows
  Vec3 center, half;

  static OrientedBox along(const Mat3& axes, const std::vector<Vec3>& points) {
    Bounds range = Bounds::none();
    for (const Vec3& point : points) range = range + Bounds::of(axes * point);
    return {axes, transpose_times(axes, (range.low + range.high) / 2),
            (range.high - range.low) / 2};
  }

  /// Along their principal axes, unless the frame's own fit better, as they do on a cube.
  static OrientedBox around(const std::vector<Vec3>& points) {
    const OrientedBox upright = along(Mat3::identity(), points);
    Mat3 spread{};
    for (const Vec3& point : points)
      spread += outer(point - upright.center, point - upright.center);
    if (!(trace(spread) > 0)) return upright;
    const OrientedBox turned = along(eigenvectors(1 / trace(spread) * spread), points);
    return turned.area() < upright.area() ? turned : upright;
  }

  /// Of a triangle, which may be degenerate. It is much faster than `around`.
  static OrientedBox of_triangle(const std::vector<Vec3>& corners) {
    Vec3 longest{};
    for (int k = 0; k < 3; ++k) {
      const Vec3 side = corners[(k + 1) % 3] - corners[k];
      if (squared_norm(side) > squared_norm(longest)) longest = side;
    }
    if (!(squared_norm(longest) > 0)) return along(Mat3::identity(), corners);
    const Vec3 first = longest / norm(longest);
    const Vec3 across = cross(cross(corners[1] - corners[0], corners[2] - corners[0]), first);
    const Vec3 second = squared_norm(across) > 0 ? across / norm(across) : perpendicular(first);
    return along({first, second, cross(first, second)}, corners);
  }

  double area() const { return half[0] * half[1] + half[1] * half[2] + half[2] * half[0]; }
};

}  // namespace agipc::detail
