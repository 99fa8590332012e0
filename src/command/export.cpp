// Turns a run into files for Blender and its like.
#include <fmt/format.h>

#include <set>

#include "agipc/io/mesh_file.hpp"
#include "command/commands.hpp"
#include "command/gltf_export.hpp"
#include "io/files.hpp"
#include "io/mesh/obj_looks.hpp"

namespace agipc::command {
namespace {

namespace fs = std::filesystem;

/// The bodies' cells, on the vertices that they use.
struct Surfaces {
  Mesh mesh;  ///< with no vertices
  std::vector<int> sources;
  /// The cells as an OBJ file has them, with a group for each body.
  std::string groups;

  Surfaces(const Recording& run, const std::vector<std::string>& paint_names)
      : place_(run.rest.size(), -1) {
    std::set<std::string> names;
    std::size_t uvs = 0;
    for (int b = 0; b < std::ssize(run.bodies); ++b) {
      const Recording::Part& body = run.bodies[b];
      if (body.faces.empty() && body.segments.empty()) continue;
      std::string name = detail::as_one_word(run.name_of(b));
      if (!names.insert(name).second) name += fmt::format(".{}", b);
      const Appearance surface{{}, add(body.faces, mesh.triangles), body.uvs, {}, body.face_paints};
      groups += "g " + name + "\n" + detail::face_records(surface, paint_names, uvs);
      for (const Edge& segment : add(body.segments, mesh.segments))
        groups += fmt::format("l {} {}\n", segment[0] + 1, segment[1] + 1);
    }
  }

 private:
  /// Returns them in the new numbering.
  template <int N>
  std::vector<Cell<N>> add(std::vector<Cell<N>> cells, std::vector<Cell<N>>& list) {
    for (Cell<N>& cell : cells) {
      for (int& v : cell) {
        if (place_[v] < 0) {
          place_[v] = static_cast<int>(sources.size());
          sources.push_back(v);
        }
        v = place_[v];
      }
      list.push_back(cell);
    }
    return cells;
  }

  std::vector<int> place_;
};

/// Numbered from 0 without gaps, as importers of sequences expect.
std::vector<fs::path> export_sequence(const Recording& run, const fs::path& out, bool is_obj) {
  const bool has_paints = is_obj && !run.paints.empty();
  const fs::path library = fs::path(out).replace_extension(".mtl");
  Surfaces surfaces(
      run, has_paints ? detail::write_paints(library, run.paints) : std::vector<std::string>());
  std::vector<fs::path> paths;
  for (const int step : run.steps) {
    const std::vector<Vec3> x = run.positions(step);
    std::vector<Vec3>& points = surfaces.mesh.vertices = {};
    for (const int v : surfaces.sources) points.push_back(x[v]);
    paths.push_back(out.parent_path() / fmt::format("{}_{:05}{}", out.stem().string(), paths.size(),
                                                    out.extension().string()));
    if (!is_obj) {
      write_mesh(paths.back(), surfaces.mesh);
      continue;
    }
    std::string text = has_paints ? "mtllib " + library.filename().string() + "\n" : "";
    for (const Vec3& p : points) text += fmt::format("v {} {} {}\n", p[0], p[1], p[2]);
    detail::write_file(paths.back(), text + surfaces.groups);
  }
  return paths;
}

}  // namespace

std::vector<fs::path> export_run(const fs::path& folder, const fs::path& out, int every) {
  const std::string kind = detail::lower_case(out.extension().string());
  detail::require(!kind.starts_with(".usd"),
                  out.string() +
                      ": USD is in the Python package's command, as .usd, .usda or "
                      ".usdc; install agipc[usd] with pip");
  detail::require(
      kind == ".glb" || kind == ".obj" || kind == ".ply",
      out.string() + ": the name must end in .glb for glTF, or in .obj or .ply for a sequence");
  Recording run(folder);
  run.thin_out(every);
  std::error_code ignored;  // the write reports it
  fs::create_directories(out.parent_path(), ignored);
  if (kind != ".glb") return export_sequence(run, out, kind == ".obj");
  export_gltf(run, out);
  return {out};
}

}  // namespace agipc::command
