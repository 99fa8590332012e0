// Looks for intersections by brute force, with none of the library's tests.
#pragma once

#include <Eigen/Dense>

#include "agipc/sim/simulator.hpp"

namespace agipc::testing {

inline Eigen::Vector3d as_eigen(const Vec3& v) { return {v[0], v[1], v[2]}; }

/// The coordinates of a point along three axes.
inline Vec3 along_axes(const Vec3& point, const Vec3& a, const Vec3& b, const Vec3& c) {
  const Eigen::Vector3d p = as_eigen(point), u = as_eigen(a), v = as_eigen(b), w = as_eigen(c);
  const double volume = u.cross(v).dot(w);
  if (fabs(volume) < 1e-9 * u.norm() * v.norm() * w.norm()) return {-1, -1, -1};
  return Vec3{p.cross(v).dot(w), u.cross(p).dot(w), u.cross(v).dot(p)} / volume;
}

/// How often an edge of the first passes through a face of the second, or a vertex is in a tet.
/// The two may be the same object.
inline int count_intrusions(const Mesh& first, const Mesh& second) {
  const bool is_same = &first == &second;
  const std::vector<Vec3>&x = first.vertices, &y = second.vertices;
  std::vector<Triangle> faces = detail::boundary_faces(second.tets, static_cast<int>(y.size()));
  faces.insert(faces.end(), second.triangles.begin(), second.triangles.end());
  const auto box_of = [](const std::vector<Vec3>& points, const auto& cell) {
    detail::Bounds box = detail::Bounds::none();
    for (const int v : cell) box = box + detail::Bounds::of(points[v]);
    return box;
  };
  std::vector<detail::Bounds> boxes;
  for (const Triangle& t : faces) boxes.push_back(box_of(y, t));
  int count = 0;
  for (const Edge& e : mesh_edges(first.view())) {
    const detail::Bounds own = box_of(x, e);
    for (std::size_t f = 0; f < faces.size(); ++f) {
      const Triangle& t = faces[f];
      bool skips = false;
      for (int k = 0; k < 3 && !skips; ++k)
        skips = own.low[k] > boxes[f].high[k] || own.high[k] < boxes[f].low[k];
      if (skips || (is_same && std::ranges::find_first_of(e, t) != e.end())) continue;
      const Vec3 w =
          along_axes(x[e[0]] - y[t[0]], y[t[1]] - y[t[0]], y[t[2]] - y[t[0]], x[e[0]] - x[e[1]]);
      count += w[0] >= 0 && w[1] >= 0 && w[0] + w[1] <= 1 && w[2] >= 0 && w[2] <= 1 ? 1 : 0;
    }
  }
  for (const Tet& t : is_same ? std::vector<Tet>() : second.tets) {
    const detail::Bounds box = box_of(y, t);
    for (const Vec3& p : x) {
      if (!box.contains(p)) continue;
      const Vec3 w =
          along_axes(p - y[t[0]], y[t[1]] - y[t[0]], y[t[2]] - y[t[0]], y[t[3]] - y[t[0]]);
      count += std::min({w[0], w[1], w[2], 1 - w[0] - w[1] - w[2]}) >= 0 ? 1 : 0;
    }
  }
  return count;
}

/// A body's mesh, where it is now.
inline Mesh mesh_now(const Simulator& simulator, int body) {
  Mesh mesh = simulator.scene().bodies[body].mesh;
  const std::vector<Vec3> x = simulator.positions();
  std::copy_n(&x[simulator.vertices_of(body).first], mesh.vertices.size(), mesh.vertices.begin());
  return mesh;
}

/// The same over all bodies but pairs of obstacles, with the vertices that are behind a plane and
/// the tets that are inverted.
inline int count_faults(const Simulator& simulator) {
  const std::vector<Body>& bodies = simulator.scene().bodies;
  std::vector<Mesh> meshes;
  for (int b = 0; b < std::ssize(bodies); ++b) meshes.push_back(mesh_now(simulator, b));
  int count = 0;
  for (std::size_t a = 0; a < meshes.size(); ++a) {
    if (bodies[a].type == BodyType::obstacle) continue;
    for (std::size_t b = 0; b < meshes.size(); ++b) {
      count += count_intrusions(meshes[a], meshes[b]);
      if (bodies[b].type == BodyType::obstacle) count += count_intrusions(meshes[b], meshes[a]);
    }
    for (const Plane& plane : simulator.scene().planes) {
      for (const Vec3& x : meshes[a].vertices)
        count += dot(x - plane.point, plane.normal) <= 0 ? 1 : 0;
    }
    for (const Tet& tet : meshes[a].tets)
      count += determinant(detail::edge_rows(meshes[a].vertices, tet)) <= 0 ? 1 : 0;
  }
  return count;
}

}  // namespace agipc::testing
