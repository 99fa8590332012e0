// The CPU's way to add the derivatives of a fixed list of elements to an Assembler.
#pragma once

#include <algorithm>
#include <vector>

#include "agipc/core/detail/lanes.hpp"
#include "agipc/core/detail/prefetch.hpp"
#include "agipc/sparse/assembler.hpp"
#include "agipc/sparse/detail/reuse.hpp"

namespace agipc::detail {

/// Consecutive elements form chunks, and chunks that share no vertex take one colour. The chunks
/// of a colour then add straight into the matrix at once, in an order that no thread count changes.
/// `kBlocks` is that of `Derivatives<N>`, or 0 for the gradient alone.
template <class B, int N, int kBlocks>
class ElementScatter {
 public:
  /// The elements in a chunk, which `Reuse` is given for: few enough that their rows stay in cache.
  static constexpr int kGroup = 256;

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
    kept_.clear();
  }

  /// `evaluate(element, out)` gives one element's derivatives. If it can also be called with the
  /// first of four elements and `Derivatives<N, Lanes>`, it is. `reuse` may be empty.
  template <class Evaluate>
  void assemble(Span<const Cell<N>> cells, Assembler<B>& assembler, Evaluate evaluate,
                Span<const Reuse> reuse) {
    if (!reuse.empty()) kept_.resize(reuse.size());
    // A second kernel, from which the compiler drops the Hessians, pays for the common elements.
    if constexpr (kBlocks > 0 && kHasLanes<Evaluate>) {
      if (!assembler.wants_hessian()) return add_all<0>(cells, assembler, evaluate, {});
      if (std::ranges::count(reuse, Reuse::reuse) > 0)
        add_all<0>(cells, assembler, evaluate, reuse);
    }
    add_all<kBlocks>(cells, assembler, evaluate, reuse);
  }

 private:
  template <class Evaluate>
  static constexpr bool kHasLanes =
#ifdef __CUDACC__
      false;
#else
      std::is_invocable_v<Evaluate, int, Derivatives<N, Lanes>&>;
#endif

  /// With `reuse`, it takes the chunks that are reused if `kAdded` is 0, and otherwise the others.
  template <int kAdded, class Evaluate>
  void add_all(Span<const Cell<N>> cells, Assembler<B>& assembler, Evaluate evaluate,
               Span<const Reuse> reuse) {
    const Adder<kAdded> add{cells, slots_, assembler.fixed_part().blocks(), assembler.gradient()};
    const auto derive = [=](int e, auto& out) {
      if constexpr (kAdded == 0) {
        evaluate_gradient(evaluate, e, out);
      } else {
        evaluate(e, out);
      }
    };
    Kept* kept = kept_.data();
    const auto add_chunk = [=](int chunk) {
      int e = chunk * kGroup;
      const int end = lesser(e + kGroup, cells.size());
      const Reuse what = reuse.empty() ? Reuse::evaluate : reuse[chunk];
      if (!reuse.empty() && (what == Reuse::reuse) != (kAdded == 0)) return;
      if (what == Reuse::keep) kept[chunk].set_aside(add.slots.subspan(e, end - e), add.blocks);

#ifndef __CUDACC__
      if constexpr (kHasLanes<Evaluate>) {
        for (; e + Lanes::kCount <= end; e += Lanes::kCount) {
          if (kAdded > 0) add.fetch_blocks(e);
          Derivatives<N, Lanes> four;
          derive(e, four);
          add(e, four);
        }
      }
#endif

      for (; e < end; ++e) {
        Derivatives<N> one;
        derive(e, one);
        add(e, one);
      }
      if (what == Reuse::keep) kept[chunk].exchange(add.blocks);
      if (what != Reuse::evaluate) kept[chunk].add_to(add.blocks);
    };
    for (int colour = 0; colour < chunks_.size(); ++colour) {
      const Span<const int> chunks = chunks_[colour];
      backend_.for_each(
          chunks.size(), [=](int i) { add_chunk(chunks[i]); }, Work::heavy);
    }
  }

  static constexpr int kNowhere = std::numeric_limits<int>::min();
  using Slots = Array<int, Derivatives<N>::kBlocks>;  ///< blocks; complemented if transposed

  /// The sums that one chunk adds to its blocks. It makes them in the matrix itself, whose values
  /// wait here meanwhile.
  struct Kept {
    std::vector<int> places;
    std::vector<Mat3> sums;

    __attribute__((noinline)) void set_aside(Span<const Slots> slots, Span<Mat3> blocks) {
      if (places.empty()) {
        for (const Slots& of_element : slots) {
          for (const int slot : of_element) places.push_back(slot < 0 ? ~slot : slot);
        }
        std::ranges::sort(places);
        places.erase(std::unique(places.begin(), places.end()), places.end());
        places.shrink_to_fit();
      }
      sums.assign(places.size(), Mat3{});
      exchange(blocks);
    }
    void exchange(Span<Mat3> blocks) {
      for (std::size_t k = 0; k < places.size(); ++k) std::swap(sums[k], blocks[places[k]]);
    }
    void add_to(Span<Mat3> blocks) const {
      for (std::size_t k = 0; k < places.size(); ++k) blocks[places[k]] += sums[k];
    }
  };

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
    for (int first = 0; first < cells.size(); first += kGroup) {
      const Span<const Cell<N>> chunk = cells.subspan(first, lesser(+kGroup, cells.size() - first));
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
  std::vector<Kept> kept_;
};

}  // namespace agipc::detail
