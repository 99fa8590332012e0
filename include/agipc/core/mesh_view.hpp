// A mesh in the caller's host memory.
#pragma once

#include <string>
#include <vector>

#include "agipc/core/detail/cells.hpp"
#include "agipc/core/error.hpp"
#include "agipc/core/host_list.hpp"
#include "agipc/core/math.hpp"

namespace agipc {

/// Rest positions in metres and the cells on them, all on the host. Components copy what they
/// need when they are constructed.
struct MeshView {
  mutable HostList<Vec3> rest{};           ///< of each vertex
  mutable HostList<Tet> tets{};            ///< of solids
  mutable HostList<Triangle> triangles{};  ///< of shells and surfaces
  mutable HostList<Edge> segments{};       ///< of rods
};

namespace detail {

inline void require_finite(std::string_view argument, Span<const Vec3> host_points) {
  for (int i = 0; i < host_points.size(); ++i) {
    if (is_finite(host_points[i])) continue;
    throw InputError(std::string(argument) + "[" + std::to_string(i) + "] is not finite");
  }
}

/// Returns `mesh` if its positions are finite and its indices in range.
inline const MeshView& validated(const MeshView& mesh) {
  require_finite("rest", mesh.rest);
  require_indices("tets", mesh.tets, mesh.rest.size());
  require_indices("triangles", mesh.triangles, mesh.rest.size());
  require_indices("segments", mesh.segments, mesh.rest.size());
  return mesh;
}

/// The edges from corner 0 to the others, as rows.
template <class Points>
AGIPC_HD Mat3 edge_rows(const Points& x, const Tet& tet) {
  const Vec3 origin = x[tet[0]];
  return {x[tet[1]] - origin, x[tet[2]] - origin, x[tet[3]] - origin};
}

}  // namespace detail

/// The distinct edges of all cells, in rising order.
inline std::vector<Edge> mesh_edges(const MeshView& mesh) {
  std::vector<Edge> edges;
  detail::append_edges<4>(detail::validated(mesh).tets, edges);
  detail::append_edges<3>(mesh.triangles, edges);
  detail::append_edges<2>(mesh.segments, edges);
  return detail::unique_edges(edges, mesh.rest.size());
}

}  // namespace agipc
