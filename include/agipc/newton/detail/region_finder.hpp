// Finds the part of a mesh that a direction still moves.
#pragma once

#include "agipc/sparse/block_matrix.hpp"
#include "agipc/sparse/region.hpp"

namespace agipc::detail {

template <class B>
class RegionFinder {
 public:
  explicit RegionFinder(const B& backend)
      : backend_(backend), depths_(backend), ranks_(backend), members_(backend), row_of_(backend) {}

  /// Marks the rows that move by over `least`, and `rings` of rows that the matrix couples to
  /// those. Only the first `movable` count. Returns how many rows `list` would give.
  int mark(const BlockMatrix<B>& matrix, Span<const Vec3> direction, double least, int rings,
           int movable) {
    const BlockMatrixView a = matrix.view();
    const Span<int> depths = depths_.resize(a.rows());
    backend_.for_each(a.rows(), AGIPC_KERNEL([=](int row) {
                        depths[row] = max_norm(direction[row]) > least ? 0 : rings + 1;
                      }));
    for (int ring = 1; ring <= rings; ++ring) {
      const auto spread = AGIPC_KERNEL([=](int row) {
        if (atomic_load(depths[row]) != ring - 1) return;
        for (int b = a.starts[row] + 1; b < a.starts[row + 1]; ++b)
          atomic_lower(depths[a.columns[b]], ring);
        for (int m = a.mirror_starts[row]; m < a.mirror_starts[row + 1]; ++m)
          atomic_lower(depths[a.mirrors[m].column], ring);
      });
      backend_.for_each(movable, spread);
    }
    const auto is_member = AGIPC_KERNEL([=](int row) { return depths[row] <= rings; });
    return read(backend_, offsets_of(backend_, movable, is_member, ranks_), movable);
  }

  /// The `count` marked rows of a system on `within`, as a region of a mesh of `vertices`.
  Region list(Region within, int vertices, int count) {
    const Span<const int> rank = ranks_;
    const Span<int> members = members_.resize(count), row_of = row_of_.resize(vertices);
    const auto number = AGIPC_KERNEL([=](int v) {
      const int row = within.row(v);
      const bool is_member = row >= 0 && row + 1 < rank.size() && rank[row + 1] > rank[row];
      row_of[v] = is_member ? rank[row] : -1;
      if (is_member) members[rank[row]] = v;
    });
    backend_.for_each(vertices, number);
    return {members, row_of};
  }

 private:
  B backend_;
  Buffer<int, B> depths_, ranks_, members_, row_of_;
};

}  // namespace agipc::detail
