#include "sim/islands/bodies.hpp"

#include "agipc/sparse/ordering.hpp"
#include "sim/islands/shared_meshes.hpp"
#include "sim/scene/matter.hpp"

namespace agipc::detail {
namespace {

/// Items 0 to `count`, or those that `order` lists, by the body of each.
template <class BodyOf>
Lists by_body(const Scene& scene, std::size_t count, const BodyOf& body_of,
              const std::vector<int>& order = {}) {
  return group(static_cast<int>(scene.bodies.size()), [&](const auto& add) {
    for (int i = 0; i < static_cast<int>(count); ++i) {
      const int item = order.empty() ? i : order[i];
      add(body_of(item), item);
    }
  });
}

/// A mesh needs rows if a term other than contact reads its vertices, or if they differ in what
/// they pass through. So do the few vertices of a body with no shape.
std::vector<Flag> find_rigid_bodies(const Bodies& bodies) {
  const Model& model = bodies.model;
  std::vector<Flag> is_rigid;
  for (const Body& body : bodies.scene.bodies) {
    const bool follows = body.type == BodyType::affine && !bodies.scene.air && !is_shapeless(body);
    is_rigid.push_back(
        static_cast<Flag>(body.type == BodyType::obstacle ? body.sequence.empty() : follows));
  }
  const auto needs_row = [&](int v) {
    if (v >= 0 && model.vertices[v].role == Role::scene) is_rigid[bodies.of(v)] = 0;
  };
  for (const Tie& tie : model.ties) {
    needs_row(tie.vertex);
    std::ranges::for_each(tie.carrier, needs_row);
  }
  for (const Triangle& face : model.chambers.faces) std::ranges::for_each(face, needs_row);
  for (int v = 0; v < std::ssize(model.passing.labels); ++v) {
    if (model.passing.labels[v] != bodies.of(v)) needs_row(v);
  }
  return is_rigid;
}

template <int N>
std::vector<Cell<N>> own_cells(const Bodies& bodies, const std::vector<Cell<N>>& all,
                               Span<const int> chosen) {
  std::vector<Cell<N>> cells;
  for (const int i : chosen) {
    for (int& v : cells.emplace_back(all[i])) v = bodies.rank[v];
  }
  return cells;
}

}  // namespace

Bodies::Bodies(const Scene& given_scene, const Model& given_model, const Platform& platform)
    : scene(given_scene), model(given_model), scene_index(invert_order(model.place)) {
  const auto of_cells = [&](const auto& cells, const std::vector<int>& origins = {}) {
    return by_body(
        scene, cells.size(), [&](int i) { return of(cells[i][0]); }, invert_order(origins));
  };
  const auto of_items = [&](const auto& items, const auto& body_of) {
    return by_body(scene, items.size(), [&](int i) { return body_of(items[i]); });
  };
  vertices = by_body(
      scene, model.size(), [&](int v) { return of(v); }, model.place);
  tets = of_cells(model.tets, model.tet_origins);
  triangles = of_cells(model.triangles, model.triangle_origins);
  quadratic_tets = of_cells(model.quadratic_tets);
  segments = of_cells(model.segments);
  surface_triangles = of_cells(model.surface_triangles);
  surface_segments = of_cells(model.surface_segments);
  chamber_faces = of_cells(model.chambers.faces);
  lone_points = of_items(model.lone_points, [&](int v) { return of(v); });
  scripts = of_items(model.scripts, [](const Script& script) { return script.body; });
  loads = of_items(model.loads, [&](const SpreadLoad& load) { return of(load.vertices[0]); });
  // Each goes with a free body, if it has one.
  const auto freer = [&](int a, int b) { return b >= 0 && is_obstacle(of(a)) ? of(b) : of(a); };
  joints =
      of_items(model.joints, [&](const JointSetup& j) { return freer(j.first[0], j.second[0]); });
  ties = of_items(model.ties, [&](const Tie& tie) { return freer(tie.vertex, tie.carrier[0]); });

  const int count = vertices.size();
  rank.resize(model.size());
  control.assign(count, -1);
  reach.assign(count, 0);
  tolerance.assign(count, model.calibration.newton_tolerance);
  for (int b = 0; b < count; ++b) {
    for (int k = 0; k < vertices[b].size(); ++k) {
      const int v = vertices[b][k], part = model.calibration.part_of[v];
      rank[v] = k;
      control[b] = greater(control[b], model.vertices[v].control);
      if (model.vertices[v].script == Vertex::kStill) continue;
      reach[b] = greater(reach[b], model.vertices[v].radius + model.calibration.dhats[v] / 2);
      if (part < 0) continue;
      tolerance[b] = lesser(tolerance[b], model.calibration.newton_tolerance *
                                              model.calibration.parts[part].tolerance_scale);
    }
  }

  const std::vector<Flag> is_rigid = find_rigid_bodies(*this);
  std::vector<MeshView> views;
  for (int b = 0; b < count; ++b) {
    mesh.push_back(is_rigid[b] != 0 ? static_cast<int>(views.size()) : -1);
    if (is_rigid[b] == 0) continue;
    std::vector<Vec3> rest;
    for (const int v : visible(b)) rest.push_back(model.vertices[v].start());
    views.push_back({std::move(rest),
                     {},
                     own_cells(*this, model.surface_triangles, surface_triangles[b]),
                     own_cells(*this, model.surface_segments, surface_segments[b])});
  }
  meshes = platform.shared_meshes ? platform.shared_meshes->get(platform, views)
                                  : platform.make_meshes(views);
}

BoundingBox Bodies::bounds(int body, Span<const Vec3> values) const {
  BoundingBox box = BoundingBox::none();
  for (const int v : visible(body)) {
    if (model.vertices[v].script != Vertex::kStill) box = box + BoundingBox::of(values[v]);
  }
  return box;
}

Islands Bodies::finder() const {
  std::vector<IslandRole> roles;
  std::vector<int> worlds;
  for (int b = 0; b < size(); ++b) {
    worlds.push_back(scene.bodies[b].world);
    roles.push_back(!is_obstacle(b) ? IslandRole::free
                    : mesh[b] >= 0  ? IslandRole::obstacle
                                    : IslandRole::sole_obstacle);
  }
  std::vector<Edge> links;
  const auto link = [&](int a, int b) {
    const Edge pair{of(a), b < 0 ? of(a) : of(b)};
    if (pair[0] != pair[1] && (links.empty() || links.back() != pair)) links.push_back(pair);
  };
  const auto free_corner = [&](const JointSetup& joint) {
    return is_obstacle(of(joint.first[0])) ? joint.second[0] : joint.first[0];
  };
  for (const JointSetup& joint : model.joints) {
    link(joint.first[0], joint.second[0]);
    if (joint.mimic) link(free_corner(joint), free_corner(model.joints[joint.mimic->joint]));
  }
  for (const Tie& tie : model.ties) link(tie.vertex, tie.carrier[0]);
  for (std::size_t f = 0; f < model.chambers.faces.size(); ++f) {
    const int holder = vertices[model.chambers.bodies[model.chambers.of_face[f]]][0];
    for (const int v : model.chambers.faces[f]) link(holder, v);
  }
  return {std::move(roles), std::move(links), std::move(worlds)};
}

}  // namespace agipc::detail
