// Joins vertices along collapsible edges.
#pragma once

#include "agipc/backend/algorithms.hpp"
#include "agipc/coarsen/detail/hash_closure.hpp"

namespace agipc {

/// The aggregate of each vertex, from 0 to count - 1 in order of lowest member; -1 if it has none.
struct Aggregation {
  Span<const int> aggregate_of;  ///< for each vertex
  int count = 0;                 ///< of aggregates
};

/// For `WarpHashAggregator`.
struct AggregatorOptions {
  int group_size = 32;  ///< from 2 to 32
  int max_levels = 32;  ///< at least 1
};

/// Finds connected components inside groups of consecutive indices, then does the same to the
/// result, until a level joins nothing. Every aggregate is connected through collapsible edges, but
/// two that touch may stay apart if they never share a group: order the vertices with
/// `partition_order` to make that rare.
template <Backend B>
class WarpHashAggregator {
 public:
  /// Holds no aggregates yet.
  explicit WarpHashAggregator(const B& backend, AggregatorOptions options = {})
      : backend_(backend),
        options_(options),
        hashes_(backend),
        parent_(backend),
        offsets_(backend),
        aggregate_of_(backend),
        ranks_(backend),
        links_(backend),
        next_links_(backend) {
    detail::require(options.group_size >= 2 && options.group_size <= detail::kWarpLanes,
                    "group_size must be from 2 to 32");
    detail::require(options.max_levels >= 1, "max_levels must be at least 1");
  }

  /// `fixed` is empty or has a flag a vertex; fixed vertices get no aggregate. The result lasts
  /// until the next call.
  Aggregation aggregate(int vertices, Span<const Edge> edges, Span<const Flag> collapsible,
                        Span<const Flag> fixed = {}) {
    detail::require_readable(backend_, "edges", edges);
    detail::require_array(backend_, "collapsible", collapsible, edges.size());
    if (!fixed.empty()) detail::require_array(backend_, "fixed", fixed, vertices);
    const Span<int> aggregate_of = aggregate_of_.resize(vertices);
    backend_.for_each(vertices, AGIPC_KERNEL([=](int v) { aggregate_of[v] = v; }));
    int count = vertices;
    for (int level = 0; level < options_.max_levels && count > 0; ++level) {
      const int before = std::exchange(count, join_level(count, edges, collapsible, fixed));
      if (count == before) break;
      const Span<const int> parent = parent_;
      const auto follow_parent = AGIPC_KERNEL([=](int v) {
        if (aggregate_of[v] >= 0) aggregate_of[v] = parent[aggregate_of[v]];
      });
      backend_.for_each(vertices, follow_parent);
      if (level + 1 == options_.max_levels) break;
      edges = lift_edges(edges, collapsible);
      collapsible = {};
      fixed = {};
      if (edges.empty()) break;
    }
    return {aggregate_of, count};
  }

  AGIPC_PRIVATE_KERNELS
  /// Fills `parent_` and returns the number of parents. Empty `collapsible` means all.
  int join_level(int nodes, Span<const Edge> edges, Span<const Flag> collapsible,
                 Span<const Flag> fixed) {
    const int size = options_.group_size;
    const Span<std::uint32_t> hashes = hashes_.resize(nodes);
    const auto own_bit = AGIPC_KERNEL(
        [=](int v) { hashes[v] = !fixed.empty() && fixed[v] != 0 ? 0U : 1U << (v % size); });
    backend_.for_each(nodes, own_bit);
    const auto link_ends = AGIPC_KERNEL([=](int e) {
      if (!collapsible.empty() && collapsible[e] == 0) return;
      const int a = edges[e][0], b = edges[e][1], first = a - a % size;
      if (b < first || b >= first + size) return;
      if (!fixed.empty() && (fixed[a] != 0 || fixed[b] != 0)) return;
      detail::atomic_or(hashes[a], 1U << (b - first));
      detail::atomic_or(hashes[b], 1U << (a - first));
    });
    backend_.for_each(edges.size(), link_ends);
    const Span<int> parent = parent_.resize(nodes);
    const Span<int> offsets = offsets_.resize(detail::ceil_div(nodes, size));
    detail::close_hashes(backend_, {size, hashes, parent, offsets});
    const int count = backend_.exclusive_scan(offsets);
    const auto add_offset = AGIPC_KERNEL([=](int v) {
      if (parent[v] >= 0) parent[v] += offsets[v / size];
    });
    backend_.for_each(nodes, add_offset);
    return count;
  }

  /// The collapsible edges that join two parents.
  Span<const Edge> lift_edges(Span<const Edge> edges, Span<const Flag> collapsible) {
    const Span<const int> parent = parent_;
    const auto crosses = AGIPC_KERNEL([=](int e) {
      if (!collapsible.empty() && collapsible[e] == 0) return false;
      const int a = parent[edges[e][0]], b = parent[edges[e][1]];
      return a != b && a >= 0 && b >= 0;
    });
    const auto lifted = AGIPC_KERNEL([=](int e) {
      return Edge{parent[edges[e][0]], parent[edges[e][1]]};
    });
    detail::compact(backend_, edges.size(), crosses, lifted, next_links_, ranks_);
    links_.swap(next_links_);
    return links_;
  }

 private:
  B backend_;
  AggregatorOptions options_;
  Buffer<std::uint32_t, B> hashes_;
  Buffer<int, B> parent_, offsets_, aggregate_of_, ranks_;
  Buffer<Edge, B> links_, next_links_;
};

}  // namespace agipc
