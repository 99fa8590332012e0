#include "io/scene_looks.hpp"

#include "io/scene_placement.hpp"
#include "sim/scene/appearance.hpp"

namespace agipc::detail {
namespace {

/// From sRGB, in which colour pickers give it.
Array<double, 4> read_color(const Field& field) {
  const std::vector<Field> parts = field.items();
  if (parts.size() != 3 && parts.size() != 4)
    field.fail("must be red, green, blue and any opacity");
  Array<double, 4> color{1, 1, 1, 1};
  for (int k = 0; k < std::ssize(parts); ++k) {
    const double c = parts[k].number();
    if (c < 0 || c > 1) parts[k].fail("must be from 0 to 1");
    color[k] = k == 3 ? c : c <= 0.04045 ? c / 12.92 : pow((c + 0.055) / 1.055, 2.4);
  }
  return color;
}

/// Either key replaces all the paints.
void repaint(const Field& owner, const SceneMeshes& meshes, Appearance& looks) {
  const auto color = owner.find("color"), texture = owner.find("texture");
  if (!color && !texture) return;
  Paint paint;
  if (color) paint.color = read_color(*color);
  paint.is_transparent = paint.color[3] < 1;
  if (texture) {
    require(!looks.uvs.empty(),
            texture->key() + " needs UVs: an OBJ file with vt records, as the mesh or the surface");
    paint.texture = meshes.read_texture(*texture);
  }
  looks.paints = {paint};
  looks.triangle_paints = {};
}

Appearance read_surface(const Field& item, const SceneMeshes& meshes) {
  Mesh part;
  if (item.json().is_object()) {
    item.allow({"mesh", "shape", "fit", "scale", "rotate", "translate", "color", "texture"});
    part = meshes.read_geometry(item, Looks::kept);
    MeshPlacement(item, part).apply(part);
    repaint(item, meshes, part.appearance);
  } else {
    part = meshes.read(item, Looks::kept);
  }
  Appearance surface = standing_alone(part);
  require(!surface.triangles.empty(), item.key() + " needs tets or triangles");
  return surface;
}

}  // namespace

void read_looks(const Field& body, const SceneMeshes& meshes, Mesh& mesh) {
  if (const auto surface = body.find("surface")) {
    mesh.appearance = {};
    const Json& given = surface->json();
    for (const Field& item : given.is_array() ? surface->items()
                             : given == false ? std::vector<Field>()
                                              : std::vector{*surface}) {
      append_appearance(read_surface(item, meshes), mesh.appearance);
      require(mesh.appearance.triangles.size() <= MeshBuilder::kMaxCells,
              surface->key() + ": the limit is 100 million triangles");
    }
  }
  repaint(body, meshes, mesh.appearance);
}

}  // namespace agipc::detail
