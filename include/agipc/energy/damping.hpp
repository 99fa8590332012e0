// Viscosity that slows deformation, and leaves rigid motion alone.
#pragma once

#include <vector>

#include "agipc/energy/integrator.hpp"
#include "agipc/energy/quadratic_solids.hpp"
#include "agipc/energy/rods.hpp"
#include "agipc/energy/shells.hpp"

namespace agipc {

/// The host description of what is damped. The materials are those of `Solids`, `Shells` and
/// `Rods`.
struct DampingSetup {
  MeshView mesh{};  ///< at rest
  /// Viscosity over stiffness, in seconds: one for all, or one a vertex. An element takes the least
  /// of its own. A vibration of ω radians a second then has the damping ratio ω · seconds / 2.
  mutable HostList<double> seconds{};
  mutable HostList<Elastic> solids{};               ///< one, or one a tet
  mutable HostList<ShellMaterial> shells{};         ///< one, or one a triangle
  mutable HostList<RodMaterial> rods{};             ///< one, or one a segment
  mutable HostList<int> directors{};                ///< of rods that twist
  mutable HostList<QuadraticTet> quadratic_tets{};  ///< see `QuadraticSolids`
  mutable HostList<Elastic> quadratic_solids{};     ///< one, or one for each of those
};

namespace detail {

/// A quadratic energy of the Green strain of a tet or a triangle, with a Gauss-Newton Hessian.
template <int N>
struct GreenSpring {
  Mat3 duals;   ///< rows: the shape gradients of the corners after the first
  Mat3 normal;  ///< the stiffness on the strain's diagonal, times the volume
  Vec3 shear;   ///< the same for the pair of axes that leaves out each
  Mat3 relaxed;

  AGIPC_HD Mat3 strain(const Mat3& edges) const {
    const Mat3 f = transpose(edges) * duals;
    return 0.5 * (transpose(f) * f);
  }
  AGIPC_HD Mat3 stress(const Mat3& g) const {
    Mat3 s = Mat3::diagonal(normal * Vec3{g[0][0], g[1][1], g[2][2]});
    for (int k = 0; k < 3; ++k) {
      const int i = (k + 1) % 3, j = (k + 2) % 3;
      s[i][j] = s[j][i] = 2 * shear[k] * g[i][j];
    }
    return s;
  }

  AGIPC_HD double energy(const Mat3& edges) const {
    const Mat3 g = strain(edges) - relaxed, s = stress(g);
    return 0.5 * (dot(g[0], s[0]) + dot(g[1], s[1]) + dot(g[2], s[2]));
  }
  AGIPC_HD void derivatives(const Mat3& edges, HessianKind, Derivatives<N>& out) const {
    const Mat3 f = transpose(edges) * duals, pull = f * stress(strain(edges) - relaxed);
    const PrincipalHessian<> h{normal, shear, shear};
    for (int a = 0; a < N - 1; ++a) {
      out.gradient[1 + a] = pull * duals[a];
      for (int b = a; b < N - 1; ++b)
        out.hessian(1 + a, 1 + b) = f * (h.block(duals[a], duals[b]) * transpose(f));
    }
    complete_first_corner(out);
  }
  AGIPC_HD void relax_to(const Mat3& start, const Mat3& earlier, double carry) {
    relaxed = strain(start) + carry * (strain(start) - strain(earlier));
  }
};

/// A dashpot is a spring that is relaxed at the anchor of a `BackwardDifference`. Anchoring the
/// strains, and not the positions, is what makes it blind to any rigid motion.
template <int N, class Element>
struct Viscous {
  Element spring;
  double seconds, scale;

  AGIPC_HD double energy(const EdgesOf<N>& e) const { return scale * spring.energy(e); }
  AGIPC_HD void derivatives(const EdgesOf<N>& e, HessianKind kind, Derivatives<N>& out) const {
    spring.derivatives(e, kind, out);
    for (Vec3& gradient : out.gradient) gradient = scale * gradient;
    for (Mat3& block : out.blocks) block = scale * block;
  }
};

template <class B, int N, class Element>
class Dashpots : public ElementTerm<B, N, Viscous<N, Element>> {
 public:
  Dashpots(const B& backend, const DampingSetup& setup, const ElementList<N, Element>& springs)
      : ElementTerm<B, N, Viscous<N, Element>>(backend, setup.mesh.rest.size(),
                                               list(setup, springs)),
        backend_(backend) {}

