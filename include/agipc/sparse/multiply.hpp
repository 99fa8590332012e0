// The product of a symmetric block matrix and a vector.
#pragma once

#include <cstring>

#include "agipc/backend/warp.hpp"
#include "agipc/sparse/block_matrix.hpp"

namespace agipc {
namespace detail {

/// The CPU twin: one row of A x. Each row of a block is loaded as four lanes, of which the last is
/// ignored; `Cpu::allocate` leaves room for that. Quad are added up once a row, not once a block.
inline Vec3 row_product(const BlockMatrixView& a, Span<const Vec3> x, int row) {
  using Quad = double __attribute__((vector_size(32)));
  using Loose = double __attribute__((vector_size(32), aligned(8), may_alias));
  // Worth its instructions only once the matrix has outgrown the cache.
  const bool prefetch = a.blocks.size() > 250'000;
  Quad sum0{}, sum1{}, sum2{}, mirrored0{}, mirrored1{}, mirrored2{};
  for (int m = a.mirror_starts[row]; m < a.mirror_starts[row + 1]; ++m) {
    if (prefetch) {
      const Mat3& later = a.blocks[a.mirrors[lesser(m + 16, a.mirrors.size() - 1)].block];
      __builtin_prefetch(&later[0][0]);
      __builtin_prefetch(&later[2][2]);
    }
    const Mat3& block = a.blocks[a.mirrors[m].block];
    const Vec3& v = x[a.mirrors[m].column];
    mirrored0 += *reinterpret_cast<const Loose*>(&block[0]) * v[0];
    mirrored1 += *reinterpret_cast<const Loose*>(&block[1]) * v[1];
    mirrored2 += *reinterpret_cast<const Loose*>(&block[2]) * v[2];
  }
  for (int b = a.starts[row]; b < a.starts[row + 1]; ++b) {
    if (prefetch) __builtin_prefetch(&a.blocks[lesser(b + 48, a.blocks.size() - 1)]);
    const Mat3& block = a.blocks[b];
    const Vec3& v = x[a.columns[b]];
    const Quad lanes{v[0], v[1], v[2], 0};
    sum0 += *reinterpret_cast<const Loose*>(&block[0]) * lanes;
    sum1 += *reinterpret_cast<const Loose*>(&block[1]) * lanes;
    sum2 += *reinterpret_cast<const Loose*>(&block[2]) * lanes;
  }
  const Quad mirrored = mirrored0 + mirrored1 + mirrored2;
  return {sum0[0] + sum0[1] + sum0[2] + mirrored[0], sum1[0] + sum1[1] + sum1[2] + mirrored[1],
          sum2[0] + sum2[1] + sum2[2] + mirrored[2]};
}

/// The warp twin: eight lanes share a row, which has about 14 blocks in a tetrahedral mesh.
template <class Store>
struct MultiplyKernel {
  static constexpr int kLanes = 8;

  BlockMatrixView a;
  Span<const Vec3> x;
  Store store;

  template <class Thread>
  AGIPC_DEVICE void operator()(Thread& thread) const {
    const int row = item_of(thread, kLanes), lane = thread.index() % kLanes;
    Vec3 sum{};
    if (row < a.rows()) {
      for (int b = a.starts[row] + lane; b < a.starts[row + 1]; b += kLanes) {
        sum += a.blocks[b] * x[a.columns[b]];
      }
      for (int m = a.mirror_starts[row] + lane; m < a.mirror_starts[row + 1]; m += kLanes) {
        sum += transpose_times(a.blocks[a.mirrors[m].block], x[a.mirrors[m].column]);
      }
    }
    sum = reduce_lanes<kLanes>(thread, sum, Plus{});
    if (row < a.rows() && lane == 0) store(row, sum);
  }
};

/// Calls `store(row, (A x)[row])`.
template <class B, class Store>
void for_each_product(const BlockMatrix<B>& matrix, Span<const Vec3> x, Store store) {
  const BlockMatrixView a = matrix.view();
  if constexpr (B::kHasWarps) {
    using Kernel = MultiplyKernel<Store>;
    matrix.backend().launch(blocks_for(a.rows(), Kernel::kLanes), Kernel{a, x, store});
  } else {
    matrix.backend().for_each(a.rows(), [=](int row) { store(row, row_product(a, x, row)); });
  }
}

}  // namespace detail

/// y = A x. The two vectors must not overlap.
template <Backend B>
void multiply(const BlockMatrix<B>& a, Span<const Vec3> x, Span<Vec3> y) {
  detail::require_size("x", x.size(), a.rows());
  detail::require_size("y", y.size(), a.rows());
  detail::for_each_product(a, x, [=] AGIPC_HD(int row, const Vec3& product) { y[row] = product; });
}

namespace detail {

/// y = A x, then the kernel `finish(x · y)`. The CPU does both in one pass.
template <class B, class Finish>
void multiply_then(const BlockMatrix<B>& matrix, Span<const Vec3> x, Span<Vec3> y, Finish finish) {
  if constexpr (B::kHasWarps) {
    multiply(matrix, x, y);
    matrix.backend().reduce_then(
        x.size(), 0.0, [=] AGIPC_HD(int i) { return dot(x[i], y[i]); }, Plus{}, finish);
  } else {
    const BlockMatrixView a = matrix.view();
    const auto row_term = [=](int row) { return dot(x[row], y[row] = row_product(a, x, row)); };
    matrix.backend().reduce_then(x.size(), 0.0, row_term, Plus{}, finish);
  }
}

}  // namespace detail
}  // namespace agipc
