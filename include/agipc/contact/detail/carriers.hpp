// Numbers the vertices of a setup's carried meshes.
#pragma once

#include "agipc/contact/rigid_meshes.hpp"

namespace agipc::detail {

template <class B>
class Carriers {
 public:
  Carriers(const B& backend, const ContactSetup& setup, const SurfaceView& rows)
      : carriers_(backend), of_block_(backend), corners_(backend) {
    if (setup.carried.empty()) return;
    const RigidMeshSet& meshes = *setup.rigid_meshes;
    require_readable(backend, "rigid_meshes", meshes.view().points);
    const Span<const Vec3> rest = setup.mesh.rest;
    std::vector<Carrier> carriers;
    std::vector<int> of_block, corners = download(backend, rows.points);
    long long cells = greater(rows.points.size(), greater(rows.edges.size(), rows.faces.size()));
    for (const CarriedMesh& given : setup.carried) {
      const RigidShape& shape = meshes.shape(given.mesh);
      const ShapeCopy& copy = meshes.copy(given.mesh);
      const int c = given.control;
      const long long first = rest.size() + CarriedView::kBlock * std::ssize(of_block);
      require(greater(first, cells) < kMostNumbers, "the carried meshes are too large");
      const Mat3 to_weights = transpose(inverse(edge_rows(rest, {c, c + 1, c + 2, c + 3})));
      require(is_finite(squared_norm(to_weights)), "carried has control points in one plane");
      of_block.insert(of_block.end(), ceil_div(shape.points(), CarriedView::kBlock),
                      static_cast<int>(carriers.size()));
      carriers.push_back({c, static_cast<int>(first), shape.first_point, copy.shape,
                          static_cast<int>(cells), to_weights * copy.linear,
                          to_weights * (copy.origin - rest[c])});
      for (int k = 0; k < RigidShape::kCorners; ++k)
        corners.push_back(carriers.back().first + shape.vertices + k);
      cells += std::ranges::max(shape.trees, {}, &ShapeTree::cells).cells;
      const double scale = norm(copy.linear[0]);
      if (shape.short_edge > 0 && (short_edge_ == 0 || scale * shape.short_edge < short_edge_))
        short_edge_ = scale * shape.short_edge;
    }
    cells_ = static_cast<int>(cells);
    carriers_.upload(carriers);
    of_block_.upload(of_block);
    corners_.upload(corners);
    shapes_ = meshes.view();
    view_ = {rest.size(), carriers_, of_block_, shapes_.points};
  }

  const CarriedView& view() const { return view_; }
  const RigidShapesView& shapes() const { return shapes_; }
  /// The points of the rows' surface, and the corners of each mesh's box. No point of a mesh moves
  /// further than all of its corners.
  Span<const int> outline() const { return corners_; }
  /// Above the number of any primitive.
  int cells() const { return cells_; }
  /// The least of the meshes' own; zero if none has an edge.
  double short_edge() const { return short_edge_; }

 private:
  /// Leaves room for one more mesh, of as many primitives as a tree can hold.
  static constexpr long long kMostNumbers = 1 << 30;

  Buffer<Carrier, B> carriers_;
  Buffer<int, B> of_block_, corners_;
  CarriedView view_;
  RigidShapesView shapes_;
  int cells_ = 0;
  double short_edge_ = 0;
};

}  // namespace agipc::detail