  void begin_step(const BackwardDifference& d) {
    const auto all = this->all(d.start);
    const Span<const Vec3> earlier = d.carry == 0 ? d.start : d.earlier;
    require_array(backend_, "earlier", earlier, d.start.size());
    const auto anchor = AGIPC_KERNEL([=](int e) {
      Viscous<N, Element>& dashpot = all.elements[e];
      dashpot.spring.relax_to(all.inputs(d.start, e), all.inputs(earlier, e), d.carry);
      dashpot.scale = dashpot.seconds / d.time;
    });
    backend_.for_each(all.elements.size(), anchor);
  }

 private:
  static ElementList<N, Viscous<N, Element>> list(const DampingSetup& setup,
                                                  const ElementList<N, Element>& springs) {
    ElementList<N, Viscous<N, Element>> result;
    for (std::size_t e = 0; e < springs.cells.size(); ++e) {
      double seconds = kInfinity;
      for (const int v : springs.cells[e])
        seconds = lesser(seconds, setup.seconds[setup.seconds.size() == 1 ? 0 : v]);
      if (seconds > 0) result.add(springs.cells[e], {springs.elements[e], seconds, 0});
    }
    return result;
  }

  B backend_;
};

inline GreenSpring<4> green_spring(const TetElement<Elastic>& tet) {
  const Vec3 ones{1, 1, 1};
  const Elastic& m = tet.material;
  return {tet.duals,
          tet.volume * (m.lambda * outer(ones, ones) + 2 * m.mu * Mat3::identity()),
          tet.volume * m.mu * ones,
          {}};
}

inline ElementList<4, GreenSpring<4>> list_tet_springs(const DampingSetup& setup) {
  const MeshView& mesh = setup.mesh;
  ElementList<4, GreenSpring<4>> list;
  for (int e = 0; e < mesh.tets.size(); ++e) {
    const Elastic& m = material_of<Elastic>(setup.solids, e, mesh.tets.size());
    const auto tet = TetElement<Elastic>::of(edge_rows(mesh.rest, mesh.tets[e]), m);
    if (!(tet.volume > 0)) throw_degenerate("tets", e);
    list.add(mesh.tets[e], green_spring(tet));
  }
  return list;
}

inline ElementList<10, Quadratic<GreenSpring<4>>> list_quadratic_springs(
    const DampingSetup& setup) {
  const Span<const QuadraticTet> tets = setup.quadratic_tets;
  require_indices("quadratic_tets", tets, setup.mesh.rest.size());
  ElementList<10, Quadratic<GreenSpring<4>>> list;
  for (int e = 0; e < tets.size(); ++e) {
    const auto tet = quadratic_tet(setup.mesh.rest, tets[e],
                                   material_of<Elastic>(setup.quadratic_solids, e, tets.size()), e);
    Quadratic<GreenSpring<4>> springs{};
    std::ranges::transform(tet.points, springs.points, green_spring);
    list.add(tets[e], springs);
  }
  return list;
}

inline ElementList<3, GreenSpring<3>> list_sheet_springs(const DampingSetup& setup) {
  const MembraneLists sheets(setup.mesh, setup.shells);
  ElementList<3, GreenSpring<3>> list;
  const Vec3 ones{1, 1, 0};
  for (std::size_t e = 0; e < sheets.plain.cells.size(); ++e) {
    const Membrane& m = sheets.plain.elements[e];
    list.add(sheets.plain.cells[e], {{m.duals[0], m.duals[1], Vec3{}},
                                     m.lambda * outer(ones, ones) + Mat3::diagonal(2 * m.mu * ones),
                                     {0, 0, m.mu},
                                     {}});
  }
  for (std::size_t e = 0; e < sheets.woven.cells.size(); ++e) {
    const Weave& w = sheets.woven.elements[e];
    list.add(sheets.woven.cells[e], {{w.duals[0], w.duals[1], Vec3{}},
                                     Mat3::diagonal(multiply_each(w.moduli, ones)),
                                     {0, 0, w.moduli[2]},
                                     {}});
  }
  return list;
}

}  // namespace detail

/// Kelvin-Voigt viscosity in solids, shells and rods: half the work that it takes over a step, in
/// joules. It acts on the rate of strain, so it conserves momentum and angular momentum.
template <Backend B>
class Damping {
 public:
  /// Copies what it needs of `setup`.
  Damping(const B& backend, const DampingSetup& setup)
      : Damping(backend, checked(backend, setup),
                detail::RodLists(setup.mesh, setup.rods, setup.directors, false)) {}

