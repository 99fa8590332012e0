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

  /// In products, and in launches.
  struct Cost {
    double products;
    int launches;
  };
  static constexpr Cost kJacobiIteration{1.3, 2};
  /// Those of the strong preconditioner have their launches once for each level that needs its own.
  static constexpr Cost kStrongIteration{2.4, 3};
  /// New patches are sorted and laid out; those that are kept only take new values.
  static constexpr Cost kNewPatches{15, 60}, kKeptPatches{15, 7};
  /// Tagging, aggregation, and the Galerkin product.
  static constexpr Cost kCoarsening{15, 120};
  /// Levels of up to so many rows share one launch, in an iteration and in the set-up.
  static constexpr int kFusedRows = 256, kFusedSetupRows = 16;
  /// Of a solve with the strong preconditioner.
  static constexpr int kTypicalIterations = 15;

  /// The vertices from which a GPU is the faster. Below that, its Newton iteration is launches and
  /// waits alone, and a CPU's thread takes about as long for a vertex as a GPU does for a launch.
  static int least_gpu_vertices(int threads) {
    constexpr int kOtherLaunches = 150, kWaits = 11, kLaunchesAWait = 3, kPcgLaunches = 9;
    return threads * (kOtherLaunches + kWaits * kLaunchesAWait + kTypicalIterations * kPcgLaunches);
  }

  int rows;
  /// A launch costs as much as this many rows of a product.
  double launch_rows;

  double jacobi_iteration() const { return of(kJacobiIteration); }
  double strong_iteration() const { return of(kStrongIteration, 1 + levels_above(kFusedRows)); }
  double strong_setup(bool keeps_patches) const {
    return of(keeps_patches ? kKeptPatches : kNewPatches, 1 + levels_above(kFusedSetupRows));
  }
  double coarsening() const { return of(kCoarsening); }

  /// The Jacobi iterations that cost as much as a typical solve with the strong preconditioner.
  int cheap_iterations() const {
    return static_cast<int>(
        ceil((strong_setup(true) + kTypicalIterations * strong_iteration()) / jacobi_iteration()));
  }

  double of(Cost cost, int levels = 1) const {
    return cost.products + launches(levels * cost.launches);
  }
  double launches(int count) const { return count * launch_rows / greater(rows, 1); }
  /// Each level has an eighth of the rows of the last.
  int levels_above(int size) const {
    int count = 0;
    for (int level = rows / 8; level > size; level /= 8) ++count;
    return count;
  }
};

}  // namespace agipc::detail
