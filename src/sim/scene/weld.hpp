// Finds the vertices that a file has split.
#pragma once

#include <algorithm>
#include <vector>

#include "agipc/sim/mesh.hpp"

namespace agipc::detail {

/// For each vertex, the lowest one that it is the same as. Among triangles only rims and the ends
/// of edges with no length are joined, so closed surfaces that touch stay apart.
std::vector<int> find_splits(const Mesh& mesh);

/// Puts the vertices that `Body::weld` joins at one place, that of the lowest. Returns the longest
/// move, or zero.
double close_seams(Mesh& mesh, double distance);

/// For each vertex that is in no cell, one at the same place that is; any other gives itself.
std::vector<int> find_twins(const Mesh& mesh);

inline bool has_cells(const Mesh& mesh) {
  return !mesh.tets.empty() || !mesh.triangles.empty() || !mesh.segments.empty();
}

/// Of a mesh of tets or triangles; 0 if it has neither.
inline int first_in_a_cell(const Mesh& mesh) {
  return !mesh.tets.empty() ? mesh.tets[0][0] : !mesh.triangles.empty() ? mesh.triangles[0][0] : 0;
}

/// A flag for each vertex that is in a cell.
std::vector<Flag> used_vertices(const Mesh& mesh);

template <int N>
bool repeats_a_vertex(Cell<N> cell) {
  std::sort(cell.begin(), cell.end());
  return std::adjacent_find(cell.begin(), cell.end()) != cell.end();
}

/// Removes each two pairs of triangles that cover one flat quadrilateral by its two diagonals.
/// Pieces that were cut into tets on their own meet like that, inside the solid.
void drop_inner_quadrilaterals(const std::vector<Vec3>& x, std::vector<Triangle>& boundary);

/// The edges that an odd number of triangles have.
std::vector<Edge> open_edges(const std::vector<Triangle>& triangles);

}  // namespace agipc::detail
