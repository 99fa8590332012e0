// Multilevel additive Schwarz, the paper's baseline.
#pragma once

#include "agipc/solve/detail/warp_cycle.hpp"

namespace agipc {
namespace detail {

struct AddCorrection {
  Span<const Vec3> fine;
  CoarseSpaceView space;
  Span<const Vec3> correction;

  AGIPC_HD Vec3 operator()(int row, const Vec3&) const {
    return correction.empty() ? fine[row] : fine[row] + space.interpolate(correction, row);
  }
};

}  // namespace detail

/// Connectivity-aware MAS (Wu et al. 2022, Huang et al. 2025): the sum, over up to 6 levels, of
/// exact solves on domains of 16 nodes. A coarse node is the translation of a connected part of a
/// domain. Domains are consecutive rows, so order the vertices with `partition_order`.
template <Backend B>
class Mas {
 public:
  /// Call `setup` next.
  explicit Mas(const B& backend)
      : backend_(backend), domains_(backend), hierarchy_(backend), fine_z_(backend) {}

  /// See `Preconditioner`.
  void setup(const BlockMatrix<B>& matrix, RowCoordinates coordinates) {
    detail::require_readable(backend_, "coordinates", coordinates.points);
    rows_ = matrix.rows();
    domains_.setup(matrix);
    // One domain is already the exact inverse.
    const int coarse_levels = rows_ > detail::kDomainRows ? 5 : 0;
    hierarchy_.build(matrix, coordinates, {{.affine = false}, 4, 4, 0, coarse_levels});
  }

  /// Like `setup`, for a matrix on the same rows and pins: keeps the coarse nodes.
  void update(const BlockMatrix<B>& matrix, RowCoordinates coordinates) {
    if (matrix.rows() != rows_) return setup(matrix, coordinates);
    domains_.setup(matrix);
    hierarchy_.update(matrix, coordinates);
  }

  /// z = M⁻¹ r.
  void apply(Span<const Vec3> r, Span<Vec3> z) {
    detail::require_array(backend_, "r", r, rows_);
    detail::require_array(backend_, "z", z, rows_);
    if constexpr (B::kHasWarps) {
      prepare(r);
      const detail::AddCorrection finish = pointwise();
      backend_.for_each(rows_, AGIPC_KERNEL([=](int row) { z[row] = finish(row, r[row]); }));
    } else {
      sum_levels(r, z);
    }
  }

  // On a GPU, PCG fuses the last stage into its own pass; see `Preconditioner`.
  /// \private
  static constexpr bool kTakesPendingResidual = B::kHasWarps;

  /// \private
  void prepare(Span<const Vec3> r) requires(kTakesPendingResidual) {
    prepare(detail::PendingResidual{r});
  }

  /// \private
  void prepare(const detail::PendingResidual& r) requires(kTakesPendingResidual) {
    detail::require_size("r", r.r.size(), rows_);
    domains_.apply(r, fine_z_.resize(rows_));
    detail::warp_cycle(backend_, hierarchy_, r, std::nullopt);
  }

  /// \private
  detail::AddCorrection pointwise() requires(kTakesPendingResidual) {
    if (hierarchy_.levels() == 0) return {fine_z_, {}, {}};
    return {fine_z_, hierarchy_[0].space.view(), hierarchy_[0].z};
  }

 private:
  /// The CPU twin of `warp_cycle`, with the fine level.
  void sum_levels(Span<const Vec3> r, Span<Vec3> z) {
    domains_.apply(r, z);
    for (int l = 0; l < hierarchy_.levels(); ++l) {
      auto& level = hierarchy_[l];
      level.space.restrict_to_coarse(l == 0 ? r : hierarchy_[l - 1].r, level.r);
      level.domains.apply(level.r, level.z);
    }
    for (int l = hierarchy_.levels() - 1; l >= 0; --l) {
      hierarchy_[l].space.add_prolongated(hierarchy_[l].z, l == 0 ? z : hierarchy_[l - 1].z.view());
    }
  }

  B backend_;
  detail::DomainInverses<B> domains_;
  detail::Hierarchy<B> hierarchy_;
  Buffer<Vec3, B> fine_z_;
  int rows_ = 0;
};

}  // namespace agipc
