// The GPU's way to add the derivatives of a fixed list of elements to an Assembler.
#pragma once

#include "agipc/sparse/assembler.hpp"
#include "agipc/sparse/detail/reuse.hpp"

namespace agipc::detail {

/// Each lane has an item, and `out` has room for those of the first lanes. They pass through shared
/// memory, so that each store of the warp fills whole sectors.
template <class Thread, class T>
AGIPC_DEVICE void store_side_by_side(Thread& thread, const T& item, Span<T> out) {
  constexpr int kNumbers = sizeof(T) / sizeof(double);
  auto& staging =
      thread
          .template shared<Array<Array<T, kWarpLanes>, kBlockWarps>>()[thread.index() / kWarpLanes];
  staging[lane_of(thread)] = item;
  thread.sync_warp(kAllLanes);
  AGIPC_UNROLL
  for (int k = 0; k < kNumbers; ++k) {
    const int i = k * kWarpLanes + lane_of(thread);
    if (i >= kNumbers * out.size()) continue;
    reinterpret_cast<double*>(out.data())[i] = reinterpret_cast<const double*>(staging.items)[i];
  }
  thread.sync_warp(kAllLanes);
}

/// A thread an element. The scratch holds every element's first block, then every second, and so
/// on.
template <int N, int kBlocks, class Evaluate>
struct StoreDerivatives {
  /// The blocks of more corners would not stay in registers anyway.
  static constexpr int kMostUnrolled = 10;

  Evaluate evaluate;
  int count;
  Span<Mat3> blocks;
  Span<Vec3> gradients;
  Span<const Reuse> reuse;  ///< by warp

  template <class Thread>
  AGIPC_DEVICE void operator()(Thread& thread) const {
    const int e = item_of(thread), first = e - lane_of(thread);
    if (first >= count) return;
    const int live = lesser(count - first, +kWarpLanes);
    Derivatives<N> d;
    const bool stores_blocks =
        !blocks.empty() && (reuse.empty() || reuse[first / kWarpLanes] != Reuse::reuse);
    if (Evaluate::kHasGradient && !stores_blocks) {
      evaluate_gradient(evaluate, lesser(e, count - 1), d);
    } else {
      evaluate(lesser(e, count - 1), d);
    }
    AGIPC_UNROLL
    for (int a = 0; a < N; ++a) {
      store_side_by_side(thread, d.gradient[a], gradients.subspan(a * count + first, live));
    }
    if (!stores_blocks) return;
    if constexpr (N <= kMostUnrolled) {
      AGIPC_UNROLL
      for (int slot = 0; slot < kBlocks; ++slot)
        store_side_by_side(thread, d.blocks[slot], blocks.subspan(slot * count + first, live));
    } else {
      AGIPC_NO_UNROLL
      for (int slot = 0; slot < kBlocks; ++slot)
        store_side_by_side(thread, d.blocks[slot], blocks.subspan(slot * count + first, live));
    }
  }
};

/// Elements write their derivatives to scratch memory. Then each number of the matrix and of the
/// gradient sums its own list of those, so there are no atomics.
/// See `ElementScatter` for `kBlocks`.
template <class B, int N, int kBlocks>
class ElementGather {
 public:
  /// The elements that `Reuse` is given for.
  static constexpr int kGroup = kWarpLanes;

  explicit ElementGather(const B& backend)
      : backend_(backend),
        blocks_(backend),
        gradients_(backend),
        block_starts_(backend),
        block_sources_(backend),
        vertex_starts_(backend),
        vertex_sources_(backend) {}

  /// A negative corner has no row, and its derivatives are dropped.
  void bind(Span<const Cell<N>> cells, const BlockMatrix<B>& matrix) {
    require(cells.size() < 1 << (N < 8     ? 25
                                 : N <= 10 ? 24
                                           : 22),
            "the limit on a GPU is 2^25 elements of one kind, 2^24 joints or quadratic tets, or "
            "2^22 mimics");
    require(matrix.block_count() < 1 << 27, "the limit on a GPU is 2^27 blocks in a matrix");
    list_corners(cells, matrix.rows());
    if (kBlocks > 0) list_blocks(cells, matrix.view());
  }

