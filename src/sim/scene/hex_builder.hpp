// Builds conforming tetrahedral meshes out of bricks.
#pragma once

#include <algorithm>
#include <vector>

#include "agipc/sim/mesh.hpp"

namespace agipc::detail {

/// Corners in order round the face.
using Quad = Cell<4>;

class HexBuilder {
 public:
  int add_vertex(const Vec3& x) {
    mesh_.vertices.push_back(x);
    return static_cast<int>(mesh_.vertices.size()) - 1;
  }
  Vec3 vertex(int v) const { return mesh_.vertices[v]; }
  Vec3 center(const Quad& q) const {
    return (vertex(q[0]) + vertex(q[1]) + vertex(q[2]) + vertex(q[3])) / 4;
  }

  /// Empty, or a rank for each vertex that is to come, which counts before its number.
  std::vector<int> ranks;

  /// Splits the brick between two faces into six tets. Every face is cut from its lowest
  /// corner, so neighbours agree, and the brick is a cone from its own lowest corner.
  void add_brick(const Quad& bottom, const Quad& top) {
    const auto order = [this](int v) { return order_of(v); };
    const int apex = std::ranges::min(std::ranges::min(bottom, {}, order),
                                      std::ranges::min(top, {}, order), {}, order);
    add_cone(apex, bottom);
    add_cone(apex, top);
    for (int k = 0; k < 4; ++k)
      add_cone(apex, {bottom[k], bottom[(k + 1) % 4], top[(k + 1) % 4], top[k]});
  }

  /// Adds a grid of bricks with vertices at `place(i, j, k)`, and returns its first vertex; the
  /// others follow with k fastest.
  template <class Place>
  int add_grid(const Cell<3>& cells, const Place& place) {
    const int first = static_cast<int>(mesh_.vertices.size());
    for (int i = 0; i <= cells[0]; ++i) {
      for (int j = 0; j <= cells[1]; ++j) {
        for (int k = 0; k <= cells[2]; ++k) add_vertex(place(i, j, k));
      }
    }
    for (int i = 0; i < cells[0]; ++i) {
      for (int j = 0; j < cells[1]; ++j) {
        for (int k = 0; k < cells[2]; ++k) {
          add_brick(grid_face(first, cells, 0, i, j, k), grid_face(first, cells, 0, i + 1, j, k));
        }
      }
    }
    return first;
  }

  /// The face of a grid across `axis` at `level`, at (u, v) along the next two axes.
  static Quad grid_face(int first, const Cell<3>& cells, int axis, int level, int u, int v) {
    const auto corner = [&](int du, int dv) {
      Cell<3> at{};
      at[axis] = level;
      at[(axis + 1) % 3] = u + du;
      at[(axis + 2) % 3] = v + dv;
      return first + (at[0] * (cells[1] + 1) + at[1]) * (cells[2] + 1) + at[2];
    };
    return {corner(0, 0), corner(1, 0), corner(1, 1), corner(0, 1)};
  }

  /// Grows a patch of faces outwards by one layer, each vertex to `place(vertex)`, and replaces the
  /// patch with the new faces.
  template <class Place>
  void extrude(std::vector<Quad>& patch, const Place& place) {
    std::vector<int> old;
    for (const Quad& face : patch) old.insert(old.end(), face.begin(), face.end());
    std::sort(old.begin(), old.end());
    old.erase(std::unique(old.begin(), old.end()), old.end());
    const int first = static_cast<int>(mesh_.vertices.size());
    for (const int v : old) add_vertex(place(v));
    for (Quad& face : patch) {
      const Quad bottom = face;
      for (int& v : face) v = first + lower_bound(old, 0, static_cast<int>(old.size()), v);
      add_brick(bottom, face);
    }
  }

  /// Grows a patch into a limb of `cells` layers along `reach`, narrowing to `tip` of its width.
  void grow_limb(std::vector<Quad> patch, const Vec3& reach, int cells, double tip) {
    Vec3 middle{};
    for (const Quad& face : patch) middle += center(face) / static_cast<double>(patch.size());
    const double shrink = pow(tip, 1.0 / cells);
    for (int layer = 0; layer < cells; ++layer) {
      extrude(patch, [&](int v) { return middle + shrink * (vertex(v) - middle) + reach / cells; });
      middle += reach / cells;
    }
  }

  Mesh take() { return std::move(mesh_); }

 private:
  std::pair<int, int> order_of(int v) const { return {ranks.empty() ? 0 : ranks[v], v}; }

  void add_cone(int apex, Quad face) {
    if (std::find(face.begin(), face.end(), apex) != face.end()) return;
    std::rotate(face.begin(),
                std::ranges::min_element(face, {}, [this](int v) { return order_of(v); }),
                face.end());
    for (int k = 1; k < 3; ++k) {
      Tet tet{apex, face[0], face[k], face[k + 1]};
      if (determinant(edge_rows(mesh_.vertices, tet)) < 0) std::swap(tet[2], tet[3]);
      mesh_.tets.push_back(tet);
    }
  }

  Mesh mesh_;
};

}  // namespace agipc::detail
