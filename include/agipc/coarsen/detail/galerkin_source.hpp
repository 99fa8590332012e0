// What each fine block adds to the coarse matrix.
#pragma once

#include "agipc/coarsen/coarse_space.hpp"
#include "agipc/core/detail/prefetch.hpp"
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
  bool is_of_points;      ///< whether the constant function is 1 on every fine row
  Span<const Flag> kept;  ///< see `GalerkinAssembler::assemble`

  int most_parts() const { return space.rigid ? 4 : kMaxParts; }
  AGIPC_HD int parts(int run) const {
    if (!kept.empty() && kept[run_pairs[run][0]] != 0 && kept[run_pairs[run][1]] != 0) return 0;
    return space.width(run_pairs[run][0]) * space.width(run_pairs[run][1]);
  }

  AGIPC_HD Mat3 value(int entry, int part) const {
    const int block = order[entry];
    const int i = fine_rows[block], j = fine.columns[block];
    const int a = space.aggregate_of[i], b = space.aggregate_of[j];
    const int width = space.width(greater(a, b)), k = part / width, l = part % width;
    // A block inside one aggregate adds both itself and its mirror image.
    Mat3 sum{};
    if (a <= b) sum = space.load_columns(i, k, space.load_rows(j, l, fine.blocks[block]));
    if (a >= b && i != j) {
      sum += transpose(space.load_columns(i, l, space.load_rows(j, k, fine.blocks[block])));
    }
    return sum;
  }

  AGIPC_HD void store(int run, int part, const Mat3& sum) const {
    const int a = run_pairs[run][0], b = run_pairs[run][1];
    const int width = space.width(b), k = part / width, l = part % width;
    if (a == b && l < k) return;
    blocks[starts[space.first_row[a] + k] + run_offsets[run] + l - k] = sum;
  }

  void fetch(int entry) const {
    if (kept.empty() || kept[space.aggregate_of[fine_rows[order[entry]]]] == 0)
      prefetch(fine.blocks[order[entry]]);
  }

  /// The same sums as `value`, for the CPU.
  template <class Emit>
  void sum_range(int run, int first, int last, const Emit& emit) const {
    if (parts(run) == 0) return;
    if (!space.rigid && parts(run) == 1) return emit(0, sum_translations(run, first, last));
    GalerkinSource known = *this;  // with `rigid` a constant in each branch, for the compiler
    if (space.rigid && is_of_points) return sum_rigid(run, first, last, emit);
    if (space.rigid) {
      known.space.rigid = true;
      return known.sum_rows<2>(run, first, last, emit);
    }
    known.space.rigid = false;
    known.sum_rows<4>(run, first, last, emit);
  }

  /// Most runs of a partly coarsened mesh are a block or two between nodes of 3 DoF.
  Mat3 sum_translations(int run, int first, int last) const {
    const int a = run_pairs[run][0];
    Mat3 sum{};
    for (int entry = first; entry < last; ++entry) {
      const int block = order[entry], i = fine_rows[block], j = fine.columns[block];
      const double weight = (i == j ? 0.5 : 1.0) * space.weights[i][0] * space.weights[j][0];
      sum += weight *
             (space.aggregate_of[i] == a ? fine.blocks[block] : transpose(fine.blocks[block]));
    }
    return a == run_pairs[run][1] ? sum + transpose(sum) : sum;
  }

  /// A vector instruction multiplies an entry by all four weights of its column. The rigid blocks
  /// are then differences of those moments, which are taken once for the run.
  template <class Emit>
  void sum_rigid(int run, int first, int last, const Emit& emit) const {
    const int a = run_pairs[run][0];
    const int *places = order.data(), *rows = fine_rows.data(), *columns = fine.columns.data();
    const Mat3* values = fine.blocks.data();
    const BasisWeights* weights = space.weights.data();
    // By whether the row is in b, by the row's weight, and by the entry of the block.
    Array<double, 4> moments[2][4][9];
    bool is_used[2] = {};
    for (int entry = first; entry < last;) {
      const int i = rows[places[entry]];
      FourDoubles of_row[9] = {};
      for (; entry < last && rows[places[entry]] == i; ++entry) {
        const int j = columns[places[entry]];
        const FourDoubles w =
            (i == j ? 0.5 : 1.0) * *reinterpret_cast<const FourDoubles*>(&weights[j]);
        AGIPC_UNROLL
        for (int m = 0; m < 9; ++m) of_row[m] += values[places[entry]][m / 3][m % 3] * w;
      }
      const int side = space.aggregate_of[i] == a ? 0 : 1;
      if (!std::exchange(is_used[side], true))
        std::fill_n(moments[side][0], 36, Array<double, 4>{});
      AGIPC_UNROLL
      for (int p = 0; p < 4; ++p) {
        const double w = weights[i][p];
        AGIPC_UNROLL
        for (int m = 0; m < 9; ++m)
          *reinterpret_cast<FourDoubles*>(&moments[side][p][m]) += w * of_row[m];
      }
    }
    Mat3 sums[2][2] = {};
    for (int side = 0; side < 2; ++side) {
      if (!is_used[side]) continue;
      const auto& t = moments[side];
      AGIPC_UNROLL
      for (int m = 0; m < 9; ++m) {
        // A turn about axis r takes arm r1 times entry r2, less arm r2 times entry r1.
        const int r = m / 3, r1 = (r + 1) % 3, r2 = (r + 2) % 3;
        const int c = m % 3, c1 = (c + 1) % 3, c2 = (c + 2) % 3;
        const auto turned = [&](int p, int row) {
          return t[p][3 * row + c2][1 + c1] - t[p][3 * row + c1][1 + c2];
        };
        const double parts[2][2] = {{t[0][m][0], turned(0, r)},
                                    {t[1 + r1][3 * r2 + c][0] - t[1 + r2][3 * r1 + c][0],
                                     turned(1 + r1, r2) - turned(1 + r2, r1)}};
        AGIPC_UNROLL
        for (int k = 0; k < 4; ++k)
          (side == 0 ? sums[k / 2][k % 2][r][c] : sums[k % 2][k / 2][c][r]) += parts[k / 2][k % 2];
      }
    }
    for (int k = 0; k < 4; ++k) {
      const Mat3& sum = sums[k / 2][k % 2];
      emit(k, a == run_pairs[run][1] ? sum + transpose(sums[k % 2][k / 2]) : sum);
    }
  }

  /// The blocks of one fine row are summed before that row's weights are applied.
  template <int Width, class Emit>
  void sum_rows(int run, int first, int last, const Emit& emit) const {
    const int a = run_pairs[run][0], b = run_pairs[run][1];
    const int height = Width < 4 ? Width : space.width(a),
              width = Width < 4 ? Width : space.width(b);
    Mat3 sums[Width][Width];
    for (int k = 0; k < height; ++k) std::fill_n(sums[k], width, Mat3{});
    for (int entry = first; entry < last;) {
      const int i = fine_rows[order[entry]];
      Mat3 of_row[Width] = {};
      for (; entry < last && fine_rows[order[entry]] == i; ++entry) {
        const int j = fine.columns[order[entry]];
        const Mat3 block = (i == j ? 0.5 : 1.0) * fine.blocks[order[entry]];
        AGIPC_UNROLL
        for (int l = 0; l < Width; ++l) of_row[l] += space.load_rows(j, l, block);
      }
      const bool upper = space.aggregate_of[i] == a;
      for (int k = 0; k < height; ++k) {
        for (int l = 0; l < width; ++l) {
          if (upper) {
            sums[k][l] += space.load_columns(i, k, of_row[l]);
          } else {
            sums[k][l] += transpose(space.load_columns(i, l, of_row[k]));
          }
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
