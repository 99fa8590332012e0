// The result of an intersection test.
#pragma once

namespace agipc {

/// Where two things overlap or touch.
struct Intersection {
  int vertex;        ///< on the first primitive
  int other_vertex;  ///< on the second, or -1 for a plane
  int plane;         ///< or -1
};

}  // namespace agipc
