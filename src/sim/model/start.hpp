// Bodies that start touching.
#pragma once

#include <vector>

#include "sim/model/model.hpp"

namespace agipc::detail {

/// Draws back the surface of each body that touches another, by a quarter of `dhat` at most, and
/// adds a note. Masses stay. Returns whether it changed the model.
bool part_touching_bodies(const Scene& scene, const std::vector<PlacedPair>& pairs, Model& model);

}  // namespace agipc::detail
