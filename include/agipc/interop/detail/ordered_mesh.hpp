// A caller's mesh in the order that the solvers want.
#pragma once

#include <vector>

#include "agipc/core/mesh_view.hpp"
#include "agipc/sparse/ordering.hpp"

namespace agipc::detail {

/// A mesh renumbered by `partition_order`.
class OrderedMesh {
 public:
  explicit OrderedMesh(const MeshView& mesh) : OrderedMesh(mesh, mesh_edges(mesh)) {}

  /// By a graph of its own.
  OrderedMesh(const MeshView& mesh, const std::vector<Edge>& graph)
      : place_(invert_order(partition_order(mesh.rest, graph))),
        rest_(place_.size()),
        tets_(renumbered(mesh.tets)),
        triangles_(renumbered(mesh.triangles)),
        segments_(renumbered(mesh.segments)),
        edges_(static_cast<int>(graph.size())) {
    for (int v = 0; v < mesh.rest.size(); ++v) rest_[place_[v]] = mesh.rest[v];
    if (has_cells()) return;
    links_ = renumbered<2>(graph);
    std::erase_if(links_, [&](const Edge& e) { return rest_[e[0]] == rest_[e[1]]; });
  }

  MeshView view() const { return {rest_, tets_, triangles_, segments_}; }
  /// With no cells, the graph stands in as segments, so that a tagger has something to measure.
  MeshView solver_view() const { return has_cells() ? view() : MeshView{rest_, {}, {}, links_}; }
  bool has_cells() const { return !tets_.empty() || !triangles_.empty() || !segments_.empty(); }
  /// Of the graph that it was ordered by.
  int edges() const { return edges_; }
  /// The new index of each old vertex.
  const std::vector<int>& place() const { return place_; }

 private:
  template <int N>
  std::vector<Cell<N>> renumbered(Span<const Cell<N>> cells) const {
    std::vector<Cell<N>> result(cells.begin(), cells.end());
    for (Cell<N>& cell : result) {
      for (int& v : cell) v = place_[v];
    }
    return result;
  }

  std::vector<int> place_;
  std::vector<Vec3> rest_;
  std::vector<Tet> tets_;
  std::vector<Triangle> triangles_;
  std::vector<Edge> segments_, links_;
  int edges_;
};

}  // namespace agipc::detail
