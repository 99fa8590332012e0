#include <fmt/format.h>

#include <iterator>

#include "agipc/io/mesh_file.hpp"
#include "io/base64.hpp"
#include "io/files.hpp"
#include "io/mesh/obj_looks.hpp"
#include "sim/scene/appearance.hpp"

namespace agipc {
namespace {

template <class... Values>
void put(std::string& out, fmt::format_string<Values...> format, Values&&... values) {
  fmt::format_to(std::back_inserter(out), format, std::forward<Values>(values)...);
}

/// Counts from 1.
template <int N>
void put_corners(std::string& out, const Cell<N>& cell) {
  for (const int v : cell) put(out, " {}", v + 1);
  out += '\n';
}

std::string gmsh_text(const Mesh& mesh) {
  std::string out =
      fmt::format("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", mesh.vertices.size());
  std::size_t number = 0;
  for (const Vec3& x : mesh.vertices) put(out, "{} {} {} {}\n", ++number, x[0], x[1], x[2]);
  put(out, "$EndNodes\n$Elements\n{}\n",
      mesh.tets.size() + mesh.triangles.size() + mesh.segments.size());
  number = 0;
  const auto add = [&](const auto& cells, const std::vector<int>& regions, int type) {
    for (std::size_t e = 0; e < cells.size(); ++e) {
      const int region = e < regions.size() ? regions[e] : 0;
      put(out, "{} {} 2 {} {}", ++number, type, region, region);
      put_corners(out, cells[e]);
    }
  };
  std::vector<Cell<10>> quadratic;
  for (std::size_t e = 0; e < mesh.mid_nodes.size() && e < mesh.tets.size(); ++e) {
    const Tet& t = mesh.tets[e];
    const Cell<6>& m = mesh.mid_nodes[e];
    quadratic.push_back({t[0], t[1], t[2], t[3], m[0], m[1], m[2], m[3], m[5], m[4]});
  }
  quadratic.size() == mesh.tets.size() ? add(quadratic, mesh.tet_regions, 11)
                                       : add(mesh.tets, mesh.tet_regions, 4);
  add(mesh.triangles, mesh.triangle_regions, 2);
  add(mesh.segments, mesh.segment_regions, 1);
  return out + "$EndElements\n";
}

std::string obj_text(const std::filesystem::path& path, const Mesh& mesh,
                     const std::vector<Triangle>& faces) {
  const Appearance& given = mesh.appearance;
  const bool is_of_faces = given.triangles.empty() && mesh.tets.empty();
  Appearance looks = is_of_faces ? given : Appearance{};
  looks.triangles = faces;
  // A program may have changed the triangles since it read them.
  if (looks.uvs.size() != 3 * faces.size()) looks.uvs = {};
  if (!looks.triangle_paints.empty() && looks.triangle_paints.size() != faces.size())
    looks = {{}, faces};
  detail::check_appearance(looks, mesh.vertices.size(), faces.size());
  std::string out;
  std::vector<std::string> names;
  if (!looks.paints.empty()) {
    const std::filesystem::path library = std::filesystem::path(path).replace_extension(".mtl");
    names = detail::write_paints(library, looks.paints);
    out = "mtllib " + library.filename().string() + "\n";
  }
  for (const Vec3& x : mesh.vertices) put(out, "v {} {} {}\n", x[0], x[1], x[2]);
  std::size_t uvs = 0;
  out += detail::face_records(looks, names, uvs);
  for (const Edge& segment : mesh.segments) put_corners(out += 'l', segment);
  return out;
}

std::string ply_bytes(const Mesh& mesh, const std::vector<Triangle>& faces) {
  std::string out = fmt::format(
      "ply\nformat binary_little_endian 1.0\nelement vertex {}\nproperty double x\nproperty double "
      "y\n"
      "property double z\nelement face {}\nproperty list uchar int vertex_indices\n",
      mesh.vertices.size(), faces.size());
  if (!mesh.segments.empty())
    put(out, "element edge {}\nproperty int vertex1\nproperty int vertex2\n", mesh.segments.size());
  out.append("end_header\n").append(detail::bytes_of(mesh.vertices));
  for (const Triangle& t : faces)
    out.append(1, '\3').append(reinterpret_cast<const char*>(&t), sizeof(t));
  return out.append(detail::bytes_of(mesh.segments));
}

}  // namespace

void write_mesh(const std::filesystem::path& path, const Mesh& mesh) {
  const std::string kind = detail::lower_case(path.extension().string());
  detail::require(kind == ".msh" || kind == ".obj" || kind == ".ply",
                  path.string() + ": a mesh is written as .msh, or its surface as .obj or .ply");
  detail::validated(mesh.view());
  if (kind == ".msh") return detail::write_file(path, gmsh_text(mesh));
  std::vector<Triangle> faces =
      detail::boundary_faces(mesh.tets, static_cast<int>(mesh.vertices.size()));
  faces.insert(faces.end(), mesh.triangles.begin(), mesh.triangles.end());
  detail::write_file(path, kind == ".obj" ? obj_text(path, mesh, faces) : ply_bytes(mesh, faces));
}

}  // namespace agipc
