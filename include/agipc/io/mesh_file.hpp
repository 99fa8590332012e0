// Reads and writes meshes. Link agipc::sim.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "agipc/sim/mesh.hpp"

namespace agipc {

/// Reads Gmsh (.msh), TetGen (.node, .ele), MEDIT (.mesh, .meshb), VTK (.vtk, .vtu), OBJ, PLY, STL,
/// OFF or .seg, by extension. Vertices and cells keep the file's order; a polygon of n corners
/// becomes n - 2 triangles. An OBJ keeps its groups, UVs and materials. Throws `InputError` with
/// the file and line. If `notes` is given, it is told of cells that were left out or are in doubt.
Mesh read_mesh(const std::filesystem::path& path, std::vector<std::string>* notes = nullptr);

/// Writes Gmsh 2.2 (.msh), or the surface and the segments as OBJ or PLY, by extension. An OBJ of
/// triangles has their UVs, and their paints in an MTL file beside it. Each file is all or nothing,
/// and it throws `OutputError` if it cannot.
void write_mesh(const std::filesystem::path& path, const Mesh& mesh);

}  // namespace agipc
