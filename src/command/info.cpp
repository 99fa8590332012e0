#include <fmt/format.h>

#include "agipc/io/mesh_file.hpp"
#include "command/commands.hpp"
#include "contact/geometry.hpp"
#include "io/json_fields.hpp"

namespace agipc::command {

int info(const std::filesystem::path& path, bool as_json) {
  std::vector<std::string> notes;
  const Mesh mesh = read_mesh(path, &notes);
  for (const std::string& note : notes) say("note: " + note);
  const detail::Bounds box = detail::box_around(mesh.vertices);
  const detail::Json facts{{"vertices", mesh.vertices.size()},
                           {"tets", mesh.tets.size()},
                           {"triangles", mesh.triangles.size()},
                           {"segments", mesh.segments.size()},
                           {"volume", mesh.volume()},
                           {"area", mesh.area()},
                           {"length", mesh.length()},
                           {"box", {box.low.items, box.high.items}}};
  if (as_json) {
    fmt::print("{}\n", facts.dump());
    return 0;
  }
  for (const auto& fact : facts.items()) fmt::print("{:<10} {}\n", fact.key(), fact.value().dump());
  return 0;
}

}  // namespace agipc::command
