// Marks the couplings of a matrix whose two ends move together.
#pragma once

#include "agipc/sparse/block_matrix.hpp"

namespace agipc {

/// The edges of a graph, with a flag each that is true if it may collapse.
struct TaggedEdges {
  Span<const Edge> edges;        ///< pairs of vertices
  Span<const Flag> collapsible;  ///< for each edge
};

/// Works on the blocks of the Hessian and not on elements, so a contact is an edge like any other:
/// bodies that rest on each other collapse together, and a pair that slides or parts does not.
template <Backend B>
class MotionTagger {
 public:
  /// It needs no mesh.
  explicit MotionTagger(const B& backend)
      : backend_(backend), edges_(backend), collapsible_(backend) {}

  /// An edge may collapse if its ends moved apart by less than `distance` metres plus `strain`
  /// times its length, between `before` and x. The result lasts until the next call.
  TaggedEdges tag(const BlockMatrix<B>& matrix, Span<const Vec3> before, Span<const Vec3> x,
                  double distance, double strain = 0) {
    detail::require_array(backend_, "before", before, matrix.rows());
    detail::require_array(backend_, "positions", x, matrix.rows());
    const Span<const int> rows = matrix.block_rows(), columns = matrix.view().columns;
    const Span<Edge> edges = edges_.resize(rows.size());
    const Span<Flag> collapsible = collapsible_.resize(rows.size());
    const auto tag_block = AGIPC_KERNEL([=](int b) {
      const int i = rows[b], j = columns[b];
      const Vec3 now = x[i] - x[j];
      const double allowed = strain > 0 ? distance + strain * norm(now) : distance;
      edges[b] = {i, j};
      collapsible[b] = i != j && squared_norm(now - before[i] + before[j]) < allowed * allowed;
    });
    backend_.for_each(rows.size(), tag_block);
    return {edges, collapsible};
  }

 private:
  B backend_;
  Buffer<Edge, B> edges_;
  Buffer<Flag, B> collapsible_;
};

}  // namespace agipc
