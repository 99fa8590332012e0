// The elastic energy of thin sheets.
#pragma once

#include <vector>

#include "agipc/energy/detail/limp_bending.hpp"
#include "agipc/energy/detail/weave_element.hpp"

namespace agipc {
namespace detail {

/// The threads' directions may depend on the order that the triangle was given in.
inline Weave woven_element(Span<const Vec3> rest, const Triangle& given, const Triangle& reordered,
                           const ShellMaterial& m) {
  const Mat3 edges = edges_of(rest, given);
  Weave weave = Weave::of(edges[0], edges[1], m);
  const Vec3 duals[3] = {-weave.duals[0] - weave.duals[1], weave.duals[0], weave.duals[1]};
  for (int k = 0; k < 3; ++k) {
    if (given[k] != reordered[0]) weave.duals[given[k] == reordered[1] ? 0 : 1] = duals[k];
  }
  return weave;
}

struct MembraneLists {
  ElementList<3, Membrane> plain;
  ElementList<3, Weave> woven;

  MembraneLists(const MeshView& mesh, Span<const ShellMaterial> materials) {
    validated(mesh);
    for (int e = 0; e < mesh.triangles.size(); ++e) {
      const ShellMaterial& m = material_of(materials, e, mesh.triangles.size());
      require(m.young > 0 && m.thickness > 0 && m.poisson > -1 && m.poisson <= 0.5 &&
                  m.strain_limit >= 0 && m.bending >= 0 && m.warp >= 0 && m.weft >= 0 &&
                  m.shear >= 0,
              "materials holds an impossible shell");
      // With rising corners, no block has to be transposed on its way into the matrix.
      const Triangle cell = rising(mesh.triangles[e]);
      const Mat3 edges = edges_of(mesh.rest, cell);
      const Membrane membrane = Membrane::of(edges[0], edges[1], m);
      if (!is_finite(membrane.duals[1])) throw_degenerate("triangles", e);
      if (m.warp + m.weft + m.shear > 0) {
        woven.add(cell, woven_element(mesh.rest, mesh.triangles[e], cell, m));
      } else {
        plain.add(cell, membrane);
      }
    }
  }
};

/// Triangles that share an edge are neighbours, whichever way they are wound.
inline ElementList<6, Bending> list_bendings(const MeshView& mesh,
                                             Span<const ShellMaterial> materials) {
  const int count = mesh.triangles.size();
  const auto corner = [&](int side, int k) { return mesh.triangles[side / 3][(side + k) % 3]; };
  const auto edge = [&](int side) { return ordered_edge(corner(side, 0), corner(side, 1)); };
  const Lists sides = group(mesh.rest.size(), [&](const auto& add) {
    for (int side = 0; side < 3 * count; ++side) add(edge(side)[0], side);
  });
  ElementList<6, Bending> list;
  for (int e = 0; e < count; ++e) {
    const ShellMaterial& m = material_of(materials, e, count);
    if (m.bending == 0) continue;
    Cell<6> cell{};
    for (int i = 0; i < 3; ++i) {
      const int side = 3 * e + i;
      cell[i] = corner(side, 0);
      cell[3 + i] = cell[0];
      for (const int other : sides[edge(side)[0]]) {
        if (edge(other) == edge(side) && corner(other, 2) != corner(side, 2))
          cell[3 + i] = corner(other, 2);
      }
    }
    list.add(cell, Bending::of(cell, edges_of(mesh.rest, cell), bending_rigidity(m), m.poisson));
  }
  return list;
}

struct BendingLists {
  ElementList<6, Bending> stiff;
  ElementList<6, LimpBending> limp;
  std::vector<ScalarEntry> hessian;  ///< of the limp ones

