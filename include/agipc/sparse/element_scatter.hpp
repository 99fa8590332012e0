// The CPU's way to add the derivatives of a fixed list of elements to an Assembler.
#pragma once

#include <algorithm>
#include <vector>

#include "agipc/core/lanes.hpp"
#include "agipc/core/prefetch.hpp"
#include "agipc/sparse/assembler.hpp"

namespace agipc::detail {

/// Consecutive elements form chunks, and chunks that share no vertex take one colour. The chunks
/// of a colour then add straight into the matrix at once, in an order that no thread count changes.
template <class B, int N>
class ElementScatter {
 public:
  explicit ElementScatter(const B& backend) : backend_(backend) {}

  void bind(Span<const Cell<N>> cells, const BlockMatrix<B>& matrix) {
    const BlockMatrixView pattern = matrix.view();
    slots_.resize(cells.size());
    for (int e = 0; e < cells.size(); ++e) {
      for_each_block(cells[e], pattern, [&](int slot, int block, bool transposed) {
        slots_[e][slot] = transposed ? ~block : block;
      });
    }
    colour_chunks(cells, matrix.rows());
  }

  /// `evaluate(element, out)` gives one element's derivatives. If it can also be called with the
  /// first of four elements and `Derivatives<N, Lanes>`, it is.
  template <class Evaluate>
  void assemble(Span<const Cell<N>> cells, Assembler<B>& assembler, Evaluate evaluate) const {
    const Adder add{cells, slots_, assembler.fixed_part().blocks(), assembler.gradient()};
    const auto add_chunk = [=](int chunk) {
      int e = chunk * kChunk;
      const int end = lesser(e + kChunk, cells.size());

#ifndef __CUDACC__
      if constexpr (std::is_invocable_v<Evaluate, int, Derivatives<N, Lanes>&>) {
        for (; e + Lanes::kCount <= end; e += Lanes::kCount) {
          add.fetch_blocks(e);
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

 private:
  static constexpr int kChunk = 256;
  using Slots = Array<int, Derivatives<N>::kBlocks>;  ///< blocks; complemented if transposed

  struct Adder {
    Span<const Cell<N>> cells;
    Span<const Slots> slots;
    Span<Mat3> blocks;
    Span<Vec3> gradient;

    void add_block(int slot, const Mat3& block) const {
      if (slot >= 0) {
        blocks[slot] += block;
      } else {
        blocks[~slot] += transpose(block);
      }
    }

    void operator()(int e, const Derivatives<N>& one) const {
      for (int a = 0; a < N; ++a) gradient[cells[e][a]] += one.gradient[a];
      for (int k = 0; k < Derivatives<N>::kBlocks; ++k) add_block(slots[e][k], one.blocks[k]);
    }

#ifndef __CUDACC__
    /// The blocks of four elements arrive while their derivatives are computed.
    void fetch_blocks(int first) const {
      for (int e = first; e < first + Lanes::kCount; ++e) {
        for (const int slot : slots[e]) prefetch(blocks[slot < 0 ? ~slot : slot]);
      }
    }

    void operator()(int first, const Derivatives<N, Lanes>& four) const {
      const Slots* s = &slots[first];
      AGIPC_UNROLL
      for (int lane = 0; lane < Lanes::kCount; ++lane) {
        for (int a = 0; a < N; ++a)
          gradient[cells[first + lane][a]] += unpack(four.gradient[a], lane);
      }
      for (int k = 0; k < Derivatives<N>::kBlocks; ++k) {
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
        for (const int v : cell) used |= taken[v];
      }
      colours.push_back(~used != 0 ? __builtin_ctzll(~used) : count);
      count = std::max(count, colours.back() + 1);
      for (const Cell<N>& cell : chunk) {
        for (const int v : cell) taken[v] |= ~used & (used + 1);
      }
    }
    chunks_ = group(count, [&](const auto& add) {
      for (int chunk = 0; chunk < std::ssize(colours); ++chunk) add(colours[chunk], chunk);
    });
  }

  B backend_;
  std::vector<Slots> slots_;
  Lists chunks_;
};

}  // namespace agipc::detail
