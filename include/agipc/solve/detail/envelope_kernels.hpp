// Factoring and solving within the envelope of a matrix, by warps.
#pragma once

#include "agipc/solve/detail/domain_kernels.hpp"
#include "agipc/sparse/region.hpp"

namespace agipc::detail {

/// A Cholesky factor L, whose row i has every block from the first that the matrix has up to the
/// diagonal. The *front* of a column is the later rows that reach it. An empty front ends a
/// *segment*: rows that no others are coupled to, which one warp works through in order.
struct Envelope {
  Span<const int> front_sizes, row_starts;
  Span<const int> fronts;  ///< `stride` places for each column, in an order that does not matter
  int stride = 0;
  Span<Mat3> blocks;
  Span<Mat3> pivots;  ///< the inverses of L's diagonal blocks
  Span<Vec3> scales;  ///< see `unit_scale`

  AGIPC_HD int rows() const { return front_sizes.size(); }
  AGIPC_HD int first_column(int row) const {
    return row + 1 - (row_starts[row + 1] - row_starts[row]);
  }
  AGIPC_HD Mat3& at(int row, int column) const {
    return blocks[row_starts[row + 1] - 1 - (row - column)];
  }
  int warps() const { return ceil_div(rows(), kWarpLanes); }

  /// The rows of the segments that start among a warp's 32.
  AGIPC_HD Edge rows_of(int warp) const {
    const auto next_start = [&](int row, int limit) {
      while (row > 0 && row < limit && front_sizes[row - 1] > 0) ++row;
      return lesser(row, limit);
    };
    const int limit = lesser((warp + 1) * kWarpLanes, rows());
    const int first = next_start(warp * kWarpLanes, limit);
    return {first, first == limit ? limit : next_start(limit, rows())};
  }

  /// A pivot that round-off has destroyed is replaced, which only weakens the preconditioner.
  AGIPC_HD static Mat3 inverse_factor(const Mat3& a, const Vec3& scale) {
    const auto weight = [](double pivot, double unit) {
      return pivot * unit * unit > kRoundOff ? 1 / sqrt(pivot) : unit;
    };
    const double w0 = weight(a[0][0], scale[0]), l10 = w0 * a[1][0], l20 = w0 * a[2][0];
    const double w1 = weight(a[1][1] - l10 * l10, scale[1]), l21 = w1 * (a[2][1] - l20 * l10);
    const double w2 = weight(a[2][2] - l20 * l20 - l21 * l21, scale[2]);
    const Vec3 g0{w0, 0, 0}, g1 = w1 * (Vec3{0, 1, 0} - l10 * g0);
    return {g0, g1, w2 * (Vec3{0, 0, 1} - l20 * g0 - l21 * g1)};
  }

  template <class Thread>
  AGIPC_DEVICE void factor(Thread& thread, Edge range) const {
    const int lane = lane_of(thread);
    for (int k = range[0]; k < range[1]; ++k) {
      const int size = front_sizes[k];
      const Span<const int> front = fronts.subspan(k * stride, size);
      const Mat3 pivot = inverse_factor(at(k, k), scales[k]);
      if (lane == 0) pivots[k] = pivot;
      for (int a = lane; a < size; a += kWarpLanes)
        at(front[a], k) = at(front[a], k) * transpose(pivot);
      thread.sync_warp(kAllLanes);
      // Each pair once: every row with itself, then with the next round the circle, and so on.
      for (int pair = lane; pair < size * (size + 1) / 2; pair += kWarpLanes) {
        const int one = front[pair % size], other = front[(pair + pair / size) % size];
        const int i = greater(one, other), j = lesser(one, other);
        at(i, j) = at(i, j) - at(i, k) * transpose(at(j, k));
      }
      thread.sync_warp(kAllLanes);
    }
  }

  /// Replaces w by (L Lᵀ)⁻¹ w. Lane l must have written, and may then read, every 32nd row from
  /// `range[0] + l` on.
  template <class Thread>
  AGIPC_DEVICE void substitute(Thread& thread, Edge range, Span<Vec3> w) const {
    const int lane = lane_of(thread);
    thread.sync_warp(kAllLanes);
    for (int k = range[0]; k < range[1]; ++k) {
      const Vec3 solved = pivots[k] * w[k];
      for (int a = lane; a < front_sizes[k]; a += kWarpLanes) {
        const int i = fronts[k * stride + a];
        w[i] -= at(i, k) * solved;
      }
      thread.sync_warp(kAllLanes);
    }
    for (int k = range[0] + lane; k < range[1]; k += kWarpLanes) w[k] = pivots[k] * w[k];
    thread.sync_warp(kAllLanes);
    for (int i = range[1] - 1; i >= range[0]; --i) {
      const Vec3 solved = transpose_times(pivots[i], w[i]);
      for (int k = first_column(i) + lane; k < i; k += kWarpLanes)
        w[k] -= transpose_times(at(i, k), solved);
      thread.sync_warp(kAllLanes);
    }
    for (int k = range[0] + lane; k < range[1]; k += kWarpLanes)
      w[k] = transpose_times(pivots[k], w[k]);
  }
};

struct FactorEnvelope {
  Envelope envelope;

  template <class Thread>
  AGIPC_DEVICE void operator()(Thread& thread) const {
    envelope.factor(thread, envelope.rows_of(item_of(thread, kWarpLanes)));
  }
};

/// work = A⁻¹ r. On a region, that is then added to z.
struct SolveEnvelope {
  Envelope envelope;
  Region region;
  Span<const Vec3> r;
  Span<Vec3> work, z;

  template <class Thread>
  AGIPC_DEVICE void operator()(Thread& thread) const {
    run(thread, item_of(thread, kWarpLanes));
  }

  template <class Thread>
  AGIPC_DEVICE void run(Thread& thread, int warp) const {
    const Edge range = envelope.rows_of(warp);
    for (int k = range[0] + lane_of(thread); k < range[1]; k += kWarpLanes)
      work[k] = r[region.vertex(k)];
    envelope.substitute(thread, range, work);
    if (region.is_whole()) return;
    for (int k = range[0] + lane_of(thread); k < range[1]; k += kWarpLanes)
      z[region.vertex(k)] += work[k];
  }
};

}  // namespace agipc::detail
