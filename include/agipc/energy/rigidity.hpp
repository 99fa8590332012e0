// Keeps affine bodies rigid under any load.
#pragma once

#include <vector>

#include "agipc/core/state.hpp"
#include "agipc/energy/detail/penalty.hpp"
#include "agipc/energy/detail/tet_element.hpp"

namespace agipc {
namespace detail {

/// A control tet's own energy again, `*extra` times.
struct RigidTet {
  /// Of Green's strain. A joint gives by about as much, as an angle.
  static constexpr double kTolerance = 1e-3;
  /// A straight move along a turn only stretches, so a body that is shorter than this is being
  /// crushed. It is stiffened at once, since it would collapse at 0.58.
  static constexpr double kCrushed = 0.97, kRescue = 10;

  TetElement<Elastic> tet;
  double* extra;
  double* handedness;  ///< the sign of the volume as the step began; 0 before the first

  AGIPC_HD Mat3 deformation(const Mat3& edges) const { return transpose(edges) * tet.duals; }
  /// In tolerances.
  AGIPC_HD double error(const Mat3& edges) const {
    const Mat3 f = deformation(edges);
    return sqrt(squared_norm(transpose(f) * f - Mat3::identity())) / (2 * kTolerance);
  }

  AGIPC_HD double energy(const Mat3& edges) const {
    // A mirror image has no strain either, and a large load could reach it in one iteration.
    if (*handedness * determinant(edges) < 0) return kInfinity;
    return *extra > 0 ? *extra * tet.energy(edges) : 0;
  }
  AGIPC_HD void derivatives(const Mat3& edges, HessianKind kind, Derivatives<4>& out) const {
    out = {};
    if (!(*extra > 0)) return;
    TetElement<Elastic>{tet.duals, *extra * tet.volume, tet.material}.derivatives(edges, kind, out);
  }

  AGIPC_HD void begin_step(const Mat3& edges) const {
    *extra = Stiffening::between_steps(1 + *extra, error(edges)) - 1;
    *handedness = determinant(edges) < 0 ? -1 : 1;
  }
  AGIPC_HD bool tighten(const Mat3& edges) const {
    double factor = 1 + *extra;
    const bool gives =
        factor < Stiffening::kLargestFactor && Stiffening::tighten(factor, error(edges));
    *extra = factor - 1;
    return gives;
  }
  AGIPC_HD bool rescue(const Mat3& before, const Mat3& edges) const {
    if (error(edges) * kTolerance < (1 - square(+kCrushed)) / 2) return false;
    const double least = principal_stretches(deformation(edges))[2];
    if (!(least < lesser(+kCrushed, principal_stretches(deformation(before))[2]))) return false;
    *extra = lesser(kRescue * (1 + *extra), +Stiffening::kLargestFactor) - 1;
    return true;
  }
};

}  // namespace detail

/// An affine body's stiffness goes with its volume, so a small one gives under a large load. This
/// adds as much stiffness again as keeps each one's strain under 1e-3, in joules. It is zero for
/// those that hold as they are.
template <Backend B>
class Rigidity {
 public:
  /// The mesh's tets are the control points of the bodies, and `host_materials` has one entry, or
  /// each one's `AffineBody::material`. Give both to `Solids` too.
  Rigidity(const B& backend, const MeshView& mesh, Span<const Elastic> host_materials)
      : backend_(backend),
        extras_(backend, std::vector<double>(mesh.rest.size(), 0.0)),
        handedness_(backend, std::vector<double>(mesh.tets.size(), 0.0)),
        tets_(backend, mesh.rest.size(),
              list(detail::validated(detail::on_host(backend, mesh)),
                   detail::on_host(backend, "host_materials", host_materials))) {}

  /// Stays ahead of a growing load, and eases off after one.
  void begin_step(Span<const Vec3> x, double /*time*/, double /*dt*/) {
    const auto all = tets_.all(x);
    backend_.for_each(all.elements.size(),
                      AGIPC_KERNEL([=](int e) { all.elements[e].begin_step(all.inputs(x, e)); }));
  }
  /// After the positions were set from outside, which may have mirrored a body.
  void reseat(Span<const Vec3> /*x*/) { detail::fill(backend_, handedness_.view(), 0.0); }
  /// See `EnergyTerm`.
  bool adapt(Span<const Vec3> before, Span<const Vec3> x) {
    if (tets_.is_focused()) return false;
    detail::require_array(backend_, "before", before, x.size());
    const auto all = tets_.all(x);
    const auto gives = AGIPC_KERNEL([=](int e) {
      return all.elements[e].rescue(all.inputs(before, e), all.inputs(x, e)) ? 1 : 0;
    });
    return backend_.reduce(all.elements.size(), 0, gives, detail::Plus{}) > 0;
  }
  /// See `EnergyTerm`.
  bool tighten_at_minimum(Span<const Vec3> x) {
    if (tets_.is_focused()) return false;
    const auto all = tets_.all(x);
    const auto gives =
        AGIPC_KERNEL([=](int e) { return all.elements[e].tighten(all.inputs(x, e)) ? 1 : 0; });
    return backend_.reduce(all.elements.size(), 0, gives, detail::Plus{}) > 0;
  }
  /// Lists, at each body's first control point, the multiple of its stiffness that is added.
  void register_state(StateList& state) {
    state.add("extra_rigidity", extras_, StateRule::at_least(0, StateIndex::vertices));
  }

  /// See `StepStart`.
  static bool is_material() { return true; }
  /// See `EnergyTerm`.
  void append_couplings(std::vector<Edge>& couplings) const { tets_.append_couplings(couplings); }
  /// See `EnergySum::focus`.
  void focus(Region region) { tets_.focus(region); }
  /// See `EnergyTerm`.
  double energy(Span<const Vec3> x) const { return energy_later(x)(); }
  /// See `EnergyTerm`.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler) {
    tets_.assemble(x, assembler, HessianKind::projected);
  }

  /// \private
  using Deferring = Rigidity;
  /// \private
  template <class Counts = detail::EveryVertex>
  detail::Later<double> energy_later(Span<const Vec3> x, Counts counts = {}) const {
    return tets_.energy(x, counts);
  }

 private:
  detail::ElementList<4, detail::RigidTet> list(const MeshView& mesh,
                                                Span<const Elastic> materials) {
    detail::ElementList<4, detail::RigidTet> result;
    for (int e = 0; e < mesh.tets.size(); ++e) {
      const Tet tet = detail::rising(mesh.tets[e]);
      const auto element = detail::TetElement<Elastic>::of(
          detail::edge_rows(mesh.rest, tet), detail::material_of(materials, e, mesh.tets.size()));
      if (!(element.volume > 0)) detail::throw_degenerate("tets", e);
      result.add(tet, {element, extras_.data() + tet[0], handedness_.data() + e});
    }
    return result;
  }

  B backend_;
  Buffer<double, B> extras_, handedness_;
  detail::ElementTerm<B, 4, detail::RigidTet> tets_;
};

}  // namespace agipc