  /// Give it `Inertia::difference`, after that term's own `begin_step`.
  void begin_step(const BackwardDifference& difference) {
    detail::require(difference.time > 0, "difference.time must be positive");
    for_kinds(*this, [&](auto& kind) { kind.begin_step(difference); });
  }

  /// See `EnergyTerm`.
  void append_couplings(std::vector<Edge>& couplings) const {
    for_kinds(*this, [&](auto& kind) { kind.append_couplings(couplings); });
  }
  /// See `EnergySum::focus`.
  void focus(Region region) {
    for_kinds(*this, [&](auto& kind) { kind.focus(region); });
  }
  /// See `EnergyTerm`.
  double energy(Span<const Vec3> x) const { return energy_later(x)(); }
  /// \private
  using Deferring = Damping;
  /// \private
  detail::Later<double> energy_later(Span<const Vec3> x) const {
    detail::Later<double> sum = detail::known(0.0);
    for_kinds(*this,
              [&](auto& kind) { sum = detail::both(sum, kind.energy(x, detail::EveryVertex{})); });
    return sum;
  }
  /// The Hessian is Gauss-Newton's.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler) {
    for_kinds(*this, [&](auto& kind) { kind.assemble(x, assembler, HessianKind::projected); });
  }

 private:
  Damping(const B& backend, const DampingSetup& setup, const detail::RodLists& rods)
      : tets_(backend, setup, detail::list_tet_springs(setup)),
        quadratic_tets_(backend, setup, detail::list_quadratic_springs(setup)),
        sheets_(backend, setup, detail::list_sheet_springs(setup)),
        folds_(backend, setup, detail::list_bendings(setup.mesh, setup.shells)),
        stretches_(backend, setup, rods.stretches),
        bends_(backend, setup, rods.bends),
        twists_(backend, setup, rods.twists) {}

  static const DampingSetup& checked(const B& backend, const DampingSetup& setup) {
    detail::validated(detail::on_host(backend, setup.mesh));
    if (setup.seconds.size() != 1)
      detail::require_size("seconds", setup.seconds.size(), setup.mesh.rest.size());
    for (const double seconds : detail::on_host(backend, "seconds", setup.seconds))
      detail::require(seconds >= 0 && detail::is_finite(seconds), "seconds must not be negative");
    return setup;
  }

  template <class Self, class Visit>
  static void for_kinds(Self& self, const Visit& visit) {
    visit(self.tets_);
    visit(self.quadratic_tets_);
    visit(self.sheets_);
    visit(self.folds_);
    visit(self.stretches_);
    visit(self.bends_);
    visit(self.twists_);
  }

  detail::Dashpots<B, 4, detail::GreenSpring<4>> tets_;
  detail::Dashpots<B, 10, detail::Quadratic<detail::GreenSpring<4>>> quadratic_tets_;
  detail::Dashpots<B, 3, detail::GreenSpring<3>> sheets_;
  detail::Dashpots<B, 6, detail::Bending> folds_;
  detail::Dashpots<B, 2, detail::RodStretch> stretches_;
  detail::Dashpots<B, 3, detail::RodBend> bends_;
  detail::Dashpots<B, 5, detail::RodTwist> twists_;
};

}  // namespace agipc
