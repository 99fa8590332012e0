// Factoring and applying the diagonal blocks of 16 consecutive rows.
#pragma once

#include <cstring>

#include "agipc/backend/detail/warp.hpp"
#include "agipc/core/detail/unaligned.hpp"
#include "agipc/solve/detail/pending_residual.hpp"
#include "agipc/sparse/block_matrix.hpp"

namespace agipc::detail {

inline constexpr int kDomainRows = 16, kDomainSize = 3 * kDomainRows;

/// A domain's inverse as S Gᵀ G S, where S scales the diagonal to 1 and G is the inverse of the
/// Cholesky factor. However G is rounded, that product is positive semi-definite, which a rounded
/// inverse is not once the material is stiff.
struct alignas(32) DomainFactor {
  /// Row i is padded with zeros to a multiple of 8.
  float g[8 * 8 * 21];
  double scale[kDomainSize];

  AGIPC_HD static int length(int i) { return 8 * (i / 8 + 1); }
  AGIPC_HD static int start(int i) { return (4 * (i / 8) + i % 8) * length(i); }

  /// Entry i of G v.
  AGIPC_HD float times(const float* v, int i) const {
    float sum = 0;
    for (int j = 0; j <= i; ++j) sum += g[start(i) + j] * v[j];
    return sum;
  }
  /// Entry j of Gᵀ v.
  AGIPC_HD float transpose_times(const float* v, int j) const {
    float sum = 0;
    for (int i = kDomainSize - 1; i >= j; --i) sum += g[start(i) + j] * v[i];
    return sum;
  }
};

/// The vectors on their way through G and Gᵀ, in shared memory.
struct DomainStaging {
  float in[kDomainSize], half[kDomainSize];
};

/// What scales entry k of a diagonal block to 1, or 0 for a basis function that is zero. A straight
/// patch cannot turn about itself, so its block is singular and needs a real shift. Elsewhere a
/// shift would hide the inertia of a very stiff body.
AGIPC_HD inline double unit_scale(const Mat3& block, int k) {
  // Shares of the trace.
  constexpr double kSingular = 1e-9, kLeastShift = 1e-13;
  const double size = trace(block);
  const bool singular = !(determinant((1 / size) * block) > kSingular);
  const double entry = block[k][k] + (singular ? kSingular : kLeastShift) * size;
  return entry > 0 ? 1 / sqrt(entry) : 0;
}

/// Gaussian elimination in place: after step k, columns up to k hold L⁻¹ and the others what is
/// left to eliminate. Each function touches one row, so a thread may own a row.
struct DomainWork {
  double a[kDomainSize][kDomainSize + 1];  ///< the extra column spreads rows over memory banks

  AGIPC_HD static void find_scale(const BlockMatrixView& m, int domain, int i, DomainFactor& out) {
    const int row = domain * kDomainRows + i / 3;
    // Rows past the end drop out.
    out.scale[i] = row < m.rows() ? unit_scale(m.diagonal(row), i % 3) : 0;
  }

  AGIPC_HD void load_row(const BlockMatrixView& m, int domain, int i, const DomainFactor& out) {
    const int first = domain * kDomainRows, row = first + i / 3;
    for (int j = 0; j < kDomainSize; ++j) a[i][j] = 0;
    const auto put = [&](int column, int c, double value) {
      const int j = 3 * (column - first) + c;
      a[i][j] = out.scale[i] * value * out.scale[j];
    };
    if (row < m.rows()) {
      for (int b = m.starts[row]; b < m.starts[row + 1] && m.columns[b] < first + kDomainRows;
           ++b) {
        for (int c = 0; c < 3; ++c) put(m.columns[b], c, m.blocks[b][i % 3][c]);
      }
      for (int k = m.mirror_starts[row]; k < m.mirror_starts[row + 1]; ++k) {
        const MirroredBlock mirror = m.mirrors[k];
        for (int c = 0; c < 3 && mirror.column >= first; ++c) {
          put(mirror.column, c, m.blocks[mirror.block][c][i % 3]);
        }
      }
    }
    a[i][i] = 1;  // with the small shift of `unit_scale`
  }

  /// A pivot that round-off has destroyed is replaced, which only weakens the preconditioner.
  AGIPC_HD double pivot(int k) const { return a[k][k] > kRoundOff ? a[k][k] : 1; }

  AGIPC_HD void eliminate(int k, int i) {
    if (a[i][k] == 0) return;
    const double factor = a[i][k] / pivot(k);
    const double* __restrict above = a[k];
    double* __restrict row = a[i];
    for (int j = 0; j < kDomainSize; ++j) row[j] -= factor * above[j];
    row[k] = -factor;
  }

  AGIPC_HD void store_row(int i, DomainFactor& out) const {
    const double weight = 1 / sqrt(pivot(i));
    for (int j = 0; j < DomainFactor::length(i); ++j) {
      out.g[DomainFactor::start(i) + j] = static_cast<float>(j < i    ? weight * a[i][j]
                                                             : j == i ? weight
                                                                      : 0);
    }
  }
};

struct FactorDomains {
  BlockMatrixView matrix;
  Span<DomainFactor> factors;

  /// The CPU twin.
  void factor(int domain) const {
    DomainWork work;
    DomainFactor& out = factors[domain];
    for (int i = 0; i < kDomainSize; ++i) work.find_scale(matrix, domain, i, out);
    for (int i = 0; i < kDomainSize; ++i) work.load_row(matrix, domain, i, out);
    for (int k = 0; k < kDomainSize; ++k) {
      for (int i = k + 1; i < kDomainSize; ++i) work.eliminate(k, i);
      work.store_row(k, out);
    }
  }

