#include "sim/scene/appearance.hpp"

#include "contact/geometry.hpp"
#include "sim/scene/weld.hpp"

namespace agipc::detail {

std::vector<Triangle> outer_faces(const Mesh& mesh) {
  return mesh.tets.empty() ? mesh.triangles
                           : boundary_faces(mesh.tets, static_cast<int>(mesh.vertices.size()));
}

void check_appearance(const Appearance& a, std::size_t vertices, std::size_t triangles) {
  require_finite("appearance.vertices", a.vertices);
  require(a.vertices.empty() || !a.triangles.empty(), "appearance.vertices needs triangles");
  require_indices("appearance.triangles", a.triangles,
                  static_cast<int>(a.vertices.empty() ? vertices : a.vertices.size()));
  const int count = static_cast<int>(a.triangles.empty() ? triangles : a.triangles.size());
  if (!a.uvs.empty()) require_size("appearance.uvs", static_cast<int>(a.uvs.size()), 3 * count);
  if (!a.triangle_paints.empty())
    require_size("appearance.triangle_paints", static_cast<int>(a.triangle_paints.size()), count);
  require(
      std::ranges::all_of(a.triangle_paints,
                          [&](int paint) { return paint >= -1 && paint < std::ssize(a.paints); }),
      "appearance.triangle_paints is out of range");
  require(std::ranges::all_of(a.uvs, [](const Uv& uv) { return is_finite(uv[0] + uv[1]); }),
          "appearance.uvs is not finite");
}

Appearance standing_alone(const Mesh& mesh) {
  Appearance alone = mesh.appearance;
  if (alone.triangles.empty()) alone.triangles = outer_faces(mesh);
  if (!alone.vertices.empty()) return alone;
  std::vector<int> numbers(mesh.vertices.size(), -1);
  for (Triangle& t : alone.triangles) {
    for (int& v : t) {
      if (numbers[v] < 0) {
        numbers[v] = static_cast<int>(alone.vertices.size());
        alone.vertices.push_back(mesh.vertices[v]);
      }
      v = numbers[v];
    }
  }
  return alone;
}

void append_appearance(const Appearance& part, Appearance& whole) {
  const int first = static_cast<int>(whole.vertices.size());
  const int first_paint = static_cast<int>(whole.paints.size());
  if (!part.uvs.empty()) {
    whole.uvs.resize(3 * whole.triangles.size(), Uv{});
    whole.uvs.insert(whole.uvs.end(), part.uvs.begin(), part.uvs.end());
  }
  whole.triangle_paints.resize(whole.triangles.size(), whole.paints.empty() ? -1 : 0);
  for (std::size_t f = 0; f < part.triangles.size(); ++f) {
    const Triangle& t = part.triangles[f];
    whole.triangles.push_back({first + t[0], first + t[1], first + t[2]});
    whole.triangle_paints.push_back(part.paint_of(f) < 0 ? -1 : first_paint + part.paint_of(f));
  }
  if (!whole.uvs.empty()) whole.uvs.resize(3 * whole.triangles.size(), Uv{});
  whole.vertices.insert(whole.vertices.end(), part.vertices.begin(), part.vertices.end());
  whole.paints.insert(whole.paints.end(), part.paints.begin(), part.paints.end());
}

void settle_appearance(Body& body, std::vector<std::string>& notes) {
  constexpr double kStray = 0.25;  // of the mesh's diagonal
  Mesh& mesh = body.mesh;
  Appearance& a = mesh.appearance;
  if (a.empty()) return;
  if (a.triangles.empty() && a.uvs.size() + a.triangle_paints.size() > 0)
    a.triangles = outer_faces(mesh);
  try {
    check_appearance(a, mesh.vertices.size(), 0);
  } catch (const InputError& error) {
    notes.push_back(std::string("it is shown as it is simulated, since ") + error.what());
    a = {};
  }
  if (a.vertices.empty() || mesh.vertices.empty()) return;
  anchor_points(body, {});  // which throws if nothing could hold them
  const Bounds own = box_around(mesh.vertices), shown = box_around(a.vertices);
  const double stray = greater(norm(own.low - shown.low), norm(own.high - shown.high));
  if (!keeps_its_shape(body) && stray > kStray * norm(own.high - own.low))
    notes.emplace_back("its surface is far from its mesh; the two need the same units and place");
}

std::vector<ShownSurface> shown_surfaces(const Scene& scene) {
  std::vector<ShownSurface> surfaces;
  int first = 0;
  for (int b = 0; b < std::ssize(scene.bodies); ++b) {
    const Mesh& mesh = scene.bodies[b].mesh;
    const int own_first = std::exchange(first, first + static_cast<int>(mesh.vertices.size()));
    if (mesh.appearance.empty()) continue;
    ShownSurface& shown = surfaces.emplace_back(ShownSurface{b, mesh.appearance, {}});
    Appearance& a = shown.appearance;
    if (a.triangles.empty()) a.triangles = outer_faces(mesh);
    if (a.vertices.empty()) {
      // Vertices that were joined are shaded as one.
      const std::vector<int> twins = find_twins(mesh);
      for (Triangle& t : a.triangles) t = {twins[t[0]], twins[t[1]], twins[t[2]]};
      for (const int v : twins) shown.anchors.push_back({{v, v, v, v}});
    } else {
      shown.anchors = anchor_points(scene.bodies[b], std::exchange(a.vertices, {}));
    }
    for (Anchor& anchor : shown.anchors) {
      for (int& v : anchor.vertices) v += own_first;
    }
  }
  return surfaces;
}

}  // namespace agipc::detail
