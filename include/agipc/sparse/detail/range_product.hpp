// The CPU twin of the matrix-vector product.
#pragma once

#include <numeric>

#include "agipc/core/detail/prefetch.hpp"
#include "agipc/core/detail/unaligned.hpp"
#include "agipc/sparse/rounded_matrix.hpp"

namespace agipc::detail {

/// The rows of one thread.
struct RowRange {
  int first, end;
  Span<const int> border;  ///< those that have a block in an earlier range
  double* mirrored;        ///< four zeros for each row and for one more, to work in
};

/// Calls `store(row, (A x)[row])` for the rows of a range, in order. Each block is read once and
/// serves both triangles; only those of earlier ranges are fetched again. Either way a row adds the
/// same terms in the same order, so its bits do not depend on where ranges are cut.
///
/// Each row of a block is loaded as four lanes, of which the last is ignored; `Cpu::allocate`
/// leaves room for that.
template <class Store>
void range_product(const RoundedView& a, Span<const Vec3> x, const RowRange& range,
                   const Store& store) {
  using Quad = FourDoubles;
  struct Rows {
    Quad rows[3];

    static Rows of(const Mat3& block) {
      const auto* at = reinterpret_cast<const char*>(&block);
      return {{*reinterpret_cast<const Quad*>(at), *reinterpret_cast<const Quad*>(at + 24),
               *reinterpret_cast<const Quad*>(at + 48)}};
    }
    // From loops, GCC makes one conversion or broadcast a row; from vectors, it makes shuffles.
    static Rows of(const RoundedBlock& block) {
      const auto* at = reinterpret_cast<const AnyFloat*>(&block) + 1;
      Rows widened;
      AGIPC_UNROLL
      for (int k = 0; k < 3; ++k) {
        double lanes[4];
        for (int lane = 0; lane < 4; ++lane) lanes[lane] = at[3 * k + lane];
        widened.rows[k] = *reinterpret_cast<Quad*>(lanes);
      }
      return widened;
    }
    static Rows repeating(const Vec3& v) {
      double lanes[3][4];
      for (int k = 0; k < 3; ++k) std::fill_n(lanes[k], 4, v[k]);
      return {{*reinterpret_cast<Quad*>(lanes[0]), *reinterpret_cast<Quad*>(lanes[1]),
               *reinterpret_cast<Quad*>(lanes[2])}};
    }
    /// Each product meets one sum, which leaves a compiler no choice of what to fuse.
    void add_product(const Rows& factors, Quad* target) const {
      Quad term{};
      AGIPC_UNROLL
      for (int k = 0; k < 3; ++k) term += rows[k] * factors.rows[k];
      *target += term;
    }
  };
  const int first = range.first, end = range.end;
  auto* mirrored = reinterpret_cast<Quad*>(range.mirrored);
  const auto for_earlier = [&](int row, const auto& visit) {
    for (int m = a.mirror_starts[row]; m < a.mirror_starts[row + 1] && a.mirrors[m].column < first;
         ++m) {
      visit(a.mirrors[m].block, x[a.mirrors[m].column]);
    }
  };
  for (int k = 0; k < range.border.size(); ++k) {
    for_earlier(range.border[lesser(k + 6, range.border.size() - 1)], [&](int b, const Vec3&) {
      a.rounded.empty() ? prefetch(a.blocks[b]) : prefetch(a.rounded[b]);
    });
    Quad sum{};
    for_earlier(range.border[k], [&](int b, const Vec3& v) {
      const Rows block = a.is_rounded(b) ? Rows::of(a.rounded[b]) : Rows::of(a.blocks[b]);
      block.add_product(Rows::repeating(v), &sum);
    });
    mirrored[range.border[k] - first] = sum;
  }
  // Copies, since a store to `mirrored` might change anything that is in memory.
  const RoundedBlock* rounded = a.rounded.empty() ? nullptr : a.rounded.data();
  const Mat3* exact = a.blocks.data();
  const int *starts = a.starts.data(), *columns = a.columns.data(), last_row = a.rows() - 1;
  const Vec3* in = x.data();
  for (int row = first; row < end; ++row) {
    const Rows own = Rows::repeating(in[row]);
    const Quad left = mirrored[row - first];
    Quad sums[3] = {};
    const auto add_blocks = [&](const auto* blocks, const auto& column_of) {
      const auto add_block = [&](int b, int column, const Quad* lanes) {
        prefetch(&blocks[b], 4096);
        const Rows block = Rows::of(blocks[b]);
        AGIPC_UNROLL
        for (int k = 0; k < 3; ++k) sums[k] += block.rows[k] * *lanes;
        block.add_product(own, &mirrored[static_cast<unsigned>(lesser(column, end) - first)]);
      };
      // Only a row's last column can be the end of x, after which there is no fourth lane.
      const int last = starts[row + 1] - 1;
      const bool reaches_end = column_of(last) == last_row;
      for (int b = starts[row], stop = reaches_end ? last : last + 1; b < stop; ++b)
        add_block(b, column_of(b), reinterpret_cast<const Quad*>(&in[column_of(b)]));
      if (!reaches_end) return;
      const Quad padded{in[last_row][0], in[last_row][1], in[last_row][2], 0};
      add_block(last, last_row, &padded);
    };
    if (rounded != nullptr && rounded[starts[row]].column >= 0) {
      add_blocks(rounded, [rounded](int b) { return rounded[b].column; });
    } else {
      add_blocks(exact, [columns](int b) { return columns[b]; });
    }
    mirrored[row - first] = Quad{};
    const auto total = [&](int k) { return sums[k][0] + sums[k][1] + sums[k][2] + left[k]; };
    store(row, Vec3{total(0), total(1), total(2)});
  }
}

/// Lists the rows from `first` to `end` that have a block before `first`, and counts them.
inline int list_border(const BlockMatrixView& a, int first, int end, int* border) {
  int count = 0;
  for (int row = first; first > 0 && row < end; ++row) {
    const int m = a.mirror_starts[row];
    if (m < a.mirror_starts[row + 1] && a.mirrors[m].column < first) border[count++] = row;
  }
  return count;
}

/// Returns the sum of `term(row, (A x)[row])`, with the same bits for every thread count.
/// `a` is a view of the matrix.
template <class B, class Term>
double sum_over_product(const BlockMatrix<B>& matrix, const RoundedView& a, Span<const Vec3> x,
                        Term term) {
  // Rows in one term of the sum, and the fewest blocks that pay for waking a thread.
  constexpr int kPiece = 64, kBlocksPerThread = 1500;
  const int pieces = ceil_div(a.rows(), kPiece);
  int threads = 1;
  if constexpr (requires { matrix.backend().threads(); }) {
    threads = clamp(a.blocks.size() / kBlocksPerThread, 1, matrix.backend().threads());
  }
  const int length = kPiece * greater(1, ceil_div(pieces, threads));
  const int ranges = ceil_div(a.rows(), length), stride = length + 16;  // no shared cache line

  ProductWorkspace<B>& work = product_workspace(matrix);
  const bool known = work.pattern == matrix.pattern_stamp();
  const Span<double> mirrored = work.mirrored.resize(4 * ranges * stride);
  const Span<int> borders = work.borders.resize(ranges * stride);
  const Span<double> sums = work.sums.resize(pieces);
  const auto multiply_range = [=](int r) {
    const int first = r * length, end = lesser(a.rows(), first + length);
    int& count = borders[r * stride + length];
    if (!known) {
      std::fill_n(&mirrored[4 * r * stride], 4 * stride, 0.0);
      count = list_border(a, first, end, &borders[r * stride]);
    }
    double sum = 0;
    range_product(a, x, {first, end, borders.subspan(r * stride, count), &mirrored[4 * r * stride]},
                  [&](int row, const Vec3& ax) {
                    sum += term(row, ax);
                    if (row % kPiece == kPiece - 1 || row == end - 1)
                      sums[row / kPiece] = std::exchange(sum, 0);
                  });
  };
  matrix.backend().for_each(ranges, multiply_range, Work::even);
  work.pattern = matrix.pattern_stamp();
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

}  // namespace agipc::detail