  /// `evaluate(element, out)` gives one element's derivatives.
  template <class Evaluate>
  void assemble(Span<const Cell<N>> cells, Assembler<B>& assembler, Evaluate evaluate,
                Span<const Reuse> reuse) {
    const int count = cells.size();
    backend_.launch(
        blocks_for(count),
        StoreDerivatives<N, kBlocks, Evaluate>{
            evaluate, count, blocks_.resize(assembler.wants_hessian() ? kBlocks * count : 0),
            gradients_.resize(N * count), reuse});
    if (blocks_.size() > 0) gather_blocks(assembler.fixed_part().blocks());
    gather_vertices(assembler.gradient());
  }

  AGIPC_PRIVATE_KERNELS
  void list_corners(Span<const Cell<N>> cells, int rows) {
    const Span<Key> keys = keys_in(gradients_, N * cells.size());
    const Span<int> sources = vertex_sources_.resize(keys.size());
    const auto label = AGIPC_KERNEL([=](int i) {
      const int e = i / N, a = i % N;
      keys[i] = cells[e][a] < 0 ? rows : cells[e][a];
      sources[i] = a * cells.size() + e;
    });
    backend_.for_each(keys.size(), label);
    group_by_key(keys, sources, vertex_starts_.resize(rows + 1));
  }

  void list_blocks(Span<const Cell<N>> cells, BlockMatrixView matrix) {
    const Span<Key> keys = keys_in(blocks_, kBlocks * cells.size());
    const Span<int> sources = block_sources_.resize(keys.size());
    const int none = matrix.blocks.size();
    const auto label = AGIPC_KERNEL([=](int e) {
      int missing = 0;
      for (int a = 0, slot = 0; a < N; ++a) {
        for (int b = a; b < N; ++b, ++slot) {
          const int row = lesser(cells[e][a], cells[e][b]),
                    column = greater(cells[e][a], cells[e][b]);
          const int block = row < 0 ? none : matrix.find(row, column);
          missing = block < 0 ? 1 : missing;
          keys[kBlocks * e + slot] = block < 0 ? none : block;
          sources[kBlocks * e + slot] = 2 * (slot * cells.size() + e) + (cells[e][a] > row ? 1 : 0);
        }
      }
      return missing;
    });
    require(backend_.reduce(cells.size(), 0, label, Plus{}) == 0, kLacksCoupling);
    group_by_key(keys, sources, block_starts_.resize(none + 1));
  }

  /// The last of `starts` is that of the sources which belong nowhere.
  void group_by_key(Span<Key> keys, Span<int> sources, Span<int> starts) {
    backend_.sort_by_key(keys, sources, bit_width(starts.size()));
    starts_of_sorted(backend_, keys.size(),
                     AGIPC_KERNEL([=](int i) { return static_cast<int>(keys[i]); }), starts);
  }

  void gather_blocks(Span<Mat3> blocks) {
    const Span<const Mat3> scratch = blocks_;
    const Span<const int> starts = block_starts_, sources = block_sources_;
    const auto sum_number = AGIPC_KERNEL([=](int number) {
      const int b = number / 9, i = number % 9 / 3, j = number % 3, end = starts[b + 1];
      if (starts[b] == end) return;
      double sum = blocks[b][i][j];
      for (int s = starts[b]; s < end; ++s) {
        const bool transposed = (sources[s] & 1) != 0;
        sum += scratch[sources[s] >> 1][transposed ? j : i][transposed ? i : j];
      }
      blocks[b][i][j] = sum;
    });
    backend_.for_each(9 * blocks.size(), sum_number);
  }

  void gather_vertices(Span<Vec3> gradient) {
    const Span<const Vec3> scratch = gradients_;
    const Span<const int> starts = vertex_starts_, sources = vertex_sources_;
    const auto sum_number = AGIPC_KERNEL([=](int number) {
      const int v = number / 3, c = number % 3;
      double sum = gradient[v][c];
      for (int s = starts[v], end = starts[v + 1]; s < end; ++s) sum += scratch[sources[s]][c];
      gradient[v][c] = sum;
    });
    backend_.for_each(3 * gradient.size(), sum_number);
  }

 private:
  static_assert(N <= 16, "the sources of more corners would not fit an int");

  /// The scratch of the derivatives is idle until they are bound.
  template <class T>
  static Span<Key> keys_in(Buffer<T, B>& scratch, int count) {
    return {reinterpret_cast<Key*>(scratch.resize(count).data()), count};
  }

  B backend_;
  Buffer<Mat3, B> blocks_;
  Buffer<Vec3, B> gradients_;
  Buffer<int, B> block_starts_, block_sources_, vertex_starts_, vertex_sources_;
};

}  // namespace agipc::detail
