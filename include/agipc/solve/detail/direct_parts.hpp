// Exact solves, as preconditioners, of a matrix or of some of its rows.
#pragma once

#include <optional>

#include "agipc/solve/detail/coarse_cholesky.hpp"
#include "agipc/solve/detail/envelope_cholesky.hpp"
#include "agipc/sparse/triplets.hpp"

namespace agipc::detail {

/// A factor that may cost as much as about 50 iterations of `Multilevel` on the same matrix.
template <class B>
class CheapFactor {
 public:
  explicit CheapFactor(const B& backend) : cholesky_(backend) {}

  void begin_step() { has_plan_ = is_dear_ = false; }

  /// Returns false if it would be dear. With `same_rows`, so it does if it was in the last call.
  bool setup(const BlockMatrix<B>& matrix, bool same_rows) {
    if (same_rows && is_dear_) return false;
    if (same_rows && has_plan_ && cholesky_.factor(matrix)) return true;
    // Block products, for each block of the matrix: about the cost of 50 iterations.
    constexpr double kAffordable = 10;
    const double blocks = matrix.block_count();
    has_plan_ =
        cholesky_.plan(matrix, {blocks, kAffordable * blocks}, true) && cholesky_.factor(matrix);
    is_dear_ = !has_plan_;
    return has_plan_;
  }
  void apply(Span<const Vec3> r, Span<Vec3> z) { cholesky_.solve(r, z); }

 private:
  CoarseCholesky<B> cholesky_;
  bool has_plan_ = false, is_dear_ = false;
};

inline std::vector<int> sorted_rows(std::vector<int> rows) {
  std::sort(rows.begin(), rows.end());
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  return rows;
}

/// The same for chosen rows, with the others held still.
template <class B>
class RowsFactor {
 public:
  RowsFactor(const B& backend, std::vector<int> rows)
      : rows_(sorted_rows(std::move(rows))), reducer_(backend), part_(backend), factor_(backend) {}

  void begin_step() { factor_.begin_step(); }

  bool setup(const BlockMatrix<B>& matrix, bool same_rows) {
    if (rows_.empty()) return false;
    const BlockMatrixView a = matrix.view();
    require(rows_[0] >= 0 && rows_.back() < a.rows(), "stiff_rows is out of range");
    const int count = static_cast<int>(rows_.size());
    triplets_.clear();
    for (int i = 0; i < count; ++i) {
      for (int b = a.starts[rows_[i]]; b < a.starts[rows_[i] + 1]; ++b) {
        const int j = lower_bound(rows_.data(), i, count, a.columns[b]);
        if (j < count && rows_[j] == a.columns[b]) triplets_.push_back({i, j, a.blocks[b]});
      }
    }
    reducer_.build(count, triplets_, part_);
    return factor_.setup(part_, same_rows);
  }

  void add(Span<const Vec3> r, Span<Vec3> z) {
    values_.clear();
    for (const int row : rows_) values_.push_back(r[row]);
    factor_.apply(values_, values_);
    for (std::size_t i = 0; i < rows_.size(); ++i) z[rows_[i]] += values_[i];
  }

 private:
  std::vector<int> rows_;
  std::vector<BlockTriplet> triplets_;
  std::vector<Vec3> values_;
  TripletReducer<B> reducer_;
  BlockMatrix<B> part_;
  CheapFactor<B> factor_;
};

/// The GPU twin of both. It factors the whole matrix, unless it is given a list of rows.
template <class B>
class WarpFactor {
 public:
  explicit WarpFactor(const B& backend) : members_(backend), row_of_(backend), cholesky_(backend) {}
  WarpFactor(const B& backend, std::vector<int> rows) : WarpFactor(backend) {
    rows_ = sorted_rows(std::move(rows));
  }

  void begin_step() { is_dear_ = false; }

  bool setup(const BlockMatrix<B>& matrix, bool same_rows) {
    if ((same_rows && is_dear_) || (rows_ && rows_->empty())) return false;
    if (rows_ && row_of_.size() != matrix.rows()) upload_rows(matrix.rows());
    is_dear_ = !cholesky_.factor(matrix, kMostProducts, {members_, row_of_});
    return !is_dear_;
  }
  void apply(Span<const Vec3> r, Span<Vec3> z) { cholesky_.solve(r, z); }
  void add(Span<const Vec3> r, Span<Vec3> z) { cholesky_.solve(r, z); }

 private:
  /// An estimate, not a measurement: one multiprocessor takes 5 ms for them, as long as a stiff
  /// system's 200 iterations of `Multilevel` take.
  static constexpr double kMostProducts = 1e6;

  void upload_rows(int all) {
    require(rows_->front() >= 0 && rows_->back() < all, "stiff_rows is out of range");
    std::vector<int> row_of(all, -1);
    for (int k = 0; k < std::ssize(*rows_); ++k) row_of[(*rows_)[k]] = k;
    members_.upload(*rows_);
    row_of_.upload(row_of);
  }

  std::optional<std::vector<int>> rows_;
  Buffer<int, B> members_, row_of_;
  EnvelopeCholesky<B> cholesky_;
  bool is_dear_ = false;
};

/// The sum of a preconditioner and a factor of some rows.
template <class Base, class Rows>
struct WithRows {
  Base& base;
  Rows& rows;

  void apply(Span<const Vec3> r, Span<Vec3> z) {
    base.apply(r, z);
    rows.add(r, z);
  }
};

}  // namespace agipc::detail
