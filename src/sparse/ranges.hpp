// What the two ways of ordering vertices share.
#pragma once

#include <bit>
#include <vector>

#include "agipc/core/detail/cells.hpp"
#include "agipc/core/error.hpp"

namespace agipc::detail {

inline constexpr int kSmallestPatch = 16;

/// The position in [first, last) with the most trailing zeros, or `first` if it lies in one patch.
inline int split_of(int first, int last) {
  const auto highest_change =
      static_cast<int>(std::bit_floor(static_cast<unsigned>(first ^ (last - 1))));
  return highest_change < kSmallestPatch ? first : (last - 1) & -highest_change;
}

/// Appends the unseen vertices that `seed` reaches, nearest first.
template <class Graph>
void flood(const Graph& graph, int seed, std::vector<Flag>& seen, std::vector<int>& order) {
  seen[seed] = 1;
  order.push_back(seed);
  for (std::size_t next = order.size() - 1; next < order.size(); ++next) {
    for (const auto neighbour : graph[order[next]]) {
      if (std::exchange(seen[neighbour], 1) == 0) order.push_back(static_cast<int>(neighbour));
    }
  }
}

/// The neighbours of each vertex, and the vertices of each connected part.
struct Connectivity {
  Lists neighbours, parts{{0}, {}};

  Connectivity(int vertices, Span<const Edge> host_edges) {
    require(vertices >= 0, "vertices must not be negative");
    require_indices("edges", host_edges, vertices);
    const std::vector<Edge> edges = unique_edges(host_edges, vertices);
    neighbours = group(vertices, [&](const auto& add) {
      for (const Edge& edge : edges) {
        add(edge[0], edge[1]);
        add(edge[1], edge[0]);
      }
    });
    std::vector<Flag> seen(vertices, 0);
    for (int v = 0; v < vertices; ++v) {
      if (seen[v] != 0) continue;
      flood(neighbours, v, seen, parts.items);
      parts.starts.push_back(static_cast<int>(parts.items.size()));
    }
  }
};

}  // namespace agipc::detail
