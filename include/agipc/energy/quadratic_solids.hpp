// Tetrahedra of second order, which bend without locking.
#pragma once

#include <array>
#include <unordered_map>
#include <vector>

#include "agipc/energy/detail/quadratic_element.hpp"

namespace agipc {

/// Four corners, then the nodes on the edges 01, 12, 02, 03, 13 and 23, as in VTK.
using QuadraticTet = Cell<10>;

/// Appends a node at the middle of each edge to `rest`, and returns the tets with those.
inline std::vector<QuadraticTet> add_mid_nodes(std::vector<Vec3>& rest, Span<const Tet> tets) {
  detail::require_indices("tets", tets, static_cast<int>(rest.size()));
  std::unordered_map<Key, int> middles;
  std::vector<QuadraticTet> result;
  for (const Tet& tet : tets) {
    QuadraticTet& nodes = result.emplace_back();
    for (int k = 0; k < 10; ++k) {
      const Edge edge =
          detail::ordered_edge(tet[detail::edge_end(k, 0)], tet[detail::edge_end(k, 1)]);
      nodes[k] = edge[0];
      if (k < 4) continue;
      const auto [found, is_new] =
          middles.emplace(static_cast<Key>(edge[0]) << 32 | edge[1], static_cast<int>(rest.size()));
      if (is_new) rest.push_back((rest[edge[0]] + rest[edge[1]]) / 2);
      nodes[k] = found->second;
    }
  }
  return result;
}

/// The eight linear tets on its nodes, for contact, masses and frames. Tet k of the first four
/// starts at corner k. All have the orientation of the corners.
inline std::array<Tet, 8> subdivide(Span<const Vec3> rest, const QuadraticTet& n) {
  // The octahedron in the middle is cut along its shortest diagonal: its ends, then the ring round
  // it.
  constexpr int kCuts[3][6] = {{4, 9, 5, 6, 7, 8}, {5, 7, 6, 4, 8, 9}, {6, 8, 4, 5, 9, 7}};
  const int* cut = *std::ranges::min_element(
      kCuts, {}, [&](const int* c) { return squared_norm(rest[n[c[0]]] - rest[n[c[1]]]); });
  std::array<Tet, 8> tets{Tet{n[0], n[4], n[6], n[7]}, Tet{n[1], n[5], n[4], n[8]},
                          Tet{n[2], n[6], n[5], n[9]}, Tet{n[3], n[7], n[9], n[8]}};
  for (int k = 0; k < 4; ++k)
    tets[4 + k] = {n[cut[0]], n[cut[1]], n[cut[2 + k]], n[cut[2 + (k + 1) % 4]]};
  return tets;
}

/// The elastic energy of quadratic tets, in joules, by four Gauss points each. They may be curved.
template <Backend B, SolidMaterial Material = Elastic>
class QuadraticSolids {
 public:
  /// `host_materials` has one entry, or one a tet.
  QuadraticSolids(const B& backend, Span<const Vec3> host_rest, Span<const QuadraticTet> host_tets,
                  Span<const Material> host_materials)
      : tets_(backend, host_rest.size(),
              list(detail::on_host(backend, "host_rest", host_rest),
                   detail::on_host(backend, "host_tets", host_tets),
                   detail::on_host(backend, "host_materials", host_materials))) {}

  /// See `EnergyTerm`.
  void append_couplings(std::vector<Edge>& couplings) const { tets_.append_couplings(couplings); }
  /// See `StepStart`.
  static bool is_material() { return true; }
  /// See `EnergySum::focus`.
  void focus(Region region) { tets_.focus(region); }
  /// See `EnergyTerm`.
  double energy(Span<const Vec3> x) const { return energy_later(x)(); }
  /// See `EnergyTerm`.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler,
                HessianKind kind = HessianKind::projected) {
    tets_.assemble(x, assembler, kind);
  }
  /// As in `Solids`, for the volume at each Gauss point.
  double max_step(Span<const Vec3> x, Span<const Vec3> direction, double limit = 1) const {
    return tets_.max_step(x, direction, limit)();
  }

  /// \private
  using Deferring = QuadraticSolids;
  /// \private
  template <class Counts = detail::EveryVertex>
  detail::Later<double> energy_later(Span<const Vec3> x, Counts counts = {}) const {
    return tets_.energy(x, counts);
  }

 private:
  using Element = detail::Quadratic<detail::TetElement<Material>>;

  static detail::ElementList<10, Element> list(Span<const Vec3> rest, Span<const QuadraticTet> tets,
                                               Span<const Material> materials) {
    detail::require_finite("host_rest", rest);
    detail::require_indices("host_tets", tets, rest.size());
    detail::ElementList<10, Element> result;
    for (int e = 0; e < tets.size(); ++e)
      result.add(tets[e], detail::quadratic_tet(rest, tets[e],
                                                detail::material_of(materials, e, tets.size()), e));
    return result;
  }

  detail::ElementTerm<B, 10, Element> tets_;
};

}  // namespace agipc
