// The surfaces that `untangle` works on, as pieces.
#pragma once

#include "agipc/contact/untangle.hpp"
#include "contact/box_tree.hpp"

namespace agipc::detail {

struct SurfacePiece {
  std::vector<int> vertices;
  BoxTree points, edges, faces;
  double size = 0;    ///< the diagonal of its box
  double edge = 0;    ///< the mean length; for bare points, their gap
  double radius = 0;  ///< the largest
  double gap = 0;     ///< the same
  /// What its rims could span, over its area: 0 if it is closed.
  double openness = kInfinity;
  bool is_solid = false, is_rigid = false;

  /// A sheet or a rod.
  bool is_thin() const { return !is_solid && !is_rigid; }
  Bounds box() const { return points.box(); }
};

/// A linear bound on a move d: Σ slopes[k] · d[vertices[k]] ≥ shortfall.
struct Demand {
  Cell<5> vertices;  ///< filled up with -1
  Array<Vec3, 5> slopes;
  double shortfall;
};

/// The point of a face that is nearest to something.
struct Foot {
  int face = -1;
  Vec3 weights{};  ///< of its corners
  Vec3 gap{};      ///< from there
};

class Tangle {
 public:
  /// The setup must outlive it.
  explicit Tangle(const TangleSetup& given);

  const TangleSetup& setup;
  std::vector<Vec3> x;
  /// Triangles, which face as their neighbours do, and outwards; then segments, as `SurfaceView`
  /// has them, and lone points in the same way.
  std::vector<Triangle> faces;
  std::vector<Edge> edges;
  /// The triangles at each vertex and at each edge, and each vertex's neighbours on the surface.
  Lists faces_at, faces_along, neighbours;
  std::vector<Flag> is_on_rim;
  std::vector<double> areas;  ///< that each vertex stands for
  std::vector<SurfacePiece> pieces;
  std::vector<int> piece_of;  ///< -1 for a vertex that is in no cell, and no lone point

  double radius(int v) const { return setup.radii.empty() ? 0 : setup.radii[v]; }
  double gap(int v) const { return setup.gaps.empty() ? setup.gap : setup.gaps[v]; }
  bool is_triangle(int face) const { return faces[face][1] != faces[face][2]; }
  /// Of unit length, or zero.
  Vec3 normal(int face) const;
  Foot foot_on(int face, const Vec3& point) const;
  /// The deepest overlap of two pieces that counts as shallow.
  double depth_limit(int piece, int other) const;

  /// Whether two primitives share no vertex, and pass the filter.
  bool may_collide(Span<const int> first, Span<const int> second) const;
  /// The ordered pairs of pieces that may collide and have a flag, whose boxes are within the sum
  /// of their reaches.
  std::vector<Edge> near_pieces(const std::vector<Flag>& flags,
                                const std::vector<double>& reaches) const;
  /// ±1 inside the piece, and 0 outside, if it is closed.
  double winding_number(const SurfacePiece& piece, const Vec3& point) const;

  /// After its vertices have moved.
  void refit(SurfacePiece& piece) const;

 private:
  void link_cells();
  void find_pieces(const std::vector<int>& points);
  void orient();
};

}  // namespace agipc::detail
