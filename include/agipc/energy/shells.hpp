// The elastic energy of thin sheets.
#pragma once

#include <vector>

#include "agipc/energy/shell_element.hpp"

namespace agipc {
namespace detail {

inline ElementList<3, Membrane> list_membranes(const MeshView& mesh,
                                               Span<const ShellMaterial> materials) {
  ElementList<3, Membrane> list;
  validated(mesh);
  for (int e = 0; e < mesh.triangles.size(); ++e) {
    const ShellMaterial& m = material_of(materials, e, mesh.triangles.size());
    require(m.young > 0 && m.thickness > 0 && m.poisson > -1 && m.poisson <= 0.5 &&
                m.strain_limit >= 0 && m.bending >= 0,
            "materials holds an impossible shell");
    const Mat3 edges = edges_of(mesh.rest, mesh.triangles[e]);
    list.add(mesh.triangles[e], Membrane::of(edges[0], edges[1], m));
    if (!is_finite(list.elements.back().duals[1])) throw_degenerate("triangles", e);
  }
  return list;
}

/// A hinge for each two triangles that share an edge, whichever way they are wound.
inline ElementList<4, Hinge> list_hinges(const MeshView& mesh,
                                         Span<const ShellMaterial> materials) {
  const auto corner = [&](int side, int k) { return mesh.triangles[side / 3][(side + k) % 3]; };
  const auto edge = [&](int side) { return ordered_edge(corner(side, 0), corner(side, 1)); };
  const auto rigidity = [&](int side) {
    const ShellMaterial& m = material_of(materials, side / 3, mesh.triangles.size());
    return m.bending * m.young * pow(m.thickness, 3) / (12 * (1 - square(m.poisson)));
  };
  Lists sides = group(mesh.rest.size(), [&](const auto& add) {
    for (int side = 0; side < 3 * mesh.triangles.size(); ++side) add(edge(side)[0], side);
  });
  ElementList<4, Hinge> list;
  for (int v = 0; v < sides.size(); ++v) {
    std::stable_sort(sides.items.begin() + sides.starts[v],
                     sides.items.begin() + sides.starts[v + 1],
                     [&](int a, int b) { return edge(a) < edge(b); });
    for (int i = 1; i < sides[v].size(); ++i) {
      const int a = sides[v][i - 1], b = sides[v][i];
      const double stiff_a = rigidity(a), stiff_b = rigidity(b);
      if (edge(a) != edge(b) || corner(a, 2) == corner(b, 2) || stiff_a * stiff_b == 0) continue;
      const Tet cell{v, edge(a)[1], corner(a, 2), corner(b, 2)};
      list.add(cell, Hinge::of(edges_of(mesh.rest, cell), 2 / (1 / stiff_a + 1 / stiff_b)));
    }
  }
  return list;
}

}  // namespace detail

/// The mesh's triangles as a membrane with strain limiting, and dihedral bending. In joules.
template <Backend B>
class Shells {
 public:
  /// `host_materials` has one entry, or one a triangle.
  Shells(const B& backend, const MeshView& mesh, Span<const ShellMaterial> host_materials)
      : membranes_(backend, mesh.rest.size(), detail::list_membranes(mesh, host_materials)),
        hinges_(backend, mesh.rest.size(), detail::list_hinges(mesh, host_materials)) {}
  Shells(const B& backend, const MeshView& mesh, const ShellMaterial& material)
      : Shells(backend, mesh, Span<const ShellMaterial>(&material, 1)) {}

  void append_couplings(std::vector<Edge>& couplings) const {
    membranes_.append_couplings(couplings);
    hinges_.append_couplings(couplings);
  }

  /// Of the elements whose first vertex passes the kernel functor `counts`.
  template <class Counts = detail::EveryVertex>
  double energy(Span<const Vec3> x, Counts counts = {}) const {
    return membranes_.energy(x, counts) + hinges_.energy(x, counts);
  }

  /// Bending always gives its Gauss-Newton Hessian.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler,
                HessianKind kind = HessianKind::projected) {
    membranes_.assemble(x, assembler, kind);
    hinges_.assemble(x, assembler, kind);
  }

 private:
  detail::ElementTerm<B, 3, detail::Membrane> membranes_;
  detail::ElementTerm<B, 4, detail::Hinge> hinges_;
};

}  // namespace agipc
