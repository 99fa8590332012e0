// A surface that can be shaded smoothly.
#pragma once

#include <vector>

#include "agipc/sim/appearance.hpp"

namespace agipc::command {

/// Triangles on vertices of their own, which are split where the surface has a crease, and where
/// its UVs have a seam.
struct Skin {
  std::vector<int> sources;  ///< the mesh's vertex that each stands for
  std::vector<Triangle> triangles;
  /// Both are empty without UVs. The second has the vertex whose normal each shares.
  std::vector<Uv> uvs;
  std::vector<int> shading;

  /// Faces that meet at over 50 degrees at rest get separate vertices.
  static Skin of(Span<const Vec3> rest, Span<const Triangle> faces, Span<const Uv> corner_uvs = {});

  /// Of unit length, given the positions of its own vertices.
  std::vector<Vec3> normals(const std::vector<Vec3>& x) const;
};

}  // namespace agipc::command
