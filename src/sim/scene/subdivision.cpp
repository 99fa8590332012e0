#include "sim/scene/subdivision.hpp"

#include "agipc/energy/quadratic_solids.hpp"
#include "sim/scene/shape_sizes.hpp"

namespace agipc::detail {

void subdivide_body(Body& body) {
  Mesh& mesh = body.mesh;
  require(static_cast<double>(mesh.tets.size()) <= kMaxShapeCells / kSubtets,
          "the limit is 2.5 million quadratic tets");
  std::vector<QuadraticTet> tets;
  if (mesh.mid_nodes.empty()) {
    tets = add_mid_nodes(mesh.vertices, mesh.tets);
  } else {
    require_size("mid_nodes", static_cast<int>(mesh.mid_nodes.size()),
                 static_cast<int>(mesh.tets.size()));
    require_indices("mid_nodes", mesh.mid_nodes, static_cast<int>(mesh.vertices.size()));
    for (std::size_t e = 0; e < mesh.tets.size(); ++e)
      std::ranges::copy(mesh.mid_nodes[e],
                        std::ranges::copy(mesh.tets[e], tets.emplace_back().begin()).out);
  }
  mesh.tets.clear();
  for (const QuadraticTet& tet : tets)
    std::ranges::copy(subdivide(mesh.vertices, tet), std::back_inserter(mesh.tets));
  mesh.tet_regions = for_each_subtet(mesh.tet_regions);
  mesh.mid_nodes = {};
  mesh.is_subdivided = true;
  body.element_materials = for_each_subtet(body.element_materials);
  body.other_cut = {};
}

Cell<10> quadratic_nodes(const Mesh& mesh, int e) {
  const Tet* at_corner = &mesh.tets[kSubtets * e];
  Cell<10> nodes{};
  for (int k = 0; k < 10; ++k) {
    // Two corners' tets meet at the middle of their edge.
    const Tet& first = at_corner[edge_end(k, 0)];
    const auto* shared = std::ranges::find_first_of(first, at_corner[edge_end(k, 1)]);
    require(shared != first.end() && mesh.tets.size() % kSubtets == 0,
            "its tets are no longer those of a quadratic mesh; start from the linear one");
    nodes[k] = *shared;
  }
  return nodes;
}

std::vector<std::array<int, 3>> mid_edge_nodes(const Mesh& mesh) {
  std::vector<std::array<int, 3>> list;
  for (int e = 0; mesh.is_subdivided && e < std::ssize(mesh.tets) / kSubtets; ++e) {
    const Cell<10> nodes = quadratic_nodes(mesh, e);
    for (int k = 4; k < 10; ++k)
      list.push_back({nodes[k], nodes[edge_end(k, 0)], nodes[edge_end(k, 1)]});
  }
  return list;
}

void add_mid_edge_nodes(const Mesh& mesh, std::vector<MeshFrame>& frames) {
  if (frames.empty() || !mesh.is_subdivided) return;
  const std::vector<std::array<int, 3>> nodes = mid_edge_nodes(mesh);
  const std::size_t first = std::ranges::min(nodes)[0];
  for (MeshFrame& frame : frames) {
    std::vector<Vec3>& x = frame.vertices;
    if (x.size() != first) continue;
    x.resize(mesh.vertices.size());
    for (const auto& [middle, a, b] : nodes) x[middle] = (x[a] + x[b]) / 2;
  }
}

}  // namespace agipc::detail
