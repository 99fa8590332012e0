// The coarse matrix U H Uᵀ.
#pragma once

#include "agipc/coarsen/detail/galerkin_source.hpp"

namespace agipc {

/// Keys each fine block by its pair of aggregates, sorts, and sums each run into 3x3 blocks of the
/// upper triangle. One key a fine block serves 3- and 12-DoF nodes alike, so neither kind has to
/// be moved to the front, and coarse rows keep the fine order's locality.
template <Backend B>
class GalerkinAssembler {
 public:
  /// Holds no matrix yet.
  explicit GalerkinAssembler(const B& backend)
      : backend_(backend),
        coarse_(backend),
        sorted_(backend),
        sums_(backend),
        pairs_(backend),
        columns_before_(backend),
        first_run_(backend),
        offsets_(backend) {}

  /// Returns U fine Uᵀ, which lasts until the next call. If only values have changed since the
  /// last, nothing is sorted.
  const BlockMatrix<B>& assemble(const BlockMatrix<B>& fine, const CoarseSpace<B>& space) {
    return assemble(fine, space, {});
  }

  /// The same, where `kept` is empty or flags the aggregates whose weights and fine rows are as in
  /// the last call. Their blocks with each other are not summed again, if the pattern is the same.
  const BlockMatrix<B>& assemble(const BlockMatrix<B>& fine, const CoarseSpace<B>& space,
                                 Span<const Flag> kept) {
    detail::require_size("the coarse space", space.fine_rows(), fine.rows());
    if (!kept.empty()) detail::require_array(backend_, "kept", kept, space.aggregates());
    if (fine_stamp_ != fine.pattern_stamp() || space_stamp_ != space.layout_stamp()) {
      fine_stamp_ = {};
      kept = {};
      list_pairs(fine, space.view());
      lay_out(space.view(), space.rows());
      fine_stamp_ = fine.pattern_stamp();
      space_stamp_ = space.layout_stamp();
    }
    sums_.sum(detail::GalerkinSource{fine.view(), fine.block_rows(), space.view(), sorted_.order,
                                     pairs_, offsets_, coarse_.storage().starts, coarse_.blocks(),
                                     space.is_of_points(), kept});
    return coarse_;
  }

  /// The result of the last `assemble`.
  const BlockMatrix<B>& matrix() const { return coarse_; }

  AGIPC_PRIVATE_KERNELS
  void list_pairs(const BlockMatrix<B>& fine, CoarseSpaceView space) {
    const detail::PairKeys packing(space.aggregates());
    const Span<const int> rows = fine.block_rows(), columns = fine.view().columns;
    const auto pair_key = AGIPC_KERNEL([=](int block) {
      const int a = space.aggregate_of[rows[block]], b = space.aggregate_of[columns[block]];
      return a < 0 || b < 0 ? packing.ignored() : packing.pack_upper(a, b);
    });
    sorted_.sort(backend_, fine.block_count(), packing.bits(), pair_key);
    const Span<const Key> keys = sorted_.keys;
    const detail::RunsView runs = sums_.find_runs(keys, packing.ignored());
    const Span<Edge> pairs = pairs_.resize(runs.count());
    const Span<int> first_run = first_run_.resize(space.aggregates() + 1);
    const auto name_pair = AGIPC_KERNEL([=](int run) {
      if (run == runs.count()) {
        first_run[space.aggregates()] = run;
        return;
      }
      const Key key = keys[runs.starts[run]];
      pairs[run] = {packing.high(key), packing.low(key)};
      // The fine diagonal is always stored, so every aggregate opens with its own
      // run.
      if (pairs[run][0] == pairs[run][1]) first_run[pairs[run][0]] = run;
    });
    backend_.for_each(runs.count() + 1, name_pair);
  }

  /// Row k of an aggregate holds the columns of all its runs, less the k left of the diagonal.
  void lay_out(CoarseSpaceView space, int rows) {
    const Span<const Edge> pairs = pairs_;
    const Span<const int> first_run = first_run_;
    detail::offsets_of(backend_, pairs.size(),
                       AGIPC_KERNEL([=](int run) { return space.width(pairs[run][1]); }),
                       columns_before_);
    const Span<const int> before = columns_before_;
    auto& storage = coarse_.storage();
    const Span<int> starts = storage.starts.resize(rows + 1);
    detail::fill(backend_, starts.subspan(rows, 1), 0);
    const auto row_lengths = AGIPC_KERNEL([=](int a) {
      const int length = before[first_run[a + 1]] - before[first_run[a]];
      for (int k = 0; k < space.width(a); ++k) starts[space.first_row[a] + k] = length - k;
    });
    backend_.for_each(space.aggregates(), row_lengths);
    detail::scan(backend_, starts);
    // With one or two rows to every aggregate, the total needs no wait.
    const int count = space.aggregates();
    const bool rigid = space.rigid && rows == 2 * count && pairs.size() < 1 << 28;
    const Span<int> columns =
        storage.columns.resize(rigid           ? 4 * pairs.size() - count
                               : rows == count ? pairs.size()
                                               : detail::read(backend_, starts, rows));
    const Span<int> offsets = offsets_.resize(pairs.size());
    const auto list_columns = AGIPC_KERNEL([=](int run) {
      const int a = pairs[run][0], b = pairs[run][1];
      offsets[run] = before[run] - before[first_run[a]];
      for (int k = 0; k < space.width(a); ++k) {
        for (int l = a == b ? k : 0; l < space.width(b); ++l) {
          columns[starts[space.first_row[a] + k] + offsets[run] + l - k] = space.first_row[b] + l;
        }
      }
    });
    backend_.for_each(pairs.size(), list_columns);
    storage.blocks.resize(columns.size());
    coarse_.index_pattern();
  }

 private:
  B backend_;
  BlockMatrix<B> coarse_;
  detail::SortedIndices<B> sorted_;
  detail::SegmentedSum<B> sums_;
  Buffer<Edge, B> pairs_;
  Buffer<int, B> columns_before_, first_run_, offsets_;
  detail::Stamp fine_stamp_, space_stamp_;
};

}  // namespace agipc
