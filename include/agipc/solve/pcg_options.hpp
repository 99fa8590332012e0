// What PCG is asked for, and what it reports.
#pragma once

#include "agipc/core/detail/scalar.hpp"
#include "agipc/solve/report.hpp"

namespace agipc {

/// When preconditioned conjugate gradients (PCG) stop.
struct PcgOptions {
  double tolerance = 1e-3;     ///< on |b - A x| / |b| in the 2-norm
  int max_iterations = 20000;  ///< then the status is `iteration_cap`
  bool warm_start = false;     ///< start from the given x, not from zero
  /// If positive, also stop once x has settled: the last iterations, times their number, add less
  /// than this fraction to xᵀA x (Nash and Sofer 1990). Either test then counts only when |M⁻¹r|²
  /// is below this fraction of |x|² at their largest, so that heavy or stiff rows cannot hide the
  /// rest.
  double settle_tolerance = 0;
  /// While some row of x is longer than `rough_above`, `settle_tolerance` is `roughness` times
  /// larger.
  double rough_above = detail::kInfinity;
  /// See `rough_above`.
  double roughness = 1;
};

/// How a call of `Pcg::solve` went.
struct PcgReport {
  SolveStatus status = SolveStatus::converged;  ///< why it ended
  int iterations = 0;                           ///< each is one product with the matrix
  double relative_residual = 0;                 ///< |b - A x| / |b| at the end
};

}  // namespace agipc
