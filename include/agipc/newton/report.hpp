// What Newton's method reports.
#pragma once

#include "agipc/solve/report.hpp"

namespace agipc {

/// Why a minimisation ended.
enum class NewtonStatus {
  converged,      ///< at the minimum, to the tolerance
  iteration_cap,  ///< `max_iterations` ran out
  stalled,        ///< no step along a direction above the tolerance was acceptable
  solver_failed   ///< the energy or the direction is not finite
};

/// One iteration, as an observer sees it.
struct NewtonIteration {
  int index;              ///< the first is 0
  double direction_norm;  ///< its largest component, in metres
  double step;            ///< the fraction of the direction that was taken
  double energy;          ///< after the step
  SolveReport solve;      ///< of its linear system
};

/// Where the time went.
struct StageSeconds {
  double assemble = 0;     ///< gradients and Hessians
  double solve = 0;        ///< linear systems
  double ccd = 0;          ///< collision detection along directions
  double line_search = 0;  ///< trials of the energy
  double coarsening = 0;   ///< a part of `solve`

  /// Adds stage by stage.
  StageSeconds& operator+=(const StageSeconds& later) {
    assemble += later.assemble;
    solve += later.solve;
    ccd += later.ccd;
    line_search += later.line_search;
    coarsening += later.coarsening;
    return *this;
  }
};

/// How a minimisation went.
struct NewtonReport {
  NewtonStatus status = NewtonStatus::iteration_cap;  ///< why it ended
  int iterations = 0;                                 ///< over the whole mesh
  long long pcg_iterations = 0;                       ///< in all of those
  /// Sums over the iterations; see `SolveReport`.
  double point_nodes = 0;   ///< a sum over the iterations; see `SolveReport`
  double affine_nodes = 0;  ///< the same
  double active_ratio = 0;  ///< the same
  StageSeconds seconds;     ///< by stage
  /// `LocalNewton`'s iterations on a part of the mesh, which no other count includes, and the sum
  /// of their shares of the vertices.
  int local_iterations = 0;
  double local_work = 0;  ///< see `local_iterations`

  /// Adds the counts of a later minimisation, and takes its status.
  NewtonReport& operator+=(const NewtonReport& later) {
    status = later.status;
    iterations += later.iterations;
    pcg_iterations += later.pcg_iterations;
    point_nodes += later.point_nodes;
    affine_nodes += later.affine_nodes;
    active_ratio += later.active_ratio;
    local_iterations += later.local_iterations;
    local_work += later.local_work;
    seconds += later.seconds;
    return *this;
  }
};

}  // namespace agipc
