#include "command/places.hpp"

#include <fmt/format.h>

#include <set>

#include "contact/geometry.hpp"
#include "io/files.hpp"
#include "io/mesh/paints.hpp"
#include "sim/scene/appearance.hpp"

namespace agipc::command {
namespace {

class ObjObjects {
 public:
  std::string text;

  void add(const std::string& name, const std::string& paint, const Mesh& mesh) {
    const int count = static_cast<int>(mesh.vertices.size());
    text += "o " + name + "\nusemtl " + paint + "\n";
    for (const Vec3& x : mesh.vertices) text += fmt::format("v {} {} {}\n", x[0], x[1], x[2]);
    for (const Triangle& t : detail::outer_faces(mesh))
      text += fmt::format("f {} {} {}\n", first_ + t[0], first_ + t[1], first_ + t[2]);
    for (const Edge& s : mesh.segments)
      text += fmt::format("l {} {}\n", first_ + s[0], first_ + s[1]);
    first_ += count;
  }

 private:
  int first_ = 1;
};

double diagonal_of(const Mesh& mesh) {
  const detail::Bounds box = detail::box_around(mesh.vertices);
  return norm(box.high - box.low);
}

/// Tetrahedra, since few viewers show bare points.
Mesh marks_at(const std::vector<Vec3>& places, double size) {
  Mesh marks;
  for (const Vec3& place : places) {
    const int v = static_cast<int>(marks.vertices.size());
    for (const Vec3& corner : {Vec3{1, 1, 1}, Vec3{-1, 1, -1}, Vec3{1, -1, -1}, Vec3{-1, -1, 1}})
      marks.vertices.push_back(place + size * corner);
    marks.tets.push_back({v, v + 1, v + 2, v + 3});
  }
  return marks;
}

}  // namespace

void write_places(const std::filesystem::path& path, const Scene& scene,
                  const std::vector<BodyIntersection>& pairs) {
  constexpr double kMarkSize = 0.006;  // of the smaller body
  ObjObjects file;
  std::set<int> bodies;
  for (const BodyIntersection& pair : pairs) {
    const int other = pair.other < 0 ? pair.body : pair.other;
    const double a = diagonal_of(scene.bodies[pair.body].mesh),
                 b = diagonal_of(scene.bodies[other].mesh);
    file.add(pair.other < 0 ? fmt::format("places_of_{}_and_plane_{}", pair.body, pair.plane)
                            : fmt::format("places_of_{}_and_{}", pair.body, other),
             "place", marks_at(pair.places, kMarkSize * (a * b > 0 ? std::min(a, b) : a + b)));
    bodies.insert({pair.body, other});
  }
  for (const int b : bodies) file.add(fmt::format("body_{}", b), "body", scene.bodies[b].mesh);
  const std::filesystem::path library = std::filesystem::path(path).replace_extension(".mtl");
  detail::write_paints(library,
                       {{.name = "place", .color = {1, 0, 0, 1}},
                        {.name = "body", .color = {0.6, 0.6, 0.6, 0.5}, .is_transparent = true}});
  detail::write_file(path, "mtllib " + library.filename().string() + "\n" + file.text);
}

}  // namespace agipc::command
