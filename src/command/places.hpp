// A file that shows where a scene intersects.
#pragma once

#include <filesystem>

#include "agipc/sim/simulator.hpp"

namespace agipc::command {

/// An OBJ with an object for each body that is named, and one for each pair: a red mark at each
/// place.
void write_places(const std::filesystem::path& path, const Scene& scene,
                  const std::vector<BodyIntersection>& pairs);

}  // namespace agipc::command
