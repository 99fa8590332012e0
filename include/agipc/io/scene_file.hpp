// Reads scene files; docs/scenes.md gives the format. Link agipc::sim.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "agipc/sim/scene.hpp"

namespace agipc {

/// Each override is `KEY=VALUE`, as in `bodies.0.material.young=1e7`. Throws `InputError` with the
/// file and key; `Simulator` checks the values. If `notes` is given, it is told what went unused.
Scene read_scene(const std::filesystem::path& path, const std::vector<std::string>& overrides = {},
                 std::vector<std::string>* notes = nullptr);

}  // namespace agipc
