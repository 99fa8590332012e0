// The description of one attached vertex.
#pragma once

#include "agipc/core/math.hpp"
#include "agipc/core/span.hpp"

namespace agipc {

/// Keeps a vertex at the place that it has on a carrier at rest.
struct Tie {
  int vertex = 0;  ///< that is held
  /// A tet, a triangle, a segment or a vertex, filled up with -1; with none, the world. The place
  /// may lie outside it. Beside a segment or a vertex, only the distance is kept.
  Cell<4> carrier{-1, -1, -1, -1};
  double stiffness = 1;  ///< N/m
  /// If it gives by more than this many metres, it stiffens.
  double tolerance = detail::kInfinity;
  double until = detail::kInfinity;  ///< the time at which it lets go
  /// If positive, it draws the vertex in over this many seconds, to `drawn_length` from the nearest
  /// point of its carrier, which must be a segment or a vertex.
  double draw_time = 0;
  double drawn_length = 0;  ///< m
};

}  // namespace agipc
