// The mathematics of one linear tetrahedron.
#pragma once

#include "agipc/energy/detail/element_term.hpp"
#include "agipc/energy/material.hpp"

namespace agipc::detail {

/// Two stretches that are nearer than this count as equal, since a quotient by their gap would be
/// round-off.
inline constexpr double kEqualStretches = 1e-6;
/// A stretch that is divided by is at least this, so that a crushed element stays finite.
inline constexpr double kLeastStretch = 1e-8;

/// In the frame of the singular vectors, ∂²Ψ/∂F² splits into the 3x3 matrix of stretch derivatives
/// and, for each pair of axes, a twist (Ψ_i + Ψ_j) / (σ_i + σ_j) and a flip (Ψ_i - Ψ_j) / (σ_i -
/// σ_j) (Smith et al. 2019). Clamping those projects it.
template <class T = double>
struct PrincipalHessian {
  using V = Vector3<T>;

  Matrix3<T> scaling;
  V same, swapped;  ///< (flip ± twist) / 2 for the pair that leaves out each axis

  /// From the stretches and the derivatives by them; `second` is already projected.
  AGIPC_HD static PrincipalHessian of(const V& s, const V& first, const Matrix3<T>& second,
                                      const V& flip_limits, HessianKind kind) {
    const T least = kind == HessianKind::projected ? 0 : -kInfinity;
    PrincipalHessian h{second, s, s};
    AGIPC_UNROLL
    for (int k = 0; k < 3; ++k) {
      const int i = (k + 1) % 3, j = (k + 2) % 3;
      const T gap = s[i] - s[j], sum = s[i] + s[j];
      T flip = select(fabs(gap) > kEqualStretches, (first[i] - first[j]) / gap, flip_limits[k]);
      T twist = (first[i] + first[j]) / select(sum > kLeastStretch, sum, T(kLeastStretch));
      flip = select(flip > least, flip, least);
      twist = select(twist > least, twist, least);
      h.same[k] = 0.5 * (flip + twist);
      h.swapped[k] = 0.5 * (flip - twist);
    }
    return h;
  }

