// The solid that a closed surface bounds, however it is wound.
#pragma once

#include <string>
#include <vector>

#include "agipc/energy/affine_body.hpp"
#include "agipc/sim/mesh.hpp"
#include "contact/geometry.hpp"

namespace agipc::detail {

struct Enclosure {
  /// The mesh's triangles, facing out of the solid.
  std::vector<Triangle> triangles;
  MassProperties mass;
  std::vector<std::string> notes;
};

/// A shell that lies wholly inside another bounds a cavity. Shells that cross count once.
Enclosure enclose(const Mesh& closed_surface);

}  // namespace agipc::detail
