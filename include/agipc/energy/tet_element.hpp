// The mathematics of one linear tetrahedron.
#pragma once

#include "agipc/energy/element_term.hpp"
#include "agipc/energy/material.hpp"

namespace agipc::detail {

/// In the frame of the singular vectors, ∂²Ψ/∂F² splits into the 3x3 matrix of stretch derivatives
/// and, for each pair of axes, a twist (Ψ_i + Ψ_j) / (σ_i + σ_j) and a flip (Ψ_i - Ψ_j) / (σ_i -
/// σ_j) (Smith et al. 2019). Clamping those projects it.
struct PrincipalHessian {
  Mat3 scaling;
  Vec3 same, swapped;  ///< (flip ± twist) / 2 for the pair that leaves out each axis

  AGIPC_HD static PrincipalHessian of(const Vec3& s, const StretchDerivatives& d,
                                      HessianKind kind) {
    const bool project = kind == HessianKind::projected;
    PrincipalHessian h{project ? clamp_eigenvalues(d.second) : d.second, {}, {}};
    AGIPC_UNROLL
    for (int k = 0; k < 3; ++k) {
      const int i = (k + 1) % 3, j = (k + 2) % 3;
      const double gap = s[i] - s[j];
      double flip = fabs(gap) > 1e-6 ? (d.first[i] - d.first[j]) / gap
                                     : 0.5 * (d.second[i][i] + d.second[j][j]) - d.second[i][j];
      double twist = (d.first[i] + d.first[j]) / greater(s[i] + s[j], 1e-8);
      if (project) {
        flip = greater(flip, 0.0);
        twist = greater(twist, 0.0);
      }
      h.same[k] = 0.5 * (flip + twist);
      h.swapped[k] = 0.5 * (flip - twist);
    }
    return h;
  }

  /// The block between two corners whose shape gradients are a and b in that frame.
  AGIPC_HD Mat3 block(const Vec3& a, const Vec3& b) const {
    Mat3 m;
    AGIPC_UNROLL
    for (int k = 0; k < 3; ++k) {
      const int i = (k + 1) % 3, j = (k + 2) % 3;
      m[k][k] = scaling[k][k] * (a[k] * b[k]) + same[j] * (a[i] * b[i]) + same[i] * (a[j] * b[j]);
      m[i][j] = scaling[i][j] * (a[i] * b[j]) + swapped[k] * (a[j] * b[i]);
      m[j][i] = scaling[i][j] * (a[j] * b[i]) + swapped[k] * (a[i] * b[j]);
    }
    return m;
  }
};

/// Turns derivatives in the principal frame into those by the corners' positions. `slopes` are the
/// shape gradients of all corners but the first, in that frame.
template <int N>
AGIPC_HD void corner_derivatives(const Mat3& u, const Vec3& stress, const PrincipalHessian& h,
                                 const Vec3* slopes, Derivatives<N>& out) {
  const Mat3 left = transpose(u);
  AGIPC_UNROLL
  for (int a = 0; a < N - 1; ++a) {
    out.gradient[a + 1] = left * multiply_each(stress, slopes[a]);
    AGIPC_UNROLL
    for (int b = 0; b < N - 1; ++b) {
      if (b >= a) out.hessian(a + 1, b + 1) = left * (h.block(slopes[a], slopes[b]) * u);
    }
  }
  complete_first_corner(out);
}

/// The largest t <= limit for which det(edges + t change) stays above a fifth of its start.
AGIPC_HD inline double volume_preserving_step(const Mat3& edges, const Mat3& change, double limit) {
  const auto mixed = [](const Mat3& a, const Mat3& b) {
    return dot(b[0], cross(a[1], a[2])) + dot(b[1], cross(a[2], a[0])) +
           dot(b[2], cross(a[0], a[1]));
  };
  const double scale = 1 / determinant(edges);
  const double c1 = scale * mixed(edges, change), c2 = scale * mixed(change, edges);
  const double c3 = scale * determinant(change);
  const auto margin = [=](double t) { return 0.8 + t * (c1 + t * (c2 + t * c3)); };

  // The cubic is lowest at the limit or at its one local minimum.
  double high = limit;
  const double discriminant = c2 * c2 - 3 * c1 * c3;
  if (discriminant > 0) {
    const double root = sqrt(discriminant);
    const double lowest = c2 > 0 ? -c1 / (c2 + root) : (root - c2) / (3 * c3);
    if (lowest > 0 && lowest < limit && margin(lowest) < 0) high = lowest;
  }
  if (margin(high) >= 0) return limit;
  double low = 0;
  for (int i = 0; i < 200 && high - low > 1e-3 * high; ++i) {
    const double middle = 0.5 * (low + high);
    (margin(middle) >= 0 ? low : high) = middle;
  }
  return low;
}

template <class Material>
struct TetElement {
  Mat3 duals;  ///< rows: the gradients of the shape functions of corners 1, 2 and 3
  double volume;
  Material material;

  static TetElement of(const Mat3& rest_edges, const Material& material) {
    return {transpose(inverse(rest_edges)), fabs(determinant(rest_edges)) / 6, material};
  }

  AGIPC_HD double energy(const Mat3& edges) const {
    return volume * material.energy(transpose(edges) * duals);
  }

  AGIPC_HD void derivatives(const Mat3& edges, HessianKind kind, Derivatives<4>& out) const {
    const Svd f = svd(transpose(edges) * duals);
    StretchDerivatives d = material.derivatives(f.sigma);
    d = {volume * d.first, volume * d.second};
    const Mat3 slopes = duals * transpose(f.v);
    corner_derivatives(f.u, d.first, PrincipalHessian::of(f.sigma, d, kind), slopes.rows, out);
  }

  AGIPC_HD double max_step(const Mat3& edges, const Mat3& change, double limit) const {
    return material.forbids_inversion() ? volume_preserving_step(edges, change, limit) : limit;
  }
};

}  // namespace agipc::detail