  /// The warp twin: a block a domain, a thread a row.
  template <class Thread>
  AGIPC_DEVICE void operator()(Thread& thread) const {
    DomainWork& work = thread.template shared<DomainWork>();
    DomainFactor& out = factors[thread.block()];
    const int i = thread.index();
    const bool owner = i < kDomainSize;
    if (owner) work.find_scale(matrix, thread.block(), i, out);
    thread.sync_block();
    if (owner) work.load_row(matrix, thread.block(), i, out);
    for (int k = 0; k < kDomainSize; ++k) {
      thread.sync_block();
      if (owner && i > k) work.eliminate(k, i);
    }
    if (owner) work.store_row(i, out);
  }
};

/// z = weight D⁻¹ r, plus the old z if `add`.
struct ApplyDomains {
  Span<const DomainFactor> factors;
  PendingResidual r;
  Span<Vec3> z;
  double weight;
  bool add;

  AGIPC_HD float input(int domain, int i) const {
    const int row = domain * kDomainRows + i / 3;
    return row < z.size() ? static_cast<float>(factors[domain].scale[i] * r[row][i % 3]) : 0;
  }
  AGIPC_HD void output(int domain, int i, float value) const {
    const int row = domain * kDomainRows + i / 3;
    if (row >= z.size()) return;
    z[row][i % 3] = weight * factors[domain].scale[i] * value + (add ? z[row][i % 3] : 0);
  }

  /// The CPU twin: eight rows of G at a time are read once, for both products.
  void apply(int domain) const {
    using Floats = float __attribute__((vector_size(32)));
    constexpr int kGroups = kDomainSize / 8;
    float in[kDomainSize] = {}, out[kDomainSize];
    const int first = domain * kDomainRows, rows = lesser(+kDomainRows, z.size() - first);
    const double *source = r.r[first].items, *scale = factors[domain].scale;
    for (int i = 0; i < 3 * rows; ++i) in[i] = static_cast<float>(scale[i] * source[i]);
    Floats sums[kGroups] = {};
    AGIPC_UNROLL
    for (int band = 0; band < kGroups; ++band) {
      const auto* g =
          reinterpret_cast<const EightFloats*>(factors[domain].g + DomainFactor::start(8 * band));
      Floats dots[8] = {};
      AGIPC_UNROLL
      for (int i = 0; i < 8; ++i) {
        AGIPC_UNROLL
        for (int j = 0; j <= band; ++j)
          dots[i] += g[i * (band + 1) + j] * reinterpret_cast<const EightFloats*>(in)[j];
      }
      AGIPC_UNROLL
      for (int i = 0; i < 8; ++i) {
        Floats t = dots[i];
        t += Floats{t[4], t[5], t[6], t[7], t[0], t[1], t[2], t[3]};
        t += Floats{t[2], t[3], t[0], t[1], t[6], t[7], t[4], t[5]};
        t += Floats{t[1], t[0], t[3], t[2], t[5], t[4], t[7], t[6]};
        AGIPC_UNROLL
        for (int j = 0; j <= band; ++j) sums[j] += t * g[i * (band + 1) + j];
      }
    }
    std::memcpy(out, sums, sizeof out);
    double* target = z[first].items;
    for (int i = 0; i < 3 * rows; ++i)
      target[i] = weight * scale[i] * out[i] + (add ? target[i] : 0);
  }

  /// The warp twin: a warp a domain.
  template <class Thread>
  AGIPC_DEVICE void operator()(Thread& thread) const {
    const int domain = item_of(thread, kWarpLanes), lane = lane_of(thread);
    if (domain >= factors.size() || r.gate.is_closed()) return;
    DomainStaging& staging =
        thread.template shared<Array<DomainStaging, kBlockWarps>>()[thread.index() / kWarpLanes];
    const DomainFactor& factor = factors[domain];
    for (int i = lane; i < kDomainSize; i += kWarpLanes) staging.in[i] = input(domain, i);
    thread.sync_warp(kAllLanes);
    for (int i = lane; i < kDomainSize; i += kWarpLanes)
      staging.half[i] = factor.times(staging.in, i);
    thread.sync_warp(kAllLanes);
    for (int j = lane; j < kDomainSize; j += kWarpLanes) {
      output(domain, j, factor.transpose_times(staging.half, j));
    }
  }
};

/// The block Jacobi method with blocks of 16 rows.
template <class B>
class DomainInverses {
 public:
  explicit DomainInverses(const B& backend) : backend_(backend), factors_(backend) {}

  void setup(const BlockMatrix<B>& matrix) {
    const FactorDomains kernel{matrix.view(),
                               factors_.resize(ceil_div(matrix.rows(), kDomainRows))};
    if constexpr (B::kHasWarps) {
      backend_.launch(factors_.size(), kernel);
    } else {
      backend_.for_each(
          factors_.size(), [=](int domain) { kernel.factor(domain); }, Work::even);
    }
  }

  Span<const DomainFactor> factors() const { return factors_; }

  /// z = weight D⁻¹ r, plus the old z if `add`.
  void apply(Span<const Vec3> r, Span<Vec3> z, double weight = 1, bool add = false) const {
    apply(PendingResidual{r}, z, weight, add);
  }

  /// On a CPU the residual must be stored.
  void apply(const PendingResidual& r, Span<Vec3> z, double weight = 1, bool add = false) const {
    const ApplyDomains kernel{factors_.view(), r, z, weight, add};
    if constexpr (B::kHasWarps) {
      backend_.launch(blocks_for(factors_.size(), kWarpLanes), kernel);
    } else {
      backend_.for_each(
          factors_.size(), [=](int domain) { kernel.apply(domain); }, Work::even);
    }
  }

 private:
  B backend_;
  Buffer<DomainFactor, B> factors_;
};

}  // namespace agipc::detail
