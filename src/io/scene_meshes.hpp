// Reads the mesh files that a scene names.
#pragma once

#include <filesystem>
#include <map>

#include "io/mesh/builder.hpp"
#include "io/scene_parts.hpp"

namespace agipc::detail {

/// The meshes that the key of a scene stands for, such as "bodies.0.mesh".
using MeshesByKey = std::map<std::string, std::vector<Mesh>>;

std::string read_scene_text(const std::filesystem::path& path);

/// Like `read_scene`, from the text. If `known` is given, its meshes replace the files of their
/// keys, and it gains those that are read.
Scene parse_scene(const std::string& text, const std::filesystem::path& folder,
                  const std::vector<std::string>& overrides, MeshesByKey* known,
                  std::vector<std::string>* notes);

class SceneMeshes {
 public:
  /// The caller keeps the lists alive.
  SceneMeshes(std::filesystem::path folder, const std::vector<std::string>& overrides,
              MeshesByKey* known, std::vector<std::string>& notes)
      : folder_(std::move(folder)), overrides_(overrides), known_(known), notes_(notes) {}

  /// By the key "mesh" or "shape" of `owner`.
  Mesh read_geometry(const Field& owner, Looks looks) const;
  Mesh read(const Field& path, Looks looks) const;
  Image read_texture(const Field& path) const;
  /// Sets the body's mesh and its later shapes.
  void read_sequence(const Field& sequence, Body& body, Looks looks) const;

 private:
  /// A path is relative to the scene file; one from the command line may also be relative to the
  /// working directory.
  std::filesystem::path locate(const Field& field, std::string name) const;
  /// Of a file, a list of them, or for a sequence a pattern.
  std::vector<Mesh> read_all(const Field& field, bool is_sequence, Looks looks) const;
  /// From a list, or a name with a star.
  std::vector<std::filesystem::path> files_of(const Field& field) const;

  std::filesystem::path folder_;
  const std::vector<std::string>& overrides_;
  MeshesByKey* known_;
  std::vector<std::string>& notes_;
};

}  // namespace agipc::detail
