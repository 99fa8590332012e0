// Ways to cut a piece of a mesh in two, for `partition_order`.
#pragma once

#include <bit>
#include <vector>

#include "agipc/core/detail/cells.hpp"
#include "agipc/core/math.hpp"

namespace agipc::detail {

/// The vertices of one range of the order, numbered from zero.
struct Piece {
  static constexpr int kSmallest = 16;

  int first = 0;
  std::vector<int> vertices;
  Lists graph{{0}, {}};

  int size() const { return static_cast<int>(vertices.size()); }
  /// It is cut at the position with the most trailing zeros. Zero if it is not to be cut.
  int first_size() const {
    const int last = first + size() - 1;
    const auto bit = static_cast<int>(std::bit_floor(static_cast<unsigned>(first ^ last)));
    return bit < kSmallest ? 0 : (last & -bit) - first;
  }
};

/// Appends the unseen vertices that `seed` reaches, nearest first.
inline void flood(const Lists& graph, int seed, std::vector<Flag>& seen, std::vector<int>& order) {
  seen[seed] = 1;
  order.push_back(seed);
  for (std::size_t next = order.size() - 1; next < order.size(); ++next) {
    for (const int neighbour : graph[order[next]]) {
      if (std::exchange(seen[neighbour], 1) == 0) order.push_back(neighbour);
    }
  }
}

/// All of a piece's vertices, as a flood from `seed` reaches them.
inline std::vector<int> flood_order(const Piece& piece, int seed) {
  std::vector<Flag> seen(piece.size(), 0);
  std::vector<int> order;
  order.reserve(piece.size());
  flood(piece.graph, seed, seen, order);
  for (int v = 0; v < piece.size(); ++v) {
    if (seen[v] == 0) flood(piece.graph, v, seen, order);
  }
  return order;
}

// Each returns 0 for `first_size()` of the vertices, and 1 for the others.
std::vector<Flag> cut_by_positions(const Piece& piece, Span<const Vec3> positions);
std::vector<Flag> cut_by_graph(const Piece& piece);

}  // namespace agipc::detail
