// Coarser and coarser copies of a matrix, for preconditioners.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "agipc/coarsen/galerkin.hpp"
#include "agipc/solve/detail/coarse_cholesky.hpp"
#include "agipc/solve/detail/difficulty.hpp"
#include "agipc/solve/detail/envelope_cholesky.hpp"
#include "agipc/solve/detail/patches.hpp"
#include "agipc/solve/detail/still_patches.hpp"
#include "agipc/sparse/rounded_matrix.hpp"

namespace agipc::detail {

/// On a GPU, levels of up to so many rows share one block. Only those are factored, since a warp
/// goes through a factor's rows one by one.
inline constexpr int kSmallLevelRows = 256;

struct HierarchyShape {
  CoarseSpaceOptions space;
  /// An aggregate of level l lies within an aligned range of 2^(first_bits + l bits) fine rows.
  int first_bits, bits;
  /// See `PatchRule`. Contact blocks count like any others, so bodies that press on each other
  /// share aggregates.
  double strength;
  int max_levels;
  /// The first level of rigid patches whose factor is cheap is the last.
  bool factors = false;
  bool has_residuals = false;  ///< whether its levels' matrices are multiplied, as in a V-cycle
};

template <class B>
class Hierarchy {
 public:
  /// A coarse level, with the space that leads to it.
  struct Level {
    CoarseSpace<B> space;
    GalerkinAssembler<B> galerkin;
    DomainInverses<B> domains;
    /// For a CPU's cycle, which stays positive definite however its residuals are rounded.
    RoundedMatrix<B> rounded;
    Buffer<int, B> origins;  ///< for each row, a fine row in its aggregate
    Buffer<Vec3, B> r, z, residual;
    Buffer<Vec3, B> smoothed;  ///< for `warp_cycle`
    std::optional<CoarseSpaceOptions> built_with;

    explicit Level(const B& b)
        : space(b),
          galerkin(b),
          domains(b),
          rounded(b),
          origins(b),
          r(b),
          z(b),
          residual(b),
          smoothed(b) {}

    void set_up_smoother(const BlockMatrix<B>& matrix, bool has_residuals) {
      domains.setup(matrix);
      if (!B::kHasWarps && has_residuals && matrix.rows() > kDomainRows) rounded.round(matrix);
    }
  };

  explicit Hierarchy(const B& backend)
      : backend_(backend), finder_(backend), still_(backend), cholesky_(backend) {}

  int levels() const { return levels_; }
  Level& operator[](int level) { return *store_[level]; }

  bool is_factored(int l) const { return is_factored_ && l + 1 == levels_; }
  /// Of the last level, if that was factored.
  auto& cholesky() { return cholesky_; }

  /// Stops at one domain, or where nothing more joins.
  void build(const BlockMatrix<B>& fine, RowCoordinates coordinates, const HierarchyShape& shape) {
    const BlockMatrix<B>* matrix = &fine;
    int bits = shape.first_bits;
    shape_ = shape;
    still_.forget();
    if (shape.factors && !B::kHasWarps) budget_ = budget_for(fine);
    is_factored_ = false;
    for (levels_ = 0; !is_factored_ && levels_ < shape.max_levels && bits < 31;
         bits += shape.bits) {
      if (levels_ > 0 && matrix->rows() <= kDomainRows) break;
      if (levels_ == static_cast<int>(store_.size()))
        store_.push_back(std::make_unique<Level>(backend_));
      Level& level = *store_[levels_];
      const PatchRule rule{levels_ > 0 ? store_[levels_ - 1]->origins.view() : Span<int>(),
                           shape.space.rigid && levels_ > 0 ? 1 : 0, bits, shape.strength};
      if (!fit_space(level, *matrix, rule, coordinates, shape.space)) break;
      if (3 * level.space.rows() > 2 * matrix->rows()) {
        if (fine.rows() >> bits == 0) break;
        continue;  // too little joins to be worth a level: try wider ranges
      }
      note_origins(level, rule);
      matrix = &level.galerkin.assemble(*matrix, level.space);
      coordinates = level.space.coordinates();
      is_factored_ = shape.factors && factor(*matrix, true);
      if (!is_factored_) level.set_up_smoother(*matrix, shape.has_residuals);
      for (Buffer<Vec3, B>* vector : {&level.r, &level.z, &level.residual})
        vector->resize(matrix->rows());
      ++levels_;
    }
  }

