#include "sparse/cuts.hpp"

namespace agipc::detail {

// The best of four cuts: across each axis, and by a flood from one far end. The last follows a
// limb, or a sheet that is folded, where a plane would cross it many times.
std::vector<Flag> cut_by_positions(const Piece& piece, Span<const Vec3> positions) {
  const int n = piece.size(), first_size = piece.first_size();
  std::vector<Flag> sides(n, 0);  // a bit for each cut
  Bounds box = Bounds::none();
  for (const int v : piece.vertices) box = box + Bounds::of(positions[v]);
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

}  // namespace agipc::detail
