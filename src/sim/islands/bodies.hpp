// A model's lists, body by body, from which any island is put together.
#pragma once

#include "agipc/step/islands.hpp"
#include "sim/engine/platform.hpp"

namespace agipc::detail {

/// Vertices and elements are the model's, and in the scene's order within each body.
struct Bodies {
  /// The three must outlive it.
  Bodies(const Scene& given_scene, const Model& given_model, const Platform& platform);

  const Scene& scene;
  const Model& model;
  Lists vertices, tets, quadratic_tets, triangles, segments, surface_triangles, surface_segments,
      lone_points;
  Lists scripts, joints, ties, loads, chamber_faces;
  /// The inverse of `Model::place`, and each vertex's place in its list of `vertices`.
  std::vector<int> scene_index, rank;
  /// Of each body: its index in `meshes` or -1, and its first control point or -1.
  std::vector<int> mesh, control;
  std::shared_ptr<const RigidMeshSet> meshes;
  /// Of each body: its thickness and half of its `dhat`, and the tolerance of its steps over dt.
  std::vector<double> reach, tolerance;

  int size() const { return static_cast<int>(mesh.size()); }
  int of(int vertex) const { return model.vertices[vertex].body; }
  bool is_obstacle(int body) const { return scene.bodies[body].type == BodyType::obstacle; }
  /// Those of the scene, which come before its hidden ones.
  Span<const int> visible(int body) const {
    return vertices[body].subspan(0, model.ranges[body].count);
  }
  /// The first of those that takes part. A rigid body's `stiffness_factors` is that one's.
  int first_used(int body) const {
    const Span<const int> own = vertices[body];
    return *std::ranges::find_if(own,
                                 [&](int v) { return model.vertices[v].script != Vertex::kStill; });
  }
  BoundingBox padded(int body, const BoundingBox& box) const {
    return {box.low - reach[body] * Vec3{1, 1, 1}, box.high + reach[body] * Vec3{1, 1, 1}};
  }
  /// Around the values of those of its visible vertices that take part.
  BoundingBox bounds(int body, Span<const Vec3> values) const;

  /// With the links of joints, mimics, ties and chambers.
  Islands finder() const;
};

}  // namespace agipc::detail
