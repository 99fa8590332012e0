// Forces that keep their size and direction.
#pragma once

#include <vector>

#include "agipc/energy/detail/incidence.hpp"

namespace agipc {

/// Each vertex's share of a force on the chosen ones; they sum to 1. The force is spread by area
/// over the surface triangles that are wholly chosen, or by length over such segments. If there are
/// none, the next resort is the surface's edges, and then equal shares.
inline std::vector<double> load_shares(const MeshView& mesh, Span<const Flag> chosen) {
  const Span<const Vec3> x = detail::validated(mesh).rest;
  detail::require_size("chosen", chosen.size(), x.size());
  std::vector<double> shares(x.size(), 0.0);
  double total = 0;
  const auto spread = [&](const auto& cell, double measure) {
    if (!std::ranges::all_of(cell, [&](int v) { return chosen[v] != 0; })) return;
    for (const int v : cell) {
      shares[v] += measure;
      total += measure;
    }
  };
  std::vector<Triangle> faces = detail::boundary_faces(mesh.tets, x.size());
  faces.insert(faces.end(), mesh.triangles.begin(), mesh.triangles.end());
  for (const Triangle& t : faces) spread(t, norm(cross(x[t[1]] - x[t[0]], x[t[2]] - x[t[0]])));
  if (total == 0) {
    for (const Edge& e : mesh_edges({x, {}, faces, mesh.segments}))
      spread(e, norm(x[e[1]] - x[e[0]]));
  }
  if (total == 0) {
    for (int v = 0; v < x.size(); ++v) spread(Cell<1>{v}, 1);
  }
  detail::require(total > 0, "chosen holds no vertex");
  for (double& share : shares) share /= total;
  return shares;
}

/// Minus the work of a force on each vertex, since its rest position, in joules.
template <Backend B>
class Loads {
 public:
  /// `host_forces` has newtons for each vertex.
  Loads(const B& backend, Span<const Vec3> host_rest, Span<const Vec3> host_forces)
      : backend_(backend), rest_(backend, host_rest), forces_(backend) {
    set_forces(host_forces);
  }

  /// Replaces them.
  void set_forces(Span<const Vec3> host_forces) {
    detail::require_size("host_forces", host_forces.size(), rest_.size());
    detail::require_finite("host_forces", detail::on_host(backend_, "host_forces", host_forces));
    forces_.upload(host_forces);
  }

  /// In back-end memory, to write to in place of `set_forces`.
  Span<Vec3> forces() { return forces_; }

  /// See `EnergySum::focus`.
  void focus(Region region) { region_ = region; }

  /// See `EnergyTerm`.
  double energy(Span<const Vec3> x) const { return energy_later(x)(); }
  /// \private
  using Deferring = Loads;
  /// \private
  detail::Later<double> energy_later(Span<const Vec3> x) const {
    detail::require_array(backend_, "positions", x, rest_.size());
    const Span<const Vec3> rest = rest_, forces = forces_;
    const Region region = region_;
    const auto work = AGIPC_KERNEL([=](int row) {
      const int v = region.vertex(row);
      return dot(forces[v], rest[v] - x[v]);
    });
    return detail::sum_later(backend_, region.rows(x.size()), work);
  }

  /// See `EnergyTerm`.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler) const {
    detail::require_array(backend_, "positions", x, rest_.size());
    const Span<const Vec3> forces = forces_;
    const Region region = region_;
    const Span<Vec3> gradient = detail::gradient_rows(assembler, region, x);
    backend_.for_each(gradient.size(),
                      AGIPC_KERNEL([=](int row) { gradient[row] -= forces[region.vertex(row)]; }));
  }

 private:
  B backend_;
  Buffer<Vec3, B> rest_, forces_;
  Region region_;
};

}  // namespace agipc
