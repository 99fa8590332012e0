// Reads the mesh files that a scene names.
#pragma once

#include <filesystem>

#include "io/scene_parts.hpp"

namespace agipc::detail {

class SceneMeshes {
 public:
  /// The caller keeps the two lists alive.
  SceneMeshes(std::filesystem::path folder, const std::vector<std::string>& overrides,
              std::vector<std::string>& notes)
      : folder_(std::move(folder)), overrides_(overrides), notes_(notes) {}

  Mesh read(const Field& path) const;
  /// Sets the body's mesh and its later shapes.
  void read_sequence(const Field& sequence, Body& body) const;

 private:
  /// A path is relative to the scene file; one from the command line may also be relative to the
  /// working directory.
  std::filesystem::path locate(const Field& field, std::string name) const;
  Mesh read_at(const Field& field, const std::filesystem::path& path) const;
  /// From a list, or a name with a star.
  std::vector<std::filesystem::path> files_of(const Field& field) const;

  std::filesystem::path folder_;
  const std::vector<std::string>& overrides_;
  std::vector<std::string>& notes_;
};

}  // namespace agipc::detail
