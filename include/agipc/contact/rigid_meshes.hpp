// The meshes of obstacles and affine bodies, which need no rows.
#pragma once

#include "agipc/contact/detail/shape_builder.hpp"

namespace agipc {

/// What `RigidMeshes` are on any back end.
class RigidMeshSet {
 public:
  RigidMeshSet(const RigidMeshSet&) = delete;
  RigidMeshSet& operator=(const RigidMeshSet&) = delete;

  /// The number of meshes.
  int size() const { return static_cast<int>(copies_.size()); }
  /// How many of them differ by more than a turn, a scale and a move.
  int shapes() const { return static_cast<int>(shapes_.size()); }

  /// A few hundred points at most, at rest, whose convex hull holds a mesh.
  std::vector<Vec3> cover(int mesh) const {
    detail::require(mesh >= 0 && mesh < size(), "mesh is out of range");
    std::vector<Vec3> points;
    for (const Vec3& point : covers_[copies_[mesh].shape])
      points.push_back(copies_[mesh].place(point));
    return points;
  }

  /// \private
  const detail::ShapeCopy& copy(int mesh) const { return copies_[mesh]; }
  /// \private
  const detail::RigidShape& shape(int mesh) const { return shapes_[copies_[mesh].shape]; }
  /// \private
  const detail::RigidShapesView& view() const { return view_; }

 private:
  template <Backend B>
  friend class RigidMeshes;
  RigidMeshSet() = default;
  ~RigidMeshSet() = default;

  std::vector<detail::ShapeCopy> copies_;
  std::vector<detail::RigidShape> shapes_;
  std::vector<std::vector<Vec3>> covers_;
  detail::RigidShapesView view_;
};

/// Surfaces that keep their shape, each with trees that are built once, in its own frame. Copies of
/// a mesh share all of that. Any number of `Contact`s may use them at once, through
/// `ContactSetup::carried`, and a Newton iteration then reads only the vertices that are near
/// something.
template <Backend B>
class RigidMeshes : public RigidMeshSet {
 public:
  /// Each at rest. Its triangles and segments collide, and the boundary of its tets; with no cells,
  /// its vertices do.
  RigidMeshes(const B& backend, Span<const MeshView> host_meshes)
      : on_backend_(backend), points_(backend), cells_(backend), nodes_(backend), fans_(backend) {
    detail::ShapeBuilder built;
    for (const MeshView& mesh : host_meshes) {
      detail::require(!detail::validated(detail::on_host(backend, mesh)).rest.empty(),
                      "a rigid mesh has no vertex");
      copies_.push_back(built.add(mesh));
    }
    shapes_ = built.shapes;
    for (const detail::RigidShape& shape : shapes_) {
      const auto end = built.points.begin() + shape.first_point + shape.points();
      covers_.emplace_back(end - shape.cover, end);
    }
    on_backend_.upload(built.shapes);
    points_.upload(built.points);
    cells_.upload(built.cells);
    nodes_.upload(built.nodes);
    fans_.upload(built.fans);
    view_ = {on_backend_, points_, cells_, nodes_, fans_.view()};
  }

 private:
  Buffer<detail::RigidShape, B> on_backend_;
  Buffer<Vec3, B> points_;
  Buffer<Triangle, B> cells_;
  Buffer<detail::ShapeNode, B> nodes_;
  detail::FanBuffers<B> fans_;
};

namespace detail {

inline void check_carried(Span<const CarriedMesh> list, const RigidMeshSet* meshes, int vertices) {
  require(list.empty() || meshes != nullptr, "carried needs rigid_meshes");
  for (const CarriedMesh& carried : list) {
    require(carried.mesh >= 0 && carried.mesh < meshes->size() && carried.control >= 0 &&
                carried.control <= vertices - 4,
            "carried has an index out of range");
  }
}

}  // namespace detail
}  // namespace agipc
