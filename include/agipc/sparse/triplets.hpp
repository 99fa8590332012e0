// Matrices and vectors from unordered contributions.
#pragma once

#include "agipc/backend/detail/segmented_sum.hpp"
#include "agipc/core/detail/prefetch.hpp"
#include "agipc/sparse/block_matrix.hpp"

namespace agipc {

/// A contribution to block (row, column) and, off the diagonal, its transpose to (column, row).
/// One with a negative row is ignored.
struct BlockTriplet {
  int row;     ///< a vertex
  int column;  ///< another, or the same
  Mat3 block;  ///< rows belong to `row`
};

namespace detail {

/// A contribution to one entry of a vector. One with a negative index is ignored.
struct VectorEntry {
  int index;
  Vec3 value;
};

/// Packs an ordered pair of indices into as few bits as a radix sort needs to see.
struct PairKeys {
  int shift;

  explicit PairKeys(int indices) : shift(bit_width(indices)) {}
  AGIPC_HD int bits() const { return 2 * shift; }
  AGIPC_HD Key ignored() const { return (Key{1} << bits()) - 1; }
  AGIPC_HD Key pack(int high, int low) const { return static_cast<Key>(high) << shift | low; }
  AGIPC_HD Key pack_upper(int a, int b) const { return pack(lesser(a, b), greater(a, b)); }
  AGIPC_HD int high(Key key) const { return static_cast<int>(key >> shift); }
  AGIPC_HD int low(Key key) const { return static_cast<int>(key & ((Key{1} << shift) - 1)); }
};

struct StoreBlock {
  Span<Mat3> blocks;
  AGIPC_HD void operator()(int run, const Mat3& sum) const { blocks[run] = sum; }
};

struct StoreTriplet {
  Span<BlockTriplet> triplets;
  AGIPC_HD void operator()(int run, const Mat3& sum) const { triplets[run].block = sum; }
};

template <class Store>
struct TripletSource {
  using Value = Mat3;
  static constexpr int kMaxParts = 1;

  Span<const BlockTriplet> triplets;
  Span<const int> order;
  Store target;

  AGIPC_HD int parts(int) const { return 1; }
  AGIPC_HD Mat3 value(int entry, int) const {
    if (order[entry] >= triplets.size()) return {};  // stands in for a missing diagonal
    const BlockTriplet& t = triplets[order[entry]];
    return t.row <= t.column ? t.block : transpose(t.block);
  }
  void fetch(int entry) const {
    if (order[entry] < triplets.size()) prefetch(triplets[order[entry]]);
  }
  AGIPC_HD void store(int run, int, const Mat3& sum) const { target(run, sum); }
};

struct VectorSource {
  using Value = Vec3;
  static constexpr int kMaxParts = 1;

  Span<const VectorEntry> entries;
  Span<const int> order, starts;
  Span<Vec3> target;

  AGIPC_HD int parts(int) const { return 1; }
  AGIPC_HD Vec3 value(int entry, int) const { return entries[order[entry]].value; }
  AGIPC_HD void store(int run, int, const Vec3& sum) const {
    target[entries[order[starts[run]]].index] += sum;
  }
};

}  // namespace detail

/// Sorts contributions by key and sums those that meet, in the order given.
template <Backend B>
class TripletReducer {
 public:
  /// Its memory grows with the first call.
  explicit TripletReducer(const B& backend)
      : backend_(backend), sorted_(backend), sums_(backend), given_(backend), summed_(backend) {}

  /// Makes `matrix` the sum of the triplets, whose indices are below `rows`. If their indices are
  /// those of the last call, nothing is sorted.
  void build(int rows, Span<const BlockTriplet> triplets, BlockMatrix<B>& matrix) {
    const detail::PairKeys pairs(rows);
    if (sort(pairs, triplets, rows, built_ == matrix.pattern_stamp() && matrix.rows() == rows)) {
      lay_out(rows, pairs, matrix);
      built_ = matrix.pattern_stamp();
    }
    sums_.sum(
        detail::TripletSource<detail::StoreBlock>{triplets, sorted_.order, {matrix.blocks()}});
  }

