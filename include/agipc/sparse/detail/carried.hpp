// Vertices that have no row, because four that have one carry them.
#pragma once

#include <limits>

#include "agipc/core/math.hpp"
#include "agipc/sparse/region.hpp"

// Inlined at every read of a position, this would double the code of a CPU's contact kernels.
#ifdef __CUDACC__
#define AGIPC_DETAIL_OUT_OF_LINE
#else
#define AGIPC_DETAIL_OUT_OF_LINE __attribute__((noinline, flatten))
#endif

namespace agipc::detail {

/// One mesh on its control points.
struct Carrier {
  int control;      ///< the first of four
  int first;        ///< the number of its first vertex
  int first_point;  ///< where that is in `CarriedView::points`
  int shape;
  int first_cell;  ///< tells its primitives from those of the others
  /// From a point in the shape's own frame to the weights of control points 1 to 3.
  Mat3 to_weights;
  Vec3 offset;
};

/// Carried vertices are numbered from `first` on, after those that have rows. Nothing is stored for
/// each: its place is worked out when it is needed.
struct CarriedView {
  /// Each mesh starts at a multiple of this, so a short table finds a vertex's carrier.
  static constexpr int kBlock = 32;

  int first = std::numeric_limits<int>::max();
  Span<const Carrier> carriers{};
  Span<const int> of_block{};
  Span<const Vec3> points{};

  AGIPC_HD bool empty() const { return carriers.empty(); }
  AGIPC_HD int count() const { return kBlock * of_block.size(); }
  AGIPC_HD bool has(int v) const { return v >= first; }
  AGIPC_HD int index_of(int v) const { return of_block[(v - first) / kBlock]; }
  AGIPC_HD const Carrier& carrier(int v) const { return carriers[index_of(v)]; }

  /// The vertex whose radius, stiffness and so on it has: itself, or its first control point.
  AGIPC_HD int bearer(int v) const { return has(v) ? carrier(v).control : v; }
  AGIPC_HD Cell<4> bearers(const Cell<4>& v) const {
    return empty() ? v : Cell<4>{bearer(v[0]), bearer(v[1]), bearer(v[2]), bearer(v[3])};
  }

  /// Whether the region moves any of the vertices.
  AGIPC_HD bool touches(const Region& region, const Cell<4>& v) const {
    if (empty() || region.is_whole()) return region.touches(v);
    bool found = false;
    AGIPC_UNROLL
    for (int k = 0; k < 4; ++k) {
      const int c = bearer(v[k]);
      found =
          found || (has(v[k]) ? region.touches(Tet{c, c + 1, c + 2, c + 3}) : region.row(c) >= 0);
    }
    return found;
  }

  /// Of a carried vertex's control points.
  AGIPC_HD Array<double, 4> weights(int v) const {
    const Carrier& c = carrier(v);
    const Vec3 w = c.to_weights * points[c.first_point + (v - c.first)] + c.offset;
    return {1 - w[0] - w[1] - w[2], w[0], w[1], w[2]};
  }

  /// Any vertex's position, or any other value that is linear in the rows' `values`.
  AGIPC_HD Vec3 at(Span<const Vec3> values, int v) const {
    return has(v) ? follow(values, v) : values[v];
  }

  AGIPC_HD Array<Vec3, 4> gather(Span<const Vec3> values, const Cell<4>& v) const {
    if (empty()) return {values[v[0]], values[v[1]], values[v[2]], values[v[3]]};
    return follow(values, v);
  }

  /// The same, for values that `of_row` works out.
  AGIPC_CALLS_ANY_LAMBDA
  template <class OfRow>
  AGIPC_HD Vec3 mix(int v, const OfRow& of_row) const {
    if (!has(v)) return of_row(v);
    const int c = carrier(v).control;
    const Array<double, 4> w = weights(v);
    const Vec3 origin = of_row(c);
    return origin + (w[1] * (of_row(c + 1) - origin) + w[2] * (of_row(c + 2) - origin) +
                     w[3] * (of_row(c + 3) - origin));
  }

 private:
  AGIPC_HD AGIPC_DETAIL_OUT_OF_LINE Array<Vec3, 4> follow(Span<const Vec3> values,
                                                          const Cell<4>& v) const {
    const auto of_row = [values](int row) { return values[row]; };
    return {mix(v[0], of_row), mix(v[1], of_row), mix(v[2], of_row), mix(v[3], of_row)};
  }
  AGIPC_HD AGIPC_DETAIL_OUT_OF_LINE Vec3 follow(Span<const Vec3> values, int v) const {
    return mix(v, [values](int row) { return values[row]; });
  }
};

}  // namespace agipc::detail
