// The CPU twin of the search for pairs: eight primitives go down a tree together.
#pragma once

#include "agipc/contact/detail/bvh.hpp"
#include "agipc/contact/detail/pair_search.hpp"
#include "agipc/contact/detail/rough_shape.hpp"

namespace agipc::detail {

#ifndef __CUDACC__
/// The edges (N = 2) or faces (N = 3) of one of a tree's lowest nodes, a lane each. They are tested
/// against one edge or point at a time.
template <int N>
class Packet {
 public:
  using Other = Cell<4 - N>;

  Packet(Span<const Cell<N>> cells, Span<const int> order, int node, Span<const RoughPoint> points)
      : points_(points) {
    float at[N][2][3][8], reach[8];
    for (int lane = 0; lane < 8; ++lane) {
      const Cell<N>& cell = cells[order[lesser(8 * node + lane, order.size() - 1)]];
      AGIPC_UNROLL
      for (int c = 0; c < N; ++c) {
        vertices_[c][lane] = cell[c];
        AGIPC_UNROLL
        for (int k = 0; k < 6; ++k) at[c][k / 3][k % 3][lane] = points[cell[c]].at[k / 3][k % 3];
      }
      reach[lane] = rough_reach<N>(points, cell);
    }
    const auto corner = [&](int c, int time) -> Vector3<F> {
      return {F::load(at[c][time][0]), F::load(at[c][time][1]), F::load(at[c][time][2])};
    };
    shapes_.set(corner, F::load(reach));
  }

  /// A bit for each lane that has a vertex of `other`.
  std::uint32_t adjacent(const Other& other) const {
    F shared = 0;
    AGIPC_UNROLL
    for (int k = 0; k < N * (4 - N); ++k)
      shared = shared | F::matches(vertices_[k % N], other[k / N]);
    return shared.signs();
  }

  /// A bit for each lane that one plane keeps out of reach of `other` from start to end.
  std::uint32_t apart(const Other& other) const { return shapes_.apart(points_, other).signs(); }

 private:
  using F = FloatLanes;

  Span<const RoughPoint> points_;
  int vertices_[N][8];
  RoughShape<N, F> shapes_;
};

/// Finds the pairs of one lowest node of `tree`, which holds `cells`, with the leaves of `others`.
/// Overlaps are listed before they are tested, so that no branch holds up the arithmetic.
template <int N, class Filter>
void search_packet(const PairSearch<Filter>& pairs, Span<const RoughPoint> points,
                   Span<const Cell<N>> cells, const BvhView& tree, int node, const BvhView& others,
                   const PairSink& sink) {
  // Pairs that are collected before they are tested, on the stack.
  constexpr int kBatch = 64;
  constexpr PairKind kKind = N == 2 ? PairKind::edge_edge : PairKind::point_triangle;
  const Packet<N> packet(cells, tree.order, node, points);
  const auto vertices_of = [&](int other) -> typename Packet<N>::Other {
    if constexpr (N == 2) {
      return cells[other];
    } else {
      return {pairs.surface.points[other]};
    }
  };
  int listed[kBatch], count = 0, found = 0;
  std::uint32_t lanes[kBatch];
  Key keys[8 * kBatch];
  const auto test_listed = [&] {
    int kept = 0;
    for (int i = 0; i < count; ++i) {
      lanes[kept] = lanes[i] & ~packet.apart(vertices_of(listed[i]));
      listed[kept] = listed[i];
      kept += lanes[kept] != 0 ? 1 : 0;
    }
    for (int i = 0; i < kept; ++i) {
      for (std::uint32_t rest = lanes[i]; rest != 0; rest &= rest - 1) {
        const int own = tree.order[8 * node + lowest_bit(rest)];
        const int first = N == 2 ? lesser(own, listed[i]) : listed[i];
        const int second = N == 2 ? greater(own, listed[i]) : own;
        if (pairs.is_candidate(kKind, first, second))
          keys[found++] = pairs.key(kKind, first, second);
      }
    }
    if (found > 0) sink.add({keys, found});
    count = found = 0;
  };
  const bool is_whole = pairs.region.is_whole();
  others.traverse(tree.node_box(node), N == 2 && is_whole ? 8 * node + 1 : 0, [&](int leaf) {
    // Two edges meet once: in the packet of the earlier, if both are searched from.
    const bool is_mutual = N == 2 && (is_whole || others.is_moving(leaf / 8));
    const int wanted = lesser(8, (is_mutual ? leaf : tree.order.size()) - 8 * node);
    if (wanted <= 0) return;
    listed[count] = others.order[leaf];
    lanes[count] = tree.nodes[node].overlapping(others.leaf_box(leaf)) & bits_below(wanted) &
                   ~packet.adjacent(vertices_of(listed[count]));
    count += lanes[count] != 0 ? 1 : 0;
    if (count == kBatch) test_listed();
  });
  test_listed();
}
#endif

}  // namespace agipc::detail