  /// Like `build`, but returns one triplet for each block of the upper triangle that has any, by
  /// row and then column. The list lasts until the next call.
  Span<const BlockTriplet> sum(int rows, Span<const BlockTriplet> triplets) {
    const detail::PairKeys pairs(rows);
    if (sort(pairs, triplets, 0, summed_rows_ == rows)) {
      const Span<const Key> keys = sorted_.keys;
      const detail::RunsView runs = sums_.find_runs(keys, pairs.ignored());
      const Span<BlockTriplet> summed = summed_.resize(runs.count());
      const auto locate = AGIPC_KERNEL([=](int run) {
        summed[run].row = pairs.high(keys[runs.starts[run]]);
        summed[run].column = pairs.low(keys[runs.starts[run]]);
      });
      backend_.for_each(runs.count(), locate);
      summed_rows_ = rows;
    }
    sums_.sum(detail::TripletSource<detail::StoreTriplet>{triplets, sorted_.order, {summed_}});
    return summed_;
  }

  /// Adds each entry to `target`, but for those beyond its end.
  void add(Span<const detail::VectorEntry> entries, Span<Vec3> target) {
    if (entries.empty()) return;
    forget();
    const int ignored = target.size();
    const auto index_key = AGIPC_KERNEL([=](int i) {
      return static_cast<Key>(entries[i].index < 0 ? ignored
                                                   : detail::lesser(entries[i].index, ignored));
    });
    sorted_.sort(backend_, entries.size(), detail::bit_width(ignored), index_key);
    sums_.mark_runs(sorted_.keys, ignored);
    sums_.sum(detail::VectorSource{entries, sorted_.order, sums_.runs().starts, target});
  }

  AGIPC_PRIVATE_KERNELS
  void forget() {
    built_ = {};
    summed_rows_ = -1;
  }

  /// Sorts the triplets, and stand-ins for the first `diagonals` diagonal blocks, unless the last
  /// order is `usable` and their indices are the same. Returns whether it sorted.
  bool sort(detail::PairKeys pairs, Span<const BlockTriplet> triplets, int diagonals, bool usable) {
    const int n = triplets.size();
    detail::require_readable(backend_, "triplets", triplets);
    const bool known = usable && given_.size() == n;
    const Span<Key> given = given_.resize(n);
    const auto changed = AGIPC_KERNEL([=](int i) {
      const BlockTriplet& t = triplets[i];
      const Key key = t.row < 0 ? pairs.ignored() : pairs.pack_upper(t.row, t.column);
      const bool same = known && given[i] == key;
      given[i] = key;
      return same ? 0 : 1;
    });
    const detail::Later<int> changes =
        detail::reduce_later(backend_, n, 0, changed, detail::Plus{});
    if (known && changes() == 0) return false;
    forget();
    sorted_.sort(backend_, n + diagonals, pairs.bits(),
                 AGIPC_KERNEL([=](int i) { return i < n ? given[i] : pairs.pack(i - n, i - n); }));
    return true;
  }

  void lay_out(int rows, detail::PairKeys pairs, BlockMatrix<B>& matrix) {
    const Span<const Key> keys = sorted_.keys;
    const detail::RunsView runs = sums_.find_runs(keys, pairs.ignored());
    auto& storage = matrix.storage();
    const Span<int> columns = storage.columns.resize(runs.count());
    const auto list_column =
        AGIPC_KERNEL([=](int run) { columns[run] = pairs.low(keys[runs.starts[run]]); });
    backend_.for_each(runs.count(), list_column);
    const auto row_of = AGIPC_KERNEL([=](int run) { return pairs.high(keys[runs.starts[run]]); });
    detail::starts_of_sorted(backend_, runs.count(), row_of, storage.starts.resize(rows + 1));
    storage.blocks.resize(runs.count());
    matrix.index_pattern();
  }

 private:
  B backend_;
  detail::SortedIndices<B> sorted_;
  detail::SegmentedSum<B> sums_;
  Buffer<Key, B> given_;
  Buffer<BlockTriplet, B> summed_;
  /// What `sorted_` is good for: the matrix with this pattern, or `sum` on this many rows.
  detail::Stamp built_;
  int summed_rows_ = -1;
};

}  // namespace agipc
