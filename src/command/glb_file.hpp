// The container of a binary glTF 2.0 file.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "agipc/sim/appearance.hpp"
#include "io/json_fields.hpp"

namespace agipc::command {

/// Each `add_` stores an array, and returns the number of its accessor.
class GlbFile {
 public:
  /// All but the accessors, views and buffer.
  detail::Json json{{"asset", {{"version", "2.0"}, {"generator", "agipc"}}}};

  int add_vectors(const std::vector<Vec3>& vectors);
  int add_indices(const std::vector<Triangle>& triangles);
  /// glTF counts downwards from an image's top.
  int add_uvs(const std::vector<Uv>& uvs);
  /// Returns the number of its texture, and stores each image once.
  int add_image(const Image& image);
  /// Of items of 1, 3 or 4 numbers.
  int add_numbers(const std::vector<float>& values, int width);
  /// Scalars that are 0, but for a 1 at each of these rising places. Only those are stored.
  int add_ones(std::size_t count, const std::vector<std::uint32_t>& places);

  /// Throws `InputError` if it is too large for the format.
  std::string bytes();

 private:
  int add_view(std::string_view bytes, int target);
  int add(std::string_view bytes, detail::Json accessor, int target);

  std::string buffer_;
  std::map<Image, int> textures_;
  detail::Json accessors_ = detail::Json::array(), views_ = detail::Json::array();
};

}  // namespace agipc::command
