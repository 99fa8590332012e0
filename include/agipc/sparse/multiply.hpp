// The product of a symmetric block matrix and a vector.
#pragma once

#include "agipc/backend/detail/warp.hpp"
#include "agipc/sparse/detail/range_product.hpp"

namespace agipc {
namespace detail {

inline constexpr int kRowLanes = 8;

/// A whole row, both triangles in one loop: a row's share of each varies far more than its length.
struct WholeRow {
  int upper = 0, upper_length = 0, lower = 0, length = 0;

  /// Rows past the end are empty.
  AGIPC_HD static WholeRow of(const BlockMatrixView& a, int row) {
    if (row >= a.rows()) return {};
    const int upper = a.starts[row], upper_length = a.starts[row + 1] - upper;
    const int lower = a.mirror_starts[row];
    return {upper, upper_length, lower, upper_length + a.mirror_starts[row + 1] - lower};
  }

  /// `sum` plus component c of what the row's block k adds to A x.
  template <class View>
  AGIPC_HD double add(double sum, const View& a, Span<const Vec3> x, int k, int c) const {
    const bool is_upper = k < upper_length;
    const MirroredBlock at = is_upper ? MirroredBlock{a.columns[upper + k], upper + k}
                                      : a.mirrors[lower + k - upper_length];
    AGIPC_UNROLL
    for (int j = 0; j < 3; ++j)
      sum += entry_of(a, at.block, is_upper ? c : j, is_upper ? j : c) * x[at.column][j];
    return sum;
  }

  /// Component c, over every `stride`th block from the `first`.
  template <class View>
  AGIPC_HD double partial(const View& a, Span<const Vec3> x, int c, int first, int stride) const {
    double sum = 0;
    for (int k = first; k < length; k += stride) sum = add(sum, a, x, k, c);
    return sum;
  }
};

/// A warp twin for small matrices, where the length of a thread's loop counts most: eight lanes
/// share a row. The whole warp calls it.
template <class Thread>
AGIPC_DEVICE Vec3 product_row(Thread& thread, const BlockMatrixView& a, Span<const Vec3> x,
                              int row) {
  const WholeRow blocks = WholeRow::of(a, row);
  Vec3 sum{};
  for (int k = thread.index() % kRowLanes; k < blocks.length; k += kRowLanes) {
    AGIPC_UNROLL
    for (int c = 0; c < 3; ++c) sum[c] = blocks.add(sum[c], a, x, k, c);
  }
  return reduce_lanes<kRowLanes>(thread, sum, Plus{});
}

/// The twin for large matrices: a lane a scalar entry, which leaves few lanes idle and needs no sum
/// across them. The warp shares any long row, such as an affine body's. The whole warp calls it.
template <class Thread, class View>
AGIPC_DEVICE double product_entry(Thread& thread, const View& a, Span<const Vec3> x, int entry) {
  // A row with more blocks would hold up its warp, so the whole warp shares it.
  constexpr int kLongRow = 96;
  const int lane = lane_of(thread);
  const WholeRow own = WholeRow::of(a, entry / 3);
  double result = own.length <= kLongRow ? own.partial(a, x, entry % 3, 0, 1) : 0;
  for (std::uint32_t left = thread.ballot(kAllLanes, own.length > kLongRow); left != 0;
       left &= left - 1) {
    const int owner = lowest_bit(left), shared = entry - lane + owner;
    const double part = WholeRow::of(a, shared / 3).partial(a, x, shared % 3, lane, kWarpLanes);
    const double total = reduce_lanes<kWarpLanes>(thread, part, Plus{});
    if (lane == owner) result = total;
  }
  return result;
}

template <class View>
struct MultiplyKernel {
  View a;
  Span<const Vec3> x;
  Span<Vec3> y;

  template <class Thread>
  AGIPC_DEVICE void operator()(Thread& thread) const {
    const int entry = item_of(thread);
    const double value = product_entry(thread, a, x, entry);
    if (entry < 3 * a.rows()) y[entry / 3][entry % 3] = value;
  }
};

template <class B, class View>
void multiply_view(const BlockMatrix<B>& matrix, const View& a, Span<const Vec3> x, Span<Vec3> y) {
  require_array(matrix.backend(), "x", x, a.rows());
  require_array(matrix.backend(), "y", y, a.rows());
  if constexpr (B::kHasWarps) {
    matrix.backend().launch(blocks_for(3 * a.rows()), MultiplyKernel<View>{a, x, y});
  } else {
    sum_over_product(matrix, RoundedView{a}, x, [=](int row, const Vec3& product) {
      y[row] = product;
      return 0.0;
    });
  }
}

}  // namespace detail

/// y = A x. The two vectors must not overlap.
template <Backend B>
void multiply(const BlockMatrix<B>& a, Span<const Vec3> x, Span<Vec3> y) {
  detail::multiply_view(a, a.view(), x, y);
}

/// The same with a rounded copy.
template <Backend B>
void multiply(const RoundedMatrix<B>& a, Span<const Vec3> x, Span<Vec3> y) {
  detail::multiply_view(a.exact(), a.view(), x, y);
}

}  // namespace agipc
