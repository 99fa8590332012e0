// A CPU's exact solve of a system of rigid patches, or of a slender mesh.
#pragma once

#include "agipc/solve/detail/domain_kernels.hpp"
#include "agipc/solve/detail/elimination.hpp"
#include "agipc/solve/detail/six_block.hpp"

namespace agipc::detail {

/// A sparse Cholesky factor of a matrix, with its rows taken in twos, scaled to a diagonal of 1. It
/// is computed in double precision and applied from a copy in single, which halves the traffic and
/// stays positive definite.
template <class B>
class CoarseCholesky {
 public:
  explicit CoarseCholesky(const B& backend) : backend_(backend) {}

  /// Finds an order for this pattern, and returns false if its factor would exceed the budget.
  /// Unless it `is_ragged`, the rows of each two have the same pattern, as patches do.
  bool plan(const BlockMatrix<B>& matrix, FactorBudget budget, bool is_ragged = false) {
    const BlockMatrixView a = matrix.view();
    const int nodes = (a.rows() + 1) / 2, stride = is_ragged ? 1 : 2;
    if (0.25 * a.blocks.size() - nodes > budget.blocks) return false;
    std::vector<std::vector<int>> neighbours(nodes);
    for (int row = 0; row < a.rows(); row += stride) {
      for (int b = a.starts[row]; b < a.starts[row + 1]; b += stride) {
        if (a.columns[b] / 2 == row / 2) continue;
        neighbours[row / 2].push_back(a.columns[b] / 2);
        neighbours[a.columns[b] / 2].push_back(row / 2);
      }
    }
    for (std::vector<int>& list : neighbours) {
      if (!is_ragged) break;
      std::sort(list.begin(), list.end());
      list.erase(std::unique(list.begin(), list.end()), list.end());
    }
    return order_.plan(std::move(neighbours), budget);
  }

  /// Returns false if the matrix has a block that the plan has no place for.
  bool factor(const BlockMatrix<B>& matrix) {
    if (!load(matrix.view())) return false;
    rounded_.resize(blocks_.size());
    // A loop of one gets the processor's wide instructions.
    backend_.for_each(1, [this](int) {
      for (int k = 0; k < nodes(); ++k) eliminate(k);
    });
    return true;
  }

  void solve(Span<const Vec3> r, Span<Vec3> z) {
    work_.assign(6 * nodes(), 0.0);
    backend_.for_each(1, [=, this](int) {
      for (int row = 0; row < r.size(); ++row) {
        for (int c = 0; c < 3; ++c) work_[place(row) + c] = scales_[place(row) + c] * r[row][c];
      }
      substitute();
      for (int row = 0; row < z.size(); ++row) {
        for (int c = 0; c < 3; ++c) z[row][c] = scales_[place(row) + c] * work_[place(row) + c];
      }
    });
  }

 private:
  int nodes() const { return order_.below.size(); }
  /// Of a row's first number, in the order of elimination.
  int place(int row) const { return 6 * order_.rank[row / 2] + 3 * (row % 2); }

  bool load(const BlockMatrixView& a) {
    scales_.resize(6 * nodes());
    for (int i = 0; i < 3 * a.rows(); ++i)
      scales_[place(i / 3) + i % 3] = unit_scale(a.diagonal(i / 3), i % 3);
    pivots_.assign(nodes(), {});
    blocks_.assign(order_.below.items.size(), {});
    for (int row = 0; row < a.rows(); ++row) {
      for (int b = a.starts[row]; b < a.starts[row + 1]; ++b) {
        const int i = place(row), j = place(a.columns[b]), low = lesser(i, j), high = greater(i, j);
        const int slot = i / 6 == j / 6 ? 0 : order_.find(high / 6, low / 6);
        if (slot < 0) return false;
        SixBlock<double>& target = i / 6 == j / 6 ? pivots_[i / 6] : blocks_[slot];
        const Mat3 block = i <= j ? a.blocks[b] : transpose(a.blocks[b]);
        for (int k = 0; k < 3; ++k) {
          for (int l = 0; l < 3; ++l)
            target.columns[low % 6 + k][high % 6 + l] =
                scales_[low + k] * block[k][l] * scales_[high + l];
        }
      }
    }
    for (SixBlock<double>& pivot : pivots_) {
      for (int k = 0; k < 6; ++k) pivot.columns[k][k] = 1;  // with the shift of `unit_scale`
    }
    return true;
  }

  /// target -= a bᵀ.
  static void subtract_outer(const SixBlock<double>& a, const SixBlock<double>& b,
                             SixBlock<double>& target) {
    const SixBlock<double> left = a;  // in registers, since no store can change a copy
    AGIPC_UNROLL
    for (int c = 0; c < 6; ++c) subtract_product(left, &b.columns[0][c], 6, target.columns[c]);
  }

  /// Finishes column k, and takes it off those to its right. Each of them has all its lower rows.
  void eliminate(int k) {
    const std::vector<int>&starts = order_.below.starts, &rows = order_.below.items;
    pivots_[k] = negated_inverse_factor(pivots_[k]);
    for (int s = starts[k]; s < starts[k + 1]; ++s) {
      SixBlock<double> finished{};
      subtract_outer(blocks_[s], pivots_[k], finished);
      blocks_[s] = finished;
      for (int c = 0; c < 6; ++c) {
        for (int i = 0; i < 6; ++i)
          rounded_[s].columns[c][i] = static_cast<float>(finished.columns[c][i]);
      }
    }
    for (int s = starts[k]; s < starts[k + 1]; ++s) {
      subtract_outer(blocks_[s], blocks_[s], pivots_[rows[s]]);
      for (int t = s + 1, slot = starts[rows[s]]; t < starts[k + 1]; ++slot) {
        if (rows[slot] == rows[t]) subtract_outer(blocks_[t++], blocks_[s], blocks_[slot]);
      }
    }
  }

  void substitute() {
    const int *starts = order_.below.starts.data(), *rows = order_.below.items.data();
    const SixBlock<float>* blocks = rounded_.data();
    double* work = work_.data();
    for (int k = 0; k < nodes(); ++k) {
      double solved[6] = {};
      subtract_product(pivots_[k], work + 6 * k, 1, solved);
      std::copy_n(solved, 6, work + 6 * k);
      for (int s = starts[k], end = starts[k + 1]; s < end; ++s)
        subtract_product(blocks[s], solved, 1, work + 6 * rows[s]);
    }
    for (int k = nodes() - 1; k >= 0; --k) {
      subtract_transposed(
          blocks + starts[k], starts[k + 1] - starts[k],
          [&](int s) { return work + 6 * rows[starts[k] + s]; }, work + 6 * k);
      double solved[6] = {};
      subtract_transposed(
          &pivots_[k], 1, [&](int) { return work + 6 * k; }, solved);
      std::copy_n(solved, 6, work + 6 * k);
    }
  }

  B backend_;
  Elimination order_;
  /// A finished pivot holds its `negated_inverse_factor`.
  std::vector<SixBlock<double>> pivots_, blocks_;
  std::vector<SixBlock<float>> rounded_;
  std::vector<double> scales_, work_;
};

}  // namespace agipc::detail
