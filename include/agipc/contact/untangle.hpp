// Finds every intersection of a starting state, and parts the shallow ones.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "agipc/contact/intersection.hpp"
#include "agipc/contact/surface.hpp"

namespace agipc {

/// Whether `untangle` may move a vertex.
enum class Freedom {
  free,  ///< as far as is needed
  held,  ///< only where nothing else can make room
  fixed  ///< never
};

/// Surfaces that may intersect, on the host. Each list of values is empty, or has an entry for
/// every vertex. A *piece* is a set of vertices that cells join, or a rigid body.
struct TangleSetup {
  MeshView mesh{};  ///< the positions, and the cells; no tet will be inverted
  /// The cells that collide, with no positions. By default those of `mesh`.
  std::optional<MeshView> surface{};
  mutable HostList<int> lone_points{};  ///< vertices in no cell of the surface that collide too
  mutable HostList<Plane> planes{};     ///< floors and walls
  double gap = 1e-3;                    ///< to leave between what is parted, in m: `dhat` suits

  mutable HostList<double> gaps{};       ///< replaces `gap`; a pair takes the least
  mutable HostList<double> radii{};      ///< see `ContactSetup::radii`
  mutable HostList<Freedom> freedoms{};  ///< by default all are free
  /// The number of a body that keeps its shape and its direction; negative for none.
  mutable HostList<int> rigid_bodies{};
  /// Whether nothing may be behind its faces, which then face outwards. By default, on tets.
  mutable HostList<Flag> solid{};
  /// Pairs of vertices that should move alike. Two rigid bodies then do so exactly.
  mutable HostList<Edge> links{};
  /// See `CollisionFilter`. Any thread may call it. By default everything collides.
  std::function<bool(int, int)> filter{};

  /// The deepest overlap that is parted, over the diagonal of the smaller piece's box.
  double depth_limit = 0.2;
  int max_rounds = 200;  ///< of finding the overlaps and moving out of them
  int threads = 0;       ///< see `Cpu`
};

/// An `Intersection` with its place.
struct PlacedIntersection : Intersection {
  Vec3 place{};            ///< in metres
  bool is_inside = false;  ///< the first piece lies wholly inside the second
};

/// Each edge through a face, each primitive that touches another piece or its own, each vertex
/// behind a plane, and each piece inside a solid. Throws `InputError` for an impossible setup.
std::vector<PlacedIntersection> find_intersections(const TangleSetup& setup);

/// What `untangle` has done.
struct Untangled {
  /// Free of intersections, unless some `remain`. Pieces that are not involved keep their bits.
  std::vector<Vec3> positions;
  std::vector<PlacedIntersection> remain;  ///< those that are too deep, or could not be parted
  int rounds = 0;                          ///< none if nothing intersected
};

/// Moves vertices smoothly, and not much further than it must, until nothing intersects. It knows
/// no materials, so let the bodies relax before they start. The result is the same on any number of
/// threads, and serves either back end. See docs/contact.md.
Untangled untangle(const TangleSetup& setup);

}  // namespace agipc
