#include "contact/intersections.hpp"

namespace agipc {
namespace detail {

PlacedIntersection placed(const Tangle& t, const Crossing& c) {
  return {{t.edges[c.edge][0], t.faces[c.face][0], -1}, c.place};
}

PlacedIntersection placed(const Tangle& t, const NearPair& pair) {
  const Vec3 first = t.x[pair.vertices[0]];
  const double along = greater(pair.closest.weights[1], 0.0);
  return {{pair.vertices[0], pair.vertices[3], -1},
          first + along * (t.x[pair.vertices[1]] - first)};
}

PlacedIntersection placed_inside(const Tangle& t, const Edge& pair) {
  const int v = t.pieces[pair[0]].vertices[0];
  return {{v, t.pieces[pair[1]].vertices[0], -1}, t.x[v], true};
}

std::vector<PlacedIntersection> list_intersections(const Cpu& cpu, const Tangle& t) {
  const auto noise = [&](int v) { return kRoundOff * max_norm(t.x[v]); };
  std::vector<double> reaches;
  for (const SurfacePiece& piece : t.pieces)
    reaches.push_back(piece.radius + kLeastGap * piece.gap);
  const std::vector<Edge> pairs = t.near_pieces(std::vector<Flag>(t.pieces.size(), 1), reaches);
  const std::vector<Crossing> crossings = find_crossings(cpu, t, pairs);
  std::vector<PlacedIntersection> found;
  for (const Crossing& c : crossings) found.push_back(placed(t, c));
  for (const Edge& p : pairs) {
    const double reach =
        p[0] == p[1] ? kLeastGap * t.pieces[p[0]].gap : reaches[p[0]] + reaches[p[1]];
    for (const NearPair& near : find_near_pairs(cpu, t, p, reach, {})) {
      if (near.distance - (near.is_within_a_piece ? 0 : near.offset) <= noise(near.vertices[0]))
        found.push_back(placed(t, near));
    }
  }
  for (const SurfacePiece& piece : t.pieces) {
    for_plane_gaps(t, piece, [&](int v, int plane, double gap) {
      if (gap <= noise(v)) found.push_back({{v, -1, plane}, t.x[v]});
    });
  }
  const auto is_solid = [](const SurfacePiece&, const SurfacePiece& outer) {
    return outer.is_solid;
  };
  for (const Edge& pair : find_buried(t, pairs, crossings, is_solid))
    found.push_back(placed_inside(t, pair));
  return found;
}

}  // namespace detail

std::vector<PlacedIntersection> find_intersections(const TangleSetup& setup) {
  return detail::list_intersections(Cpu(setup.threads), detail::Tangle(setup));
}

}  // namespace agipc
