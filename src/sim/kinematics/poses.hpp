// Rigid moves and their rates, on the host.
#pragma once

#include "sim/model/model.hpp"

namespace agipc::detail {

/// Returns it if it is a rotation, which may have been typed with four digits, and a move.
const Pose& checked(const Pose& pose);

inline Vec3 applied(const Pose& pose, const Vec3& x) {
  return pose.rotation * x + pose.translation;
}
/// The second, and then the first.
inline Pose composed(const Pose& outer, const Pose& inner) {
  return {outer.rotation * inner.rotation, applied(outer, inner.translation)};
}
inline Pose inverted(const Pose& pose) {
  return {transpose(pose.rotation), Vec3{} - transpose_times(pose.rotation, pose.translation)};
}
/// The nearest to a matrix.
Mat3 rotation_near(const Mat3& linear);

/// The velocity at x is `drift` + `spin` × x.
struct Twist {
  Vec3 spin{}, drift{};

  Vec3 at(const Vec3& x) const { return drift + cross(spin, x); }
  Twist operator+(const Twist& t) const { return {spin + t.spin, drift + t.drift}; }
};

/// Lists of vertices are in the model's order.
std::vector<Pose> poses_at(const Model& model, const std::vector<Vec3>& x);

/// The scene's vertices, once each body with a pose in `wanted` has gone there from `now`.
std::vector<Vec3> moved_to(const Model& model, const std::vector<Vec3>& x,
                           const std::vector<Pose>& now,
                           const std::vector<std::optional<Pose>>& wanted);

}  // namespace agipc::detail
