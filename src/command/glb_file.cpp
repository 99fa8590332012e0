#include "command/glb_file.hpp"

#include <algorithm>
#include <array>

#include "io/base64.hpp"

namespace agipc::command {
namespace {

using detail::bytes_of;
using detail::Json;

// The format takes these numbers from OpenGL.
constexpr int kUnsignedInt = 5125, kFloat = 5126, kVertexBuffer = 34962, kIndexBuffer = 34963;

void require_room(std::size_t bytes) {
  detail::require(bytes < 4'200'000'000,
                  "a glTF file holds at most 4 GB; export fewer frames, or a PLY sequence");
}

}  // namespace

int GlbFile::add(std::string_view bytes, Json accessor, int target) {
  require_room(buffer_.size() + bytes.size());
  accessor["bufferView"] = views_.size();
  accessors_.push_back(std::move(accessor));
  views_.push_back({{"buffer", 0}, {"byteOffset", buffer_.size()}, {"byteLength", bytes.size()}});
  if (target != 0) views_.back()["target"] = target;
  buffer_ += bytes;
  return static_cast<int>(accessors_.size()) - 1;
}

int GlbFile::add_vectors(const std::vector<Vec3>& vectors) {
  std::vector<float> values;
  std::array<float, 3> low{}, high{};
  for (const Vec3& vector : vectors) {
    const bool is_first = values.empty();
    for (int k = 0; k < 3; ++k) {
      const float value = values.emplace_back(static_cast<float>(vector[k]));
      low[k] = is_first ? value : std::min(low[k], value);
      high[k] = is_first ? value : std::max(high[k], value);
    }
  }
  return add(bytes_of(values),
             {{"componentType", kFloat},
              {"type", "VEC3"},
              {"count", vectors.size()},
              {"min", low},
              {"max", high}},
             kVertexBuffer);
}

int GlbFile::add_indices(const std::vector<Triangle>& triangles) {
  return add(bytes_of(triangles),
             {{"componentType", kUnsignedInt}, {"type", "SCALAR"}, {"count", 3 * triangles.size()}},
             kIndexBuffer);
}

int GlbFile::add_scalars(const std::vector<float>& values) {
  const auto [low, high] = std::ranges::minmax(values);
  return add(bytes_of(values),
             {{"componentType", kFloat},
              {"type", "SCALAR"},
              {"count", values.size()},
              {"min", Json::array({low})},
              {"max", Json::array({high})}},
             0);
}

std::string GlbFile::bytes() {
  json["accessors"] = accessors_;
  json["bufferViews"] = views_;
  json["buffers"] = Json::array({{{"byteLength", buffer_.size()}}});
  std::string text = json.dump(-1, ' ', true, Json::error_handler_t::replace);
  text.resize((text.size() + 3) / 4 * 4, ' ');
  const std::size_t total = 28 + text.size() + buffer_.size();
  require_room(total);
  const auto word = [](std::size_t value) {
    return std::string(bytes_of(std::vector{static_cast<std::uint32_t>(value)}));
  };
  return "glTF" + word(2) + word(total) + word(text.size()) + "JSON" + text + word(buffer_.size()) +
         std::string("BIN\0", 4) + buffer_;
}

}  // namespace agipc::command