  BendingLists(const MeshView& mesh, Span<const ShellMaterial> materials) {
    const ElementList<6, Bending> all = list_bendings(mesh, materials);
    for (int e = 0, listed = 0; e < mesh.triangles.size(); ++e) {
      const ShellMaterial& m = material_of(materials, e, mesh.triangles.size());
      if (m.bending == 0) continue;
      const Cell<6>& cell = all.cells[listed];
      const Bending& element = all.elements[listed++];
      if (m.limp) {
        limp.add(cell, LimpBending::of(element));
        add_flat_hessian(cell, edges_of(mesh.rest, cell), element, hessian);
      } else {
        stiff.add(cell, element);
      }
    }
  }
};

}  // namespace detail

/// The mesh's triangles as a plain or woven membrane with strain limiting, and dihedral bending. In
/// joules.
template <Backend B>
class Shells {
 public:
  /// `host_materials` has one entry, or one a triangle.
  Shells(const B& backend, const MeshView& mesh, Span<const ShellMaterial> host_materials)
      : Shells(backend, mesh, host_materials,
               detail::MembraneLists(detail::on_host(backend, mesh),
                                     detail::on_host(backend, "host_materials", host_materials))) {}
  /// With one material throughout.
  Shells(const B& backend, const MeshView& mesh, const ShellMaterial& material)
      : Shells(backend, mesh, Span<const ShellMaterial>(&material, 1)) {}

  /// See `EnergyTerm`.
  void append_couplings(std::vector<Edge>& couplings) const {
    membranes_.append_couplings(couplings);
    weaves_.append_couplings(couplings);
    bendings_.append_couplings(couplings);
    limp_.append_couplings(couplings);
  }

  /// See `StepStart`.
  static bool is_material() { return true; }

  /// See `EnergySum::focus`.
  void focus(Region region) {
    membranes_.focus(region);
    weaves_.focus(region);
    bendings_.focus(region);
    limp_.focus(region);
  }

  /// Of the elements whose first vertex passes the kernel functor `counts`.
  template <class Counts = detail::EveryVertex>
  double energy(Span<const Vec3> x, Counts counts = {}) const {
    return energy_later(x, counts)();
  }

  /// \private
  using Deferring = Shells;
  /// \private
  template <class Counts = detail::EveryVertex>
  detail::Later<double> energy_later(Span<const Vec3> x, Counts counts = {}) const {
    return detail::both(detail::both(membranes_.energy(x, counts), weaves_.energy(x, counts)),
                        detail::both(bendings_.energy(x, counts), limp_.energy(x, counts)));
  }

  /// Bending always gives its Gauss-Newton Hessian, or that of `ShellMaterial::limp`.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler,
                HessianKind kind = HessianKind::projected) {
    membranes_.assemble(x, assembler, kind);
    weaves_.assemble(x, assembler, kind);
    bendings_.assemble(x, assembler, kind);
    limp_.assemble(x, assembler, kind);
    limp_hessian_.add_to(assembler);
  }

 private:
  Shells(const B& backend, const MeshView& mesh, Span<const ShellMaterial> materials,
         const detail::MembraneLists& lists)
      : Shells(backend, mesh, lists, detail::BendingLists(mesh, materials)) {}
  Shells(const B& backend, const MeshView& mesh, const detail::MembraneLists& lists,
         const detail::BendingLists& bendings)
      : membranes_(backend, mesh.rest.size(), lists.plain),
        weaves_(backend, mesh.rest.size(), lists.woven),
        bendings_(backend, mesh.rest.size(), bendings.stiff),
        limp_(backend, mesh.rest.size(), bendings.limp),
        limp_hessian_(backend, mesh.rest.size(), bendings.hessian) {}

  detail::ElementTerm<B, 3, detail::Membrane> membranes_;
  detail::ElementTerm<B, 3, detail::Weave> weaves_;
  detail::ElementTerm<B, 6, detail::Bending> bendings_;
  detail::ElementTerm<B, 6, detail::LimpBending> limp_;
  detail::ScalarBlocks<B> limp_hessian_;
};

}  // namespace agipc
