// Finds the overlapping leaves of a surface's three trees.
#pragma once

#include "agipc/contact/detail/packet_search.hpp"

namespace agipc::detail {

/// Takes pairs one at a time. Most GPUs are many times faster in single precision.
template <class Filter>
struct PairSieve {
  PairSearch<Filter> pairs;
  Span<const RoughPoint> rough;
  PairSink sink;

  AGIPC_HD void consider(PairKind kind, int first, int second) const {
    const Cell<4> v = pairs.vertices_of(kind, first, second);
    if (!pairs.region.touches(v) || !pairs.may_collide(kind, v)) return;
    if (kind == PairKind::edge_edge ? are_roughly_apart<2>(rough, {v[0], v[1]}, {v[2], v[3]})
                                    : are_roughly_apart<3>(rough, {v[1], v[2], v[3]}, {v[0]}))
      return;
    const Key found = pairs.key(kind, first, second);
    if (pairs.may_touch(kind, v)) sink.add({&found, 1});
  }
};

/// With a region, a search starts only from the lowest nodes that move.
template <class B, class Filter>
struct TreeSearch {
  const B& backend;
  PairSearch<Filter> pairs;
  BvhView points, faces, edges;
  Span<const RoughPoint> rough;
  PairSink sink;

  void run() const {
    const bool is_whole = pairs.region.is_whole();
#ifndef __CUDACC__
    if constexpr (!B::kHasWarps) {
      from_packets<3>(pairs.surface.faces, faces, points);
      from_packets<2>(pairs.surface.edges, edges, edges);
      if (!is_whole) from_points();
    } else
#endif
    {
      from_points();
      from_edges();
      if (!is_whole) from_moving_faces();
    }
  }

#ifndef __CUDACC__
  template <int N>
  void from_packets(Span<const Cell<N>> cells, const BvhView& tree, const BvhView& others) const {
    const bool is_whole = pairs.region.is_whole();
    const auto search = [=, pairs = pairs, rough = rough, sink = sink](int k) {
      search_packet<N>(pairs, rough, cells, tree, is_whole ? k : tree.moving[k], others, sink);
    };
    backend.for_each(is_whole ? ceil_div(cells.size(), 8) : tree.moving.size(), search,
                     Work::heavy);
  }
#endif

  /// The leaves to search from, in tree order, so that the lanes of a warp take much the same path.
  struct Starts {
    BvhView tree;
    bool is_whole;

    int count() const { return is_whole ? tree.order.size() : 8 * tree.moving.size(); }
    /// May be past the last leaf.
    AGIPC_HD int leaf(int k) const { return is_whole ? k : 8 * tree.moving[k / 8] + k % 8; }
    AGIPC_HD bool has(int leaf) const { return is_whole || tree.is_moving(leaf / 8); }
  };

  /// With a region, against the faces that are not searched from.
  void from_points() const {
    const Starts starts{points, pairs.region.is_whole()};
    const PairSieve<Filter> p{pairs, rough, sink};
    const BvhView others = faces;
    const auto search = AGIPC_KERNEL([=](int k) {
      const int leaf = starts.leaf(k);
      if (leaf >= starts.tree.order.size()) return;
      const int point = starts.tree.order[leaf];
      if (p.pairs.region.row(p.pairs.surface.points[point]) < 0) return;
      others.traverse(starts.tree.leaf_box(leaf), 0, [&](int other) {
        if (starts.is_whole || !others.is_moving(other / 8))
          p.consider(PairKind::point_triangle, point, others.order[other]);
      });
    });
    backend.for_each(starts.count(), search, Work::heavy);
  }

  void from_moving_faces() const {
    const Starts starts{faces, false};
    const PairSieve<Filter> p{pairs, rough, sink};
    const BvhView others = points;
    const auto search = AGIPC_KERNEL([=](int k) {
      const int leaf = starts.leaf(k);
      if (leaf >= starts.tree.order.size()) return;
      others.traverse(starts.tree.leaf_box(leaf), 0, [&](int other) {
        p.consider(PairKind::point_triangle, others.order[other], starts.tree.order[leaf]);
      });
    });
    backend.for_each(starts.count(), search, Work::heavy);
  }

  void from_edges() const {
    const Starts starts{edges, pairs.region.is_whole()};
    const PairSieve<Filter> p{pairs, rough, sink};
    const auto search = AGIPC_KERNEL([=](int k) {
      const BvhView& tree = starts.tree;
      const int leaf = starts.leaf(k);
      if (leaf >= tree.order.size()) return;
      const int a = tree.order[leaf];
      tree.traverse(tree.leaf_box(leaf), starts.is_whole ? leaf + 1 : 0, [&](int other) {
        const int b = tree.order[other];
        if (other > leaf || !starts.has(other))
          p.consider(PairKind::edge_edge, lesser(a, b), greater(a, b));
      });
    });
    backend.for_each(starts.count(), search, Work::heavy);
  }
};

}  // namespace agipc::detail
