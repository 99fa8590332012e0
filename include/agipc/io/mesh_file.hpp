// Reads meshes. Link agipc::sim.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "agipc/sim/mesh.hpp"

namespace agipc {

/// Reads Gmsh (.msh), TetGen (.node, .ele), MEDIT (.mesh, .meshb), VTK (.vtk, .vtu), OBJ, PLY, STL,
/// OFF or .seg, by extension. Vertices and cells keep the file's order; a polygon of n corners
/// becomes n - 2 triangles. Throws `InputError` with the file and line. If `notes` is given, it is
/// told of cells that were left out or are in doubt.
Mesh read_mesh(const std::filesystem::path& path, std::vector<std::string>* notes = nullptr);

}  // namespace agipc
