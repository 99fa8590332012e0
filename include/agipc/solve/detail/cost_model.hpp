// What the stages of a solve cost, for choosing between them.
#pragma once

#include "agipc/core/detail/scalar.hpp"

namespace agipc::detail {

/// Work is counted in products with a matrix of `rows` rows, and never read from a clock, so that
/// runs repeat. The arithmetic is rounded from the CPU's kernel benchmarks. A GPU also pays for
/// each launch, as counted on the emulated device, and three times that for a wait.
struct CostModel {
  /// An estimate, not a measurement: 3 µs a launch, and 20 µs a product of 60,000 rows.
  static constexpr double kGpuLaunchRows = 9000;

  int rows;
  /// A launch costs as much as this many rows of a product.
  double launch_rows;

  double jacobi_iteration() const { return 1.3 + launches(2); }
  /// Each level has an eighth of the rows of the last, and those of up to 256 share one launch.
  double strong_iteration() const { return 2.4 + launches(3 + 3 * levels_above(256)); }
  /// New patches are sorted and laid out; those that are kept only take new values.
  double strong_setup(bool keeps_patches) const {
    return 15 + launches((keeps_patches ? 7 : 60) * (1 + levels_above(16)));
  }
  /// Tagging, aggregation, and the Galerkin product.
  double coarsening() const { return 15 + launches(120); }

  /// The Jacobi iterations that cost as much as the strong preconditioner's set-up and a typical 15
  /// of its iterations.
  int cheap_iterations() const {
    return static_cast<int>(
        ceil((strong_setup(true) + 15 * strong_iteration()) / jacobi_iteration()));
  }

  double launches(int count) const { return count * launch_rows / greater(rows, 1); }
  int levels_above(int size) const {
    int count = 0;
    for (int level = rows / 8; level > size; level /= 8) ++count;
    return count;
  }
};

}  // namespace agipc::detail
