// The materials of a glTF file.
#pragma once

#include "command/glb_file.hpp"

namespace agipc::command {

/// Each member returns the number of a material.
class GltfMaterials {
 public:
  /// Both must outlive it.
  GltfMaterials(GlbFile& file, const std::vector<Paint>& paints) : file_(file), paints_(paints) {}

  /// One of the paints. With no UVs, its images are left out.
  int painted(int paint, bool has_uvs);
  /// In the colour that the report gives a body of this number.
  int of_body(const std::string& name, int number);
  int of_plane() { return add({.name = "plane", .color = {0.8, 0.8, 0.8, 1}}, false); }

 private:
  int add(const Paint& paint, bool has_uvs);

  GlbFile& file_;
  const std::vector<Paint>& paints_;
  std::map<std::pair<int, bool>, int> numbers_;
};

}  // namespace agipc::command