  /// The block between two corners whose shape gradients are a and b in that frame.
  AGIPC_HD Matrix3<T> block(const V& a, const V& b) const {
    Matrix3<T> m;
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
template <int N, class T>
AGIPC_HD void corner_derivatives(const Matrix3<T>& u, const Vector3<T>& stress,
                                 const PrincipalHessian<T>& h, const Vector3<T>* slopes,
                                 Derivatives<N, T>& out) {
  const Matrix3<T> left = transpose(u);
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
  // With less left, the energy's logarithm makes the next directions short.
  constexpr double kLargestLoss = 0.8;
  // The step is only a bound for the line search, so three digits serve.
  constexpr double kPrecision = 1e-3;
  constexpr int kMaxBisections = 200;
  // Cheap, and true of most elements: |det| changes by less than this bound on its three terms.
  const double volume = determinant(edges), size = squared_norm(edges);
  const double moved = limit * limit * squared_norm(change);
  if (moved < size && 3 * moved * size * size < square(kLargestLoss * volume)) return limit;

  const auto mixed = [](const Mat3& a, const Mat3& b) {
    return dot(b[0], cross(a[1], a[2])) + dot(b[1], cross(a[2], a[0])) +
           dot(b[2], cross(a[0], a[1]));
  };
  const double scale = 1 / volume;
  const double c1 = scale * mixed(edges, change), c2 = scale * mixed(change, edges);
  const double c3 = scale * determinant(change);
  const auto margin = [=](double t) { return kLargestLoss + t * (c1 + t * (c2 + t * c3)); };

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
  for (int i = 0; i < kMaxBisections && high - low > kPrecision * high; ++i) {
    const double middle = 0.5 * (low + high);
    (margin(middle) >= 0 ? low : high) = middle;
  }
  return low;
}

/// The neo-Hookean models have the stress μ F + c cof F, which needs no decomposition.
AGIPC_HD inline bool has_cofactor_stress(const Elastic& m) {
  return m.model == MaterialModel::neo_hookean || m.model == MaterialModel::stable_neo_hookean;
}
/// That c, at J = det F.
AGIPC_HD inline double cofactor_weight(const Elastic& m, double j) {
  return m.model == MaterialModel::neo_hookean ? (m.lambda * log(j) - m.mu) / j
                                               : (m.lambda + m.mu) * (j - 1) - m.mu;
}

/// The gradient from that stress. Both weights include the volume.
template <class T>
AGIPC_HD void cofactor_gradient(const Matrix3<T>& f, const Matrix3<T>& duals, const T& mu,
                                const T& c, Derivatives<4, T>& out) {
  const Matrix3<T> stress =
      mu * f + c * Matrix3<T>{cross(f[1], f[2]), cross(f[2], f[0]), cross(f[0], f[1])};
  AGIPC_UNROLL
  for (int a = 0; a < 3; ++a) out.gradient[a + 1] = stress * duals[a];
  out.gradient[0] = -(out.gradient[1] + out.gradient[2] + out.gradient[3]);
}

template <class Material>
struct TetElement {
  static constexpr bool kHasLanes = true, kKeepsHessian = true;

  Mat3 duals;  ///< rows: the gradients of the shape functions of corners 1, 2 and 3
  double volume;
  Material material;

  static TetElement of(const Mat3& rest_edges, const Material& material) {
    return {transpose(inverse(rest_edges)), fabs(determinant(rest_edges)) / 6, material};
  }

  AGIPC_HD double energy(const Mat3& edges) const {
    return volume * material.energy(transpose(edges) * duals);
  }

  /// What the material says at the stretches, times the volume.
  struct Response {
    Vec3 first, flip_limits;  ///< the flips as two stretches become equal
    Mat3 second;
  };

  AGIPC_HD Response respond(const Vec3& stretches, HessianKind kind) const {
    const StretchDerivatives d = material.derivatives(stretches);
    const Mat3 h = volume * d.second;
    return {volume * d.first,
            {0.5 * (h[1][1] + h[2][2]) - h[1][2], 0.5 * (h[0][0] + h[2][2]) - h[0][2],
             0.5 * (h[0][0] + h[1][1]) - h[0][1]},
            kind == HessianKind::projected ? clamp_eigenvalues(h) : h};
  }

  AGIPC_HD void derivatives(const Mat3& edges, HessianKind kind, Derivatives<4>& out) const {
    const Svd<> f = svd(transpose(edges) * duals);
    const Response r = respond(f.sigma, kind);
    const auto h = PrincipalHessian<>::of(f.sigma, r.first, r.second, r.flip_limits, kind);
    corner_derivatives(f.u, r.first, h, (duals * transpose(f.v)).rows, out);
  }

  AGIPC_HD void gradient(const Mat3& edges, Derivatives<4>& out) const {
    if constexpr (std::is_same_v<Material, Elastic>) {
      if (has_cofactor_stress(material)) {
        const Mat3 f = transpose(edges) * duals;
        return cofactor_gradient(f, duals, volume * material.mu,
                                 volume * cofactor_weight(material, determinant(f)), out);
      }
    }
    derivatives(edges, HessianKind::exact, out);
  }

  /// The change of F, squared, for a unit one of the edges in no particular direction.
  AGIPC_HD double squared_slope() const { return squared_norm(duals) / 3; }
  /// Of a vertex among about twenty such tets, at rest, in N/m.
  AGIPC_HD double stiffness() const {
    constexpr double kTetsAtAVertex = 20;
    return kTetsAtAVertex * volume * squared_slope() * material.derivatives({1, 1, 1}).second[0][0];
  }

#ifndef __CUDACC__
  static void gradient(const TetElement* four, const Matrix3<Lanes>& edges,
                       Derivatives<4, Lanes>& out) {
    if constexpr (std::is_same_v<Material, Elastic>) {
      if (std::all_of(four, four + Lanes::kCount,
                      [](const TetElement& e) { return has_cofactor_stress(e.material); })) {
        const Matrix3<Lanes> packed = pack_matrices([&](int lane) { return four[lane].duals; });
        const Matrix3<Lanes> f = transpose(edges) * packed;
        const Lanes j = determinant(f);
        const auto mu = [&](int k) { return four[k].volume * four[k].material.mu; };
        const auto c = [&](int k) {
          return four[k].volume * cofactor_weight(four[k].material, j[k]);
        };
        return cofactor_gradient(f, packed, Lanes(mu(0), mu(1), mu(2), mu(3)),
                                 Lanes(c(0), c(1), c(2), c(3)), out);
      }
    }
    derivatives(four, edges, HessianKind::exact, out);
  }

  /// For four elements at once. Only the material is asked one at a time.
  static void derivatives(const TetElement* four, const Matrix3<Lanes>& edges, HessianKind kind,
                          Derivatives<4, Lanes>& out) {
    const Matrix3<Lanes> packed = pack_matrices([&](int lane) { return four[lane].duals; });
    const Svd<Lanes> f = svd(transpose(edges) * packed);
    Response r[Lanes::kCount];
    for (int lane = 0; lane < Lanes::kCount; ++lane)
      r[lane] = four[lane].respond(unpack(f.sigma, lane), kind);
    const Vector3<Lanes> first = pack_vectors([&](int lane) { return r[lane].first; });
    const auto h = PrincipalHessian<Lanes>::of(
        f.sigma, first, pack_matrices([&](int lane) { return r[lane].second; }),
        pack_vectors([&](int lane) { return r[lane].flip_limits; }), kind);
    corner_derivatives(f.u, first, h, (packed * transpose(f.v)).rows, out);
  }
#endif

  AGIPC_HD double max_step(const Mat3& edges, const Mat3& change, double limit) const {
    return material.forbids_inversion() ? volume_preserving_step(edges, change, limit) : limit;
  }
};

}  // namespace agipc::detail
