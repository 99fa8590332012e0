// Connectivity of host lists of cells.
#pragma once

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>
#include <vector>

#include "agipc/core/span.hpp"

namespace agipc::detail {

/// Lists of integers stored end to end.
struct Lists {
  std::vector<int> starts, items;

  int size() const { return static_cast<int>(starts.size()) - 1; }
  Span<const int> operator[](int list) const {
    return {items.data() + starts[list], starts[list + 1] - starts[list]};
  }
};

/// Groups items by a counting sort. `visit(add)` calls `add(list, item)` for each, and runs twice.
template <class Visit>
Lists group(int lists, const Visit& visit) {
  Lists result;
  result.starts.assign(lists + 1, 0);
  visit([&](int list, int) { ++result.starts[list + 1]; });
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  result.items.resize(result.starts.back());
  std::vector<int> next(result.starts.begin(), result.starts.end() - 1);
  visit([&](int list, int item) { result.items[next[list]++] = item; });
  return result;
}

inline Edge ordered_edge(int a, int b) { return {std::min(a, b), std::max(a, b)}; }

/// Its top bits are the well mixed ones.
template <int N>
Key hash_of(const Cell<N>& cell) {
  Key hash = 0;
  for (const int v : cell) hash = (hash + static_cast<Key>(v)) * 0x9E3779B97F4A7C15U;
  return hash;
}

/// Appends every pair of distinct corners of each cell. Most repeats are left out, by remembering
/// recent edges in a table that fits the cache.
template <int N>
void append_edges(Span<const Cell<N>> cells, std::vector<Edge>& edges) {
  const int bits = std::min(std::countr_zero(std::bit_ceil(cells.size() + 2U)), 16);
  std::vector<Edge> recent(std::size_t{1} << bits, Edge{-1, -1});
  for (const Cell<N>& cell : cells) {
    for (int a = 0; a < N; ++a) {
      for (int b = a + 1; b < N; ++b) {
        const Edge edge = ordered_edge(cell[a], cell[b]);
        if (edge[0] != edge[1] && std::exchange(recent[hash_of(edge) >> (64 - bits)], edge) != edge)
          edges.push_back(edge);
      }
    }
  }
}

/// Calls `visit(first, later)` for each item whose `key_of(item)` an earlier item has. A key is a
/// cell that starts with its lowest vertex.
template <class KeyOf, class Visit>
void for_equal_keys(int vertices, int items, const KeyOf& key_of, const Visit& visit) {
  const Lists by_lowest = group(vertices, [&](const auto& add) {
    for (int item = 0; item < items; ++item) add(key_of(item)[0], item);
  });
  std::vector<int> table;
  std::vector<decltype(key_of(0))> keys;
  for (int v = 0; v < vertices; ++v) {
    const Span<const int> near = by_lowest[v];
    if (near.size() < 2) continue;
    table.assign(std::bit_ceil(std::size_t{4} * near.size()), -1);
    keys.resize(near.size());
    const int shift = 64 - std::countr_zero(table.size());
    for (int k = 0; k < near.size(); ++k) {
      keys[k] = key_of(near[k]);
      std::size_t slot = hash_of(keys[k]) >> shift;
      while (table[slot] >= 0 && keys[table[slot]] != keys[k])
        slot = (slot + 1) & (table.size() - 1);
      if (table[slot] >= 0) {
        visit(near[table[slot]], near[k]);
      } else {
        table[slot] = k;
      }
    }
  }
}

/// With its corners in rising order.
template <int N>
Cell<N> rising(Cell<N> cell) {
  for (int end = N - 1; end > 0; --end) {
    for (int k = 0; k < end; ++k) {
      const Edge pair = ordered_edge(cell[k], cell[k + 1]);
      cell[k] = pair[0];
      cell[k + 1] = pair[1];
    }
  }
  return cell;
}

/// The distinct edges in rising order, lower vertex first, without loops.
inline std::vector<Edge> unique_edges(Span<const Edge> edges, int vertices) {
  Lists higher = group(vertices, [&](const auto& add) {
    for (const Edge& e : edges) {
      if (e[0] != e[1]) add(std::min(e[0], e[1]), std::max(e[0], e[1]));
    }
  });
  std::vector<Edge> result;
  std::vector<int> last_seen_from(vertices, -1);
  for (int v = 0; v < vertices; ++v) {
    const auto first = higher.items.begin() + higher.starts[v];
    auto last = first;
    for (const int w : higher[v]) {
      *last = w;
      last += std::exchange(last_seen_from[w], v) != v ? 1 : 0;
    }
    std::sort(first, last);
    std::for_each(first, last, [&](int w) { result.push_back({v, w}); });
  }
  return result;
}

/// The face opposite corner k. It faces outwards if the volume is positive.
inline Triangle tet_face(const Tet& tet, int k) {
  static constexpr int kCorners[4][3] = {{1, 2, 3}, {0, 3, 2}, {0, 1, 3}, {0, 2, 1}};
  return {tet[kCorners[k][0]], tet[kCorners[k][1]], tet[kCorners[k][2]]};
}

/// The faces that belong to one tetrahedron only.
inline std::vector<Triangle> boundary_faces(Span<const Tet> tets, int vertices) {
  const auto face = [&](int id) { return tet_face(tets[id / 4], id % 4); };
  std::vector<Flag> shared(std::size_t{4} * tets.size(), 0);
  for_equal_keys(
      vertices, 4 * tets.size(), [&](int id) { return rising(face(id)); },
      [&](int first, int later) { shared[first] = shared[later] = 1; });
  std::vector<Triangle> result;
  for (int id = 0; id < 4 * tets.size(); ++id) {
    if (shared[id] == 0) result.push_back(face(id));
  }
  std::sort(result.begin(), result.end(),
            [](const Triangle& a, const Triangle& b) { return rising(a) < rising(b); });
  return result;
}

}  // namespace agipc::detail
