// The aggregates of one level of a hierarchy.
#pragma once

#include "agipc/coarsen/aggregator.hpp"
#include "agipc/sparse/block_matrix.hpp"

namespace agipc::detail {

/// Sets that threads may join at once. A parent is always lower than its child, so a set's root
/// ends as its lowest member, whatever the order of the joins.
struct Forest {
  Span<int> parent;

  AGIPC_HD int root(int node) const {
    for (int above = atomic_load(parent[node]); above != node; above = atomic_load(parent[node])) {
      node = above;
    }
    return node;
  }

  /// A try fails only if another thread has joined the higher root to something lower.
  AGIPC_HD void join(int a, int b) const {
    while ((a = root(a)) != (b = root(b))) {
      if (atomic_replace(parent[greater(a, b)], greater(a, b), lesser(a, b))) return;
    }
  }
};

/// Which rows may share a patch.
struct PatchRule {
  /// For each row, a fine row that it stands for; empty on the fine level.
  Span<const int> origins;
  /// A node has 2^shift rows, which stay together.
  int shift;
  /// A patch lies within an aligned range of 2^bits fine rows.
  int bits;
  /// Rows are joined if |A_ij|² > strength² |A_ii| |A_jj|.
  double strength;

  AGIPC_HD int origin(int row) const { return origins.empty() ? row : origins[row]; }
};

struct Patches {
  Aggregation aggregation;
  bool are_as_before;
};

/// Finds the connected parts of each range, with one wait. Nodes with no strong link are left out:
/// pinned ones, and those that a smoother solves.
template <class B>
class PatchFinder {
 public:
  explicit PatchFinder(const B& backend)
      : backend_(backend),
        sizes_(backend),
        linked_(backend),
        parent_(backend),
        ranks_(backend),
        patch_of_(backend) {}

  /// `before` is an earlier result, or empty. This one lasts until the next call.
  Patches find(const BlockMatrix<B>& matrix, PatchRule rule, Span<const int> before) {
    join_strong_links(matrix, rule);
    const int rows = matrix.rows(), nodes = rows >> rule.shift;
    const Forest forest{parent_};
    const Span<const std::uint32_t> linked = linked_;
    const auto leads =
        AGIPC_KERNEL([=](int node) { return linked[node] != 0 && forest.parent[node] == node; });
    const Span<const int> rank = offsets_of(backend_, nodes, leads, ranks_);
    const Span<int> patch_of = patch_of_.resize(rows);
    const auto label = AGIPC_KERNEL([=](int row) {
      const int node = row >> rule.shift;
      patch_of[row] = linked[node] != 0 ? rank[forest.root(node)] : -1;
      return before.size() == rows && before[row] == patch_of[row] ? 0 : 1;
    });
    const Later<int> changes = reduce_later(backend_, rows, 0, label, Plus{});
    const int count = read(backend_, rank, nodes);
    return {{patch_of, count}, changes() == 0};
  }

  AGIPC_PRIVATE_KERNELS
  void join_strong_links(const BlockMatrix<B>& matrix, PatchRule rule) {
    const BlockMatrixView a = matrix.view();
    const Span<const int> rows = matrix.block_rows();
    const Span<double> sizes = sizes_.resize(a.rows());
    const Span<std::uint32_t> linked = linked_.resize(a.rows());
    const Forest forest{parent_.resize(a.rows())};
    const auto begin_row = AGIPC_KERNEL([=](int row) {
      sizes[row] = rule.strength * sqrt(squared_norm(a.diagonal(row)));
      linked[row] = 0;
      forest.parent[row] = row;
    });
    backend_.for_each(a.rows(), begin_row);
    const auto link = AGIPC_KERNEL([=](int b) {
      const int row = rows[b], column = a.columns[b];
      const int i = row >> rule.shift, j = column >> rule.shift;
      if (i == j || !(squared_norm(a.blocks[b]) > sizes[row] * sizes[column])) return;
      atomic_or(linked[i], 1U);
      atomic_or(linked[j], 1U);
      if (rule.origin(row) >> rule.bits == rule.origin(column) >> rule.bits) forest.join(i, j);
    });
    backend_.for_each(rows.size(), link);
  }

 private:
  B backend_;
  Buffer<double, B> sizes_;
  Buffer<std::uint32_t, B> linked_;
  Buffer<int, B> parent_, ranks_, patch_of_;
};

}  // namespace agipc::detail
