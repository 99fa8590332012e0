// The mathematics of one triangle of woven cloth.
#pragma once

#include "agipc/energy/shell_element.hpp"

namespace agipc::detail {

/// With u and v the images of unit threads along warp and weft, the energy is area · thickness ·
/// (warp (|u| - 1)² + weft (|v| - 1)² + shear (u · v)²) / 2. Cubic terms take over beyond the
/// strain limit, and where the threads have sheared until they jam.
template <class T>
struct WeaveOf {
  template <class U>
  using With = WeaveOf<U>;
  static constexpr bool kHasLanes = true;
  using V = Vector3<T>;
  using M = Matrix3<T>;

  /// The sine of 37 degrees.
  static constexpr double kJam = 0.6;

  /// Shape gradients of corners 1 and 2, along warp and weft.
  V duals[2];
  V moduli;  ///< warp, weft and shear, times the volume
  T limit;

  static WeaveOf of(const Vec3& e1, const Vec3& e2, const ShellMaterial& m) {
    const Vec3 normal = cross(e1, e2) / norm(cross(e1, e2));
    constexpr double kLeastShadow = 1e-6;  // a warp along the normal takes the first edge
    Vec3 weft = cross(normal, m.warp_direction);
    if (!(norm(weft) > kLeastShadow * norm(m.warp_direction))) weft = cross(normal, e1);
    weft = weft / norm(weft);
    const Vec3 warp = cross(weft, normal);
    const Mat3 duals = transpose(inverse({Vec3{dot(e1, warp), dot(e1, weft), 0},
                                          Vec3{dot(e2, warp), dot(e2, weft), 0}, Vec3{0, 0, 1}}));
    const Vec3 moduli{m.warp > 0 ? m.warp : m.young, m.weft > 0 ? m.weft : m.young,
                      m.shear > 0 ? m.shear : m.young / (2 * (1 + m.poisson))};
    return {{duals[0], duals[1]}, m.thickness * norm(cross(e1, e2)) / 2 * moduli, m.strain_limit};
  }

  AGIPC_HD V thread(const M& edges, int k) const {
    return duals[0][k] * edges[0] + duals[1][k] * edges[1];
  }

  /// The energy of one strain, and its two derivatives.
  AGIPC_HD V respond(int k, const T& strain) const {
    const T over = at_least(k < 2 ? strain - limit : fabs(strain) - +kJam, 0);
    return moduli[k] * V{0.5 * square(strain) + kLimitStiffness * over * square(over),
                         strain + 3 * kLimitStiffness * over * select(0 > strain, -over, over),
                         1 + 6 * kLimitStiffness * over};
  }

  AGIPC_HD T energy(const M& edges) const {
    const V u = thread(edges, 0), v = thread(edges, 1);
    return respond(0, norm(u) - 1)[0] + respond(1, norm(v) - 1)[0] + respond(2, dot(u, v))[0];
  }

  AGIPC_HD void derivatives(const M& edges, HessianKind kind, Derivatives<3, T>& out) const {
    const V threads[2] = {thread(edges, 0), thread(edges, 1)};
    const V shear = respond(2, dot(threads[0], threads[1]));
    const bool projects = kind == HessianKind::projected;
    // The shear's stress couples u to v by [0 1; 1 0], whose positive part is [1 1; 1 1] / 2.
    const T mixed = (projects ? 0.5 : 1) * shear[1];
    V pulls[2], units[2];
    T along[2], across[2];
    AGIPC_UNROLL
    for (int k = 0; k < 2; ++k) {
      const T length = at_least(norm(threads[k]), kLeastStretch), scale = 1 / length;
      const V r = respond(k, length - 1);
      const T tension = at_least(r[1] * scale, projects ? 0 : -kInfinity);
      units[k] = scale * threads[k];
      pulls[k] = r[1] * units[k] + shear[1] * threads[1 - k];
      along[k] = r[2] - tension;
      across[k] = tension + (projects ? 0.5 : 0) * fabs(shear[1]);
    }
    // The gradients of u · v by the two corners.
    const V shears[2] = {duals[0][0] * threads[1] + duals[0][1] * threads[0],
                         duals[1][0] * threads[1] + duals[1][1] * threads[0]};
    AGIPC_UNROLL
    for (int a = 0; a < 2; ++a) {
      const V& p = duals[a];
      out.gradient[1 + a] = p[0] * pulls[0] + p[1] * pulls[1];
      AGIPC_UNROLL
      for (int b = 0; b < 2; ++b) {
        if (b < a) continue;
        const V& q = duals[b];
        const T pq0 = p[0] * q[0], pq1 = p[1] * q[1];
        const T all = pq0 * across[0] + pq1 * across[1] + (p[0] * q[1] + p[1] * q[0]) * mixed;
        M block = outer(pq0 * along[0] * units[0], units[0]) +
                  outer(pq1 * along[1] * units[1], units[1]) +
                  outer(shear[2] * shears[a], shears[b]);
        AGIPC_UNROLL
        for (int k = 0; k < 3; ++k) block[k][k] = block[k][k] + all;
        out.hessian(1 + a, 1 + b) = block;
      }
    }
    complete_first_corner(out);
  }
};
using Weave = WeaveOf<double>;

}  // namespace agipc::detail
