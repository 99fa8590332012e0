// Solves a system in which some vertices follow others.
#pragma once

#include "agipc/coarsen/galerkin.hpp"
#include "agipc/solve/linear_solver.hpp"

namespace agipc {

/// The first vertices of a system are its unknowns, and the rest are tied to them by a fixed basis:
/// the mesh of an affine body is a 12-DoF node whose rows are its control points. This reduces the
/// system to the unknowns with `GalerkinAssembler`, and hands it to another solver.
template <Backend B, LinearSolver<B> Inner>
class EmbeddedSolver {
 public:
  /// Row k of `embedding` is vertex k. The caller keeps `inner` alive.
  EmbeddedSolver(const B& backend, const CoarseSpaceView& embedding, Inner& inner)
      : inner_(inner), space_(backend), galerkin_(backend), rhs_(backend), direction_(backend) {
    space_.assign(embedding);
  }

  /// See `LinearSolver`.
  SolveReport solve(const LinearSystem<B>& system, Span<Vec3> direction) {
    detail::require_readable(system, direction);
    const int n = space_.rows();
    space_.restrict_to_coarse(system.rhs, rhs_.resize(n));
    const LinearSystem<B> reduced{
        galerkin_.assemble(system.matrix, space_),
        rhs_,
        system.positions.subspan(0, n),
        system.fixed.subspan(0, system.fixed.empty() ? 0 : n),
        system.step_tolerance,
        system.strictness,
        system.least_stiffness.subspan(0, system.least_stiffness.empty() ? 0 : n),
        system.follows_error};
    const SolveReport report = inner_.solve(reduced, direction_.resize(n));
    space_.prolongate(direction_, direction);
    return report;
  }

 private:
  Inner& inner_;
  CoarseSpace<B> space_;
  GalerkinAssembler<B> galerkin_;
  Buffer<Vec3, B> rhs_, direction_;
};

}  // namespace agipc
