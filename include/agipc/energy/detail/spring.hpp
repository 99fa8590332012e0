// A spring on the length of a vector.
#pragma once

#include "agipc/sparse/assembler.hpp"

namespace agipc::detail {

/// stiffness · (|u| - length)² / 2, for a vector u.
struct Spring {
  double stiffness, length;

  AGIPC_HD double energy(const Vec3& u) const { return 0.5 * stiffness * square(norm(u) - length); }
  AGIPC_HD Vec3 gradient(const Vec3& u) const { return stiffness * (1 - slack(u)) * u; }
  AGIPC_HD Mat3 hessian(const Vec3& u, HessianKind kind) const {
    const double across = kind == HessianKind::projected ? lesser(slack(u), 1.0) : slack(u);
    const Mat3 along = across > 0 ? outer(u, u / squared_norm(u)) : Mat3{};
    return stiffness * ((1 - across) * Mat3::identity() + across * along);
  }
  AGIPC_HD double slack(const Vec3& u) const { return norm(u) > 0 ? length / norm(u) : 0; }

  /// See `Viscous`.
  AGIPC_HD void relax_to(const Vec3& start, const Vec3& earlier, double carry) {
    length = greater(norm(start) + carry * (norm(start) - norm(earlier)), 0.0);
  }
};

/// The derivative of e / |e|.
AGIPC_HD inline Mat3 unit_slope(const Vec3& e) {
  return (1 / norm(e)) * (Mat3::identity() - outer(e, e / squared_norm(e)));
}

}  // namespace agipc::detail
