#include <algorithm>
#include <numeric>

#include "agipc/backend/detail/tasks.hpp"
#include "agipc/sparse/ordering.hpp"
#include "sim/model.hpp"

namespace agipc::detail {
namespace {

template <class Cells>
void renumber(Cells& cells, const std::vector<int>& place) {
  for (auto& cell : cells) {
    for (int& v : cell) v = place[v];
  }
}

/// Renumbers elements and sorts them by lowest vertex, so that a batch touches few rows.
template <class Cells, class Materials>
void sort_elements(const Cpu& cpu, Cells& cells, Materials& materials,
                   const std::vector<int>& place) {
  if (cells.empty()) return;
  renumber(cells, place);
  const Lists by_lowest = group(static_cast<int>(place.size()), [&](const auto& add) {
    for (int e = 0; e < std::ssize(cells); ++e) {
      add(*std::min_element(cells[e].begin(), cells[e].end()), e);
    }
  });
  const auto gather = [&](auto& items) {
    std::remove_reference_t<decltype(items)> sorted;
    sorted.reserve(items.size());
    for (const int e : by_lowest.items) sorted.push_back(items[e]);
    items.swap(sorted);
  };
  share_tasks(cpu, 2, [&](int k) { k == 0 ? gather(cells) : gather(materials); });
}

}  // namespace

void order_model(const Scene& scene, Model& model, int threads) {
  const int n = model.size(), scene_vertices = static_cast<int>(model.scene_masses.size());
  const auto is_unknown = [&](int v) {
    const BodyType type = scene.bodies[model.vertices[v].body].type;
    return n == scene_vertices || v >= scene_vertices ||
           (type != BodyType::affine && type != BodyType::obstacle);
  };
  std::vector<int> order(n);
  std::iota(order.begin(), order.end(), 0);
  model.unknowns = static_cast<int>(std::stable_partition(order.begin(), order.end(), is_unknown) -
                                    order.begin());

  // Control points are the last unknowns, and stay in their fours.
  const int deformable = model.deformable();
  std::vector<Edge> edges;
  append_edges<4>(model.tets, edges);
  append_edges<3>(model.triangles, edges);
  append_edges<2>(model.segments, edges);
  std::erase_if(edges, [&](const Edge& edge) { return edge[0] >= scene_vertices; });
  renumber(edges, invert_order(order));
  std::vector<Vec3> positions(deformable);
  for (int v = 0; v < deformable; ++v) positions[v] = model.vertices[order[v]].rest;
  std::vector<int> partitioned = partition_order(positions, std::exchange(edges, {}), threads);
  for (int& v : partitioned) v = order[v];
  std::copy(partitioned.begin(), partitioned.end(), order.begin());
  model.place = invert_order(order);

  const std::vector<Vertex> old = model.vertices;
  for (int v = 0; v < n; ++v) {
    Vertex& vertex = model.vertices[v] = old[order[v]];
    if (vertex.control >= 0) vertex.control = model.place[vertex.control];
  }
  model.rest = model.column(&Vertex::rest);
  const Cpu cpu(threads);
  sort_elements(cpu, model.tets, model.tet_materials, model.place);
  sort_elements(cpu, model.triangles, model.triangle_materials, model.place);
  sort_elements(cpu, model.segments, model.segment_materials, model.place);
  renumber(model.surface_triangles, model.place);
  renumber(model.surface_segments, model.place);
  for (int& v : model.lone_points) v = model.place[v];
  for (int& v : model.shown) v = model.place[v];
}

}  // namespace agipc::detail
