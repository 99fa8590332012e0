// Reads meshes. Link agipc::sim.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "agipc/sim/mesh.hpp"

namespace agipc {

/// Reads Gmsh (.msh), TetGen (.node, .ele), MEDIT (.mesh), VTK (.vtk, .vtu), OBJ, PLY, STL, OFF or
/// .seg, by extension. Vertices and cells keep the file's order; a polygon becomes a fan. Throws
/// `InputError` with the file and line. If `notes` is given, it is told of cells that were left
/// out.
Mesh read_mesh(const std::filesystem::path& path, std::vector<std::string>* notes = nullptr);

}  // namespace agipc
