// The places at which the pieces of a `Tangle` intersect.
#pragma once

#include "contact/tangle_search.hpp"

namespace agipc::detail {

/// Of a pair's gap: under this, it is not yet free.
inline constexpr double kLeastGap = 0.02;

PlacedIntersection placed(const Tangle& t, const Crossing& c);
PlacedIntersection placed(const Tangle& t, const NearPair& pair);
/// Of two pieces, the first of which is wholly inside the second.
PlacedIntersection placed_inside(const Tangle& t, const Edge& pair);

inline double height_over(const Plane& plane, const Vec3& point) {
  return dot(plane.normal / norm(plane.normal), point - plane.point);
}

/// Calls `visit(vertex, plane, gap)` for each of a piece's points that collides with one.
template <class Visit>
void for_plane_gaps(const Tangle& t, const SurfacePiece& piece, const Visit& visit) {
  if (t.setup.planes.empty()) return;
  for (const int v : piece.points.within(piece.box(), 0)) {
    if (t.setup.filter && !t.setup.filter(v, kPlaneVertex)) continue;
    for (int p = 0; p < t.setup.planes.size(); ++p)
      visit(v, p, height_over(t.setup.planes[p], t.x[v]) - t.radius(v));
  }
}

/// What `Contact` would refuse, if these were the positions at rest.
std::vector<PlacedIntersection> list_intersections(const Cpu& cpu, const Tangle& t);

}  // namespace agipc::detail
