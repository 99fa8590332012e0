// The readers of a scene file's parts, and the names of its choices.
#pragma once

#include <functional>

#include "agipc/sim/scene.hpp"
#include "io/json_settings.hpp"

namespace agipc::detail {

// In the order of the enumerations.
inline const Names kBodyTypes = {"solid", "shell", "rod", "affine", "obstacle"};
inline const Names kJointTypes = {"hinge", "slider", "ball", "fixed"};

/// A shape that is not built yet, with lower bounds on its size.
struct ShapePlan {
  std::function<Mesh()> build;
  double cells, vertices = 0;
  /// If set, it gives the tets that a solid has, on the same vertices.
  std::function<std::vector<Tet>()> solid_tets{};
};

ShapePlan read_shape(const Field& shape);

/// Sets the material of a body whose type and placed mesh are known.
void read_material(const Field& material, Body& body, std::vector<std::string>& notes);

/// The key "box" of `owner`, or else its "vertices" and "group".
void read_selection(const Field& owner, const Mesh& mesh, Vec3& low, Vec3& high,
                    std::vector<int>& vertices);

/// What a file's unit of a joint's position is in a `Scene`: a degree or a metre.
inline double unit_of(JointType type) { return type == JointType::slider ? 1 : kPi / 180; }

Air read_air(const Field& field);

/// The keys "loads" and "pressure" of a body.
void read_loads(const Field& field, Body& body);

/// Joints, attachments and pairs, for a scene that has its bodies.
void read_links(const Field& root, Scene& scene);

/// Everything but the bodies and what links them, with the keys of a scene file.
Json describe_settings(const Scene& scene);

/// Enough about each body to notice that it has changed.
Json describe_bodies(const Scene& scene);

/// The same for joints, attachments and pairs.
Json describe_links(const Scene& scene);

}  // namespace agipc::detail
