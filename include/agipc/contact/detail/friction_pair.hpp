// The mathematics of one frozen contact.
#pragma once

#include "agipc/sparse/assembler.hpp"

namespace agipc::detail {

/// A frozen contact. Its energy is force · f(|u|) of the tangential slip u,
/// where f' rises as 2y/ε - y²/ε² to 1 at y = ε (Li et al. 2020).
struct FrictionPair {
  static constexpr int kCorners = 4, kStencils = 1;

  Cell<4> vertices;
  Array<double, 4> weights;
  Vec3 normal;
  double force;  ///< the friction coefficient times the normal force
  double slip_scale = 1;
  /// Newton's own estimate of the friction force, over `force`; see `follow`.
  Vec3 dual{};

  AGIPC_HD bool touches(const CarriedView& carried, const Region& region) const {
    return carried.touches(region, vertices);
  }

  AGIPC_HD Vec3 slip(const CarriedView& carried, Span<const Vec3> start, Span<const Vec3> x) const {
    const auto moved = [=](int row) { return x[row] - start[row]; };
    Vec3 u{};
    AGIPC_UNROLL
    for (int k = 0; k < 4; ++k) {
      if (vertices[k] >= 0) u += weights[k] * carried.mix(vertices[k], moved);
    }
    return u - dot(u, normal) * normal;
  }

  AGIPC_HD double energy(const Vec3& u, double epsilon) const {
    const double y = norm(u), r = y / epsilon;
    return force * (r < 1 ? epsilon * (r * r * (1 - r / 3) + 1.0 / 3) : y);
  }

  /// The force over the slip: force · f'(y) / y.
  AGIPC_HD double secant(double y, double epsilon) const {
    return force * (y < epsilon ? (2 - y / epsilon) / epsilon : 1 / y);
  }

  /// y / f'(y) and its derivative.
  AGIPC_HD static double compliance(double y, double epsilon) {
    return y < epsilon ? epsilon / (2 - y / epsilon) : y;
  }
  AGIPC_HD static double compliance_slope(double y, double epsilon) {
    return y < epsilon ? 1 / square(2 - y / epsilon) : 1;
  }

  /// The exact Hessian is zero along a slip, so Newton's method throws a contact that should stick
  /// from side to side. The primal-dual method (Chan, Golub and Mulet 1999) does not: it treats the
  /// force as an unknown too, and moves it by the linear model. At the solution the two Hessians
  /// agree.
  AGIPC_HD void follow(const Vec3& before, const Vec3& u, double epsilon) {
    const double y = norm(before), along = y > 0 ? dot(before, u - before) / y : 0;
    dual = (u - compliance_slope(y, epsilon) * along * dual) / compliance(y, epsilon);
    if (squared_norm(dual) > 1) dual = dual / norm(dual);
  }

  /// By the slip. It is positive semi-definite, and exact unless it `uses_dual`. A negative force
  /// only cancels part of others, and adds no stiffness.
  AGIPC_HD Mat3 hessian(const Vec3& u, double epsilon, bool uses_dual) const {
    const double y = norm(u);
    Mat3 shape = Mat3::identity() - outer(normal, normal);
    if (y > 0) {
      const Mat3 coupling = outer(uses_dual ? dual : u / compliance(y, epsilon), u / y);
      shape = shape - 0.5 * compliance_slope(y, epsilon) * (coupling + transpose(coupling));
    }
    return greater(secant(y, epsilon), 0.0) * shape;
  }

  /// Corner k's gradient, given that by the slip.
  AGIPC_HD VectorEntry entry(int k, const Vec3& drag) const {
    return {vertices[k], weights[k] * drag};
  }

  AGIPC_HD Stencil stencil(const Vec3& u, double epsilon, bool uses_dual = false,
                           int /*part*/ = 0) const {
    const double across = secant(norm(u), epsilon);
    const Mat3 stiffness = hessian(u, epsilon, uses_dual);
    Stencil s{vertices, {}};
    AGIPC_UNROLL
    for (int k = 0; k < 4; ++k) {
      s.derivatives.gradient[k] = weights[k] * across * u;
      AGIPC_UNROLL
      for (int l = 0; l < 4; ++l) {
        if (l >= k) s.derivatives.hessian(k, l) = weights[k] * weights[l] * stiffness;
      }
    }
    return s;
  }
};

}  // namespace agipc::detail
