// What becomes of two primitives whose boxes overlap.
#pragma once

#include "agipc/contact/surface.hpp"
#include "agipc/sparse/region.hpp"

namespace agipc::detail {

/// Kernels append keys here. What does not fit is still counted, so the host can grow and rerun.
struct PairSink {
  Span<Key> keys;
  int* count;

  AGIPC_HD void add(Span<const Key> found) const {
    const int place = atomic_add(*count, found.size());
    // Saturate: a count that wrapped round could pass for a small one.
    if (place >= kTooMany) atomic_add(*count, -found.size());
    for (int i = 0; i < found.size() && place + i < keys.size(); ++i) keys[place + i] = found[i];
  }
  static constexpr int kTooMany = 1 << 28;
};

/// The tests that follow an overlap of boxes.
template <class Filter>
struct PairSearch {
  SurfaceView surface;
  Filter filter;
  Span<const Vec3> start, end;
  double margin;
  int shift;  ///< bits of a primitive's index in a key
  Region region;

  AGIPC_HD Key key(PairKind kind, int first, int second) const {
    return (static_cast<Key>(kind) << shift | first) << shift | second;
  }

  AGIPC_HD ContactPair pair_of(Key packed) const {
    const Key mask = (Key{1} << shift) - 1;
    const auto kind = static_cast<PairKind>(packed >> 2 * shift);
    return surface.make_pair(kind, vertices_of(kind, static_cast<int>(packed >> shift & mask),
                                               static_cast<int>(packed & mask)));
  }

  AGIPC_HD Cell<4> vertices_of(PairKind kind, int first, int second) const {
    if (kind == PairKind::edge_edge) {
      const Edge &a = surface.edges[first], &b = surface.edges[second];
      return {a[0], a[1], b[0], b[1]};
    }
    const Triangle& face = surface.faces[second];
    return {surface.points[first], face[0], face[1], face[2]};
  }

  AGIPC_HD bool may_collide(PairKind kind, const Cell<4>& v) const {
    const int inner = kind == PairKind::edge_edge ? v[1] : v[0];
    if (v[0] == v[1] || v[0] == v[2] || v[0] == v[3] || inner == v[2] || inner == v[3])
      return false;
    const Cell<4> b = surface.carried.bearers(v);
    return filter(b[0], b[2]) || filter(b[0], b[3]) ||
           (kind == PairKind::edge_edge ? filter(b[1], b[2]) || filter(b[1], b[3])
                                        : filter(b[0], b[1]));
  }

  /// False if one plane keeps the two out of reach from start to end. This drops most neighbours
  /// on a surface, whose boxes always overlap.
  AGIPC_HD bool may_touch(PairKind kind, const Cell<4>& v) const {
    const PairPoints a = surface.gather(start, v), b = surface.gather(end, v);
    const double reach = surface.offset(kind, v) + surface.dhat_of(v) + 2 * margin;
    const auto separates = [&](const Vec3& axis) {
      const double least = lesser(separation(kind, a, axis), separation(kind, b, axis));
      return least > 0 && least * least > reach * reach * squared_norm(axis);
    };
    const Vec3 between_centers =
        kind == PairKind::edge_edge ? a[0] + a[1] - a[2] - a[3] : 3 * a[0] - a[1] - a[2] - a[3];
    if (separates(between_centers)) return false;
    const Vec3 gap = closest_points(kind, a).gap;
    if (squared_norm(gap) <= reach * reach) return true;
    return !separates(gap) && !separates(closest_points(kind, b).gap);
  }

  AGIPC_HD bool is_candidate(PairKind kind, int first, int second) const {
    const Cell<4> v = vertices_of(kind, first, second);
    return region.touches(v) && may_collide(kind, v) && may_touch(kind, v);
  }
};

}  // namespace agipc::detail
