// Makes a fine surface follow a coarse body. Link agipc::sim.
#pragma once

#include <vector>

#include "agipc/sim/scene.hpp"

namespace agipc {

/// The place of a point on a mesh.
struct Anchor {
  Cell<4> vertices{};                    ///< of that mesh; they may repeat
  Array<double, 4> weights{1, 0, 0, 0};  ///< they sum to 1
  double height = 0;                     ///< along the normal of the first three, in m

  /// Where the point is when the mesh's vertices are at x, on the host.
  Vec3 at(Span<const Vec3> x) const {
    Vec3 point{};
    for (int k = 0; k < 4; ++k) point += weights[k] * x[vertices[k]];
    const Vec3 normal = cross(x[vertices[1]] - x[vertices[0]], x[vertices[2]] - x[vertices[0]]);
    return norm(normal) > 0 ? point + height / norm(normal) * normal : point;
  }
};

/// Anchors each point in the tet that holds it, or else over the nearest triangle. On a rigid body
/// they move rigidly, however far away they are. Throws `InputError` if it has nothing to hold
/// them.
std::vector<Anchor> anchor_points(const Body& body, Span<const Vec3> points);

}  // namespace agipc
