// Adds blocks to a matrix whose pattern may lack them.
#pragma once

#include "agipc/sparse/triplets.hpp"

namespace agipc::detail {

/// The blocks that a pattern lacks, in the order of a matrix.
struct ExtraBlocks {
  Span<const int> starts, columns;

  /// How many come before block (row, column).
  AGIPC_HD int before(int row, int column) const {
    return lower_bound(columns, starts[row], starts[row + 1], column);
  }
};

/// Merges rows, so only the blocks that are new are ever sorted. While those stay the same, so does
/// the result's pattern stamp.
template <class B>
class Extension {
 public:
  explicit Extension(const B& backend)
      : backend_(backend),
        extended_(backend),
        extra_(backend),
        ranks_(backend),
        rows_(backend),
        columns_(backend),
        row_starts_(backend),
        column_starts_(backend),
        by_column_(backend) {}

  /// Returns `base` plus the triplets, which are as `TripletReducer::sum` gives them. Those that
  /// fit are added to `base`, and if all do, that is the result.
  BlockMatrix<B>& add(BlockMatrix<B>& base, Span<const BlockTriplet> triplets) {
    const BlockMatrixView a = base.view();
    const Span<Mat3> blocks = base.blocks();
    const auto add_or_keep = AGIPC_KERNEL([=](int i) {
      const int block = a.find(triplets[i].row, triplets[i].column);
      if (block >= 0) blocks[block] += triplets[i].block;
      return block < 0;
    });
    compact_unsized(backend_, triplets.size(), add_or_keep, AGIPC_KERNEL([](int i) { return i; }),
                    extra_, ranks_);
    const Later<int> moved = count_moved(triplets);
    extra_.resize(read(backend_, ranks_.view(), triplets.size()));
    if (extra_.size() == 0) return base;
    if (extra_.size() != rows_.size() || moved() > 0 || base_stamp_ != base.pattern_stamp() ||
        extended_stamp_ != extended_.pattern_stamp()) {
      extended_.stamp_ = {};
      note_places(triplets);
      merge_columns(a);
      merge_mirrors(a);
      base_stamp_ = base.pattern_stamp();
      extended_stamp_ = extended_.pattern_stamp();
    }
    merge_values(a, triplets);
    return extended_;
  }

  /// Appends those of the last call's triplets that did not fit its base; none if none are given.
  void take_back(Span<const BlockTriplet> triplets, Buffer<BlockTriplet, B>& list) const {
    if (triplets.empty()) return;
    const Span<const int> extra = extra_;
    const Span<BlockTriplet> out = list.append(extra.size());
    backend_.for_each(extra.size(), AGIPC_KERNEL([=](int k) { out[k] = triplets[extra[k]]; }));
  }

  AGIPC_PRIVATE_KERNELS
  /// The extra blocks that are not where they were in the last call. `extra_` may be unsized.
  Later<int> count_moved(Span<const BlockTriplet> triplets) const {
    const Span<const int> extra = extra_, ranks = ranks_, rows = rows_, columns = columns_;
    const auto moved = AGIPC_KERNEL([=](int k) {
      if (k >= ranks[triplets.size()]) return 0;
      const BlockTriplet& t = triplets[extra[k]];
      return rows[k] == t.row && columns[k] == t.column ? 0 : 1;
    });
    return reduce_later(backend_, lesser(rows.size(), columns.size()), 0, moved, Plus{});
  }

  void note_places(Span<const BlockTriplet> triplets) {
    const Span<const int> extra = extra_;
    const Span<int> rows = rows_.resize(extra.size()), columns = columns_.resize(extra.size());
    const auto note = AGIPC_KERNEL([=](int k) {
      rows[k] = triplets[extra[k]].row;
      columns[k] = triplets[extra[k]].column;
    });
    backend_.for_each(extra.size(), note);
  }

