// The model of one island.
#pragma once

#include "sim/islands/obstacles.hpp"

namespace agipc::detail {

/// Where an island's items are in the whole model's lists.
struct Sources {
  /// -1 for the control points of a carried obstacle, which the whole model lacks.
  std::vector<int> vertices, tets, triangles, joints, ties;
  /// The body of each carried mesh, and its first control point in the island.
  std::vector<Edge> carried;
};

struct Excerpt {
  Model model;
  Sources sources;
};

/// It has the whole model's calibration, so a body acts the same in any island. The work follows
/// the island's rows, and not the whole model's.
Excerpt take_excerpt(const Bodies& bodies, const Obstacles& obstacles, const Island& island,
                     int threads);

}  // namespace agipc::detail
