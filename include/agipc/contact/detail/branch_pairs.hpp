// What becomes of two nodes that may overlap, in the search among carried meshes.
#pragma once

#include "agipc/contact/detail/placed_trees.hpp"

namespace agipc::detail {

/// The first holds points, or edges. The second holds faces or edges, or is a plane.
struct BranchPair {
  Branch a, b;

  AGIPC_HD bool is_lowest() const { return a.level == 0 && b.level == 0; }
};

/// Two primitives, with a key that does not depend on when they were found.
struct FoundPair {
  Key key;
  Cell<4> vertices;
};

struct Tally {
  long long items, inner;  ///< inner: those that are not yet of the lowest level

  AGIPC_HD Tally operator+(const Tally& t) const { return {items + t.items, inner + t.inner}; }
};

/// Kernels append items here. What does not fit is dropped, and the host runs them again.
template <class T>
struct Sink {
  Span<T> items;
  int* count;

  /// The place of the first of n.
  AGIPC_HD int take(int n) const {
    return n == 0 || atomic_load(*count) > items.size() ? items.size() : atomic_add(*count, n);
  }
  AGIPC_HD void put(int place, const T& item) const {
    if (place < items.size()) items[place] = item;
  }
};

AGIPC_HD inline int count_of(std::uint64_t bits) {
  return count_bits(static_cast<std::uint32_t>(bits)) +
         count_bits(static_cast<std::uint32_t>(bits >> 32));
}
AGIPC_HD inline int lowest_of(std::uint64_t bits) {
  const auto low = static_cast<std::uint32_t>(bits);
  return low != 0 ? lowest_bit(low) : 32 + lowest_bit(static_cast<std::uint32_t>(bits >> 32));
}

template <class Filter>
struct BranchPairs {
  /// A node that is this many times as large as the other is opened alone.
  static constexpr float kLopsided = 2;
  /// A bit for child 0 of b, beside each child of a.
  static constexpr std::uint64_t kFirstColumn = 0x0101010101010101;

  PlacedTrees trees;
  PairSearch<Filter> pairs;
  /// Empty, or flags the control points of the bodies whose pairs with each other are known.
  Span<const Flag> kept;
  /// If so, it looks for edges that pass through faces, and not for pairs that are near.
  bool finds_crossings;

  /// Starts the search of two bodies, one of which may be the rows.
  AGIPC_HD Tally open(int first, int second, const Sink<BranchPair>& sink) const {
    const int lower = finds_crossings ? kEdges : kPoints;
    Tally tally = add({trees.root(first, lower), trees.root(second, kFaces)}, sink) +
                  add({trees.root(second, lower), trees.root(first, kFaces)}, sink);
    if (finds_crossings) return tally;
    return tally + add({trees.root(first, kEdges), trees.root(second, kEdges)}, sink);
  }

  AGIPC_HD static Tally add(const BranchPair& pair, const Sink<BranchPair>& sink) {
    if (pair.a.level < 0 || pair.b.level < 0) return {};
    sink.put(sink.take(1), pair);
    return {1, pair.is_lowest() ? 0 : 1};
  }

  /// Lists the pairs one level down. One of the lowest level is passed on as it is.
  AGIPC_HD Tally descend(const BranchPair& pair, const Sink<BranchPair>& sink) const {
    if (pair.is_lowest()) return add(pair, sink);
    const Branch &a = pair.a, &b = pair.b;
    std::uint64_t mask = overlaps(pair);
    if (mask == 0) return {};
    bool opens_a = a.level > 0, opens_b = b.level > 0;
    if (opens_a && opens_b) {
      const float first = trees.child_size(a), second = trees.child_size(b);
      opens_a = !(second > kLopsided * first);
      opens_b = !(first > kLopsided * second);
    }
    for (int shift = 4; shift > 0; shift /= 2) {
      if (!opens_a) mask |= mask >> 8 * shift;
      if (!opens_b) mask |= mask >> shift;
    }
    mask &= !opens_a ? 255 : !opens_b ? kFirstColumn : mask;
    const int count = count_of(mask);
    for (int place = sink.take(count); mask != 0; mask &= mask - 1) {
      const int bit = lowest_of(mask);
      sink.put(place++, {opens_a ? a.child(bit / 8) : a, opens_b ? b.child(bit % 8) : b});
    }
    const bool is_lowest = a.level == (opens_a ? 1 : 0) && b.level == (opens_b ? 1 : 0);
    return {count, is_lowest ? 0 : count};
  }