  /// Keeps the aggregates, which must not be affine, and takes new values. Patches whose rows are
  /// as in the last `update` keep their Galerkin blocks.
  void update(const BlockMatrix<B>& fine, RowCoordinates given) {
    RowCoordinates coordinates = given;
    const BlockMatrix<B>* matrix = &fine;
    for (int l = 0; l < levels_; ++l) {
      Level& level = *store_[l];
      const Span<const Flag> kept = l == 0 ? still_.find(fine, level.space) : Span<const Flag>();
      level.space.move(coordinates, kept);
      matrix = &level.galerkin.assemble(*matrix, level.space, kept);
      coordinates = level.space.coordinates();
      if (!is_factored(l)) {
        level.set_up_smoother(*matrix, shape_.has_residuals);
      } else if (!factor(*matrix, false)) {
        return build(fine, given, shape_);
      }
    }
  }

  AGIPC_PRIVATE_KERNELS
  void note_origins(Level& level, PatchRule rule) {
    const CoarseSpaceView space = level.space.view();
    const MemberLists members = level.space.members();
    const Span<int> origins = level.origins.resize(level.space.rows());
    const auto note = AGIPC_KERNEL([=](int a) {
      for (int row = space.first_row[a]; row < space.first_row[a + 1]; ++row) {
        origins[row] = rule.origin(members.items[members.starts[a]]);
      }
    });
    backend_.for_each(space.aggregates(), note);
  }

 private:
  /// At most, a solve costs about one product with the fine matrix, and the factor ten. Both run on
  /// one thread, which bounds their size too. They save more the stiffer the system is.
  static FactorBudget budget_for(const BlockMatrix<B>& fine) {
    constexpr int kMostBlocks = 150000;
    // The whole budget is for a system that would take Jacobi so many iterations.
    constexpr double kStiffest = 1000, kLeastShare = 0.15;
    // For each fine block: the blocks of the factor, and the products that make it.
    constexpr double kBlocks = 0.2, kProducts = 2.5;
    const double blocks = lesser(fine.block_count(), kMostBlocks) *
                          clamp(estimate_jacobi_iterations(fine) / kStiffest, kLeastShare, 1.0);
    return {kBlocks * blocks, kProducts * blocks};
  }

  /// Unless the rows are new, the last order serves for as long as it has room for every block.
  bool factor(const BlockMatrix<B>& matrix, [[maybe_unused]] bool has_new_rows) {
    if constexpr (B::kHasWarps) {
      // An estimate, not a measurement: half a millisecond on one multiprocessor.
      constexpr double kMostProducts = 1e5;
      return matrix.rows() > kDomainRows && matrix.rows() <= kSmallLevelRows &&
             cholesky_.factor(matrix, kMostProducts);
    } else {
      if (!has_new_rows && cholesky_.factor(matrix)) return true;
      return cholesky_.plan(matrix, budget_) && cholesky_.factor(matrix);
    }
  }

  /// Returns false if there are no patches. Most builds find those of the last, and then neither
  /// the space nor its matrix has to be sorted again.
  bool fit_space(Level& level, const BlockMatrix<B>& matrix, PatchRule rule,
                 RowCoordinates coordinates, CoarseSpaceOptions options) {
    const Patches patches = finder_.find(
        matrix, rule, level.built_with == options ? level.space.view().aggregate_of : Span<int>());
    if (patches.aggregation.count == 0) return false;
    if (patches.are_as_before) {
      level.space.move(coordinates);
    } else {
      level.built_with.reset();
      level.space.build(patches.aggregation, coordinates, options);
      level.built_with = options;
    }
    return true;
  }

  B backend_;
  PatchFinder<B> finder_;
  StillPatches<B> still_;
  std::vector<std::unique_ptr<Level>> store_;
  int levels_ = 0;
  HierarchyShape shape_{};
  FactorBudget budget_{};
  std::conditional_t<B::kHasWarps, EnvelopeCholesky<B>, CoarseCholesky<B>> cholesky_;
  bool is_factored_ = false;
};

}  // namespace agipc::detail
