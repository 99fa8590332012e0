// The barrier energy of one pair, and its derivatives.
#pragma once

#include "agipc/contact/surface.hpp"
#include "agipc/sparse/assembler.hpp"

namespace agipc::detail {

/// A function's value and its first two derivatives.
struct Jet {
  double value, first, second;
};

/// κ dhat² (1 - u)² ln(1 / u) as a function of the squared distance s, where u runs from 0 at
/// s = offset² to 1 at s = (offset + dhat)². With no offset this is IPC's barrier (Li et al. 2020)
/// times κ / dhat², which makes κ a stiffness in N/m.
AGIPC_HD inline Jet barrier(double s, double offset, double dhat, double stiffness) {
  const double range = dhat * (2 * offset + dhat), u = (s - offset * offset) / range;
  if (u >= 1) return {0, 0, 0};
  if (!(u > 0)) return {kInfinity, 0, 0};
  const double scale = stiffness * dhat * dhat, log_u = log(u), ratio = (1 - u) / u;
  return {-scale * square(1 - u) * log_u, scale / range * (1 - u) * (2 * log_u - ratio),
          scale / square(range) * (ratio * (4 + ratio) - 2 * log_u)};
}

/// Fades out the barrier of two edges as they turn parallel, where their distance has a kink. It is
/// a function of c = |a × b|², and reaches 1 at a thousandth of |a|²|b|² at rest.
struct Mollifier {
  Jet jet{1, 0, 0};
  Vec3 a{}, b{};

  AGIPC_HD static Mollifier of(const ContactPair& pair, Span<const Vec3> rest, Span<const Vec3> x) {
    if (pair.kind != PairKind::edge_edge) return {};
    const Cell<4>& v = pair.vertices;
    const Vec3 a = x[v[1]] - x[v[0]], b = x[v[3]] - x[v[2]];
    const double limit =
        1e-3 * squared_norm(rest[v[1]] - rest[v[0]]) * squared_norm(rest[v[3]] - rest[v[2]]);
    const double r = squared_norm(cross(a, b)) / limit;
    if (!(r < 1)) return {};
    return {{r * (2 - r), 2 * (1 - r) / limit, -2 / square(limit)}, a, b};
  }

  AGIPC_HD bool active() const { return jet.first != 0; }
  /// Moving corner k by δ changes a × b by lever(k) × δ.
  AGIPC_HD Vec3 lever(int k) const { return k == 0 ? b : k == 1 ? -b : k == 2 ? -a : a; }
  /// ∂c / ∂x_k.
  AGIPC_HD Vec3 gradient(int k) const { return 2 * cross(cross(a, b), lever(k)); }
  /// The positive semi-definite part of ∂²c / ∂x_k ∂x_l, which is all of it for parallel edges.
  AGIPC_HD Mat3 bowl(int k, int l) const {
    return 2 * (dot(lever(k), lever(l)) * Mat3::identity() - outer(lever(l), lever(k)));
  }
  AGIPC_HD Mat3 hessian(int k, int l) const {
    if (k / 2 == l / 2) return bowl(k, l);
    const double sign = ((k + l) % 2 == 0 ? 1 : -1) * (k < l ? -2 : 2);
    return bowl(k, l) + sign * cross_matrix(cross(a, b));
  }
};

/// The Hessian of a squared distance. The closest points slide along at most two tangents t, and
/// eliminating them leaves 2 (w wᵀ ⊗ I - C (tᵀt)⁻¹ Cᵀ), with C the mixed derivative of half of it.
class DistanceHessian {
 public:
  AGIPC_HD DistanceHessian(PairKind kind, const PairPoints& x, const Closest& closest)
      : weights_(closest.weights) {
    Vec3 tangents[2] = {};
    int count = 0, base = -1;
    for (int k = 0; k < 4; ++k) {
      if (k == first_side(kind)) base = -1;
      if (weights_[k] == 0) continue;
      if (base < 0) {
        base = k;
        continue;
      }
      tangents[count] = x[k] - x[base];
      for (int l = 0; l < 4; ++l) mixed_[count][l] = weights_[l] * tangents[count];
      mixed_[count][k] += closest.gap;
      mixed_[count][base] -= closest.gap;
      ++count;
    }
    // Gram-Schmidt turns (tᵀt)⁻¹ into the identity.
    for (int i = 0; i < count; ++i) {
      const double overlap = i == 0 ? 0 : dot(tangents[1], tangents[0]);
      tangents[i] -= overlap * tangents[0];
      const double length = norm(tangents[i]), scale = length > 0 ? 1 / length : 0;
      tangents[i] = scale * tangents[i];
      for (int l = 0; l < 4; ++l) mixed_[i][l] = scale * (mixed_[i][l] - overlap * mixed_[0][l]);
    }
  }

