#include "io/scene_meshes.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/mesh/paints.hpp"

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

std::vector<Mesh> SceneMeshes::read_all(const Field& field, bool is_sequence, Looks looks) const {
  constexpr std::size_t kMostVertices = 200'000'000;
  if (known_ != nullptr && known_->contains(field.key())) return known_->at(field.key());
  std::vector<Mesh> meshes;
  for (const fs::path& path :
       is_sequence ? files_of(field) : std::vector{locate(field, field.text())}) {
    try {
      Mesh mesh = read_mesh_file(path, &notes_, meshes.empty() ? looks : Looks::ignored);
      // Only the first one's cells count, and a polygon is split by its shape.
      meshes.push_back(meshes.empty() ? std::move(mesh) : Mesh{std::move(mesh.vertices)});
      const std::size_t count = meshes.back().vertices.size(), first = meshes[0].vertices.size();
      require(count == first, fmt::format("{} has {} vertices, and the first file has {}",
                                          path.string(), count, first));
      require(meshes.size() * count <= kMostVertices,
              "the limit is 200 million vertices in all its files");
    } catch (const InputError& error) {
      throw InputError(field.key() + ": " + error.what());
    }
  }
  if (known_ != nullptr) (*known_)[field.key()] = meshes;
  return meshes;
}

Mesh SceneMeshes::read(const Field& path, Looks looks) const {
  std::vector<Mesh> meshes = read_all(path, false, looks);
  if (meshes.size() != 1) path.fail("must be one mesh");
  return std::move(meshes[0]);
}

Mesh SceneMeshes::read_geometry(const Field& owner, Looks looks) const {
  const auto mesh = owner.find("mesh"), shape = owner.find("shape");
  require(mesh.has_value() != shape.has_value(), owner.key() + " needs either a mesh or a shape");
  return mesh ? read(*mesh, looks) : read_shape(*shape).build();
}

/// It is known as the paint of an empty mesh.
Image SceneMeshes::read_texture(const Field& path) const {
  if (known_ != nullptr && known_->contains(path.key())) {
    const std::vector<Paint>& paints = known_->at(path.key()).at(0).appearance.paints;
    if (paints.empty()) path.fail("must be an image file");
    return paints[0].texture;
  }
  const fs::path file = locate(path, path.text());
  try {
    Image image = read_image(file);
    if (known_ != nullptr)
      (*known_)[path.key()] = {Mesh{.appearance = {.paints = {{.texture = image}}}}};
    return image;
  } catch (const InputError& error) {
    throw InputError(path.key() + ": " + error.what());
  }
}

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

void SceneMeshes::read_sequence(const Field& sequence, Body& body, Looks looks) const {
  const Field names = sequence.allow({"files", "rate"}).at("files");
  const double rate = sequence.at("rate").number();
  if (!(rate > 0)) sequence.at("rate").fail("must be positive");
  std::vector<Mesh> meshes = read_all(names, true, looks);
  if (meshes.empty()) names.fail("must name at least one file that exists");
  body.mesh = std::move(meshes[0]);
  for (std::size_t f = 1; f < meshes.size(); ++f)
    body.sequence.push_back({static_cast<double>(f) / rate, std::move(meshes[f].vertices)});
}

}  // namespace agipc::detail
