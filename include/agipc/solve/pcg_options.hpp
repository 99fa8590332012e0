// What PCG is asked for, and what it reports.
#pragma once

#include "agipc/core/detail/scalar.hpp"
#include "agipc/solve/report.hpp"

namespace agipc {

struct PcgOptions {
  double tolerance = 1e-3;  ///< on |b - A x| / |b| in the 2-norm
  int max_iterations = 20000;
  bool warm_start = false;  ///< start from the given x, not from zero
  /// If positive, also stop once x has settled: the last iterations, times their number, add less
  /// than this fraction to xᵀA x (Nash and Sofer 1990). Either test then counts only when |M⁻¹r|²
  /// is below this fraction of |x|² at their largest, so that heavy or stiff rows cannot hide the
  /// rest.
  double settle_tolerance = 0;
  /// While some row of x is longer than `rough_above`, `settle_tolerance` is `roughness` times
  /// larger.
  double rough_above = detail::kInfinity, roughness = 1;
};

struct PcgReport {
  SolveStatus status = SolveStatus::converged;
  int iterations = 0;
  double relative_residual = 0;
};

}  // namespace agipc
