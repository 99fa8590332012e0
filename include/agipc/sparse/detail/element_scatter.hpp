// The CPU's way to add the derivatives of a fixed list of elements to an Assembler.
#pragma once

#include <algorithm>
#include <vector>

#include "agipc/core/detail/lanes.hpp"
#include "agipc/core/detail/prefetch.hpp"
#include "agipc/sparse/assembler.hpp"

namespace agipc::detail {

/// Consecutive elements form chunks, and chunks that share no vertex take one colour. The chunks
/// of a colour then add straight into the matrix at once, in an order that no thread count changes.
/// `kBlocks` is that of `Derivatives<N>`, or 0 for the gradient alone.
template <class B, int N, int kBlocks>
class ElementScatter {
 public:
  explicit ElementScatter(const B& backend) : backend_(backend), slots_(backend) {}

  /// A negative corner has no row, and its derivatives are dropped.
  void bind(Span<const Cell<N>> cells, const BlockMatrix<B>& matrix) {
    const BlockMatrixView pattern = matrix.view();
    const Span<Slots> slots = slots_.resize(kBlocks > 0 ? cells.size() : 0);
    const auto locate = [=](int e) {
      bool found = true;
      for (int a = 0; a < N; ++a) {
        for (int b = a; b < N; ++b) {
          const int i = cells[e][a], j = cells[e][b];
          int& slot = slots[e][Derivatives<N>::slot(a, b)] = kNowhere;
          if (i < 0 || j < 0) continue;
          const int block = pattern.find(lesser(i, j), greater(i, j));
          found = found && block >= 0;
          slot = i > j ? ~block : block;
        }
      }
      return found ? 0 : 1;
    };
    require(backend_.reduce(slots.size(), 0, locate, Plus{}) == 0, kLacksCoupling);
    colour_chunks(cells, matrix.rows());
  }

  /// `evaluate(element, out)` gives one element's derivatives. If it can also be called with the
  /// first of four elements and `Derivatives<N, Lanes>`, it is.
  template <class Evaluate>
  void assemble(Span<const Cell<N>> cells, Assembler<B>& assembler, Evaluate evaluate) const {
    // A second kernel, from which the compiler drops the Hessians, pays for the common elements.
    if constexpr (kBlocks > 0 && kHasLanes<Evaluate>) {
      if (!assembler.wants_hessian()) return add_all<0>(cells, assembler, evaluate);
    }
    add_all<kBlocks>(cells, assembler, evaluate);
  }

 private:
  template <class Evaluate>
  static constexpr bool kHasLanes =
#ifdef __CUDACC__
      false;
#else
      std::is_invocable_v<Evaluate, int, Derivatives<N, Lanes>&>;
#endif

  template <int kAdded, class Evaluate>
  void add_all(Span<const Cell<N>> cells, Assembler<B>& assembler, Evaluate evaluate) const {
    const Adder<kAdded> add{cells, slots_, assembler.fixed_part().blocks(), assembler.gradient()};
    const auto add_chunk = [=](int chunk) {
      int e = chunk * kChunk;
      const int end = lesser(e + kChunk, cells.size());

#ifndef __CUDACC__
      if constexpr (kHasLanes<Evaluate>) {
        for (; e + Lanes::kCount <= end; e += Lanes::kCount) {
          if (kAdded > 0) add.fetch_blocks(e);
          Derivatives<N, Lanes> four;
          evaluate(e, four);
          add(e, four);
        }
      }
#endif

      for (; e < end; ++e) {
        Derivatives<N> one;
        evaluate(e, one);
        add(e, one);
      }
    };
    for (int colour = 0; colour < chunks_.size(); ++colour) {
      const Span<const int> chunks = chunks_[colour];
      backend_.for_each(
          chunks.size(), [=](int i) { add_chunk(chunks[i]); }, Work::heavy);
    }
  }

  /// Elements in a chunk: few enough that their rows stay in cache.
  static constexpr int kChunk = 256, kNowhere = std::numeric_limits<int>::min();
  using Slots = Array<int, Derivatives<N>::kBlocks>;  ///< blocks; complemented if transposed

  template <int kAdded>
  struct Adder {
    Span<const Cell<N>> cells;
    Span<const Slots> slots;
    Span<Mat3> blocks;
    Span<Vec3> gradient;

    void add_block(int slot, const Mat3& block) const {
      if (slot >= 0) {
        blocks[slot] += block;
      } else if (slot != kNowhere) {
        blocks[~slot] += transpose(block);
      }
    }

    void operator()(int e, const Derivatives<N>& one) const {
      for (int a = 0; a < N; ++a) {
        if (cells[e][a] >= 0) gradient[cells[e][a]] += one.gradient[a];
      }
      for (int k = 0; k < kAdded; ++k) add_block(slots[e][k], one.blocks[k]);
    }

#ifndef __CUDACC__
    /// The blocks of four elements arrive while their derivatives are computed.
    void fetch_blocks(int first) const {
      for (int e = first; e < first + Lanes::kCount; ++e) {
        for (const int slot : slots[e])
          prefetch(blocks[slot == kNowhere ? 0 : slot < 0 ? ~slot : slot]);
      }
    }

    void operator()(int first, const Derivatives<N, Lanes>& four) const {
      AGIPC_UNROLL
      for (int lane = 0; lane < Lanes::kCount; ++lane) {
        for (int a = 0; a < N; ++a) {
          const int row = cells[first + lane][a];
          if (row >= 0) gradient[row] += unpack(four.gradient[a], lane);
        }
      }
      for (int k = 0; k < kAdded; ++k) {
        const Slots* s = &slots[first];
        if ((s[0][k] | s[1][k] | s[2][k] | s[3][k]) >= 0) {
          add_lanes(four.blocks[k], [&](int lane) -> Mat3& { return blocks[s[lane][k]]; });
        } else {
          for (int lane = 0; lane < Lanes::kCount; ++lane)
            add_block(s[lane][k], unpack(four.blocks[k], lane));
        }
      }
    }
#endif
  };

  /// Greedy, with a bit a colour at each vertex. A chunk that finds none free gets its own.
  void colour_chunks(Span<const Cell<N>> cells, int vertices) {
    std::vector<std::uint64_t> taken(vertices, 0);
    std::vector<int> colours;
    int count = 0;
    for (int first = 0; first < cells.size(); first += kChunk) {
      const Span<const Cell<N>> chunk = cells.subspan(first, lesser(+kChunk, cells.size() - first));
      std::uint64_t used = 0;
      for (const Cell<N>& cell : chunk) {
        for (const int v : cell) used |= v < 0 ? 0 : taken[v];
      }
      colours.push_back(~used != 0 ? __builtin_ctzll(~used) : count);
      count = std::max(count, colours.back() + 1);
      for (const Cell<N>& cell : chunk) {
        for (const int v : cell) {
          if (v >= 0) taken[v] |= ~used & (used + 1);
        }
      }
    }
    chunks_ = group(count, [&](const auto& add) {
      for (int chunk = 0; chunk < std::ssize(colours); ++chunk) add(colours[chunk], chunk);
    });
  }

  B backend_;
  Buffer<Slots, B> slots_;
  Lists chunks_;
};

}  // namespace agipc::detail
