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
  /// The squared sine, about 2 degrees, under which it acts. It is IPC's.
  static constexpr double kParallel = 1e-3;

  Jet jet{1, 0, 0};
  Vec3 a{}, b{};

  AGIPC_HD static Mollifier of(const PairPoints& rest, const PairPoints& x) {
    const Vec3 a = x[1] - x[0], b = x[3] - x[2];
    const double limit =
        kParallel * squared_norm(rest[1] - rest[0]) * squared_norm(rest[3] - rest[2]);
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

/// A way in which the closest points can slide: the weights change by `rates`, which moves the gap
/// along `tangent`. Zero if there is no such way.
template <class T = double>
struct Slide {
  Array<T, 4> rates;
  Vector3<T> tangent;
};

/// The two slides of a pair, along its edges.
AGIPC_HD inline Array<Slide<>, 2> slides_of(PairKind kind, const PairPoints& x,
                                            const Array<double, 4>& w) {
  Array<Slide<>, 2> slides{};
  if (kind == PairKind::edge_edge) {
    if (w[0] != 0 && w[1] != 0) slides[0] = {{-1, 1, 0, 0}, x[1] - x[0]};
    if (w[2] != 0 && w[3] != 0) slides[1] = {{0, 0, -1, 1}, x[3] - x[2]};
  } else if (kind == PairKind::point_triangle) {
    if (w[1] != 0 && w[2] != 0) slides[0] = {{0, -1, 1, 0}, x[2] - x[1]};
    if (w[3] != 0 && w[1] != 0) slides[1] = {{0, -1, 0, 1}, x[3] - x[1]};
    if (w[3] != 0 && w[1] == 0 && w[2] != 0) slides[1] = {{0, 0, -1, 1}, x[3] - x[2]};
  }
  return slides;
}

/// With unit tangents at right angles. Eliminating these leaves, as the Hessian of the squared
/// distance, 2 (w wᵀ ⊗ I - Σ m mᵀ) with m = w ⊗ tangent + rates ⊗ gap.
template <class T>
AGIPC_HD Array<Slide<T>, 2> orthonormal(Array<Slide<T>, 2> slides) {
  constexpr double kSameTangent = 1e-6;  // a sine under which the second direction is round-off
  AGIPC_UNROLL
  for (int i = 0; i < 2; ++i) {
    const T overlap = i == 0 ? T(0) : dot(slides[1].tangent, slides[0].tangent);
    const Vector3<T> across = slides[i].tangent - overlap * slides[0].tangent;
    const T squared = squared_norm(across);
    const T scale = select(squared > square(kSameTangent) * squared_norm(slides[i].tangent),
                           1 / sqrt(squared), T(0));
    AGIPC_UNROLL
    for (int k = 0; k < 4; ++k)
      slides[i].rates[k] = scale * (slides[i].rates[k] - overlap * slides[0].rates[k]);
    slides[i].tangent = scale * across;
  }
  return slides;
}

/// What is left of a pair's derivatives once its closest points are known. It has no branches, so a
/// CPU takes four at a time.
template <class T = double>
struct BarrierShape {
  Array<T, 4> w;
  Vector3<T> gap;
  Array<Slide<T>, 2> edges;
  /// The barrier's derivatives by the squared distance, times the mollifier.
  T first, second;
  T subtracts;  ///< positive for a seam's pair, whose barrier counts against the others

  /// The stiffness along the normal, B''(d) ∇d ∇dᵀ, and the positive half of the saddle between
  /// sliding and tilting. Without that, directions curve into tight gaps, and CCD cuts every step
  /// to almost nothing.
  AGIPC_HD void projected(Derivatives<4, T>& out) const {
    const Array<Slide<T>, 2> slides = orthonormal(edges);
    const T squared = squared_norm(gap), zero = 0;
    const T reciprocal = select(squared > zero, 1 / squared, zero);
    // A barrier that is subtracted is convex across the gap, where one that is added is concave.
    const T across = select(subtracts * squared > zero, 2 * first, zero);
    const T along = select(subtracts > zero, -across * reciprocal,
                           at_least(4 * second + 2 * first * reciprocal, 0));
    const Matrix3<T> normal =
        outer(along * gap, gap) +
        across * (Matrix3<T>::identity() - outer(slides[0].tangent, slides[0].tangent) -
                  outer(slides[1].tangent, slides[1].tangent));
    Vector3<T> saddle[2][4];
    AGIPC_UNROLL
    for (int i = 0; i < 2; ++i) {
      const T ratio = sqrt(squared_length(slides[i].rates) * squared / squared_length(w));
      const T scale = select(ratio > zero, sqrt(at_least(-first, 0) / ratio), zero);
      AGIPC_UNROLL
      for (int k = 0; k < 4; ++k)
        saddle[i][k] = scale * (ratio * w[k] * slides[i].tangent + slides[i].rates[k] * gap);
    }
    AGIPC_UNROLL
    for (int k = 0; k < 4; ++k) {
      out.gradient[k] = 2 * first * w[k] * gap;
      AGIPC_UNROLL
      for (int l = 0; l < 4; ++l) {
        if (l < k) continue;
        out.hessian(k, l) = w[k] * w[l] * normal + outer(saddle[0][k], saddle[0][l]) +
                            outer(saddle[1][k], saddle[1][l]);
      }
    }
  }

  AGIPC_HD static T squared_length(const Array<T, 4>& a) {
    return a[0] * a[0] + a[1] * a[1] + a[2] * a[2] + a[3] * a[3];
  }
};

/// One pair's barrier at given positions.
struct PairBarrier {
  Closest closest;
  Jet jet;
  Mollifier mollifier;
  PairPoints points;  ///< unless it has a plane

  AGIPC_HD static PairBarrier of(const SurfaceView& surface, const ContactPair& pair,
                                 Span<const Vec3> x, double stiffness) {
    const bool has_plane = pair.kind == PairKind::point_plane;
    const PairPoints at = has_plane ? PairPoints{} : surface.gather(x, pair.vertices);
    const Closest closest = has_plane ? surface.closest(pair, x) : closest_points(pair.kind, at);
    return {closest,
            barrier(squared_norm(closest.gap), pair.offset, pair.dhat, pair.weight * stiffness),
            pair.kind == PairKind::edge_edge
                ? Mollifier::of(surface.gather(surface.rest, pair.vertices), at)
                : Mollifier{},
            at};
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

  AGIPC_HD BarrierShape<> shape(const ContactPair& pair) const {
    const double faded = mollifier.jet.value;
    return {closest.weights,
            closest.gap,
            slides_of(pair.kind, points, closest.weights),
            faded * jet.first,
            faded * jet.second,
            pair.weight < 0 && pair.kind != PairKind::point_plane ? 1.0 : 0.0};
  }

  /// Adds what the mollifier's own change does: its gradient, and its bowl.
  AGIPC_HD void add_mollifier(Derivatives<4>& d) const {
    if (!mollifier.active()) return;
    const double weight = jet.value * mollifier.jet.first;
    AGIPC_UNROLL
    for (int k = 0; k < 4; ++k) {
      d.gradient[k] += weight * mollifier.gradient(k);
      AGIPC_UNROLL
      for (int l = 0; l < 4; ++l) {
        if (l >= k) d.hessian(k, l) += weight * mollifier.bowl(k, l);
      }
    }
  }

  /// With a positive semi-definite Hessian.
  AGIPC_HD Stencil projected(const ContactPair& pair) const {
    Stencil s;
    s.vertices = loaded_vertices(pair);
    shape(pair).projected(s.derivatives);
    add_mollifier(s.derivatives);
    return s;
  }

  AGIPC_HD Stencil exact(const ContactPair& pair) const {
    if (pair.kind == PairKind::point_plane) return projected(pair);
    Stencil s{loaded_vertices(pair), {}};
    const Array<double, 4>& w = closest.weights;
    const Array<Slide<>, 2> slides = orthonormal(slides_of(pair.kind, points, w));
    const auto mixed = [&](int i, int k) {
      return w[k] * slides[i].tangent + slides[i].rates[k] * closest.gap;
    };
    const Jet& m = mollifier.jet;
    for (int k = 0; k < 4; ++k) {
      s.derivatives.gradient[k] = gradient(k);
      for (int l = k; l < 4; ++l) {
        const Vec3 sk = 2 * closest.weights[k] * closest.gap, ck = mollifier.gradient(k);
        const Vec3 sl = 2 * closest.weights[l] * closest.gap, cl = mollifier.gradient(l);
        const Mat3 distance =
            2 * (w[k] * w[l] * Mat3::identity() - outer(mixed(0, k), mixed(0, l)) -
                 outer(mixed(1, k), mixed(1, l)));
        s.derivatives.hessian(k, l) =
            m.value * (jet.second * outer(sk, sl) + jet.first * distance) +
            m.first * jet.first * (outer(sk, cl) + outer(ck, sl)) +
            jet.value * (m.second * outer(ck, cl) + m.first * mollifier.hessian(k, l));
      }
    }
    return s;
  }
};

/// The `projected` stencils of a list of barriers, for `Assembler::add_stencils`.
template <class Barriers>
struct ProjectedStencils {
  Barriers barriers;

  AGIPC_HD Stencil operator()(int i) const { return barriers[i].projected(barriers.pairs[i]); }

#ifndef __CUDACC__
  /// Beyond the end of the list, lanes repeat its last pair.
  void operator()(int first, Array<Stencil, Lanes::kCount>& four) const {
    PairBarrier each[Lanes::kCount];
    BarrierShape<> shapes[Lanes::kCount];
    for (int lane = 0; lane < Lanes::kCount; ++lane) {
      const int i = lesser(first + lane, barriers.pairs.size() - 1);
      each[lane] = barriers[i];
      shapes[lane] = each[lane].shape(barriers.pairs[i]);
      four[lane].vertices = each[lane].loaded_vertices(barriers.pairs[i]);
    }
    Derivatives<4, Lanes> packed;
    pack_numbers<BarrierShape<Lanes>>(shapes).projected(packed);
    unpack_numbers(packed, [&](int lane) { return &four[lane].derivatives; });
    for (int lane = 0; lane < Lanes::kCount; ++lane)
      each[lane].add_mollifier(four[lane].derivatives);
  }
#endif
};

}  // namespace agipc::detail
