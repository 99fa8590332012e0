// `partition_order` for vertices whose positions are known.
#include "agipc/backend/detail/tasks.hpp"
#include "agipc/core/mesh_view.hpp"
#include "agipc/sparse/ordering.hpp"
#include "sparse/ranges.hpp"

namespace agipc {
namespace {

using detail::Lists;

/// The vertices of one range of the order, numbered from zero.
struct Piece {
  int first = 0;
  std::vector<int> vertices;
  Lists graph{{0}, {}};

  int size() const { return static_cast<int>(vertices.size()); }
  int first_size() const { return detail::split_of(first, first + size()) - first; }
};

/// Each vertex's place in a flood from one far end. Such a cut follows a limb, or a sheet that is
/// folded, where a plane would cross it many times.
std::vector<int> flood_order(const Piece& piece, int seed) {
  std::vector<Flag> seen(piece.size(), 0);
  std::vector<int> order;
  order.reserve(piece.size());
  detail::flood(piece.graph, seed, seen, order);
  for (int v = 0; v < piece.size(); ++v) {
    if (seen[v] == 0) detail::flood(piece.graph, v, seen, order);
  }
  return order;
}

/// 1 for the vertices of the second half. It is the best of four cuts: across each axis, and by
/// flood.
std::vector<Flag> halves(const Piece& piece, Span<const Vec3> positions) {
  const int n = piece.size(), first_size = piece.first_size();
  std::vector<Flag> sides(n, 0);  // a bit for each cut
  detail::Bounds box = detail::Bounds::none();
  for (const int v : piece.vertices) box = box + detail::Bounds::of(positions[v]);
  const Vec3 extent = box.high - box.low;
  const int longest = extent[0] >= extent[1] && extent[0] >= extent[2] ? 0
                      : extent[1] >= extent[2]                         ? 1
                                                                       : 2;
  std::vector<std::pair<double, int>> heights(n);
  int far_end = 0;
  for (int k = 0; k < 3; ++k) {
    // The tilt parts a layer of a grid along a line, whatever its round-off.
    Vec3 axis{};
    for (int j = 0; j < 3; ++j) axis[(longest + k + j) % 3] = j == 0 ? 1 : j == 1 ? 1e-3 : 1e-6;
    for (int v = 0; v < n; ++v) heights[v] = {dot(axis, positions[piece.vertices[v]]), v};
    if (k == 0) far_end = std::min_element(heights.begin(), heights.end())->second;
    std::nth_element(heights.begin(), heights.begin() + first_size, heights.end());
    for (int i = first_size; i < n; ++i) sides[heights[i].second] |= 1 << k;
  }
  const std::vector<int> flooded = flood_order(piece, far_end);
  for (int i = first_size; i < n; ++i) sides[flooded[i]] |= 8;

  int crossings[16] = {};
  for (int v = 0; v < n; ++v) {
    for (const int other : piece.graph[v]) {
      if (sides[v] != sides[other]) ++crossings[sides[v] ^ sides[other]];
    }
  }
  int cuts[4] = {};
  for (int k = 0; k < 64; ++k) cuts[k % 4] += (k / 4 >> k % 4 & 1) * crossings[k / 4];
  const auto best = std::min_element(cuts, cuts + 4) - cuts;
  for (Flag& side : sides) side = side >> best & 1;
  return sides;
}

void split(const Piece& piece, Span<const Vec3> positions, Piece* pair) {
  const std::vector<Flag> sides = halves(piece, positions);
  std::vector<int> number(piece.size());
  for (int v = 0; v < piece.size(); ++v) {
    number[v] = pair[sides[v]].size();
    pair[sides[v]].vertices.push_back(piece.vertices[v]);
  }
  pair[0].first = piece.first;
  pair[1].first = piece.first + pair[0].size();
  for (int k = 0; k < 2; ++k)
    pair[k].graph.items.reserve(piece.graph.items.size() * pair[k].size() / piece.size());
  for (int v = 0; v < piece.size(); ++v) {
    Lists& graph = pair[sides[v]].graph;
    for (const int other : piece.graph[v]) {
      if (sides[other] == sides[v]) graph.items.push_back(number[other]);
    }
    graph.starts.push_back(static_cast<int>(graph.items.size()));
  }
}

void order_within(Piece piece, Span<const Vec3> positions, Span<int> order) {
  if (piece.first_size() == 0) {
    std::copy(piece.vertices.begin(), piece.vertices.end(), order.begin() + piece.first);
    return;
  }
  Piece pair[2];
  split(std::exchange(piece, {}), positions, pair);
  for (Piece& half : pair) order_within(std::move(half), positions, order);
}

std::vector<Piece> connected_pieces(int vertices, Span<const Edge> edges) {
  const detail::Connectivity graph(vertices, edges);
  const std::vector<int> place = invert_order(graph.parts.items);
  std::vector<Piece> pieces(graph.parts.size());
  for (int part = 0; part < graph.parts.size(); ++part) {
    Piece& piece = pieces[part];
    piece.first = graph.parts.starts[part];
    piece.vertices.assign(graph.parts[part].begin(), graph.parts[part].end());
    for (const int v : piece.vertices) {
      for (const int other : graph.neighbours[v])
        piece.graph.items.push_back(place[other] - piece.first);
      piece.graph.starts.push_back(static_cast<int>(piece.graph.items.size()));
    }
  }
  return pieces;
}

}  // namespace

std::vector<int> partition_order(Span<const Vec3> host_positions, Span<const Edge> host_edges,
                                 int threads) {
  const Cpu cpu(threads);
  detail::require_finite("positions", host_positions);
  std::vector<Piece> pieces = connected_pieces(host_positions.size(), host_edges);
  // Large pieces are split a level at a time, until there are enough to share out.
  const int largest = std::max(host_positions.size() / 64, 1024);
  const auto is_large = [=](const Piece& piece) { return piece.size() > largest; };
  for (int level = 0; level < 32; ++level) {
    const int count =
        static_cast<int>(std::partition(pieces.begin(), pieces.end(), is_large) - pieces.begin());
    if (count == 0) break;
    std::vector<Piece> pairs(2 * static_cast<std::size_t>(count));
    detail::share_tasks(cpu, count, [&](int k) {
      split(std::exchange(pieces[k], {}), host_positions, &pairs[2 * k]);
    });
    pieces.erase(pieces.begin(), pieces.begin() + count);
    std::move(pairs.begin(), pairs.end(), std::back_inserter(pieces));
  }
  std::vector<int> order(host_positions.size());
  detail::share_tasks(cpu, static_cast<int>(pieces.size()),
                      [&](int k) { order_within(std::move(pieces[k]), host_positions, order); });
  return order;
}

}  // namespace agipc
