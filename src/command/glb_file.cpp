#include "command/glb_file.hpp"

#include <algorithm>
#include <array>

#include "io/base64.hpp"
#include "io/mesh/paints.hpp"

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

int GlbFile::add_view(std::string_view bytes, int target) {
  require_room(buffer_.size() + bytes.size());
  views_.push_back({{"buffer", 0}, {"byteOffset", buffer_.size()}, {"byteLength", bytes.size()}});
  if (target != 0) views_.back()["target"] = target;
  buffer_ += bytes;
  buffer_.resize((buffer_.size() + 3) / 4 * 4);
  return static_cast<int>(views_.size()) - 1;
}

int GlbFile::add(std::string_view bytes, Json accessor, int target) {
  accessor["bufferView"] = add_view(bytes, target);
  accessors_.push_back(std::move(accessor));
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

int GlbFile::add_uvs(const std::vector<Uv>& uvs) {
  std::vector<float> values;
  for (const Uv& uv : uvs)
    values.insert(values.end(), {static_cast<float>(uv[0]), static_cast<float>(1 - uv[1])});
  return add(bytes_of(values), {{"componentType", kFloat}, {"type", "VEC2"}, {"count", uvs.size()}},
             kVertexBuffer);
}

int GlbFile::add_image(const Image& image) {
  const auto [entry, is_new] = textures_.emplace(image, textures_.size());
  if (is_new) {
    json["images"].push_back({{"bufferView", add_view(*image, 0)},
                              {"mimeType", "image/" + std::string(detail::image_kind(*image))}});
    json["textures"].push_back({{"source", entry->second}});
  }
  return entry->second;
}

int GlbFile::add_numbers(const std::vector<float>& values, int width) {
  Json accessor{{"componentType", kFloat},
                {"type", width == 1 ? "SCALAR" : "VEC" + std::to_string(width)},
                {"count", values.size() / width}};
  if (width == 1) {  // the format asks for them where these are times
    const auto [low, high] = std::ranges::minmax(values);
    accessor["min"] = Json::array({low});
    accessor["max"] = Json::array({high});
  }
  return add(bytes_of(values), std::move(accessor), 0);
}

int GlbFile::add_ones(std::size_t count, const std::vector<std::uint32_t>& places) {
  const int indices = add_view(bytes_of(places), 0);
  const int values = add_view(bytes_of(std::vector<float>(places.size(), 1)), 0);
  const Json sparse{{"count", places.size()},
                    {"indices", {{"bufferView", indices}, {"componentType", kUnsignedInt}}},
                    {"values", {{"bufferView", values}}}};
  accessors_.push_back(
      {{"componentType", kFloat}, {"type", "SCALAR"}, {"count", count}, {"sparse", sparse}});
  return static_cast<int>(accessors_.size()) - 1;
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
