// The description of what a `TimeStepper` moves.
#pragma once

#include <optional>

#include "agipc/contact/rigid_meshes.hpp"
#include "agipc/energy/integrator.hpp"
#include "agipc/newton/part.hpp"
#include "agipc/step/vertex.hpp"

namespace agipc {

/// How each step is solved. The defaults are those of the method `adaptive`, and l is
/// `StepSetup::size`. See docs/stepper.md.
struct StepOptions {
  Integrator integrator = Integrator::backward_euler;  ///< see docs/mechanics.md
  /// On the largest component of a direction over dt, in m/s. By default 1e-3 l per second, or
  /// more where `error_share` allows.
  std::optional<double> newton_tolerance{};
  int max_newton_iterations = 500;  ///< in each substep
  /// A step that fails is tried again in 2, 4, ... substeps, up to this many.
  int max_substeps = 16;
  /// The most times that a step is solved again with the friction of its own normal forces.
  int friction_updates = 3;
  bool secant = true;     ///< see `NewtonOptions::secant`
  bool shortcuts = true;  ///< a first guess, looking ahead, local iterations and early friction
  /// False ends a step at the first short direction, as the paper does; see `Parts`.
  bool balances_parts = true;
  /// Whether positions that intersect are refused, at the start and in `set_positions`.
  bool checks_positions = true;
  std::optional<int> least_local_vertices{};  ///< see `LocalOptions::least_vertices`
  /// See `LocalError`. It counts only without a `newton_tolerance`, and 0 turns it off.
  double error_share = LocalError::kDefaultShare;
  /// If given, a step takes the substeps, up to `max_substeps`, that keep each part's local error
  /// under this, in metres; see `ErrorControl`.
  std::optional<double> local_error{};
};

/// On the host. The solvers group consecutive vertices, so number them by `partition_order`. If
/// there are affine bodies, the deformable vertices come first, then the control points, and then
/// the meshes of affine bodies and obstacles.
struct StepSetup {
  /// The starting positions, and the elements that hold vertices together.
  MeshView mesh{};
  mutable HostList<StepVertex> vertices{};  ///< one a vertex; see `lump`
  mutable HostList<Vec3> velocities{};      ///< at the start; empty for none
  double dt = 0.01;  ///< the usual time step in seconds, which sets the barrier's stiffness
  /// The cells that collide, with no positions. By default those of `mesh`.
  std::optional<MeshView> surface{};
  mutable HostList<int> lone_points{};  ///< vertices in no cell of the surface that collide too
  mutable HostList<int> directors{};    ///< empty, or a vertex or -1 a segment; see `Rods`
  mutable HostList<Plane> planes{};     ///< floors and walls

  double friction = 0;  ///< see `ContactSetup::friction`
  /// The gap under which the barrier acts, in metres. By default 1e-3 l.
  std::optional<double> dhat{};
  /// Slower sliding counts as sticking, in m/s. By default 1e-3 l per second.
  std::optional<double> friction_velocity{};
  /// l, in metres. By default the diagonal of the box around all but the obstacles. For a part
  /// under a tenth of that, defaults take l as ten times its own diagonal.
  std::optional<double> size{};

  mutable HostList<BodyPair> pairs{};  ///< bodies that have their own friction, or do not collide
  /// Empty, or a number a vertex. If given, `label_pairs` and not `pairs` say what does not
  /// collide, so that some of a body's vertices can pass through another.
  mutable HostList<int> labels{};
  mutable HostList<BodyPair> label_pairs{};  ///< see `labels`

  StepOptions options{};  ///< the defaults suit most scenes

  /// Meshes that have no vertices here; see `ContactSetup::carried`. Each follows the control
  /// points of an affine body, or four like them that are an obstacle's.
  mutable HostList<CarriedMesh> carried{};
  const RigidMeshSet* rigid_meshes = nullptr;  ///< of those; the caller keeps them alive
  /// Empty, or a number a vertex. Those with different ones never meet, so copies of a scene can
  /// share one system and one place.
  mutable HostList<int> worlds{};
};

namespace detail {

/// The vertices before `deformable` move on their own, and those before `unknowns` are solved for.
struct VertexLayout {
  int deformable, unknowns;

  static VertexLayout of(Span<const StepVertex> vertices) {
    int first = 0;
    while (first < vertices.size() && vertices[first].control < 0) ++first;
    int end = first;
    while (end < vertices.size() && vertices[end].control == end) end += 4;
    return {first, end};
  }
};

inline void check_vertices(Span<const StepVertex> vertices) {
  const auto [deformable, unknowns] = VertexLayout::of(vertices);
  require(unknowns <= vertices.size(), "vertices end inside the control points of an affine body");
  for (int i = 0; i < vertices.size(); ++i) {
    const StepVertex& v = vertices[i];
    const auto check = [&](bool holds, const char* fault) {
      if (!holds) throw InputError("vertices[" + std::to_string(i) + "] " + fault);
    };
    check(v.mass >= 0 && v.strength >= 0 && v.squared_wave_speed >= 0 &&
              is_finite(v.mass + v.strength + v.squared_wave_speed),
          "needs a finite mass, strength and squared_wave_speed that are not negative");
    const bool is_free = v.mobility == Mobility::free;
    check(!is_free || v.mass > 0 || v.control >= 0 || v.is_hidden,
          "is free but has no mass; lump its cells, or make it Mobility::unused");
    const bool follows =
        v.control >= deformable && v.control < unknowns && (v.control - deformable) % 4 == 0;
    check(i < deformable || (i < unknowns ? follows && v.control == i - (i - deformable) % 4
                                          : follows || (v.control < 0 && !is_free)),
          "is out of order: deformable vertices come first, then control points, then the rest");
  }
}

/// Returns `setup` if its lists fit together. `Contact` checks what concerns it alone.
inline const StepSetup& validated(const StepSetup& setup) {
  const int n = validated(setup.mesh).rest.size();
  require_size("vertices", setup.vertices.size(), n);
  check_vertices(setup.vertices);
  require_per_vertex("velocities", setup.velocities.size(), n);
  require_finite("velocities", setup.velocities);
  require_per_vertex("worlds", setup.worlds.size(), n);
  require_per_vertex("labels", setup.labels.size(), n);
  require_per_vertex("directors", setup.directors.size(), setup.mesh.segments.size());
  for (const int v : setup.directors) require(v >= -1 && v < n, "directors is out of range");
  if (const auto& s = setup.surface)
    validated(MeshView{setup.mesh.rest, s->tets, s->triangles, s->segments});
  check_carried(setup.carried, setup.rigid_meshes, n);
  for (const CarriedMesh& carried : setup.carried) {
    require(setup.vertices[carried.control].control == carried.control,
            "carried needs the first of four control points");
  }
  const StepOptions& options = setup.options;
  const auto positive = [](const std::string& name, double value) {
    require(value > 0 && is_finite(value), name + " must be positive");
  };
  positive("dt", setup.dt);
  positive("dhat", setup.dhat.value_or(1));
  positive("friction_velocity", setup.friction_velocity.value_or(1));
  positive("size", setup.size.value_or(1));
  positive("newton_tolerance", options.newton_tolerance.value_or(1));
  positive("local_error", options.local_error.value_or(1));
  require(options.error_share >= 0 && options.error_share <= 1, "error_share must be from 0 to 1");
  positive("max_newton_iterations", options.max_newton_iterations);
  positive("max_substeps", options.max_substeps);
  require(options.friction_updates >= 0, "friction_updates must not be negative");
  return setup;
}

}  // namespace detail
}  // namespace agipc
