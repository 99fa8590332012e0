// A GPU's exact solve of chains, rods, small islands and coarse levels.
#pragma once

#include "agipc/solve/detail/envelope_kernels.hpp"

namespace agipc::detail {

/// It keeps the order of the rows, in which those systems have narrow fronts, so the pattern never
/// goes to the host. A new pattern costs six launches and a wait.
template <class B>
class EnvelopeCholesky {
 public:
  explicit EnvelopeCholesky(const B& backend)
      : backend_(backend),
        counts_(backend),
        fronts_(backend),
        blocks_(backend),
        pivots_(backend),
        scales_(backend),
        work_(backend) {}

  /// Of the region's rows, with the others held still; it must be the same region in every call.
  /// Returns false if that would take more than so many products of blocks.
  bool factor(const BlockMatrix<B>& matrix, double most_products, Region region = {}) {
    const int n = region.rows(matrix.rows());
    if (n == 0 || n > kMostRows) return false;
    // The envelope holds the matrix, and is cheapest if its fronts are all alike.
    if (region.is_whole() && square(1.0 * matrix.block_count() - n) > 2 * most_products * n)
      return false;
    region_ = region;
    if (stamp_ != matrix.pattern_stamp()) {
      stamp_ = {};
      measure(matrix.view(), n);
      has_fronts_ = false;
      stamp_ = matrix.pattern_stamp();
    }
    if (size_.products > most_products) return false;
    if (!has_fronts_) list_fronts(n);
    has_fronts_ = true;
    load(matrix.view());
    backend_.launch(blocks_for(envelope_.warps(), kWarpLanes), FactorEnvelope{envelope_});
    return true;
  }

  /// For a kernel that has a warp for every 32 rows.
  SolveEnvelope solver(Span<const Vec3> r, Span<Vec3> z) {
    return {envelope_, region_, r, region_.is_whole() ? z : work_.resize(envelope_.rows()), z};
  }
  /// z = A⁻¹ r; or on a region, that is added to z.
  void solve(Span<const Vec3> r, Span<Vec3> z) {
    backend_.launch(blocks_for(envelope_.warps(), kWarpLanes), solver(r, z));
  }

  AGIPC_PRIVATE_KERNELS
  struct Size {
    double products;
    int blocks, widest;

    AGIPC_HD Size operator+(const Size& s) const {
      return {products + s.products, blocks + s.blocks, greater(widest, s.widest)};
    }
  };

  /// `counts_` has the changes in the size of the front, which sum to zero, and then the lengths
  /// of the rows, so one scan serves both. Last come the counters of `list_fronts`.
  void measure(BlockMatrixView a, int n) {
    const Span<int> counts = counts_.resize(3 * n + 1);
    const Region region = region_;
    fill(backend_, counts, 0);
    const auto mark = AGIPC_KERNEL([=](int i) {
      const int v = region.vertex(i);
      int first = -1;
      for (int m = a.mirror_starts[v]; m < a.mirror_starts[v + 1] && first < 0; ++m)
        first = region.row(a.mirrors[m].column);
      counts[n + i] = first < 0 ? 1 : i - first + 1;
      if (first < 0) return;
      atomic_add(counts[first], 1);
      atomic_add(counts[i], -1);
    });
    backend_.for_each(n, mark);
    scan(backend_, counts.subspan(0, 2 * n + 1));
    const auto column = AGIPC_KERNEL([=](int k) {
      const int front = counts[k + 1];
      return Size{0.5 * front * (front + 3), front + 1, front};
    });
    size_ = backend_.reduce(n, Size{0, 0, 0}, column, Plus{});
  }

  void list_fronts(int n) {
    const Span<int> counts = counts_, fronts = fronts_.resize(n * size_.widest);
    const Envelope e{counts.subspan(1, n), counts.subspan(n, n + 1),     fronts,
                     size_.widest,         blocks_.resize(size_.blocks), pivots_.resize(n),
                     scales_.resize(n)};
    const Span<int> listed = counts.subspan(2 * n + 1, n);
    const auto enter = AGIPC_KERNEL([=](int i) {
      for (int k = e.first_column(i); k < i; ++k)
        fronts[k * e.stride + atomic_add(listed[k], 1)] = i;
    });
    backend_.for_each(n, enter);
    envelope_ = e;
  }

  void load(BlockMatrixView a) {
    const Envelope e = envelope_;
    const Region region = region_;
    const auto load_row = AGIPC_KERNEL([=](int i) {
      const int v = region.vertex(i);
      for (int k = e.first_column(i); k < i; ++k) e.at(i, k) = {};
      for (int m = a.mirror_starts[v]; m < a.mirror_starts[v + 1]; ++m) {
        const int k = region.row(a.mirrors[m].column);
        if (k >= 0) e.at(i, k) = transpose(a.blocks[a.mirrors[m].block]);
      }
      e.at(i, i) = a.diagonal(v);
      for (int c = 0; c < 3; ++c) {
        const double scale = e.scales[i][c] = unit_scale(a.diagonal(v), c);
        if (scale > 0) e.at(i, i)[c][c] = 1 / (scale * scale);  // with its small shift
      }
    });
    backend_.for_each(e.rows(), load_row);
  }

 private:
  /// The blocks of any envelope can then be counted in an int.
  static constexpr int kMostRows = 1 << 15;

  B backend_;
  Buffer<int, B> counts_, fronts_;
  Buffer<Mat3, B> blocks_, pivots_;
  Buffer<Vec3, B> scales_, work_;
  Region region_;
  Stamp stamp_;
  Size size_{};
  bool has_fronts_ = false;
  Envelope envelope_{};
};

}  // namespace agipc::detail
