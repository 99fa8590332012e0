// Bending with a constant Hessian whose blocks are multiples of the identity.
#pragma once

#include "agipc/energy/detail/bending_element.hpp"
#include "agipc/sparse/detail/scalar_blocks.hpp"

namespace agipc::detail {

/// atan2 with no branch. Adding a vector's length to its x halves its angle, and three such
/// halvings bring it within the range of the series.
template <class T>
AGIPC_HD T halved_angle(const T& y, const T& x) {
  // It keeps a hinge with no area at the angle 0.
  constexpr double kTiny = 1e-150;
  T along = fabs(x) + kTiny, length = sqrt(along * along + y * y);
  AGIPC_UNROLL
  for (int k = 0; k < 2; ++k) {
    along = along + length;
    length = sqrt(2 * length * along);
  }
  const T acute = 8 * arctangent_series(y / (along + length));
  return select(0 > x, select(0 > y, T(-kPi), T(kPi)) - acute, acute);
}

/// The energy and gradient of `Bending`, in a form that suits vector lanes. `add_flat_hessian`
/// gives its Hessian.
template <class T>
struct LimpBendingOf {
  template <class U>
  using With = LimpBendingOf<U>;
  static constexpr bool kHasLanes = true, kOmitsHessian = true;
  using V = Vector3<T>;
  using Edges = Array<V, 5>;

  /// `Bending::stiffness`: its diagonal, and the entries between each edge and the next.
  V own, shared;
  V rest_angles;

  static LimpBendingOf of(const Bending& b) {
    const Mat3& k = b.stiffness;
    return {{k[0][0], k[1][1], k[2][2]}, {k[0][1], k[1][2], k[2][0]}, b.rest_angles};
  }

  /// The hinge at the edge from corner i to the next, as in `Hinge`.
  struct Side {
    V edge, inner, outer, normal;  ///< the normal is the outer triangle's
    T length;

    AGIPC_HD static Side of(const Edges& e, int i) {
      const V edge = i == 0 ? e[0] : i == 1 ? e[1] - e[0] : -e[1];
      const V inner = i == 0 ? e[1] : i == 1 ? -e[0] : e[0] - e[1];
      const V outer = i == 0 ? e[2] : e[2 + i] - e[i - 1];
      return {edge, inner, outer, cross(outer, edge), norm(edge)};
    }
  };

  AGIPC_HD V turns(const Edges& e) const {
    const V normal = cross(e[0], e[1]);
    V result = rest_angles;
    AGIPC_UNROLL
    for (int i = 0; i < 3; ++i) {
      const Side s = Side::of(e, i);
      result[i] =
          halved_angle(-dot(normal, s.outer) * s.length, dot(normal, s.normal)) - rest_angles[i];
    }
    return result;
  }
  AGIPC_HD V moments(const V& t) const {
    return {own[0] * t[0] + shared[0] * t[1] + shared[2] * t[2],
            own[1] * t[1] + shared[1] * t[2] + shared[0] * t[0],
            own[2] * t[2] + shared[2] * t[0] + shared[1] * t[1]};
  }

  AGIPC_HD T energy(const Edges& e) const {
    const V t = turns(e);
    return 0.5 * dot(t, moments(t));
  }

  AGIPC_HD void derivatives(const Edges& e, HessianKind, Derivatives<6, T>& out) const {
    const auto inverse_of = [](const T& square) { return select(square > 0, 1 / square, T(0)); };
    const V moment = moments(turns(e)), normal = cross(e[0], e[1]);
    const V inward = inverse_of(squared_norm(normal)) * normal;
    AGIPC_UNROLL
    for (int i = 0; i < 3; ++i) out.gradient[i] = {0, 0, 0};
    AGIPC_UNROLL
    for (int i = 0; i < 3; ++i) {
      const Side s = Side::of(e, i);
      const T pull = -moment[i] * s.length;
      const V inner = pull * inward, outer = pull * inverse_of(squared_norm(s.normal)) * s.normal;
      const V end = -inverse_of(s.length * s.length) *
                    (dot(s.edge, s.inner) * inner + dot(s.edge, s.outer) * outer);
      out.gradient[i] -= end + inner + outer;
      out.gradient[(i + 1) % 3] += end;
      out.gradient[(i + 2) % 3] += inner;
      out.gradient[3 + i] = outer;
    }
  }
};
using LimpBending = LimpBendingOf<double>;

/// On a flat sheet, each angle's gradient is a number for each corner times the normal, and the
/// Hessian acts along that normal alone. Letting it act in all directions makes it constant; the
/// membrane is far stiffer in the other two.
inline void add_flat_hessian(const Cell<6>& cell, const Bending::Edges& rest,
                             const Bending& element, std::vector<ScalarEntry>& entries) {
  Vec3 slopes[6] = {};
  for (int i = 0; i < 3; ++i) {
    if (element.stiffness[i][i] == 0) continue;
    const Hinge h = Bending::hinge(rest, i);
    const double own = norm(h.edge) / norm(cross(h.edge, h.own));
    const double other = norm(h.edge) / norm(cross(h.edge, h.other));
    const double end =
        -(dot(h.edge, h.own) * own + dot(h.edge, h.other) * other) / squared_norm(h.edge);
    slopes[i][i] = -end - own - other;
    slopes[(i + 1) % 3][i] = end;
    slopes[(i + 2) % 3][i] = own;
    slopes[3 + i][i] = other;
  }
  for (int a = 0; a < 6; ++a) {
    for (int b = 0; b < 6; ++b) {
      if (cell[a] <= cell[b])
        entries.push_back({cell[a], cell[b], dot(slopes[a], element.stiffness * slopes[b])});
    }
  }
}

}  // namespace agipc::detail
