// The force of the air on surfaces and rods.
#pragma once

#include <map>
#include <vector>

#include "agipc/core/detail/disjoint_sets.hpp"
#include "agipc/energy/air.hpp"
#include "agipc/energy/detail/air_face.hpp"
#include "agipc/energy/detail/incidence.hpp"
#include "agipc/energy/integrator.hpp"

namespace agipc {

/// The host description of what the air acts on.
struct DragSetup {
  /// Its triangles are sheets, with air on both sides unless they close, and its segments are rods.
  /// Tets act through their boundary.
  MeshView mesh{};
  mutable HostList<Triangle> hulls{};  ///< closed surfaces, wound either way
  mutable HostList<double> radii{};    ///< of rods: one for all, or one a vertex
  /// Of each vertex, in kg. With these, a light body that the wind turns is stable at any dt.
  mutable HostList<double> masses{};
};

namespace detail {

/// What the air acts on.
struct AirFaces {
  std::vector<AirFace> faces;
  std::vector<Triangle> cells;
  ElementList<3, Vane> vanes;

  explicit AirFaces(const DragSetup& setup) {
    const MeshView& mesh = setup.mesh;
    const int n = validated(mesh).rest.size();
    require_indices("hulls", setup.hulls, n);
    if (!mesh.segments.empty() && setup.radii.size() != 1)
      require_size("radii", setup.radii.size(), n);
    if (!setup.masses.empty()) require_size("masses", setup.masses.size(), n);
    const auto add = [&](AirFace::Kind kind, const Triangle& t, double diameter) {
      faces.push_back({kind, t, diameter});
      cells.push_back(t);
    };
    const auto radius = [&](int v) { return setup.radii[setup.radii.size() == 1 ? 0 : v]; };
    const std::vector<Flag> is_open = find_open_sheets(mesh);
    for (const Triangle& t : mesh.triangles)
      add(is_open[t[0]] != 0 ? AirFace::sheet : AirFace::hull, t, 0);
    for (const Triangle& t : setup.hulls) add(AirFace::hull, t, 0);
    for (const Triangle& t : boundary_faces(mesh.tets, n)) add(AirFace::hull, t, 0);
    for (const Edge& s : mesh.segments)
      add(AirFace::rod, {s[0], s[1], s[1]}, radius(s[0]) + radius(s[1]));
    if (!setup.masses.empty()) add_vanes(mesh, setup.masses);
  }

 private:
  template <int N>
  static void join(Span<const Cell<N>> list, DisjointSets& pieces) {
    for (const Cell<N>& cell : list) {
      for (const int v : cell) pieces.join(cell[0], v);
    }
  }

  /// Flags the vertices of each piece that has an edge in one triangle alone.
  static std::vector<Flag> find_open_sheets(const MeshView& mesh) {
    DisjointSets pieces(mesh.rest.size());
    join<3>(mesh.triangles, pieces);
    std::map<Edge, int> uses;
    for (const Triangle& t : mesh.triangles) {
      for (int k = 0; k < 3; ++k) ++uses[ordered_edge(t[k], t[(k + 1) % 3])];
    }
    std::vector<Flag> is_open(mesh.rest.size(), 0);
    for (const auto& [edge, count] : uses) is_open[pieces.root(edge[0])] |= count == 1 ? 1 : 0;
    for (int v = 0; v < mesh.rest.size(); ++v) is_open[v] = is_open[pieces.root(v)];
    return is_open;
  }

  void add_vanes(const MeshView& mesh, Span<const double> masses) {
    struct Piece {
      double mass = 0, area = 0;
      Bounds box = Bounds::none();
    };
    DisjointSets joined(mesh.rest.size());
    join<3>(cells, joined);
    join<4>(mesh.tets, joined);
    std::vector<Piece> pieces(mesh.rest.size());
    for (int v = 0; v < mesh.rest.size(); ++v) {
      require(masses[v] >= 0 && is_finite(masses[v]), "masses must be finite, and not negative");
      Piece& piece = pieces[joined.root(v)];
      piece.mass += masses[v];
      piece.box = piece.box + Bounds::of(mesh.rest[v]);
    }
    for (const AirFace& face : faces) {
      const Mat3 e = edges_of(mesh.rest, face.corners);
      pieces[joined.root(face.corners[0])].area +=
          face.diameter * norm(e[0]) + norm(cross(e[0], e[1])) / 2;
    }
    for (const AirFace& face : faces) {
      const Triangle& t = face.corners;
      const Piece& piece = pieces[joined.root(t[0])];
      vanes.add({t[0], t[1], face.kind == AirFace::rod ? -1 : t[2]},
                {face, piece.area > 0 ? piece.mass / piece.area : 0,
                 norm(piece.box.high - piece.box.low)});
    }
  }
};

}  // namespace detail

/// Drag and wind, as a quadratic in each vertex's move, in joules. Normals are those of the start
/// of the step, and the force is linearised about the velocity there.
template <Backend B>
class Drag {
 public:
  /// Copies what it needs of `setup`.
  Drag(const B& backend, const DragSetup& setup)
      : Drag(backend, setup.mesh.rest.size(), detail::AirFaces(on_host(backend, setup))) {}

