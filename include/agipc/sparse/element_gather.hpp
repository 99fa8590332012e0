// Adds the derivatives of a fixed list of elements to an Assembler, without atomics.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "agipc/sparse/assembler.hpp"

namespace agipc::detail {

/// For each batch of elements, the targets that it touches and the scratch slots that sum to each.
template <class B>
struct GatherLists {
  std::vector<int> batch_starts;
  Buffer<int, B> targets, starts, sources;

  explicit GatherLists(const B& backend) : targets(backend), starts(backend), sources(backend) {}

  /// `visit(batch, add)` calls `add(target, source)` for each contribution of a batch.
  template <class Visit>
  void build(int batches, int target_count, const Visit& visit) {
    std::vector<int> all_targets, all_starts{0}, all_sources, next(target_count, 0);
    batch_starts.assign(1, 0);
    std::vector<Edge> contributions;
    for (int batch = 0; batch < batches; ++batch) {
      contributions.clear();
      visit(batch, [&](int target, int source) {
        if (next[target]++ == 0) all_targets.push_back(target);
        contributions.push_back({target, source});
      });
      const auto first = all_targets.begin() + batch_starts.back();
      std::sort(first, all_targets.end());
      std::for_each(first, all_targets.end(), [&](int target) {
        const int start = all_starts.back();
        all_starts.push_back(start + std::exchange(next[target], start));
      });
      all_sources.resize(all_starts.back());
      for (const Edge& c : contributions) all_sources[next[c[0]]++] = c[1];
      std::for_each(first, all_targets.end(), [&](int target) { next[target] = 0; });
      batch_starts.push_back(static_cast<int>(all_targets.size()));
    }
    targets.upload(all_targets);
    starts.upload(all_starts);
    sources.upload(all_sources);
  }
};

/// Elements are evaluated into scratch memory a batch at a time; then each block and vertex sums
/// its own list of scratch slots. A CPU batch fits the cache, and a GPU batch fills the device.
template <class B, int N>
class ElementGather {
 public:
  ElementGather(const B& backend, Span<const Cell<N>> host_cells)
      : backend_(backend),
        cells_(backend, host_cells),
        scratch_(backend),
        blocks_(backend),
        vertices_(backend) {}

  Span<const Cell<N>> cells() const { return cells_; }

  void append_couplings(std::vector<Edge>& couplings) const {
    append_edges<N>(cells_.download(), couplings);
  }

  /// Adds what `evaluate(element, derivatives)` writes, for every element.
  template <class Evaluate>
  void assemble(Assembler<B>& assembler, Evaluate evaluate) {
    const int count = cells_.size();
    if (count == 0) return;
    if (bound_to_ != assembler.identity()) {
      bind(assembler.fixed_part());
      bound_to_ = assembler.identity();
    }
    const Span<Derivatives<N>> scratch = scratch_.resize(lesser(count, +kBatch));
    for (int batch = 0; batch * kBatch < count; ++batch) {
      const int first = batch * kBatch;
      backend_.for_each(lesser(count - first, +kBatch),
                        [=] AGIPC_HD(int i) { evaluate(first + i, scratch[i]); });
      gather(batch, assembler.fixed_part().blocks(), assembler.gradient());
    }
  }

  AGIPC_PRIVATE_KERNELS
  void gather(int batch, Span<Mat3> blocks, Span<Vec3> gradient) {
    const Span<const Derivatives<N>> scratch = scratch_;
    {
      const int first = blocks_.batch_starts[batch];
      const Span<const int> targets = blocks_.targets, starts = blocks_.starts;
      const Span<const int> sources = blocks_.sources;
      backend_.for_each(blocks_.batch_starts[batch + 1] - first, [=] AGIPC_HD(int i) {
        Mat3 sum = blocks[targets[first + i]];
        for (int s = starts[first + i]; s < starts[first + i + 1]; ++s) {
          const Mat3& block = scratch[sources[s] >> 5].blocks[sources[s] & 15];
          sum += (sources[s] & kTransposed) != 0 ? transpose(block) : block;
        }
        blocks[targets[first + i]] = sum;
      });
    }
    const int first = vertices_.batch_starts[batch];
    const Span<const int> targets = vertices_.targets, starts = vertices_.starts;
    const Span<const int> sources = vertices_.sources;
    backend_.for_each(vertices_.batch_starts[batch + 1] - first, [=] AGIPC_HD(int i) {
      Vec3 sum = gradient[targets[first + i]];
      for (int s = starts[first + i]; s < starts[first + i + 1]; ++s) {
        sum += scratch[sources[s] >> 2].gradient[sources[s] & 3];
      }
      gradient[targets[first + i]] = sum;
    });
  }

 private:
  static_assert(N <= 4, "slots are packed for at most four corners");
  static constexpr int kBatch = B::kHasWarps ? 1 << 18 : 2048;
  static constexpr int kTransposed = 16;

  void bind(const BlockMatrix<B>& matrix) {
    const std::vector<Cell<N>> cells = cells_.download();
    require_indices("elements", cells, matrix.rows());
    const std::vector<int> starts = download(backend_, matrix.view().starts);
    const std::vector<int> columns = download(backend_, matrix.view().columns);
    const BlockMatrixView pattern{starts, columns, {}, {}, {}};
    const int count = cells_.size(), batches = ceil_div(count, kBatch);
    const auto for_corners = [&](int batch, const auto& visit) {
      for (int i = 0; i < lesser(count - batch * kBatch, +kBatch); ++i) {
        for (int a = 0; a < N; ++a) visit(i, cells[batch * kBatch + i], a);
      }
    };
    vertices_.build(batches, matrix.rows(), [&](int batch, const auto& add) {
      for_corners(batch, [&](int i, const Cell<N>& cell, int a) { add(cell[a], i << 2 | a); });
    });
    blocks_.build(batches, matrix.block_count(), [&](int batch, const auto& add) {
      for_corners(batch, [&](int i, const Cell<N>& cell, int a) {
        for (int b = a; b < N; ++b) {
          const int block = pattern.find(lesser(cell[a], cell[b]), greater(cell[a], cell[b]));
          require(block >= 0, "the assembler lacks a coupling that an element needs");
          add(block, i << 5 | (cell[a] > cell[b] ? kTransposed : 0) | Derivatives<N>::slot(a, b));
        }
      });
    });
  }

  B backend_;
  Buffer<Cell<N>, B> cells_;
  Buffer<Derivatives<N>, B> scratch_;
  GatherLists<B> blocks_, vertices_;
  std::shared_ptr<const void> bound_to_;
};

}  // namespace agipc::detail
