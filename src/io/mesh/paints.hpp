// Images, and the material files of the OBJ format.
#pragma once

#include <array>
#include <filesystem>
#include <map>

#include "agipc/sim/appearance.hpp"

namespace agipc::detail {

inline constexpr std::array kPaintImages{&Paint::texture, &Paint::normal_map, &Paint::roughness_map,
                                         &Paint::emissive_map, &Paint::occlusion_map};

/// "png" or "jpeg" by its first bytes, or empty.
std::string_view image_kind(std::string_view bytes);

/// Throws `InputError` unless it is one of those.
Image read_image(const std::filesystem::path& path);

/// Adds the materials of an MTL file, by name. What cannot be read is left out, with a note.
void read_paints(const std::filesystem::path& path, std::map<std::string, Paint>& paints,
                 std::vector<std::string>& notes);

/// Writes an MTL file, and its images beside it. Returns a name for each paint, all different.
std::vector<std::string> write_paints(const std::filesystem::path& path,
                                      const std::vector<Paint>& paints);

/// With an underscore for each character that would end a name in an OBJ file.
std::string as_one_word(std::string name);

}  // namespace agipc::detail
