// Splits a polygon into triangles.
#pragma once

#include <vector>

#include "agipc/sim/mesh.hpp"

namespace agipc::detail {

/// Whether the fan from the first corner covers the polygon once, with no flat triangle.
bool fan_covers(const std::vector<Vec3>& vertices, const std::vector<int>& corners);

/// The n - 2 triangles of a polygon of any shape, in its orientation, in time n^2. Empty if it has
/// no area, or crosses itself so that it cannot be split.
std::vector<Triangle> clip_ears(const std::vector<Vec3>& vertices, const std::vector<int>& corners);

}  // namespace agipc::detail
