#include "agipc/sim/mesh.hpp"

namespace agipc {

double Mesh::volume() const {
  double total = 0;
  for (const Tet& tet : tets) total += fabs(determinant(detail::edge_rows(vertices, tet))) / 6;
  return total;
}

double Mesh::area() const {
  double total = 0;
  for (const Triangle& t : triangles) {
    total += norm(cross(vertices[t[1]] - vertices[t[0]], vertices[t[2]] - vertices[t[0]])) / 2;
  }
  return total;
}

double Mesh::length() const {
  double total = 0;
  for (const Edge& segment : segments) total += norm(vertices[segment[1]] - vertices[segment[0]]);
  return total;
}

Mesh& Mesh::transform(const Mat3& linear, const Vec3& translation) {
  for (Vec3& x : vertices) x = linear * x + translation;
  for (Vec3& x : appearance.vertices) x = linear * x + translation;
  return *this;
}

Mat3 rotation_xyz(const Vec3& angles) {
  return detail::rotation({0, 0, angles[2]}) * detail::rotation({0, angles[1], 0}) *
         detail::rotation({angles[0], 0, 0});
}

}  // namespace agipc
