// Finds the cell that is nearest to a point, on the host. The order of its search decides between
// cells that are equally near, and stored runs depend on that, so `BoxTree` cannot take its place.
#pragma once

#include <vector>

#include "sim/model/model.hpp"

namespace agipc::detail {

class NearestCell {
 public:
  /// Tets, triangles, segments or vertices, filled up with -1. The model must outlive it.
  NearestCell(const Model& model, std::vector<Cell<4>> cells);

  struct Found {
    Cell<4> cell{};
    double distance = kInfinity;
    Vec3 gap{};  ///< from the cell to the point
  };

  bool empty() const { return cells_.empty(); }
  Found operator()(const Vec3& point) const;

 private:
  /// Node i has the children 2i + 1 and 2i + 2, which halve its range of cells.
  void build(int node, int begin, int end);
  void search(const Vec3& point, int node, int begin, int end, Found& best) const;
  Vec3 gap_to(const Vec3& point, const Cell<4>& cell) const;

  const Model& model_;
  std::vector<Cell<4>> cells_;
  std::vector<Bounds> boxes_;
};

template <int N>
std::vector<Cell<4>> filled_up(Span<const Cell<N>> cells) {
  std::vector<Cell<4>> result(cells.size(), {-1, -1, -1, -1});
  for (int e = 0; e < cells.size(); ++e) std::ranges::copy(cells[e], result[e].begin());
  return result;
}

}  // namespace agipc::detail
