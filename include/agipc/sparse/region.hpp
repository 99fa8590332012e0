// A subset of the vertices, for work that leaves the others where they are.
#pragma once

#include "agipc/core/span.hpp"

namespace agipc {

/// Both lists are in back-end memory, which the caller keeps alive. With neither, it is the whole
/// mesh.
struct Region {
  /// Its vertices, rising. Member k is row k of its systems.
  Span<const int> members{};
  /// The row of each vertex of the mesh, or -1.
  Span<const int> row_of{};

  /// Whether it stands for the whole mesh.
  AGIPC_HD bool is_whole() const { return row_of.empty(); }
  /// Of its systems, in a mesh of so many vertices.
  AGIPC_HD int rows(int vertices) const { return is_whole() ? vertices : members.size(); }
  /// The inverse of `row`.
  AGIPC_HD int vertex(int row) const { return is_whole() ? row : members[row]; }
  /// A negative vertex stays negative.
  AGIPC_HD int row(int vertex) const { return is_whole() || vertex < 0 ? vertex : row_of[vertex]; }

  /// The `row` of each corner.
  template <int N>
  AGIPC_HD Cell<N> rows_of(Cell<N> cell) const {
    AGIPC_UNROLL
    for (int k = 0; k < N; ++k) cell[k] = row(cell[k]);
    return cell;
  }

  /// Whether any corner is a member.
  template <int N>
  AGIPC_HD bool touches(const Cell<N>& cell) const {
    bool found = false;
    AGIPC_UNROLL
    for (int k = 0; k < N; ++k) found = found || row(cell[k]) >= 0;
    return found;
  }
};

}  // namespace agipc
