// A test in single precision that proves most pairs apart, with a bound on its error.
#pragma once

#include <type_traits>

#include "agipc/core/math.hpp"
#include "agipc/core/span.hpp"

namespace agipc::detail {

/// A vertex's motion in single precision.
struct alignas(32) RoughPoint {
  float at[2][3];  ///< start and end
  float reach;     ///< its share of the distance within which a pair is wanted
  float error;     ///< bounds what rounding does to a separation that it takes part in

  AGIPC_HD static RoughPoint of(const Vec3& start, const Vec3& end, double reach) {
    // Both are many times a float's rounding, since a separation takes a few dozen operations.
    constexpr double kWiderReach = 1.00001, kRelativeError = 3e-6;
    const auto narrow = [](double value) { return static_cast<float>(value); };
    return {{{narrow(start[0]), narrow(start[1]), narrow(start[2])},
             {narrow(end[0]), narrow(end[1]), narrow(end[2])}},
            narrow(kWiderReach * reach),
            narrow(kRelativeError * greater(max_norm(start), max_norm(end)))};
  }
};

template <int N>
AGIPC_HD float rough_reach(Span<const RoughPoint> points, const Cell<N>& cell) {
  float reach = 0, error = 0;
  AGIPC_UNROLL
  for (int c = 0; c < N; ++c) {
    reach = greater(reach, points[cell[c]].reach);
    error = greater(error, points[cell[c]].error);
  }
  return reach + error;
}

/// An edge (N = 2) or a face (N = 3) in motion; F is a float, or lanes of them. Any axis may prove
/// a pair apart, so the choice of axis need not be accurate, and only the proof allows for
/// rounding.
template <int N, class F>
class RoughShape {
 public:
  using V = Vector3<F>;

  /// `corner(c, time)` is where each is at the start and at the end.
  AGIPC_CALLS_ANY_LAMBDA
  template <class Corner>
  AGIPC_HD void set(const Corner& corner, const F& reach) {
    reach_ = reach;
    for (int time = 0; time < 2; ++time) {
      shape_[time][0] = corner(0, time);
      for (int c = 1; c < N; ++c) shape_[time][c] = corner(c, time) - shape_[time][0];
    }
    for (int c = 1; c < N; ++c) duals_[c - 1] = shape_[0][c] / squared_norm(shape_[0][c]);
    if constexpr (N == 3) {
      const V third = shape_[0][2] - shape_[0][1], normal = cross(shape_[0][1], shape_[0][2]);
      duals_[2] = third / squared_norm(third);
      duals_[3] = cross(shape_[0][2], normal) / squared_norm(normal);
      duals_[4] = cross(normal, shape_[0][1]) / squared_norm(normal);
    }
  }

  /// -1 if one plane keeps it out of reach of an edge or a point from start to end, and else 0.
  AGIPC_HD F apart(Span<const RoughPoint> points, const Cell<4 - N>& other) const {
    const V start = point(points[other[0]], 0), end = point(points[other[0]], 1);
    const V first[2] = {start - shape_[0][0], end - shape_[1][0]};
    V along[2] = {}, axis;
    if constexpr (N == 2) {
      along[0] = point(points[other[1]], 0) - start;
      along[1] = point(points[other[1]], 1) - end;
      axis = gap_to_edge(first[0], along[0]);
    } else {
      axis = gap_to_point(first[0]);
    }
    const F least = greater(F(0), lesser(separation(axis, first[0], along[0], 0),
                                         separation(axis, first[1], along[1], 1)));
    // The small terms keep underflow from proving anything; overflow makes the bound infinite.
    const F bound =
        square(reach_ + rough_reach<4 - N>(points, other)) * (squared_norm(axis) + 1e-30F) + 1e-30F;
    return if_greater(square(least), bound, F(-1), F(0));
  }

  AGIPC_HD static V point(const RoughPoint& p, int time) {
    return {p.at[time][0], p.at[time][1], p.at[time][2]};
  }

 private:
  template <class T>
  AGIPC_HD static T if_greater(const F& left, const F& right, const T& a, const T& b) {
    if constexpr (std::is_same_v<F, float>) {
      return left > right ? a : b;
    } else {
      return select(left > right, a, b);
    }
  }

  AGIPC_HD static F unit(const F& t) { return lesser(greater(F(0), t), F(1)); }

  AGIPC_HD F separation(const V& axis, const V& first, [[maybe_unused]] const V& along,
                        int time) const {
    const F far = greater(F(0), dot(axis, shape_[time][1]));
    if constexpr (N == 2) {
      return dot(axis, first) + lesser(F(0), dot(axis, along)) - far;
    } else {
      return dot(axis, first) - greater(far, dot(axis, shape_[time][2]));
    }
  }

  /// To the edge from r to r + a, seen from the first corner.
  AGIPC_HD V gap_to_edge(const V& r, const V& a) const {
    const V& b = shape_[0][1];
    const F aa = dot(a, a), ab = dot(a, b), ar = dot(a, r);
    const F t0 = dot(r, duals_[0]), slope = dot(a, duals_[0]);
    const F t = unit(t0 + slope * unit((ab * t0 - ar) / (aa - ab * slope)));
    return r + unit((t * ab - ar) / aa) * a - t * b;
  }

  AGIPC_HD V gap_to_point(const V& p) const {
    const V &e1 = shape_[0][1], &e2 = shape_[0][2];
    V best = p - unit(dot(p, duals_[0])) * e1;
    F least = squared_norm(best);
    const auto consider = [&](const V& gap) {
      const F length = squared_norm(gap);
      best = if_greater(least, length, gap, best);
      least = lesser(least, length);
    };
    consider(p - unit(dot(p, duals_[1])) * e2);
    consider(p - e1 - unit(dot(p - e1, duals_[2])) * (e2 - e1));
    const F u = unit(dot(p, duals_[3]));
    consider(p - u * e1 - lesser(unit(dot(p, duals_[4])), 1 - u) * e2);
    return best;
  }

  V shape_[2][N];  ///< at the start and the end: the first corner, then the edges from it
  /// Give a point's parameter along each edge, and then its two coordinates in a face.
  V duals_[N == 2 ? 1 : 5];
  F reach_;
};

/// For one pair, as a GPU's thread takes it.
template <int N>
AGIPC_HD bool are_roughly_apart(Span<const RoughPoint> points, const Cell<N>& cell,
                                const Cell<4 - N>& other) {
  using Shape = RoughShape<N, float>;
  Shape shape;
  shape.set([&](int c, int time) { return Shape::point(points[cell[c]], time); },
            rough_reach<N>(points, cell));
  return shape.apart(points, other) < 0;
}

}  // namespace agipc::detail
