// Meshes and scenes.
#include <fmt/format.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>

#include "agipc/io/mesh_file.hpp"
#include "agipc/sim/shapes.hpp"
#include "python/appearance.hpp"
#include "python/bindings.hpp"
#include "python/parsed_scene.hpp"

namespace agipc::python {
namespace {

using Cells = std::optional<ArrayLike>;

constexpr std::tuple kMeshLists{&Mesh::vertices,
                                &Mesh::tets,
                                &Mesh::triangles,
                                &Mesh::segments,
                                &Mesh::tet_regions,
                                &Mesh::triangle_regions,
                                &Mesh::segment_regions,
                                &Mesh::more_tet_regions,
                                &Mesh::more_triangle_regions,
                                &Mesh::more_segment_regions,
                                &Mesh::mid_nodes};

std::vector<nb::bytes> pickled(const Mesh& mesh) {
  const auto bytes = [](const auto& list) {
    return nb::bytes(list.data(), list.size() * sizeof(list[0]));
  };
  std::vector<nb::bytes> items =
      std::apply([&](auto... list) { return std::vector{bytes(mesh.*list)...}; }, kMeshLists);
  std::ranges::move(pickled_looks(mesh), std::back_inserter(items));
  return items;
}

Mesh unpickled(const std::vector<nb::bytes>& lists) {
  Mesh mesh;
  std::size_t next = 0;
  const auto fill = [&]<class T>(std::vector<T>& list) {
    if (next == lists.size()) return;  // an earlier release had fewer
    const auto* first = static_cast<const T*>(lists.at(next).data());
    list.assign(first, first + lists[next++].size() / sizeof(T));
  };
  std::apply([&](auto... list) { (fill(mesh.*list), ...); }, kMeshLists);
  unpickle_looks({lists.data() + next, static_cast<int>(lists.size() - next)}, mesh);
  return mesh;
}

Mesh mesh_of(const ArrayLike& vertices, const Cells& tets, const Cells& triangles,
             const Cells& segments, const Cells& regions) {
  Mesh mesh{points_of("vertices", vertices), cells_of<4>("tets", tets),
            cells_of<3>("triangles", triangles), cells_of<2>("segments", segments)};
  detail::validated(mesh.view());
  if (!regions) return mesh;
  const std::vector<int> all = indices_of("regions", *regions, 0);
  const auto after_tets = std::ssize(mesh.tets),
             after_triangles = after_tets + std::ssize(mesh.triangles);
  detail::require_size("regions", static_cast<int>(all.size()),
                       static_cast<int>(after_triangles + std::ssize(mesh.segments)));
  mesh.tet_regions.assign(all.begin(), all.begin() + after_tets);
  mesh.triangle_regions.assign(all.begin() + after_tets, all.begin() + after_triangles);
  mesh.segment_regions.assign(all.begin() + after_triangles, all.end());
  return mesh;
}

/// A view that cannot be written to, since the mesh has been checked.
template <class Scalar, class T>
auto table(std::vector<T> Mesh::*list) {
  return [list](const Mesh& mesh) {
    return NumpyArray<const Scalar>(
        (mesh.*list).data(), {(mesh.*list).size(), sizeof(T) / sizeof(std::array<Scalar, 1>)});
  };
}

void bind_mesh(nb::module_& m) {
  nb::class_<Mesh> mesh_class(
      m, "Mesh", "Vertices in metres, and cells that count them from 0. It does not change.");
  bind_appearance(m, mesh_class);
  mesh_class
      .def(
          "__init__",
          [](Mesh* self, const ArrayLike& vertices, const Cells& tets, const Cells& triangles,
             const Cells& segments, const Cells& regions) {
            new (self) Mesh(mesh_of(vertices, tets, triangles, segments, regions));
          },
          "vertices"_a, nb::kw_only(), "tets"_a = nb::none(), "triangles"_a = nb::none(),
          "segments"_a = nb::none(), "regions"_a = nb::none(),
          "`regions` has a number for each tet, then each triangle, then each segment.")
      .def_prop_ro("vertices", table<double>(&Mesh::vertices), "Of the shape (n, 3).")
      .def_prop_ro("tets", table<int>(&Mesh::tets), "Of the shape (n, 4).")
      .def_prop_ro("triangles", table<int>(&Mesh::triangles), "Of the shape (n, 3).")
      .def_prop_ro("segments", table<int>(&Mesh::segments), "Of the shape (n, 2).")
      .def_prop_ro("volume", &Mesh::volume, "Of its tets.")
      .def_prop_ro("area", &Mesh::area, "Of its triangles.")
      .def_prop_ro("length", &Mesh::length, "Of its segments.")
      .def(
          "boundary",
          [](const Mesh& mesh) {
            return to_numpy<int>(
                detail::boundary_faces(mesh.tets, static_cast<int>(mesh.vertices.size())));
          },
          "The triangles that only one tet has.")
      .def("__getstate__", &pickled)
      .def("__setstate__",
           [](Mesh& self, const std::vector<nb::bytes>& lists) {
             new (&self) Mesh(unpickled(lists));
           })
      .def("__repr__", [](const Mesh& mesh) {
        return fmt::format("<Mesh: {} vertices, {} tets, {} triangles, {} segments>",
                           mesh.vertices.size(), mesh.tets.size(), mesh.triangles.size(),
                           mesh.segments.size());
      });
  m.def(
      "read_mesh",
      [](const std::filesystem::path& path) {
        std::pair<Mesh, std::vector<std::string>> result;
        result.first = read_mesh(path, &result.second);
        return result;
      },
      "path"_a, nb::call_guard<WithoutGil>());
  m.def("write_mesh", &write_mesh, "path"_a, "mesh"_a,
        "Writes Gmsh (.msh), or the surface and the segments as .obj or .ply.");
  m.def("convex_hull", &convex_hull, "mesh"_a, "Triangles that face outwards, by Qhull.");
  m.def(
      "make_shape",
      [](const std::string& text) {
        const detail::Json json = detail::parse_json(text);
        return detail::read_shape(detail::Field(json, "shape")).build();
      },
      "text"_a);
}

}  // namespace

void bind_scene(nb::module_& m) {
  bind_mesh(m);
  m.def(
      "read_scene_text",
      [](const std::filesystem::path& path) {
        const std::string text = detail::read_scene_text(path);
        return nb::bytes(text.data(), text.size());
      },
      "path"_a);
  nb::class_<ParsedScene>(m, "ParsedScene")
      .def(
          "__init__",
          [](ParsedScene* self, const nb::bytes& text, const std::filesystem::path& folder,
             const std::vector<std::string>& overrides, detail::MeshesByKey meshes) {
            ParsedScene parsed{{}, std::move(meshes), {}};
            parsed.scene = detail::parse_scene({text.c_str(), text.size()}, folder, overrides,
                                               &parsed.meshes, &parsed.notes);
            new (self) ParsedScene(std::move(parsed));
          },
          "text"_a, "folder"_a, "overrides"_a, "meshes"_a)
      .def_prop_ro("meshes", [](const ParsedScene& parsed) { return parsed.meshes; })
      .def(
          "mesh",
          [](const ParsedScene& parsed, int body) { return parsed.scene.bodies.at(body).mesh; },
          "body"_a)
      .def_ro("notes", &ParsedScene::notes);
}

}  // namespace agipc::python
