// Moves per-vertex values between the user's order and the model's.
#pragma once

#include <string_view>
#include <vector>

#include "sim/model/model.hpp"

namespace agipc::detail {

/// The first `count` entries in scene order. Vertices beyond `values` get `missing`.
template <class T>
std::vector<T> to_scene_order(const Model& model, const std::vector<T>& values, std::size_t count,
                              T missing = {}) {
  std::vector<T> result(count, missing);
  for (std::size_t i = 0; i < count; ++i) {
    if (model.place[i] < std::ssize(values)) result[i] = values[model.place[i]];
  }
  return result;
}

template <class T>
std::vector<T> to_model_order(const Model& model, Span<const T> values) {
  std::vector<T> result(model.size());
  for (int i = 0; i < values.size(); ++i) result[model.place[i]] = values[i];
  return result;
}

/// Checks a list with an entry for each scene vertex, or with `count`, and puts it in the model's
/// order.
std::vector<Vec3> take_from_user(const Model& model, std::string_view argument,
                                 Span<const Vec3> values, std::optional<std::size_t> count = {});

/// A vertex of an affine body's mesh, and that body's first control point.
struct MeshShare {
  int vertex, control;
  Array<double, 4> weights;  ///< of the control points in it
  Array<double, 4> fit;      ///< its own in each of them, by least squares
};

/// Body by body.
std::vector<MeshShare> mesh_shares(const Model& model);

/// Sets each affine body's control points by least squares from its mesh, and its mesh from those.
/// Positions also keep a flat mesh's normal upright on it.
void fit_affine_bodies(const Model& model, std::vector<Vec3>& values, bool are_positions = true);

/// Places the hidden vertices, given the positions of all vertices before and of the others now.
/// Frames stay, and directors go with their rods.
void carry_hidden_vertices(const Model& model, const std::vector<Vec3>& before,
                           std::vector<Vec3>& x);

/// Moves forces from the mesh of each affine body to its control points.
void gather_affine_forces(const Model& model, std::vector<Vec3>& forces);

}  // namespace agipc::detail