  AGIPC_HD Mat3 block(int k, int l) const {
    return 2 * (weights_[k] * weights_[l] * Mat3::identity() - outer(mixed_[0][k], mixed_[0][l]) -
                outer(mixed_[1][k], mixed_[1][l]));
  }

 private:
  Array<double, 4> weights_;
  Vec3 mixed_[2][4] = {};
};

/// One pair's barrier at given positions.
struct PairBarrier {
  Closest closest;
  Jet jet;
  Mollifier mollifier;

  AGIPC_HD static PairBarrier of(const SurfaceView& surface, const ContactPair& pair,
                                 Span<const Vec3> x, double stiffness) {
    const Closest closest = surface.closest(pair, x);
    return {closest, barrier(squared_norm(closest.gap), pair.offset, pair.dhat, stiffness),
            Mollifier::of(pair, surface.rest, x)};
  }

  AGIPC_HD double energy() const {
    return is_finite(jet.value) ? mollifier.jet.value * jet.value : kInfinity;
  }
  /// In newtons.
  AGIPC_HD double normal_force() const {
    return -2 * mollifier.jet.value * jet.first * norm(closest.gap);
  }

  AGIPC_HD Vec3 gradient(int k) const {
    const Vec3 push = 2 * mollifier.jet.value * jet.first * closest.weights[k] * closest.gap;
    if (!mollifier.active()) return push;
    return push + jet.value * mollifier.jet.first * mollifier.gradient(k);
  }

  /// The pair's vertices, with -1 for those that feel nothing.
  AGIPC_HD Cell<4> loaded_vertices(const ContactPair& pair) const {
    Cell<4> v;
    AGIPC_UNROLL
    for (int k = 0; k < 4; ++k) {
      v[k] = closest.weights[k] != 0 || mollifier.active() ? pair.vertices[k] : -1;
    }
    return v;
  }

  /// The stiffness along the normal, B''(d) ∇d ∇dᵀ, and the mollifier's bowl. Both are positive
  /// semi-definite; what is left out is smaller by gap / edge length, or negative.
  AGIPC_HD Stencil projected(const ContactPair& pair) const {
    Stencil s{loaded_vertices(pair), {}};
    const double squared = squared_norm(closest.gap);
    const double curvature =
        squared > 0 ? greater(4 * jet.second + 2 * jet.first / squared, 0.0) : 0;
    const Mat3 normal = mollifier.jet.value * curvature * outer(closest.gap, closest.gap);
    AGIPC_UNROLL
    for (int k = 0; k < 4; ++k) {
      s.derivatives.gradient[k] = gradient(k);
      AGIPC_UNROLL
      for (int l = 0; l < 4; ++l) {
        if (l < k) continue;
        Mat3 block = closest.weights[k] * closest.weights[l] * normal;
        if (mollifier.active()) block += jet.value * mollifier.jet.first * mollifier.bowl(k, l);
        s.derivatives.hessian(k, l) = block;
      }
    }
    return s;
  }

  AGIPC_HD Stencil exact(const ContactPair& pair, Span<const Vec3> x) const {
    if (pair.kind == PairKind::point_plane) return projected(pair);
    Stencil s{loaded_vertices(pair), {}};
    const DistanceHessian distance(pair.kind, SurfaceView::gather(x, pair.vertices), closest);
    const Jet& m = mollifier.jet;
    for (int k = 0; k < 4; ++k) {
      s.derivatives.gradient[k] = gradient(k);
      for (int l = k; l < 4; ++l) {
        const Vec3 sk = 2 * closest.weights[k] * closest.gap, ck = mollifier.gradient(k);
        const Vec3 sl = 2 * closest.weights[l] * closest.gap, cl = mollifier.gradient(l);
        s.derivatives.hessian(k, l) =
            m.value * (jet.second * outer(sk, sl) + jet.first * distance.block(k, l)) +
            m.first * jet.first * (outer(sk, cl) + outer(ck, sl)) +
            jet.value * (m.second * outer(ck, cl) + m.first * mollifier.hessian(k, l));
      }
    }
    return s;
  }
};

}  // namespace agipc::detail
