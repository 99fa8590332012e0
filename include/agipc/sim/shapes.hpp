// Meshes that need no file. Each is centred on the origin unless it says otherwise, and throws
// `InputError` for a size that is not positive or more than 20 million cells.
#pragma once

#include "agipc/sim/mesh.hpp"

namespace agipc {

/// Tets, six to each of cells[0] x cells[1] x cells[2] bricks. All are cut along the same diagonal,
/// so a coarse beam of them bends to one side.
Mesh make_box(const Vec3& size, const Cell<3>& cells);

/// The same vertices, with neighbouring bricks cut as mirror images, so that it has no handedness.
/// A solid `box` in a scene file is this.
Mesh make_mirrored_box(const Vec3& size, const Cell<3>& cells);

/// Tets: a cube of `resolution` cells a side, wrapped in layers out to the sphere.
Mesh make_ball(double radius, int resolution);

/// A ball with a tapering tentacle on every other cell of its surface, in both directions.
Mesh make_squishy_ball(double radius, int resolution, double tentacle_length, int tentacle_cells);

/// Tets: a ring about the y axis.
Mesh make_torus(double radius, double tube_radius, int resolution);

/// Tets: a trunk that stands on the origin, with `tiers` rings of four branches.
Mesh make_tree(double height, int tiers, int resolution);

/// Triangles in the xz plane, with alternating diagonals.
Mesh make_cloth(double width, double depth, const Cell<2>& cells);

/// Segments along the x axis.
Mesh make_string(double length, int cells);

/// Triangles: the surface that a profile of (radius, y, unused) points sweeps about the y axis. A
/// radius of zero closes it there, so this makes tubes, cups, funnels and cones.
Mesh make_lathe(Span<const Vec3> profile, int sides);

/// Triangles that face outwards: the convex hull of a mesh's cells, or of its vertices if it has
/// none, where that mesh is. Throws if they are flat, or if agipc was built without Qhull.
Mesh convex_hull(const Mesh& mesh);

}  // namespace agipc
