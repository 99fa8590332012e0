// Where a surface passes through its own neighbourhood, and so has no two sides to choose from.
#pragma once

#include "contact/tangle_search.hpp"

namespace agipc::detail {

/// Whether an edge and the face that it crosses are an edge apart.
inline bool is_kink(const Tangle& t, const Crossing& crossing) {
  const Triangle& face = t.faces[crossing.face];
  return std::ranges::any_of(t.edges[crossing.edge], [&](int v) {
    return std::ranges::find_first_of(face, t.neighbours[v]) != face.end();
  });
}

/// Asks each vertex of a kink to move part of the way to the middle of its neighbours, which
/// flattens it. On a rim, those are its neighbours on the rim, so that the sheet does not shrink.
inline std::vector<Demand> flatten_kink(const Tangle& t, const Crossing& crossing) {
  constexpr double kShare = 0.5;
  const Edge& edge = t.edges[crossing.edge];
  const Triangle& face = t.faces[crossing.face];
  std::vector<Demand> demands;
  for (const int v : {edge[0], edge[1], face[0], face[1], face[2]}) {
    Vec3 sum{};
    int count = 0;
    for (const int other : t.neighbours[v]) {
      if (t.is_on_rim[v] > t.is_on_rim[other]) continue;
      sum += t.x[other] - t.x[v];
      ++count;
    }
    if (norm(sum) > 0)
      demands.push_back({{v, -1, -1, -1, -1}, {sum / norm(sum)}, kShare * norm(sum) / count});
  }
  return demands;
}

}  // namespace agipc::detail
