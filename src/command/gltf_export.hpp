// A run as one animated glTF file.
#pragma once

#include "command/recording.hpp"

namespace agipc::command {

void export_gltf(const Recording& run, const std::filesystem::path& out);

}  // namespace agipc::command
