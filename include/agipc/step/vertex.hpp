// What a time step needs to know of each vertex, and how a mesh gives it.
#pragma once

#include "agipc/energy/affine_body.hpp"
#include "agipc/energy/detail/element_term.hpp"

namespace agipc {

/// What moves a vertex.
enum class Mobility {
  free,                ///< the forces on it
  pinned,              ///< its target
  obstacle,            ///< its target, on a body that keeps its shape
  deforming_obstacle,  ///< its target, on a body that may change its shape
  unused               ///< nothing: it is in no cell
};

/// `lump` and `AffineVertices` fill in what follows from the material.
struct StepVertex {
  double mass = 0;    ///< kg
  double radius = 0;  ///< half the thickness of a shell, or the radius of a rod
  /// Stiffness over density, in m²/s². It tells which bodies must turn along arcs.
  double squared_wave_speed = 0;
  /// The force in newtons that would strain its material by 1. It limits the barrier's stiffness.
  double strength = 0;
  double friction = -1;  ///< its own coefficient, or negative for none
  /// Its body's number. If negative, the connected piece that it is on is a body of its own.
  int body = -1;
  Mobility mobility = Mobility::free;    ///< obstacles pass through each other and through planes
  int control = -1;                      ///< on an affine body, the first of its control points
  bool is_hidden = false;                ///< a control point or director, which has no surface
  Array<double, 4> weights{1, 0, 0, 0};  ///< of those four control points

  /// Of either kind.
  bool is_obstacle() const {
    return mobility == Mobility::obstacle || mobility == Mobility::deforming_obstacle;
  }
};

/// What `lump` needs of a material.
struct Matter {
  double young = 1e6;       ///< Pa
  double density = 1000;    ///< kg/m³
  double thickness = 1e-3;  ///< of triangles, in m
  double radius = 1e-3;     ///< of segments, in m
};

namespace detail {

/// Gives each corner its share of a cell; `vertex(v)` is a `StepVertex&`.
template <int N, class VertexAt>
void lump_cell(Span<const Vec3> rest, const Cell<N>& cell, const Matter& m,
               const VertexAt& vertex) {
  const Mat3 edges = edges_of(rest, cell);
  const double volume = N == 4   ? fabs(determinant(edges)) / 6
                        : N == 3 ? m.thickness * norm(cross(edges[0], edges[1])) / 2
                                 : kPi * square(m.radius) * norm(edges[0]);
  const double pressed_area = N == 4   ? cbrt(volume * volume)
                              : N == 3 ? volume / m.thickness
                                       : 2 * m.radius * norm(edges[0]);
  for (const int corner : cell) {
    StepVertex& v = vertex(corner);
    v.mass += m.density * volume / N;
    v.strength += m.young * pressed_area / N;
    v.squared_wave_speed = greater(v.squared_wave_speed, m.young / m.density);
    v.radius = greater(v.radius, N == 4 ? 0 : N == 3 ? m.thickness / 2 : m.radius);
  }
}

}  // namespace detail

/// Adds the mass, strength and thickness of these cells to their vertices. Call it once for each
/// material, with the whole mesh's positions and that material's cells.
inline void lump(const MeshView& cells, const Matter& matter, Span<StepVertex> host_vertices) {
  detail::require_size("host_vertices", host_vertices.size(), detail::validated(cells).rest.size());
  detail::require(
      matter.young > 0 && matter.density > 0 && matter.thickness > 0 && matter.radius > 0,
      "matter needs a positive young, density, thickness and radius");
  const auto vertex = [&](int v) -> StepVertex& { return host_vertices[v]; };
  for (const Tet& tet : cells.tets) detail::lump_cell(cells.rest, tet, matter, vertex);
  for (const Triangle& t : cells.triangles) detail::lump_cell(cells.rest, t, matter, vertex);
  for (const Edge& segment : cells.segments) detail::lump_cell(cells.rest, segment, matter, vertex);
}

/// The vertices of one affine body.
class AffineVertices {
 public:
  /// `rigidity` is that of `AffineBody::material`, and `first_control` the index that the first of
  /// its four control points will have.
  AffineVertices(const MassProperties& solid, double density, double rigidity, int first_control)
      : body_(solid),
        volume_(solid.volume),
        density_(density),
        rigidity_(rigidity),
        first_(first_control) {}

  /// It has the control points' positions, and the material of the tet on them.
  const AffineBody& body() const { return body_; }

  /// Control point k, from 0 to 3.
  StepVertex control(int k) const {
    // The energy rigidity · |AᵀA - I|² has Young's modulus 8 · rigidity.
    StepVertex v{.mass = density_ * volume_ / 4,
                 .squared_wave_speed = 8 * rigidity_ / density_,
                 .strength = strength(),
                 .control = first_,
                 .is_hidden = true,
                 .weights = {}};
    v.weights[k] = 1;
    return v;
  }

  /// A vertex of its mesh, at this rest position.
  StepVertex follower(const Vec3& rest) const {
    return {.strength = strength(), .control = first_, .weights = body_.weights(rest)};
  }

 private:
  double strength() const { return rigidity_ * cbrt(detail::square(volume_)); }

  AffineBody body_;
  double volume_, density_, rigidity_;
  int first_;
};

}  // namespace agipc
