// The cells around each vertex, for forces that a vertex sums for itself.
#pragma once

#include "agipc/core/detail/cells.hpp"
#include "agipc/sparse/assembler.hpp"

namespace agipc::detail {

struct IncidenceView {
  Span<const int> starts, corners;

  /// Each is N times a cell's index, plus the vertex's place in that cell.
  AGIPC_HD Span<const int> operator[](int v) const {
    return corners.subspan(starts[v], starts[v + 1] - starts[v]);
  }
};

template <class B>
class Incidence {
 public:
  template <int N>
  Incidence(const B& backend, int vertices, Span<const Cell<N>> host_cells)
      : starts_(backend), corners_(backend) {
    const Lists lists = group(vertices, [&](const auto& add) {
      for (int corner = 0; corner < N * host_cells.size(); ++corner)
        add(host_cells[corner / N][corner % N], corner);
    });
    starts_.upload(lists.starts);
    corners_.upload(lists.items);
  }

  int vertices() const { return starts_.size() - 1; }
  IncidenceView view() const { return {starts_, corners_}; }

 private:
  Buffer<int, B> starts_, corners_;
};

/// The assembler's gradient, which must have a row for each member of the region.
template <class B>
Span<Vec3> gradient_rows(Assembler<B>& assembler, Region region, Span<const Vec3> x) {
  require_size("the assembler", assembler.gradient().size(), region.rows(x.size()));
  return assembler.gradient();
}

}  // namespace agipc::detail