  void merge_columns(BlockMatrixView a) {
    const int n = a.rows(), total = a.columns.size() + extra_.size();
    const Span<const int> rows = rows_;
    starts_of_sorted(backend_, rows.size(), AGIPC_KERNEL([=](int k) { return rows[k]; }),
                     row_starts_.resize(n + 1));
    const ExtraBlocks extra{row_starts_, columns_};
    const Span<int> starts = extended_.upper_.starts.resize(n + 1);
    const Span<int> columns = extended_.upper_.columns.resize(total);
    const Span<int> row_of = extended_.row_of_.resize(total);
    const auto merge_row = AGIPC_KERNEL([=](int row) {
      starts[row] = a.starts[row] + extra.starts[row];
      if (row == n) return;
      const int end = a.starts[row + 1], extra_end = extra.starts[row + 1];
      for (int i = a.starts[row], k = extra.starts[row]; i < end || k < extra_end;) {
        const bool old = k == extra_end || (i < end && a.columns[i] < extra.columns[k]);
        columns[i + k] = old ? a.columns[i] : extra.columns[k];
        row_of[i + k] = row;
        ++(old ? i : k);
      }
    });
    backend_.for_each(n + 1, merge_row);
  }

  void merge_mirrors(BlockMatrixView a) {
    const int n = a.rows();
    const ExtraBlocks extra{row_starts_, columns_};
    by_column_.sort(backend_, extra_.size(), bit_width(n),
                    AGIPC_KERNEL([=](int k) { return static_cast<Key>(extra.columns[k]); }));
    const Span<const Key> column = by_column_.keys;
    const Span<const int> order = by_column_.order, rows = rows_;
    const Span<int> before = column_starts_.resize(n + 1);
    starts_of_sorted(backend_, order.size(),
                     AGIPC_KERNEL([=](int k) { return static_cast<int>(column[k]); }), before);
    const Span<int> starts = extended_.mirror_starts_.resize(n + 1);
    const Span<MirroredBlock> mirrors = extended_.mirrors_.resize(a.mirrors.size() + order.size());
    const auto merge_row = AGIPC_KERNEL([=](int row) {
      starts[row] = a.mirror_starts[row] + before[row];
      if (row == n) return;
      const int end = a.mirror_starts[row + 1], extra_end = before[row + 1];
      for (int m = a.mirror_starts[row], k = before[row]; m < end || k < extra_end;) {
        if (k == extra_end || (m < end && a.mirrors[m].column < rows[order[k]])) {
          const MirroredBlock old = a.mirrors[m];
          mirrors[m++ + k] = {old.column, old.block + extra.before(old.column, row)};
        } else {
          const int from = rows[order[k]];
          const int old_before = lower_bound(a.columns, a.starts[from], a.starts[from + 1], row);
          mirrors[m + k] = {from, old_before + order[k]};
          ++k;
        }
      }
    });
    backend_.for_each(n + 1, merge_row);
  }

  void merge_values(BlockMatrixView a, Span<const BlockTriplet> triplets) {
    const ExtraBlocks extra{row_starts_, columns_};
    const Span<const int> source = extra_;
    const Span<Mat3> blocks = extended_.upper_.blocks.resize(extended_.block_count());
    const auto merge_row = AGIPC_KERNEL([=](int row) {
      int i = a.starts[row], k = extra.starts[row];
      for (; k < extra.starts[row + 1]; ++k) {
        for (; i < a.starts[row + 1] && a.columns[i] < extra.columns[k]; ++i) {
          blocks[i + k] = a.blocks[i];
        }
        blocks[i + k] = triplets[source[k]].block;
      }
      for (; i < a.starts[row + 1]; ++i) blocks[i + k] = a.blocks[i];
    });
    backend_.for_each(a.rows(), merge_row);
  }

 private:
  B backend_;
  BlockMatrix<B> extended_;
  Buffer<int, B> extra_, ranks_, rows_, columns_, row_starts_, column_starts_;
  SortedIndices<B> by_column_;
  Stamp base_stamp_, extended_stamp_;
};

}  // namespace agipc::detail
