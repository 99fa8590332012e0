// The container of a binary glTF 2.0 file.
#pragma once

#include <string>
#include <vector>

#include "agipc/core/math.hpp"
#include "io/json_fields.hpp"

namespace agipc::command {

/// Each `add_` stores an array, and returns the number of its accessor.
class GlbFile {
 public:
  /// All but the accessors, views and buffer.
  detail::Json json{{"asset", {{"version", "2.0"}, {"generator", "agipc"}}}};

  int add_vectors(const std::vector<Vec3>& vectors);
  int add_indices(const std::vector<Triangle>& triangles);
  int add_scalars(const std::vector<float>& values);

  /// Throws `InputError` if it is too large for the format.
  std::string bytes();

 private:
  int add(std::string_view bytes, detail::Json accessor, int target);

  std::string buffer_;
  detail::Json accessors_ = detail::Json::array(), views_ = detail::Json::array();
};

}  // namespace agipc::command
