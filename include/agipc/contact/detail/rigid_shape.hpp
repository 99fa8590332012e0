// A surface and its trees, in the frame of a body that keeps its shape.
#pragma once

#include "agipc/contact/detail/bvh.hpp"
#include "agipc/contact/detail/fans.hpp"

namespace agipc::detail {

/// The kinds of primitive, each with a tree.
enum Cells : int { kPoints, kEdges, kFaces };

/// The boxes of eight children, each turned to fit. The unused ones repeat the first.
struct alignas(32) ShapeNode {
  /// By coordinate; and by the box's axis, the vector from its centre to a side.
  float center[3][8], half[3][3][8];
  /// Of the box around all eight. On a smooth surface, one is about its normal.
  float axes[3][3];
  float thickness;   ///< that box's shortest side
  float child_size;  ///< the longest side of the first child
};

/// It is laid out as a `Bvh` is, and its cells are in the order of its leaves.
struct ShapeTree {
  int first_cell, cells, levels;
  Array<int, BvhView::kMaxLevels + 1> level_starts;
};

/// Its points are its vertices, then the 8 corners of its box, then `cover` more, whose hull holds
/// it more tightly. The origin is the box's centre.
struct RigidShape {
  static constexpr int kCorners = 8;

  int first_point, vertices, cover;
  Array<ShapeTree, 3> trees;
  Vec3 half;
  double short_edge;

  AGIPC_HD int points() const { return vertices + kCorners + cover; }
};

/// Any number of shapes. A point or an edge repeats its last vertex.
struct RigidShapesView {
  Span<const RigidShape> shapes{};
  Span<const Vec3> points{};
  Span<const Triangle> cells{};
  Span<const ShapeNode> nodes{};
  FansView fans{};  ///< by point
};

/// Where a shape is at rest.
struct ShapeCopy {
  int shape;
  Mat3 linear;
  Vec3 origin;

  Vec3 place(const Vec3& point) const { return linear * point + origin; }
};

}  // namespace agipc::detail
