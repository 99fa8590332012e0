// A copy of a matrix in single precision, for faster products.
#pragma once

#include "agipc/sparse/block_matrix.hpp"

namespace agipc {
namespace detail {

struct RoundedBlock {
  int column;  ///< -1 throughout a row that is not rounded, whose entries are then not set
  float entries[9];
};

/// A matrix as a product reads it. With no `rounded` blocks, it is all in double precision.
struct RoundedView : BlockMatrixView {
  Span<const RoundedBlock> rounded{};

  AGIPC_HD bool is_rounded(int block) const {
    return !rounded.empty() && rounded[block].column >= 0;
  }
};

AGIPC_HD inline double entry_of(const BlockMatrixView& a, int block, int i, int j) {
  return a.blocks[block][i][j];
}
AGIPC_HD inline double entry_of(const RoundedView& a, int block, int i, int j) {
  return a.is_rounded(block) ? a.rounded[block].entries[3 * i + j] : a.blocks[block][i][j];
}

}  // namespace detail

/// A product reads half as much from it. Vectors and sums stay in double precision, and so do the
/// rows that are too stiff to round, so the matrix stays symmetric and positive definite.
template <Backend B>
class RoundedMatrix {
 public:
  /// A row is rounded if its diagonal's trace is under this many times its least stiffness.
  /// Rounding then changes it by under a fifth of that stiffness, and a smooth motion's by far
  /// less.
  static constexpr double kLargestRatio = 3e6;

  /// Holds nothing yet.
  explicit RoundedMatrix(const B& backend) : backend_(backend), blocks_(backend), suits_(backend) {}

  /// The matrix must last, unchanged, while this is used. See `LinearSystem::least_stiffness`; if
  /// that is empty, every row is rounded, which suits a preconditioner.
  void round(const BlockMatrix<B>& matrix, Span<const double> least_stiffness = {}) {
    const BlockMatrixView a = matrix.view();
    const Span<Flag> suits = suits_.resize(least_stiffness.empty() ? 0 : a.rows());
    if (!suits.empty())
      detail::require_array(backend_, "least_stiffness", least_stiffness, a.rows());
    const auto judge = AGIPC_KERNEL([=](int row) {
      const double least = least_stiffness[row];
      suits[row] =
          trace(a.diagonal(row)) < kLargestRatio * least && least > 1 / kRange && least < kRange;
    });
    backend_.for_each(suits.size(), judge);
    const Span<detail::RoundedBlock> blocks = blocks_.resize(a.blocks.size());
    const auto round_row = AGIPC_KERNEL([=](int row) {
      const int first = a.starts[row], end = a.starts[row + 1];
      Flag is_rounded = 1;
      for (int b = first; b < end && !suits.empty(); ++b) is_rounded &= suits[a.columns[b]];
      for (int b = first; b < end; ++b) {
        blocks[b].column = is_rounded != 0 ? a.columns[b] : -1;
        if (is_rounded == 0) continue;
        AGIPC_UNROLL
        for (int k = 0; k < 9; ++k)
          blocks[b].entries[k] = static_cast<float>(a.blocks[b][k / 3][k % 3]);
      }
    });
    backend_.for_each(a.rows(), round_row);
    matrix_ = &matrix;
  }

  /// The one that it is a copy of.
  const BlockMatrix<B>& exact() const {
    detail::require(matrix_ != nullptr && matrix_->block_count() == blocks_.size(),
                    "RoundedMatrix::round has not been called on this matrix");
    return *matrix_;
  }
  /// \private
  detail::RoundedView view() const { return {exact().view(), blocks_.view()}; }

 private:
  /// Of a least stiffness, so that a row's entries are well within the range of a float.
  static constexpr double kRange = 1e25;

  B backend_;
  const BlockMatrix<B>* matrix_ = nullptr;
  Buffer<detail::RoundedBlock, B> blocks_;
  Buffer<Flag, B> suits_;
};

}  // namespace agipc
