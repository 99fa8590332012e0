#include <algorithm>
#include <numeric>

#include "agipc/backend/detail/tasks.hpp"
#include "agipc/sparse/ordering.hpp"
#include "sim/model/model.hpp"

namespace agipc::detail {
namespace {

template <class Cells>
void renumber(Cells& cells, const std::vector<int>& place) {
  for (auto& cell : cells) {
    for (int& v : cell) v = v < 0 ? v : place[v];
  }
}

void renumber_mechanisms(Model& model) {
  const auto move = [&](auto&& indices) {
    for (int& v : indices) v = v < 0 ? v : model.place[v];
  };
  move(model.directors);
  for (Script& script : model.scripts) move(script.frame);
  for (CarriedMesh& carried : model.carried) carried.control = model.place[carried.control];
  for (JointSetup& joint : model.joints) {
    move(joint.first);
    move(joint.second);
  }
  for (Tie& tie : model.ties) {
    tie.vertex = model.place[tie.vertex];
    move(tie.carrier);
  }
  for (SpreadLoad& load : model.loads) move(load.vertices);
  renumber(model.chambers.faces, model.place);
  const std::vector<int> labels = model.passing.labels;
  for (std::size_t v = 0; v < labels.size(); ++v) model.passing.labels[model.place[v]] = labels[v];
}

/// All that the elements and ties join.
std::vector<Edge> coupled_vertices(const Model& model) {
  std::vector<Edge> edges;
  append_edges<4>(model.tets, edges);
  append_edges<10>(model.quadratic_tets, edges);
  append_edges<3>(model.triangles, edges);
  append_edges<2>(model.segments, edges);
  for (std::size_t e = 0; e < model.directors.size(); ++e) {
    for (const int v : model.segments[e]) {
      if (model.directors[e] >= 0) edges.push_back({v, model.directors[e]});
    }
  }
  for (const Tie& tie : model.ties) {
    if (tie.carrier[0] >= 0) edges.push_back({tie.vertex, tie.carrier[0]});
  }
  return edges;
}

/// Renumbers elements and sorts them by lowest vertex, so that a batch touches few rows. Returns
/// where each was.
template <class Cells, class Materials>
std::vector<int> sort_elements(const Cpu& cpu, Cells& cells, Materials& materials,
                               const std::vector<int>& place) {
  if (cells.empty()) return {};
  renumber(cells, place);
  Lists by_lowest = group(static_cast<int>(place.size()), [&](const auto& add) {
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
  return std::move(by_lowest.items);
}

}  // namespace

void order_model(const Scene& scene, Model& model, int threads) {
  const int n = model.size();
  const auto is_deformable = [&](int v) {
    const Vertex& vertex = model.vertices[v];
    const BodyType type = scene.bodies[vertex.body].type;
    return model.control_points == 0 || (model.is_island && vertex.role == Role::frame) ||
           (vertex.role != Role::frame && type != BodyType::affine && type != BodyType::obstacle);
  };
  std::vector<int> order(n);
  std::iota(order.begin(), order.end(), 0);
  const auto others = std::stable_partition(order.begin(), order.end(), is_deformable);
  // Control points are the last unknowns, and stay in their fours.
  std::stable_partition(others, order.end(),
                        [&](int v) { return model.vertices[v].role == Role::control; });
  const int deformable = static_cast<int>(others - order.begin());
  model.unknowns = deformable + model.control_points;

  std::vector<Edge> edges = coupled_vertices(model);
  renumber(edges, invert_order(order));
  std::erase_if(edges, [&](const Edge& edge) { return greater(edge[0], edge[1]) >= deformable; });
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
  model.tet_origins = sort_elements(cpu, model.tets, model.tet_materials, model.place);
  model.triangle_origins =
      sort_elements(cpu, model.triangles, model.triangle_materials, model.place);
  sort_elements(cpu, model.quadratic_tets, model.quadratic_materials, model.place);
  model.tet_yields.reorder(model.tet_origins);
  model.triangle_yields.reorder(model.triangle_origins);
  if (!model.directors.empty()) {
    std::vector<Edge> segments = model.segments;
    sort_elements(cpu, segments, model.directors, model.place);
  }
  sort_elements(cpu, model.segments, model.segment_materials, model.place);
  renumber(model.surface_triangles, model.place);
  renumber(model.surface_segments, model.place);
  for (int& v : model.lone_points) v = model.place[v];
  for (int& v : model.shown) v = model.place[v];
  renumber_mechanisms(model);
}

}  // namespace agipc::detail
