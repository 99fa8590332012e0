// The mathematics of one membrane triangle.
#pragma once

#include "agipc/energy/detail/tet_element.hpp"

namespace agipc {

/// Of a thin sheet.
struct ShellMaterial {
  double young = 1e6;       ///< Pa
  double poisson = 0.4;     ///< Poisson's ratio
  double thickness = 1e-3;  ///< m
  /// The strain above which a cubic term takes over: 1% more adds 0.15 young to the stress.
  double strain_limit = 0.1;
  /// Multiplies the bending stiffness of a solid sheet, which overstates that of cloth.
  double bending = 1;
  /// If any of these three is positive, the sheet is woven, and they are its moduli in Pa: along
  /// its two sets of threads, and in shear between them. One that is 0 follows from `young`, as
  /// bending always does.
  double warp = 0;
  double weft = 0;   ///< see `warp`
  double shear = 0;  ///< see `warp`
  /// At rest. The warp runs along its shadow on each triangle.
  Vec3 warp_direction{1, 0, 0};
  /// Gives bending a constant Hessian, which costs a fraction of the usual one. Energy and forces
  /// stay the same. Set it where `is_limp` holds; elsewhere Newton's method would be slower.
  bool limp = false;
};

/// Of a solid sheet, times `bending`, in N m.
inline double bending_rigidity(const ShellMaterial& m) {
  return m.bending * m.young * pow(m.thickness, 3) / (12 * (1 - detail::square(m.poisson)));
}

/// Whether a connected sheet may be `ShellMaterial::limp`. That Hessian resists the turning of a
/// sheet that is bent, which does no harm if inertia resists it more, even with a radian at every
/// hinge. `rigidities` is the sum of `bending_rigidity` over its triangles, and `size` its
/// diagonal.
inline bool is_limp(double rigidities, double mass, double size, double dt) {
  // A right triangle's hinges have about this stiffness over the rigidity, and a square has this
  // moment of inertia over its mass and squared diagonal.
  constexpr double kHinges = 5, kInertia = 1.0 / 24;
  return kHinges * rigidities * dt * dt <= kInertia * mass * size * size;
}

namespace detail {

/// Of the cubic term, over the modulus. It holds the strain within a few percent of its limit, and
/// a stiffer one takes more Newton iterations.
inline constexpr double kLimitStiffness = 500;

/// Area · thickness · (μ Σ (σ - 1)² + λ (Σ σ - 2)² / 2 + k Σ max(σ - limit, 0)³), in plane stress.
template <class T>
struct MembraneOf {
  template <class U>
  using With = MembraneOf<U>;
  static constexpr bool kHasLanes = true;
  using V = Vector3<T>;

  V duals[2];  ///< shape gradients of corners 1 and 2, in a rest frame whose third axis is unused
  T mu, lambda, cubic, limit;

  /// `duals` is not finite if the triangle has no area.
  static MembraneOf of(const Vec3& e1, const Vec3& e2, const ShellMaterial& m) {
    const double base = norm(e1), along = dot(e1, e2) / base, height = norm(cross(e1, e2)) / base;
    const double young = m.young * m.thickness * base * height / 2;
    return {{{1 / base, -along / (base * height), 0}, {0, 1 / height, 0}},
            young / (2 * (1 + m.poisson)),
            young * m.poisson / (1 - square(m.poisson)),
            kLimitStiffness * young,
            1 + m.strain_limit};
  }

  /// A column of the deformation gradient.
  AGIPC_HD V image(const Matrix3<T>& edges, int k) const {
    return k == 0 ? duals[0][0] * edges[0] : duals[0][1] * edges[0] + duals[1][1] * edges[1];
  }

  /// The sum and the difference of the stretches need no singular vectors.
  AGIPC_HD T energy(const Matrix3<T>& edges) const {
    const V f0 = image(edges, 0), f1 = image(edges, 1);
    const T a = dot(f0, f0), d = dot(f1, f1);
    const T sum = sqrt(a + d + 2 * norm(cross(f0, f1)));
    const T gap = sqrt(square(a - d) + 4 * square(dot(f0, f1))) / at_least(sum, kLeastStretch);
    const T over0 = at_least(0.5 * (sum + gap) - limit, 0),
            over1 = at_least(0.5 * (sum - gap) - limit, 0);
    return 0.5 * ((mu + lambda) * square(sum - 2) + mu * square(gap)) +
           cubic * (over0 * square(over0) + over1 * square(over1));
  }

  /// See `PrincipalHessian`; here the third axis is the normal.
  AGIPC_HD void derivatives(const Matrix3<T>& edges, HessianKind kind,
                            Derivatives<3, T>& out) const {
    const V f0 = image(edges, 0), f1 = image(edges, 1), zero{0, 0, 0};
    T c = 1, sine = 0;
    principal_rotation(dot(f0, f0), dot(f0, f1), dot(f1, f1), c, sine);
    const Svd<T> f = svd_from<T>(c * f0 + sine * f1, c * f1 - sine * f0, zero, {zero, zero, zero});
    const V& s = f.sigma;
    const double least = kind == HessianKind::projected ? 0 : -kInfinity;
    T first[2], second[2], tilt[2], slopes[2][2];
    AGIPC_UNROLL
    for (int i = 0; i < 2; ++i) {
      const T over = at_least(s[i] - limit, 0);
      first[i] = 2 * mu * (s[i] - 1) + lambda * (s[0] + s[1] - 2) + 3 * cubic * square(over);
      second[i] = lambda + 2 * mu + 6 * cubic * over;
      tilt[i] = at_least(first[i] / at_least(s[i], kLeastStretch), least);
      slopes[i][0] = c * duals[i][0] + sine * duals[i][1];
      slopes[i][1] = c * duals[i][1] - sine * duals[i][0];
    }
    const T twist = at_least((first[0] + first[1]) / at_least(s[0] + s[1], kLeastStretch), least);
    const T flip = select(s[0] - s[1] > kEqualStretches, (first[0] - first[1]) / (s[0] - s[1]),
                          0.5 * (second[0] + second[1]) - lambda);
    const T same = 0.5 * (flip + twist), swapped = 0.5 * (flip - twist);
    AGIPC_UNROLL
    for (int a = 0; a < 2; ++a) {
      const T* p = slopes[a];
      out.gradient[1 + a] = first[0] * p[0] * f.u[0] + first[1] * p[1] * f.u[1];
      AGIPC_UNROLL
      for (int b = 0; b < 2; ++b) {
        if (b < a) continue;
        const T* q = slopes[b];
        const T pq0 = p[0] * q[0], pq1 = p[1] * q[1], normal = tilt[0] * pq0 + tilt[1] * pq1;
        const T m01 = lambda * (p[0] * q[1]) + swapped * (p[1] * q[0]);
        const T m10 = lambda * (p[1] * q[0]) + swapped * (p[0] * q[1]);
        // The normal's outer product is the identity less those of the two other axes.
        Matrix3<T> block =
            outer(f.u[0], (second[0] * pq0 + same * pq1 - normal) * f.u[0] + m01 * f.u[1]) +
            outer(f.u[1], m10 * f.u[0] + (second[1] * pq1 + same * pq0 - normal) * f.u[1]);
        AGIPC_UNROLL
        for (int k = 0; k < 3; ++k) block[k][k] = block[k][k] + normal;
        out.hessian(1 + a, 1 + b) = block;
      }
    }
    complete_first_corner(out);
  }
};
using Membrane = MembraneOf<double>;

}  // namespace detail
}  // namespace agipc
