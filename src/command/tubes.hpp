// Gives rods a surface.
#pragma once

#include <vector>

#include "agipc/core/mesh_view.hpp"

namespace agipc::command {

/// A ring of vertices at each end of each segment. Neighbours' rings agree where a rod runs on.
class Tubes {
 public:
  static constexpr int kSides = 8;

  /// Appends the triangles, whose vertices count from `first`.
  void add(const Edge& segment, double radius, int first, std::vector<Triangle>& triangles);
  /// Appends the vertices. Rings turn as little as they can from those of the last call.
  void place(const std::vector<Vec3>& x, std::vector<Vec3>& out);

 private:
  struct Tube {
    Edge segment;
    double radius;
    Vec3 across{};  ///< towards the first vertex of its first ring
  };

  /// The segment runs on from the one before it in the list.
  bool continues(int e) const {
    return e > 0 && e < std::ssize(tubes_) && tubes_[e].segment[0] == tubes_[e - 1].segment[1];
  }

  std::vector<Tube> tubes_;
};

}  // namespace agipc::command
