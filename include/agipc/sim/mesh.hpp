// A mesh that owns its data.
#pragma once

#include <string>
#include <vector>

#include "agipc/core/mesh_view.hpp"
#include "agipc/sim/appearance.hpp"

namespace agipc {

/// Some vertices with a name, such as those of a group or an object in an OBJ file.
struct VertexGroup {
  std::string name{};           ///< no other of its mesh has it
  std::vector<int> vertices{};  ///< rising
};

/// Vertices and the cells on them. Indices count from 0.
struct Mesh {
  std::vector<Vec3> vertices{};       ///< in metres
  std::vector<Tet> tets{};            ///< of solids
  std::vector<Triangle> triangles{};  ///< of shells and surfaces
  std::vector<Edge> segments{};       ///< of rods
  /// The file's region number for each cell; empty if it gives none.
  std::vector<int> tet_regions{};
  /// The same for triangles.
  std::vector<int> triangle_regions{};
  /// The same for segments.
  std::vector<int> segment_regions{};
  /// A cell that is in further regions is listed here for each, as {cell, region}.
  std::vector<Cell<2>> more_tet_regions{};
  /// The same for triangles.
  std::vector<Cell<2>> more_triangle_regions{};
  /// The same for segments.
  std::vector<Cell<2>> more_segment_regions{};
  /// Empty, or each tet's further nodes in a file of second order; see `QuadraticTet`.
  std::vector<Cell<6>> mid_nodes{};
  /// \private
  bool is_subdivided = false;
  std::vector<VertexGroup> groups{};  ///< for the pins, loads and attachments of a scene file
  Appearance appearance{};            ///< what exports and reports show of it

  /// Valid while this mesh lives and keeps its sizes.
  MeshView view() const& { return {vertices, tets, triangles, segments}; }
  /// A view that owns copies of a temporary's lists.
  MeshView view() const&& {
    return {std::vector(vertices), std::vector(tets), std::vector(triangles),
            std::vector(segments)};
  }

  /// The sum of the tets' volumes, whatever their orientation.
  double volume() const;
  /// Of the stored triangles.
  double area() const;
  /// Of the stored segments.
  double length() const;

  /// Replaces each vertex x by linear · x + translation, those of its `appearance` too.
  Mesh& transform(const Mat3& linear, const Vec3& translation = {});
  /// Adds `translation` to each vertex.
  Mesh& translate(const Vec3& translation) { return transform(Mat3::identity(), translation); }
};

/// The rotation about x, then y, then z, by angles in radians.
Mat3 rotation_xyz(const Vec3& angles);

}  // namespace agipc
