#include "io/scene_meshes.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "agipc/io/mesh_file.hpp"

namespace agipc::detail {

namespace fs = std::filesystem;

fs::path SceneMeshes::locate(const Field& field, std::string name) const {
  std::error_code ignored;
  const bool typed = std::ranges::any_of(
      overrides_, [&](const std::string& o) { return o.starts_with(field.key() + "="); });
  fs::path path = folder_ / name;
  if (typed && !fs::exists(path, ignored)) path = name;
  std::replace(name.begin(), name.end(), '\\', '/');
  if (!fs::exists(path, ignored) && fs::exists(folder_ / name, ignored)) path = folder_ / name;
  return path;
}

Mesh SceneMeshes::read_at(const Field& field, const fs::path& path) const {
  try {
    return read_mesh(path, &notes_);
  } catch (const InputError& error) {
    throw InputError(field.key() + ": " + error.what());
  }
}

Mesh SceneMeshes::read(const Field& path) const { return read_at(path, locate(path, path.text())); }

std::vector<fs::path> SceneMeshes::files_of(const Field& field) const {
  std::vector<fs::path> files;
  if (field.json().is_array()) {
    for (const Field& item : field.items()) files.push_back(locate(item, item.text()));
    return files;
  }
  const fs::path pattern = field.text();
  const std::string name = pattern.filename().string();
  const std::size_t star = name.find('*');
  if (star == std::string::npos) field.fail("must be a list of files, or a name with a * in it");
  std::error_code ignored;
  for (const auto& entry :
       fs::directory_iterator(locate(field, ("." / pattern.parent_path()).string()), ignored)) {
    const std::string found = entry.path().filename().string();
    if (found.size() >= name.size() && found.starts_with(name.substr(0, star)) &&
        found.ends_with(name.substr(star + 1)))
      files.push_back(entry.path().lexically_normal());
  }
  // So that 10 comes after 9.
  std::ranges::sort(files, {},
                    [](const fs::path& path) { return std::pair(path.string().size(), path); });
  return files;
}

void SceneMeshes::read_sequence(const Field& sequence, Body& body) const {
  constexpr double kMostVertices = 2e8;
  const Field names = sequence.allow({"files", "rate"}).at("files");
  const double rate = sequence.at("rate").number();
  if (!(rate > 0)) sequence.at("rate").fail("must be positive");
  const std::vector<fs::path> files = files_of(names);
  if (files.empty()) names.fail("must name at least one file that exists");
  body.mesh = read_at(names, files[0]);
  require(static_cast<double>(files.size() * body.mesh.vertices.size()) <= kMostVertices,
          names.key() + ": the limit is 200 million vertices in all its files");
  for (std::size_t f = 1; f < files.size(); ++f) {
    Mesh later = read_at(names, files[f]);
    // Cells may differ: a polygon is split by its shape.
    require(later.vertices.size() == body.mesh.vertices.size(),
            fmt::format("{}: {} has {} vertices, and the first file has {}", names.key(),
                        files[f].string(), later.vertices.size(), body.mesh.vertices.size()));
    body.sequence.push_back({static_cast<double>(f) / rate, std::move(later.vertices)});
  }
}

}  // namespace agipc::detail
