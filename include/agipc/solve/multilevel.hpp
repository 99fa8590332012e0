// Coarse spaces and the Galerkin assembler as a preconditioner.
#pragma once

#include "agipc/solve/detail/warp_cycle.hpp"
#include "agipc/solve/preconditioner.hpp"

namespace agipc {

/// For `Multilevel`.
struct MultilevelOptions {
  /// End the cycle with a sparse Cholesky factor at the first level where that is cheap. On a CPU
  /// and a thin body that is the first; on a GPU it has at most 256 rows.
  bool factor = true;
};

/// Block Jacobi plus a coarse correction. Patches of 16 vertices move rigidly; their system gets a
/// V-cycle, with eight times fewer nodes on each level and exact solves on domains as its smoother.
/// The fine matrix is never multiplied, so an iteration costs under twice Jacobi's. Patches are
/// consecutive rows: order the vertices with `partition_order`.
template <Backend B>
class Multilevel {
 public:
  /// The kernel that finishes an application which `prepare` began.
  struct Pointwise {
    typename BlockJacobi<B>::Pointwise jacobi;  ///< the finest level's smoother
    CoarseSpaceView space;                      ///< of the level below it
    Span<const Vec3> correction;                ///< from that level; empty for none

    /// One row of M⁻¹ r.
    AGIPC_HD Vec3 operator()(int row, const Vec3& r) const {
      return correction.empty() ? jacobi(row, r)
                                : jacobi(row, r) + space.interpolate(correction, row);
    }
  };

  /// Call `setup` next.
  explicit Multilevel(const B& backend, MultilevelOptions options = {})
      : backend_(backend), options_(options), jacobi_(backend), hierarchy_(backend) {}

  /// Unless the coordinates are `current`, patches are affine, of 32 rows: those suit any pose, and
  /// the rows of a coarse system, but cost more.
  void setup(const BlockMatrix<B>& matrix, RowCoordinates coordinates) {
    detail::require_array(backend_, "coordinates", coordinates.points, matrix.rows());
    rows_ = matrix.rows();
    jacobi_.setup(matrix);
    // Rigid patches of 16 fill a domain, and affine ones have twice the rows, so they take 32.
    // Twelve levels cover any mesh.
    constexpr int kRigidBits = 4, kRigidGrowth = 3, kAffineBits = 5, kAffineGrowth = 2,
                  kLevels = 12;
    const detail::HierarchyShape rigid{{.rigid = true}, kRigidBits,      kRigidGrowth, kStrength,
                                       kLevels,         options_.factor, true};
    const detail::HierarchyShape affine{
        {.affine_above = 4}, kAffineBits, kAffineGrowth, kStrength, kLevels, false, true};
    hierarchy_.build(matrix, coordinates, coordinates.current ? rigid : affine);
  }

  /// Like `setup`, for a matrix on the same rows and pins: keeps the patches.
  void update(const BlockMatrix<B>& matrix, RowCoordinates coordinates) {
    if (matrix.rows() != rows_ || !coordinates.current) return setup(matrix, coordinates);
    jacobi_.setup(matrix);
    hierarchy_.update(matrix, coordinates);
  }

  /// Solves the coarse part for this residual.
  void prepare(Span<const Vec3> r) {
    detail::require_array(backend_, "r", r, rows_);
    if constexpr (B::kHasWarps) {
      prepare(detail::PendingResidual{r});
    } else if (hierarchy_.levels() > 0) {
      hierarchy_[0].space.restrict_to_coarse(r, hierarchy_[0].r);
      cycle(0);
    }
  }

  /// \private
  static constexpr bool kTakesPendingResidual = B::kHasWarps;
  /// \private
  void prepare(const detail::PendingResidual& r) requires(kTakesPendingResidual) {
    detail::require_size("r", r.r.size(), rows_);
    detail::warp_cycle(backend_, hierarchy_, r, +kDamping);
  }

  /// The kernel that finishes what `prepare` began.
  Pointwise pointwise() {
    if (hierarchy_.levels() == 0) return {jacobi_.pointwise(), {}, {}};
    return {jacobi_.pointwise(), hierarchy_[0].space.view(), hierarchy_[0].z.view()};
  }

  /// z = M⁻¹ r.
  void apply(Span<const Vec3> r, Span<Vec3> z) {
    detail::require_array(backend_, "z", z, rows_);
    prepare(r);
    const Pointwise finish = pointwise();
    backend_.for_each(rows_, AGIPC_KERNEL([=](int row) { z[row] = finish(row, r[row]); }));
  }

  /// The number of coarse levels.
  int levels() const { return hierarchy_.levels(); }

 private:
  /// See `PatchRule`. A weaker coupling does not make its ends move as one.
  static constexpr double kStrength = 0.02;
  /// An element or contact joins at most four domains, so λ(D⁻¹A) <= 4, and with this weight the
  /// cycle is positive semi-definite for every such matrix.
  static constexpr double kDamping = 0.5;

  static void find_residual(typename detail::Hierarchy<B>::Level& level) {
    const Span<const Vec3> r = level.r;
    const Span<Vec3> residual = level.residual;
    detail::sum_over_product(level.galerkin.matrix(), level.rounded.view(), level.z,
                             [=](int row, const Vec3& az) {
                               residual[row] = r[row] - az;
                               return 0.0;
                             });
  }

  /// The CPU twin of `warp_cycle`.
  void cycle(int l) {
    auto& level = hierarchy_[l];
    if (hierarchy_.is_factored(l)) return hierarchy_.cholesky().solve(level.r, level.z);
    if (level.r.size() <= detail::kDomainRows) return level.domains.apply(level.r, level.z);
    level.domains.apply(level.r, level.z, kDamping);
    if (l + 1 < hierarchy_.levels()) {
      auto& next = hierarchy_[l + 1];
      find_residual(level);
      next.space.restrict_to_coarse(level.residual, next.r);
      cycle(l + 1);
      next.space.add_prolongated(next.z, level.z);
    }
    find_residual(level);
    level.domains.apply(level.residual, level.z, kDamping, true);
  }

  B backend_;
  MultilevelOptions options_;
  BlockJacobi<B> jacobi_;
  detail::Hierarchy<B> hierarchy_;
  int rows_ = 0;
};

}  // namespace agipc
