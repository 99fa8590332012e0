// What Newton's method asks of a linear solver, and the plain one.
#pragma once

#include <utility>

#include "agipc/core/mesh_view.hpp"
#include "agipc/solve/pcg.hpp"

namespace agipc {

/// One Newton system: matrix · direction = rhs.
template <Backend B>
struct LinearSystem {
  const BlockMatrix<B>& matrix;  ///< the Hessian
  Span<const Vec3> rhs;          ///< minus the gradient
  /// The iterate at which the matrix was assembled.
  Span<const Vec3> positions{};
  /// Empty, or a flag a vertex. A fixed vertex has a zero rhs and no coupling to the others.
  Span<const Flag> fixed{};
  /// Newton's method stops at a direction with no component above this, in metres; 0 if unknown.
  double step_tolerance = 0;
  /// Multiplies the solver's relative tolerances, for a rhs that a few stiff rows dominate.
  double strictness = 1;
  /// Empty, or for each row a stiffness that the matrix is known to have at least, such as mass
  /// over dt². With it, a solver may use a `RoundedMatrix`.
  Span<const double> least_stiffness{};
  /// Whether longer directions may end Newton's method too, by the rule of `LocalError`.
  bool follows_error = false;

  /// Applies `strictness`.
  PcgOptions adjust(PcgOptions options) const {
    options.tolerance *= strictness;
    options.settle_tolerance *= strictness;
    return options;
  }
};

namespace detail {

template <class B>
void require_readable(const LinearSystem<B>& system, Span<const Vec3> direction) {
  const B& backend = system.matrix.backend();
  require_readable(backend, "rhs", system.rhs);
  require_readable(backend, "positions", system.positions);
  require_readable(backend, "fixed", system.fixed);
  require_readable(backend, "direction", direction);
}

}  // namespace detail

template <class S, class B>
concept LinearSolver = requires(S& solver, const LinearSystem<B>& system, Span<Vec3> direction) {
  { solver.solve(system, direction) } -> std::same_as<SolveReport>;
};

/// PCG on the fine system.
template <Backend B, Preconditioner P = BlockJacobi<B>>
class FullSolver {
 public:
  /// Copies what it needs of the mesh.
  FullSolver(const B& backend, const MeshView& mesh, PcgOptions options = {})
      : FullSolver(backend, mesh, options, P(backend)) {}
  /// With a preconditioner that you have constructed.
  FullSolver(const B& backend, const MeshView& mesh, PcgOptions options, P preconditioner)
      : options_(options),
        rest_(backend, mesh.rest),
        preconditioner_(std::move(preconditioner)),
        pcg_(backend) {}

  /// Optional. Lets the solves of the next time step share their preconditioner's patches.
  void begin_step() {
    in_step_ = true;
    set_up_in_step_ = false;
  }

  /// See `LinearSolver`.
  SolveReport solve(const LinearSystem<B>& system, Span<Vec3> direction) {
    detail::require_readable(system, direction);
    detail::set_up(preconditioner_, system.matrix,
                   system.positions.empty() ? RowCoordinates{rest_}
                                            : RowCoordinates{system.positions, {}, true},
                   std::exchange(set_up_in_step_, in_step_));
    const PcgReport pcg =
        pcg_.solve(system.matrix, system.rhs, direction, preconditioner_, system.adjust(options_));
    return {pcg.status, pcg.iterations, system.matrix.rows()};
  }

 private:
  PcgOptions options_;
  Buffer<Vec3, B> rest_;
  P preconditioner_;
  Pcg<B> pcg_;
  bool in_step_ = false, set_up_in_step_ = false;
};

}  // namespace agipc
