// Connectivity of host lists of cells.
#pragma once

#include <algorithm>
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

/// Appends every pair of distinct corners of each cell.
template <int N>
void append_edges(Span<const Cell<N>> cells, std::vector<Edge>& edges) {
  const std::size_t most =
      edges.size() + static_cast<std::size_t>(cells.size()) * (N * (N - 1) / 2);
  if (most > 2 * edges.capacity()) edges.reserve(most);
  for (const Cell<N>& cell : cells) {
    for (int a = 0; a < N; ++a) {
      for (int b = a + 1; b < N; ++b) {
        if (cell[a] != cell[b]) edges.push_back(ordered_edge(cell[a], cell[b]));
      }
    }
  }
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
  const Lists by_lowest = group(vertices, [&](const auto& add) {
    for (int id = 0; id < 4 * tets.size(); ++id) {
      const Triangle f = face(id);
      add(std::min({f[0], f[1], f[2]}), id);
    }
  });
  std::vector<Triangle> result;
  std::vector<std::pair<Key, int>> faces;
  for (int v = 0; v < vertices; ++v) {
    faces.clear();
    for (const int id : by_lowest[v]) {
      const Triangle f = face(id);
      const int highest = std::max({f[0], f[1], f[2]}), middle = f[0] ^ f[1] ^ f[2] ^ v ^ highest;
      faces.emplace_back(static_cast<Key>(middle) << 32 | highest, id);
    }
    std::sort(faces.begin(), faces.end());
    for (std::size_t i = 0; i < faces.size(); ++i) {
      const bool shared = (i > 0 && faces[i - 1].first == faces[i].first) ||
                          (i + 1 < faces.size() && faces[i + 1].first == faces[i].first);
      if (!shared) result.push_back(face(faces[i].second));
    }
  }
  return result;
}

}  // namespace agipc::detail
