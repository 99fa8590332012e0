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
      : tets_(backend, mesh.rest.size(), "tets", mesh.tets.size(),
              describer(detail::validated(detail::on_host(backend, mesh)),
                        detail::on_host(backend, "host_materials", host_materials))) {}
  /// With one material throughout.
  Solids(const B& backend, const MeshView& mesh, const Material& material)
      : Solids(backend, mesh, Span<const Material>(&material, 1)) {}

  /// See `EnergyTerm`.
  void append_couplings(std::vector<Edge>& couplings) const { tets_.append_couplings(couplings); }

  /// See `StepStart`.
  static bool is_material() { return true; }

  /// See `EnergySum::focus`.
  void focus(Region region) { tets_.focus(region); }

  /// Off by default. From now on, a group of tets that has hardly moved in itself since an earlier
  /// `assemble` adds the projected Hessian that it had then; its gradient is exact. The caller
  /// keeps the list alive; see `Inertia::stiffnesses`. An empty one turns this off. Call it again
  /// in each time step, which forgets what was kept, so that a step does not depend on earlier
  /// ones.
  void keep_quiet_hessians(Span<const double> least_stiffness) {
    tets_.keep_quiet_hessians(least_stiffness);
  }
  /// Of the tets: those that kept theirs in the last `assemble` of the whole mesh.
  double kept_share() const { return tets_.reused_share(); }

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

  struct Describer {
    Span<const Vec3> rest;
    Span<const Tet> tets;
    Span<const Material> materials;

    std::pair<Tet, Element> operator()(int e) const {
      // With rising corners every block lies in the upper triangle as it is.
      const Tet tet = detail::rising(tets[e]);
      return {tet, Element::of(detail::edge_rows(rest, tet),
                               detail::material_of(materials, e, tets.size()))};
    }
  };

  static Describer describer(const MeshView& mesh, Span<const Material> materials) {
    return {mesh.rest, mesh.tets, materials};
  }

  detail::ElementTerm<B, 4, Element> tets_;
};

}  // namespace agipc
