// The CPU twin of the matrix-vector product.
#pragma once

#include <numeric>

#include "agipc/sparse/block_matrix.hpp"

namespace agipc::detail {

/// Asks for memory some bytes after `here`, which need not exist.
inline void prefetch(const void* here, std::uintptr_t bytes) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): a pointer may not leave its array
  __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(here) + bytes));
}

/// Calls `store(row, (A x)[row])` for the rows from `first` to `end`, in order. Each block is read
/// once and serves both triangles; only those of earlier ranges are fetched again. Either way a row
/// adds the same terms in the same order, so its bits do not depend on where ranges are cut.
///
/// Each row of a block is loaded as four lanes, of which the last is ignored; `Cpu::allocate`
/// leaves room for that. `workspace` has four doubles for each row, and for one more.
template <class Store>
void range_product(const BlockMatrixView& a, Span<const Vec3> x, int first, int end,
                   double* workspace, const Store& store) {
  using Quad = double __attribute__((vector_size(32), aligned(8), may_alias));
  struct Rows {
    Quad rows[3];

    static Rows of(const Mat3& block) {
      const auto* at = reinterpret_cast<const char*>(&block);
      return {{*reinterpret_cast<const Quad*>(at), *reinterpret_cast<const Quad*>(at + 24),
               *reinterpret_cast<const Quad*>(at + 48)}};
    }
    // GCC turns this loop into broadcasts, and an initializer list into shuffles.
    static Rows repeating(const Vec3& v) {
      double lanes[3][4];
      for (int k = 0; k < 3; ++k) std::fill_n(lanes[k], 4, v[k]);
      return {{*reinterpret_cast<Quad*>(lanes[0]), *reinterpret_cast<Quad*>(lanes[1]),
               *reinterpret_cast<Quad*>(lanes[2])}};
    }
    /// Each product meets one sum, which leaves a compiler no choice of what to fuse.
    void add_product(const Rows& factors, Quad& target) const {
      Quad term{};
      AGIPC_UNROLL
      for (int k = 0; k < 3; ++k) term += rows[k] * factors.rows[k];
      target += term;
    }
  };
  auto* mirrored = reinterpret_cast<Quad*>(workspace);
  mirrored[end - first] = Quad{};
  const auto for_earlier = [&](int row, const auto& visit) {
    for (int m = a.mirror_starts[row]; m < a.mirror_starts[row + 1] && a.mirrors[m].column < first;
         ++m) {
      visit(a.blocks[a.mirrors[m].block], x[a.mirrors[m].column]);
    }
  };
  for (int row = first; row < end; ++row) {
    Quad sum{};
    if (first > 0) {
      for_earlier(lesser(row + 12, end - 1), [](const Mat3& block, const Vec3&) {
        prefetch(&block, 0);
        prefetch(&block, 64);
      });
      for_earlier(row, [&](const Mat3& block, const Vec3& v) {
        Rows::of(block).add_product(Rows::repeating(v), sum);
      });
    }
    mirrored[row - first] = sum;
  }
  for (int row = first; row < end; ++row) {
    const Rows own = Rows::repeating(x[row]);
    const Quad left = mirrored[row - first];
    Quad sums[3] = {};
    const auto add_block = [&](int b, const Quad& lanes) {
      prefetch(&a.blocks[b], 4096);
      const Rows block = Rows::of(a.blocks[b]);
      AGIPC_UNROLL
      for (int k = 0; k < 3; ++k) sums[k] += block.rows[k] * lanes;
      block.add_product(own, mirrored[static_cast<unsigned>(lesser(a.columns[b], end) - first)]);
    };
    // Only a row's last column can be the end of x, after which there is no fourth lane.
    const int last = a.starts[row + 1] - 1;
    for (int b = a.starts[row]; b < last; ++b)
      add_block(b, *reinterpret_cast<const Quad*>(&x[a.columns[b]]));
    const Vec3& v = x[a.columns[last]];
    add_block(last, Quad{v[0], v[1], v[2], 0});
    const auto total = [&](int k) { return sums[k][0] + sums[k][1] + sums[k][2] + left[k]; };
    store(row, Vec3{total(0), total(1), total(2)});
  }
}

/// Returns the sum of `term(row, (A x)[row])`, with the same bits for every thread count.
template <class B, class Term>
double sum_over_product(const BlockMatrix<B>& matrix, Span<const Vec3> x, Term term) {
  // A range's workspace stays in the second-level cache.
  constexpr int kPiece = 64, kLongest = 256, kBlocksPerThread = 1500;
  const BlockMatrixView a = matrix.view();
  const int pieces = ceil_div(a.rows(), kPiece);
  int parts = 1;
  if constexpr (requires { matrix.backend().threads(); }) {
    parts =
        clamp(lesser(pieces, a.blocks.size() / kBlocksPerThread), 1, matrix.backend().threads());
  }
  const int share = ceil_div(pieces, parts), stride = 4 * (kPiece * lesser(share, kLongest) + 16);
  const Span<double> workspace = product_workspace(matrix).resize(parts * stride + pieces);
  const Span<double> sums = workspace.subspan(parts * stride, pieces);
  const auto multiply_part = [=](int part) {
    const int last = lesser(pieces, (part + 1) * share);
    for (int piece = part * share; piece < last; piece += kLongest) {
      const int end = lesser(a.rows(), kPiece * lesser(last, piece + kLongest));
      double sum = 0;
      range_product(a, x, kPiece * piece, end, &workspace[part * stride],
                    [&](int row, const Vec3& ax) {
                      sum += term(row, ax);
                      if (row % kPiece == kPiece - 1 || row == end - 1)
                        sums[row / kPiece] = std::exchange(sum, 0);
                    });
    }
  };
  matrix.backend().for_each(parts, multiply_part, Work::even);
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

}  // namespace agipc::detail
