// How a body looks. No simulation reads it: it is for exports and reports.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "agipc/core/mesh_view.hpp"

namespace agipc {

/// The bytes of a PNG or JPEG file, or null.
using Image = std::shared_ptr<const std::string>;

/// A place in an image: from 0 to 1 rightwards, and the same upwards.
using Uv = Array<double, 2>;

/// A material to render with, as glTF defines one. Colours are in linear light.
struct Paint {
  std::string name{};                  ///< in the exports
  Array<double, 4> color{1, 1, 1, 1};  ///< red, green, blue and opacity; it multiplies `texture`
  double roughness = 0.5;              ///< from 0 to 1
  double metallic = 0;                 ///< the same
  Vec3 emissive{};                     ///< the light that it gives
  bool is_transparent = false;         ///< whether opacity counts
  Image texture{};                     ///< of the colour
  Image normal_map{};                  ///< in tangent space
  Image roughness_map{};               ///< in green, with `metallic` in blue
  Image emissive_map{};                ///< it multiplies `emissive`
  Image occlusion_map{};               ///< in red

  /// Images are equal if they are the same object.
  bool operator==(const Paint&) const = default;
};

/// The surface that is shown for a mesh, with its UVs and paints. Any list may be empty.
struct Appearance {
  /// Of a surface of its own, which follows the mesh. Without them, `triangles` are on the mesh's.
  std::vector<Vec3> vertices{};
  std::vector<Triangle> triangles{};   ///< by default the mesh's, or the boundary of its tets
  std::vector<Uv> uvs{};               ///< three for each triangle
  std::vector<Paint> paints{};         ///< without `triangle_paints`, the first is on everything
  std::vector<int> triangle_paints{};  ///< indices of those; -1 for none

  /// Whether the mesh is shown as it is.
  bool empty() const { return triangles.empty() && uvs.empty() && paints.empty(); }
  /// The index of a triangle's paint, or -1.
  int paint_of(std::size_t triangle) const {
    return !triangle_paints.empty() ? triangle_paints[triangle] : paints.empty() ? -1 : 0;
  }
};

}  // namespace agipc
