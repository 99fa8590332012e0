#include "agipc/io/mesh_file.hpp"

#include <map>

#include "io/files.hpp"
#include "io/mesh/builder.hpp"

namespace agipc {
namespace {

namespace fs = std::filesystem;

detail::MeshSource load(const fs::path& path) { return {path.string(), detail::read_file(path)}; }

/// The other half of a TetGen pair, in whichever case it exists.
fs::path sibling(fs::path path, const char* lower, const char* upper) {
  std::error_code ignored;
  const fs::path shouted = fs::path(path).replace_extension(upper);
  path.replace_extension(lower);
  return !fs::exists(path, ignored) && fs::exists(shouted, ignored) ? shouted : path;
}

}  // namespace

Mesh read_mesh(const fs::path& path, std::vector<std::string>* notes) {
  return detail::read_mesh_file(path, notes, detail::Looks::kept);
}

Mesh detail::read_mesh_file(const fs::path& path, std::vector<std::string>* notes, Looks looks) {
  const std::map<std::string, void (*)(MeshSource, MeshBuilder&)> readers = {
      {".msh", read_gmsh}, {".mesh", read_medit}, {".meshb", read_binary_medit},
      {".vtk", read_vtk},  {".vtu", read_vtu},    {".obj", read_obj},
      {".seg", read_seg},  {".ply", read_ply},    {".stl", read_stl},
      {".off", read_off}};
  const std::string extension = lower_case(path.extension().string());
  MeshSource source = load(path);
  source.looks = looks;
  MeshBuilder builder;
  if (extension == ".node") {
    read_tetgen(std::move(source), load(sibling(path, ".ele", ".ELE")), builder);
  } else if (extension == ".ele") {
    read_tetgen(load(sibling(path, ".node", ".NODE")), std::move(source), builder);
  } else if (const auto reader = readers.find(extension); reader != readers.end()) {
    reader->second(std::move(source), builder);
  } else {
    throw InputError(
        path.string() +
        ": unknown mesh format; the extension must be .msh, .node, .ele, .mesh, "
        ".meshb, .vtk, .vtu, .obj, .ply, .stl, .off or .seg. The Python package also reads GLB");
  }
  return builder.finish(path.string(), notes);
}

}  // namespace agipc
