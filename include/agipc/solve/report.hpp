// What a linear solve reports.
#pragma once

namespace agipc {

/// Why a linear solve ended.
enum class SolveStatus {
  converged,      ///< to the tolerance
  iteration_cap,  ///< `max_iterations` ran out
  /// The matrix or preconditioner is not positive definite, or a value is not finite. The solution
  /// holds the last good iterate.
  breakdown
};

/// How a linear solve went.
struct SolveReport {
  SolveStatus status = SolveStatus::converged;  ///< why it ended
  int iterations = 0;                           ///< of PCG, coarse and fine
  int point_nodes = 0;                          ///< nodes of 3 DoF in the system that was solved
  int affine_nodes = 0;                         ///< nodes of up to 12 DoF
  double active_ratio = 1;                      ///< its DoF over those of the fine system
  double coarsening_seconds = 0;  ///< spent on tagging, aggregation and the coarse matrix
};

}  // namespace agipc
