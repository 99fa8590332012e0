// Finds the patches whose rows are as they were.
#pragma once

#include "agipc/coarsen/coarse_space.hpp"
#include "agipc/sparse/block_matrix.hpp"

namespace agipc::detail {

/// An element or a contact that changes, changes the diagonal blocks of its vertices, so only those
/// are compared. A change that they do not show would leave the preconditioner weaker, no more.
template <class B>
class StillPatches {
 public:
  explicit StillPatches(const B& backend) : backend_(backend), prints_(backend), still_(backend) {}

  void forget() { prints_.resize(0); }

  /// A flag for each patch: whether its rows are those of the last call since `forget`.
  Span<const Flag> find(const BlockMatrix<B>& matrix, const CoarseSpace<B>& space) {
    const bool has_prints = prints_.size() == space.aggregates();
    const Span<double> prints = prints_.resize(space.aggregates());
    const Span<Flag> still = still_.resize(prints.size());
    const BlockMatrixView a = matrix.view();
    const MemberLists members = space.members();
    const auto compare = AGIPC_KERNEL([=](int patch) {
      // Along no axis, so that a turn shows as well as a strain.
      const Vec3 probe{0.48, 0.6, 0.64};
      double print = 0;
      for (int m = members.starts[patch]; m < members.starts[patch + 1]; ++m)
        print += dot(probe, a.diagonal(members.items[m]) * probe);
      still[patch] = has_prints && prints[patch] == print ? 1 : 0;
      prints[patch] = print;
    });
    backend_.for_each(prints.size(), compare);
    return has_prints ? still : Span<Flag>();
  }

 private:
  B backend_;
  Buffer<double, B> prints_;
  Buffer<Flag, B> still_;
};

}  // namespace agipc::detail
