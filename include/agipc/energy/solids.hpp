// The elastic energy of tetrahedra.
#pragma once

#include <algorithm>
#include <vector>

#include "agipc/energy/detail/tet_element.hpp"

namespace agipc {

/// Lumped masses of a mesh's tets, in kilograms, at a density in kg/m³.
inline std::vector<double> lumped_masses(const MeshView& mesh, double density) {
  std::vector<double> masses(detail::validated(mesh).rest.size(), 0.0);
  for (const Tet& tet : mesh.tets) {
    const double volume = fabs(determinant(detail::edge_rows(mesh.rest, tet))) / 6;
    for (const int v : tet) masses[v] += density * volume / 4;
  }
  return masses;
}

/// Σ volume · Ψ(F) over the mesh's tets, in joules.
template <Backend B, SolidMaterial Material = Elastic>
class Solids {
 public:
  /// `host_materials` has one entry, or one a tet.
  Solids(const B& backend, const MeshView& mesh, Span<const Material> host_materials)
      : tets_(backend, mesh.rest.size(),
              list(detail::validated(detail::on_host(backend, mesh)),
                   detail::on_host(backend, "host_materials", host_materials))) {}
  /// With one material throughout.
  Solids(const B& backend, const MeshView& mesh, const Material& material)
      : Solids(backend, mesh, Span<const Material>(&material, 1)) {}

  /// See `EnergyTerm`.
  void append_couplings(std::vector<Edge>& couplings) const { tets_.append_couplings(couplings); }

  /// See `EnergySum::focus`.
  void focus(Region region) { tets_.focus(region); }

  /// Of the elements whose first vertex passes the kernel functor `counts`.
  template <class Counts = detail::EveryVertex>
  double energy(Span<const Vec3> x, Counts counts = {}) const {
    return energy_later(x, counts)();
  }

  /// See `EnergyTerm`.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler,
                HessianKind kind = HessianKind::projected) {
    tets_.assemble(x, assembler, kind);
  }

  /// The largest step up to `limit` that leaves each tet that must not invert a fifth of its
  /// volume.
  double max_step(Span<const Vec3> x, Span<const Vec3> direction, double limit = 1) const {
    return tets_.max_step(x, direction, limit)();
  }

  /// \private
  using Deferring = Solids;
  /// \private
  template <class Counts = detail::EveryVertex>
  detail::Later<double> energy_later(Span<const Vec3> x, Counts counts = {}) const {
    return tets_.energy(x, counts);
  }
  /// \private
  detail::StepBound max_step_later(Span<const Vec3> x, Span<const Vec3> direction,
                                   double limit) const requires(B::kHasWarps) {
    return [step = tets_.max_step(x, direction, limit)](double left) {
      return detail::lesser(left, step());
    };
  }

 private:
  using Element = detail::TetElement<Material>;

  static detail::ElementList<4, Element> list(const MeshView& mesh,
                                              Span<const Material> materials) {
    detail::ElementList<4, Element> result;
    result.cells.reserve(mesh.tets.size());
    result.elements.reserve(mesh.tets.size());
    for (int e = 0; e < mesh.tets.size(); ++e) {
      // With rising corners every block lies in the upper triangle as it is.
      Tet tet = mesh.tets[e];
      std::sort(tet.begin(), tet.end());
      result.add(tet, Element::of(detail::edge_rows(mesh.rest, tet),
                                  detail::material_of(materials, e, mesh.tets.size())));
      if (!(result.elements.back().volume > 0)) detail::throw_degenerate("tets", e);
    }
    return result;
  }

  detail::ElementTerm<B, 4, Element> tets_;
};

}  // namespace agipc
