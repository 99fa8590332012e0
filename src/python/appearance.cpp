#include "python/appearance.hpp"

#include <nanobind/stl/array.h>
#include <nanobind/stl/map.h>

#include "io/base64.hpp"
#include "io/mesh/paints.hpp"
#include "io/surface_bytes.hpp"
#include "python/bindings.hpp"

namespace agipc::python {
namespace {

using Images = std::map<std::string, nb::bytes>;

/// In the order of `kPaintImages`.
constexpr std::array kImageNames{"color", "normal", "roughness", "emissive", "occlusion"};

std::string_view view_of(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }
nb::bytes as_bytes(std::string_view view) { return nb::bytes(view.data(), view.size()); }

/// A file's names may be in any encoding.
std::string as_utf8(const std::string& name) {
  return nb::cast<std::string>(as_bytes(name).attr("decode")("utf-8", "replace"));
}

Images images_of(const Paint& paint) {
  Images images;
  for (std::size_t k = 0; k < kImageNames.size(); ++k) {
    if (const Image& image = paint.*detail::kPaintImages[k])
      images[kImageNames[k]] = as_bytes(*image);
  }
  return images;
}

void bind_paint(nb::module_& m) {
  nb::class_<Paint>(m, "Paint")
      .def(
          "__init__",
          [](Paint* self, const std::string& name, const std::array<double, 4>& c, double roughness,
             double metallic, const ArrayLike& emissive, bool is_transparent,
             const Images& images) {
            Paint paint{name,     {c[0], c[1], c[2], c[3]},        roughness,
                        metallic, vector_of("emissive", emissive), is_transparent};
            for (std::size_t k = 0; k < kImageNames.size(); ++k) {
              if (const auto found = images.find(kImageNames[k]); found != images.end())
                paint.*detail::kPaintImages[k] =
                    std::make_shared<std::string>(view_of(found->second));
            }
            new (self) Paint(std::move(paint));
          },
          "name"_a, "color"_a, "roughness"_a, "metallic"_a, "emissive"_a, "is_transparent"_a,
          "images"_a)
      .def_prop_ro("name", [](const Paint& p) { return as_utf8(p.name); })
      .def_prop_ro("color", [](const Paint& p) { return std::to_array(p.color.items); })
      .def_ro("roughness", &Paint::roughness)
      .def_ro("metallic", &Paint::metallic)
      .def_prop_ro("emissive", [](const Paint& p) { return std::to_array(p.emissive.items); })
      .def_ro("is_transparent", &Paint::is_transparent)
      .def_prop_ro("images", &images_of);
}

Mesh painted(Mesh mesh, const ArrayLike& uvs, std::vector<Paint> paints, const ArrayLike& numbers) {
  Appearance& a = mesh.appearance = {.paints = std::move(paints),
                                     .triangle_paints = indices_of("numbers", numbers, 0)};
  const std::vector<double> flat = numbers_of("uvs", uvs);
  for (std::size_t i = 0; i + 1 < flat.size(); i += 2) a.uvs.push_back({flat[i], flat[i + 1]});
  detail::check_appearance(a, mesh.vertices.size(), mesh.triangles.size());
  return mesh;
}

}  // namespace

void bind_appearance(nb::module_& m, nb::class_<Mesh>& mesh_class) {
  bind_paint(m);
  mesh_class
      .def_prop_ro(
          "groups",
          [](const Mesh& mesh) {
            std::map<std::string, NumpyArray<int>> groups;
            for (const VertexGroup& group : mesh.groups)
              groups[as_utf8(group.name)] = to_numpy<int>(group.vertices);
            return groups;
          },
          nb::rv_policy::move, "The vertices of each group and object of its OBJ file, by name.")
      .def(
          "with_surface",
          [](Mesh mesh, const Mesh& surface) {
            mesh.appearance = detail::standing_alone(surface);
            return mesh;
          },
          "surface"_a,
          "The same mesh, which exports and reports show as this one, with its UVs and materials.");
  m.def("painted", &painted, "mesh"_a, "uvs"_a, "paints"_a, "numbers"_a,
        "With u and v for each corner, end to end, and the number of each triangle's paint.");
}

std::vector<nb::bytes> pickled_looks(const Mesh& mesh) {
  std::vector<nb::bytes> items{as_bytes(detail::pack_surfaces({{0, mesh.appearance, {}}}))};
  for (const VertexGroup& group : mesh.groups)
    items.insert(items.end(), {as_bytes(group.name), as_bytes(detail::bytes_of(group.vertices))});
  return items;
}

void unpickle_looks(Span<const nb::bytes> items, Mesh& mesh) {
  if (items.empty()) return;  // an earlier release had none
  mesh.appearance = detail::unpack_surfaces("the pickle", view_of(items[0])).at(0).appearance;
  for (int i = 1; i + 1 < items.size(); i += 2) {
    const auto* first = static_cast<const int*>(items[i + 1].data());
    mesh.groups.push_back(
        {std::string(view_of(items[i])), {first, first + items[i + 1].size() / sizeof(int)}});
  }
}

}  // namespace agipc::python