  /// Lists the pairs of primitives in two lowest nodes.
  AGIPC_HD Tally test(const BranchPair& pair, const Sink<FoundPair>& sink) const {
    std::uint64_t mask = overlaps(pair);
    bool is_sifted = false;
#ifndef __CUDACC__
    is_sifted = mask != 0 && !trees.rough.empty() && !finds_crossings && !pair.b.is_plane();
    if (is_sifted) {
      mask = pair.a.cells == kEdges ? trees.sift<2>(pair.a, pair.b, mask)
                                    : trees.sift<3>(pair.a, pair.b, mask);
    }
#endif
    // Between two meshes, the filter has been asked, and the exact test would drop too few to pay.
    const bool is_final = is_sifted && pair.a.body >= 0 && pair.b.body >= 0;
    for (std::uint64_t rest = is_final ? 0 : mask; rest != 0; rest &= rest - 1) {
      if (!is_wanted(pair, lowest_of(rest))) mask ^= rest & (0 - rest);
    }
    const int count = count_of(mask);
    for (int place = sink.take(count); mask != 0; mask &= mask - 1)
      sink.put(place++, found(pair, lowest_of(mask)));
    return {count, 0};
  }

  AGIPC_HD ContactPair pair_of(const FoundPair& f) const {
    const auto kind = static_cast<PairKind>(f.key >> 2 * pairs.shift);
    if (kind != PairKind::point_plane) return trees.surface.make_pair(kind, f.vertices);
    const auto plane = static_cast<int>(f.key & ((Key{1} << pairs.shift) - 1));
    return trees.surface.make_plane_pair(f.vertices[0], plane);
  }

 private:
  AGIPC_HD std::uint64_t overlaps(const BranchPair& pair) const {
    if (!pair.b.is_plane()) return trees.overlaps(pair.a, pair.b);
    const Plane& plane = trees.surface.planes[Branch::kFirstPlane - pair.b.body];
    // A box is padded by half of dhat, and a plane has no padding of its own.
    const double level = dot(plane.normal, plane.point) +
                         trees.surface.dhat_at(trees.carrier(pair.a.body).control) / 2;
    std::uint64_t mask = 0;
    for (int i = 0; i < trees.children(pair.a); ++i) {
      const MovingBox box = trees.box(pair.a, i);
      double lowest[2] = {};
      AGIPC_UNROLL
      for (int k = 0; k < 6; ++k)
        lowest[k / 3] += plane.normal[k % 3] * (plane.normal[k % 3] > 0 ? box.low[k] : box.high[k]);
      if (!(lesser(lowest[0], lowest[1]) > level)) mask |= std::uint64_t{1} << 8 * i;
    }
    return mask;
  }

  AGIPC_HD FoundPair found(const BranchPair& pair, int bit) const {
    const Triangle a = trees.cell(pair.a, bit / 8);
    const int first = trees.number(pair.a, bit / 8);
    if (pair.b.is_plane()) {
      return {pairs.key(PairKind::point_plane, first, Branch::kFirstPlane - pair.b.body),
              {a[0], -1, -1, -1}};
    }
    const Triangle b = trees.cell(pair.b, bit % 8);
    const int second = trees.number(pair.b, bit % 8);
    if (pair.a.cells == kPoints)
      return {pairs.key(PairKind::point_triangle, first, second), {a[0], b[0], b[1], b[2]}};
    if (first < second || finds_crossings)
      return {pairs.key(PairKind::edge_edge, first, second), {a[0], a[1], b[0], b[1]}};
    return {pairs.key(PairKind::edge_edge, second, first), {b[0], b[1], a[0], a[1]}};
  }

  AGIPC_HD bool is_wanted(const BranchPair& pair, int bit) const {
    const SurfaceView& s = trees.surface;
    const Cell<4> v = found(pair, bit).vertices;
    if (pair.b.is_plane()) {
      const ContactPair p = s.make_plane_pair(v[0], Branch::kFirstPlane - pair.b.body);
      return !(lesser(s.height(p, pairs.start), s.height(p, pairs.end)) >
               p.offset + p.dhat + pairs.margin);
    }
    const PairKind kind = pair.a.cells == kEdges ? PairKind::edge_edge : PairKind::point_triangle;
    if (!pairs.may_collide(kind, v)) return false;
    if (!finds_crossings) return s.carried.touches(pairs.region, v) && pairs.may_touch(kind, v);
    const PairPoints x = s.gather(pairs.start, v);
    return segment_crosses_triangle(x[0], x[1], x[2], x[3],
                                    s.carried.at(pairs.start, trees.cell(pair.b, bit % 8)[2]));
  }
};

}  // namespace agipc::detail
