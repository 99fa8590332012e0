// Arithmetic that gives the same bits on the host and in any kernel.
#pragma once

#include "agipc/sim/scene.hpp"

namespace agipc::detail {

/// No compiler may fuse it with a sum.
AGIPC_HD inline double unfused_product(double a, double b) {
#ifdef __CUDA_ARCH__
  return __dmul_rn(a, b);
#else
  const volatile double product = a * b;
  return product;
#endif
}

AGIPC_HD inline Vec3 unfused_product(double s, const Vec3& v) {
  return {unfused_product(s, v[0]), unfused_product(s, v[1]), unfused_product(s, v[2])};
}

/// rowsᵀ weights + base.
AGIPC_HD inline Vec3 unfused_mix(const Mat3& rows, const Vec3& weights, const Vec3& base) {
  return unfused_product(weights[0], rows[0]) + unfused_product(weights[1], rows[1]) +
         unfused_product(weights[2], rows[2]) + base;
}

/// So a pose can be recognised from where it puts a point.
AGIPC_HD inline Vec3 posed(const Pose& pose, const Vec3& point) {
  return unfused_mix(transpose(pose.rotation), point, pose.translation);
}

/// The shape of a body between two frames of a sequence; empty if it has none.
struct ShapeBlend {
  Span<const Vec3> from, to;
  double along = 0;

  AGIPC_HD Vec3 operator[](int v) const {
    return from[v] + unfused_product(along, to[v] - from[v]);
  }
};

}  // namespace agipc::detail