  /// Give it `Inertia::difference`, and the velocities at the start of the step.
  void begin_step(const BackwardDifference& difference, Span<const Vec3> v, const Air& air) {
    const Span<const Vec3> x = difference.start,
                           earlier = difference.carry == 0 ? x : difference.earlier;
    detail::require_array(backend_, "start", x, drags_.size());
    detail::require_array(backend_, "earlier", earlier, drags_.size());
    detail::require_array(backend_, "velocities", v, drags_.size());
    detail::require(air.density >= 0 && air.drag >= 0 &&
                        detail::is_finite(air.density * air.drag * air.wind) && difference.time > 0,
                    "air or difference is impossible");
    const Span<const detail::AirFace> faces = faces_;
    const detail::IncidenceView around = around_.view();
    const Span<detail::LinearDrag> drags = drags_;
    const double q = air.density * air.drag / 2, carry = difference.carry, time = difference.time;
    const Vec3 wind = air.wind;
    const auto linearize = AGIPC_KERNEL([=](int i) {
      detail::LinearDrag sum{};
      for (const int corner : around[i]) faces[corner / 3].add(x, corner % 3, v[i] - wind, sum);
      drags[i] = {q * sum.resistance, q / time * sum.slope,
                  x[i] + carry * (x[i] - earlier[i]) + time * v[i]};
    });
    backend_.for_each(drags.size(), linearize);
    const auto vanes = vanes_.all(x);
    const auto aim = AGIPC_KERNEL([=](int e) {
      const Triangle& t = vanes.elements[e].face.corners;
      vanes.elements[e].aim(vanes.inputs(x, e), (v[t[0]] + v[t[1]] + v[t[2]]) / 3 - wind, q, time);
    });
    backend_.for_each(vanes.elements.size(), aim);
  }

  /// See `EnergyTerm`.
  void append_couplings(std::vector<Edge>& couplings) const { vanes_.append_couplings(couplings); }
  /// See `EnergySum::focus`.
  void focus(Region region) {
    region_ = region;
    vanes_.focus(region);
  }

  /// See `EnergyTerm`.
  double energy(Span<const Vec3> x) const { return energy_later(x)(); }
  /// \private
  using Deferring = Drag;
  /// \private
  detail::Later<double> energy_later(Span<const Vec3> x) const {
    detail::require_array(backend_, "positions", x, drags_.size());
    const Span<const detail::LinearDrag> drags = drags_;
    const Region region = region_;
    const auto work = AGIPC_KERNEL([=](int row) {
      const detail::LinearDrag& drag = drags[region.vertex(row)];
      const Vec3 move = x[region.vertex(row)] - drag.anchor;
      return dot(move, drag.resistance + 0.5 * (drag.slope * move));
    });
    return detail::both(detail::sum_later(backend_, region.rows(x.size()), work),
                        vanes_.energy(x, detail::EveryVertex{}));
  }

  /// See `EnergyTerm`.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler) const {
    detail::require_array(backend_, "positions", x, drags_.size());
    const Span<const detail::LinearDrag> drags = drags_;
    const Region region = region_;
    const Span<Vec3> gradient = detail::gradient_rows(assembler, region, x);
    const Span<const int> starts = assembler.fixed_part().view().starts;
    const Span<Mat3> blocks = assembler.fixed_part().blocks();
    const auto add = AGIPC_KERNEL([=](int row) {
      const detail::LinearDrag& drag = drags[region.vertex(row)];
      gradient[row] += drag.resistance + drag.slope * (x[region.vertex(row)] - drag.anchor);
      blocks[starts[row]] += drag.slope;
    });
    backend_.for_each(gradient.size(), add);
    vanes_.assemble(x, assembler, HessianKind::projected);
  }

 private:
  Drag(const B& backend, int vertices, const detail::AirFaces& list)
      : backend_(backend),
        faces_(backend, list.faces),
        around_(backend, vertices, Span<const Triangle>(list.cells)),
        drags_(backend, vertices),
        vanes_(backend, vertices, list.vanes) {
    detail::fill_zero(backend_, drags_.view());
  }

  static const DragSetup& on_host(const B& backend, const DragSetup& setup) {
    detail::on_host(backend, setup.mesh);
    detail::on_host(backend, "hulls", setup.hulls);
    detail::on_host(backend, "masses", setup.masses);
    return setup;
  }

  B backend_;
  Buffer<detail::AirFace, B> faces_;
  detail::Incidence<B> around_;
  Buffer<detail::LinearDrag, B> drags_;
  /// `assemble` binds it to the matrix, and may be called on a const term.
  mutable detail::ElementTerm<B, 3, detail::Vane> vanes_;
  Region region_;
};

}  // namespace agipc
