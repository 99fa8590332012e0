// What each fine block adds to the coarse matrix.
#pragma once

#include "agipc/coarsen/coarse_space.hpp"
#include "agipc/sparse/triplets.hpp"

namespace agipc::detail {

/// A run holds the fine blocks between aggregates a <= b. Part k width(b) + l is their sum for row
/// k of a and row l of b.
struct GalerkinSource {
  using Value = Mat3;
  static constexpr int kMaxParts = 16;

  BlockMatrixView fine;
  Span<const int> fine_rows;
  CoarseSpaceView space;
  Span<const int> order;
  Span<const Edge> run_pairs;
  Span<const int> run_offsets;  ///< coarse columns in the runs before this one in its row
  Span<const int> starts;
  Span<Mat3> blocks;

  AGIPC_HD int parts(int run) const {
    return space.width(run_pairs[run][0]) * space.width(run_pairs[run][1]);
  }

  AGIPC_HD Mat3 value(int entry, int part) const {
    const int block = order[entry];
    const int i = fine_rows[block], j = fine.columns[block];
    const int a = space.aggregate_of[i], b = space.aggregate_of[j];
    const int width = space.width(greater(a, b)), k = part / width, l = part % width;
    // A block inside one aggregate adds both itself and its mirror image.
    const double direct = a <= b ? space.weights[i][k] * space.weights[j][l] : 0;
    const double mirrored = a >= b && i != j ? space.weights[j][k] * space.weights[i][l] : 0;
    return direct * fine.blocks[block] + mirrored * transpose(fine.blocks[block]);
  }

  AGIPC_HD void store(int run, int part, const Mat3& sum) const {
    const int a = run_pairs[run][0], b = run_pairs[run][1];
    const int width = space.width(b), k = part / width, l = part % width;
    if (a == b && l < k) return;
    blocks[starts[space.first_row[a] + k] + run_offsets[run] + l - k] = sum;
  }

  /// The same sums as `value`, for the CPU: the blocks of one fine row are summed before they are
  /// multiplied by that row's weights, which saves three products in four.
  template <class Emit>
  void sum_range(int run, int first, int last, const Emit& emit) const {
    const int a = run_pairs[run][0], b = run_pairs[run][1];
    const int height = space.width(a), width = space.width(b);
    if (height * width == 1) {
      Mat3 sum = value(first, 0);
      for (int entry = first + 1; entry < last; ++entry) sum += value(entry, 0);
      return emit(0, sum);
    }
    Mat3 sums[4][4];
    for (int k = 0; k < height; ++k) std::fill_n(sums[k], width, Mat3{});
    for (int entry = first; entry < last;) {
      const int i = fine_rows[order[entry]];
      Mat3 of_row[4] = {};
      for (; entry < last && fine_rows[order[entry]] == i; ++entry) {
        const int j = fine.columns[order[entry]];
        const Mat3 block = (i == j ? 0.5 : 1.0) * fine.blocks[order[entry]];
        AGIPC_UNROLL
        for (int l = 0; l < 4; ++l) of_row[l] += space.weights[j][l] * block;
      }
      const BasisWeights& weights = space.weights[i];
      if (space.aggregate_of[i] == a) {
        for (int k = 0; k < height; ++k) {
          for (int l = 0; l < width; ++l) sums[k][l] += weights[k] * of_row[l];
        }
      } else {
        for (int k = 0; k < height; ++k) {
          const Mat3 mirrored = transpose(of_row[k]);
          for (int l = 0; l < width; ++l) sums[k][l] += weights[l] * mirrored;
        }
      }
    }
    for (int k = 0; k < height; ++k) {
      for (int l = 0; l < width; ++l) {
        emit(k * width + l, a == b ? sums[k][l] + transpose(sums[l][k]) : sums[k][l]);
      }
    }
  }
};

}  // namespace agipc::detail
