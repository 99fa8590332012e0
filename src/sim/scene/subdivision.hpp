// A solid of second order has a linear mesh too: eight tets for each of its own.
#pragma once

#include <array>

#include "agipc/sim/scene.hpp"

namespace agipc::detail {

/// The linear tets in a quadratic one.
inline constexpr int kSubtets = 8;

/// Replaces each tet by its eight, with its region and material, on the mesh's `mid_nodes` or on
/// new ones.
void subdivide_body(Body& body);

/// Quadratic tet e of a mesh that `is_subdivided`. Throws if its tets have been changed since.
Cell<10> quadratic_nodes(const Mesh& mesh, int e);

/// Each node on an edge of such a tet, with that edge's ends; it may be listed many times. Any
/// other mesh has none.
std::vector<std::array<int, 3>> mid_edge_nodes(const Mesh& mesh);

/// Gives frames the nodes that `subdivide_body` has added to their mesh.
void add_mid_edge_nodes(const Mesh& mesh, std::vector<MeshFrame>& frames);

/// The material of a quadratic tet.
inline const Material& quadratic_material(const Body& body, int e) {
  return body.element_materials.empty() ? body.material
                                        : body.element_materials[kSubtets * e + kSubtets - 1];
}

/// Each item once for every tet in its own.
template <class T>
std::vector<T> for_each_subtet(const std::vector<T>& items) {
  std::vector<T> repeated;
  for (const T& item : items) repeated.insert(repeated.end(), kSubtets, item);
  return repeated;
}

}  // namespace agipc::detail
