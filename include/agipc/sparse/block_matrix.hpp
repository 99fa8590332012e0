// A symmetric sparse matrix of 3x3 blocks.
#pragma once

#include <vector>

#include "agipc/backend/algorithms.hpp"
#include "agipc/core/detail/cells.hpp"
#include "agipc/core/detail/stamp.hpp"

namespace agipc {
namespace detail {
template <class B>
class Extension;

/// What the CPU's product keeps while the pattern stays the same.
template <class B>
struct ProductWorkspace {
  explicit ProductWorkspace(const B& backend)
      : mirrored(backend), sums(backend), borders(backend) {}

  Buffer<double, B> mirrored, sums;
  Buffer<int, B> borders;
  Stamp pattern;
};

}  // namespace detail

/// Where a row finds a block left of its diagonal: the transpose of `block`, stored in row
/// `column`.
struct MirroredBlock {
  int column;  ///< of the transposed block
  int block;   ///< an index into `BlockMatrixView::blocks`
};

/// A `BlockMatrix` as kernels see it.
struct BlockMatrixView {
  Span<const int> starts;   ///< first block of each row, which is its diagonal, then the total
  Span<const int> columns;  ///< of each block
  Span<const Mat3> blocks;  ///< row after row
  Span<const int> mirror_starts;      ///< first entry of `mirrors` for each row, then the total
  Span<const MirroredBlock> mirrors;  ///< by row, with rising columns

  /// Of blocks.
  AGIPC_HD int rows() const { return starts.size() - 1; }
  /// A row's own block.
  AGIPC_HD const Mat3& diagonal(int row) const { return blocks[starts[row]]; }

  /// The index of block (row, column) with row <= column, or -1.
  AGIPC_HD int find(int row, int column) const {
    const int b = detail::lower_bound(columns, starts[row], starts[row + 1], column);
    return b < starts[row + 1] && columns[b] == column ? b : -1;
  }
};

/// Stores the upper triangle in block CSR form, with rising columns and every diagonal block
/// present. An index of the lower triangle lets a product gather each row without atomics.
template <Backend B>
class BlockMatrix {
 public:
  /// The arrays of the upper triangle, for whoever builds the matrix.
  struct Storage {
    Buffer<int, B> starts;   ///< first block of each row, then the total
    Buffer<int, B> columns;  ///< of each block
    Buffer<Mat3, B> blocks;  ///< row after row
  };

  /// With no rows.
  explicit BlockMatrix(const B& backend) : BlockMatrix(backend, 0, {}) {}

  /// A matrix with the diagonal and a block for each host coupling. The blocks have no value yet.
  BlockMatrix(const B& backend, int rows, Span<const Edge> host_couplings)
      : backend_(backend),
        upper_{Buffer<int, B>(backend), Buffer<int, B>(backend), Buffer<Mat3, B>(backend)},
        mirror_starts_(backend),
        mirrors_(backend),
        row_of_(backend),
        by_column_(backend),
        product_workspace_(backend) {
    detail::require(rows >= 0, "rows must not be negative");
    detail::require_indices("couplings", detail::on_host(backend, "couplings", host_couplings),
                            rows);
    const std::vector<Edge> edges = detail::unique_edges(host_couplings, rows);
    const detail::Lists pattern = detail::group(rows, [&](const auto& add) {
      for (int row = 0; row < rows; ++row) add(row, row);
      for (const Edge& edge : edges) add(edge[0], edge[1]);
    });
    upper_.starts.upload(pattern.starts);
    upper_.columns.upload(pattern.items);
    upper_.blocks.resize(upper_.columns.size());
    index_pattern();
  }

  /// Of blocks: a third of the unknowns.
  int rows() const { return upper_.starts.size() - 1; }
  /// In the upper triangle.
  int block_count() const { return upper_.columns.size(); }
  /// That holds it.
  const B& backend() const { return backend_; }
  /// The values, to write to.
  Span<Mat3> blocks() { return upper_.blocks; }
  /// The row of each block.
  Span<const int> block_rows() const { return row_of_; }

  /// For kernels.
  BlockMatrixView view() const {
    return {upper_.starts.view(), upper_.columns.view(), upper_.blocks.view(),
            mirror_starts_.view(), mirrors_.view()};
  }

  /// Changes whenever the pattern may have.
  const detail::Stamp& pattern_stamp() const { return stamp_; }

  /// After changing `starts` or `columns`, call `index_pattern`.
  Storage& storage() { return upper_; }

  /// Rebuilds the index of the lower triangle.
  void index_pattern() {
    const int n = rows();
    const Span<const int> columns = upper_.columns, row = list_rows();
    // Diagonal blocks sort to the end.
    const auto column_key = AGIPC_KERNEL(
        [=](int b) { return static_cast<Key>(columns[b] == row[b] ? n : columns[b]); });
    by_column_.sort(backend_, block_count(), detail::bit_width(n), column_key);
    const Span<const Key> column = by_column_.keys;
    const Span<const int> order = by_column_.order;
    const Span<MirroredBlock> mirrors = mirrors_.resize(block_count() - n);
    const auto mirror = AGIPC_KERNEL([=](int m) { mirrors[m] = {row[order[m]], order[m]}; });
    backend_.for_each(mirrors.size(), mirror);
    detail::starts_of_sorted(backend_, mirrors.size(),
                             AGIPC_KERNEL([=](int m) { return static_cast<int>(column[m]); }),
                             mirror_starts_.resize(n + 1));
  }

  AGIPC_PRIVATE_KERNELS
  Span<const int> list_rows() {
    stamp_ = {};
    const Span<const int> starts = upper_.starts;
    const Span<int> row_of = row_of_.resize(block_count());
    const auto label_row = AGIPC_KERNEL([=](int row) {
      for (int b = starts[row]; b < starts[row + 1]; ++b) row_of[b] = row;
    });
    backend_.for_each(rows(), label_row);
    return row_of;
  }

 private:
  friend class detail::Extension<B>;
  friend detail::ProductWorkspace<B>& product_workspace(const BlockMatrix& a) {
    return a.product_workspace_;
  }

  B backend_;
  Storage upper_;
  Buffer<int, B> mirror_starts_;
  Buffer<MirroredBlock, B> mirrors_;
  Buffer<int, B> row_of_;
  detail::SortedIndices<B> by_column_;
  mutable detail::ProductWorkspace<B> product_workspace_;
  detail::Stamp stamp_;
};

}  // namespace agipc
