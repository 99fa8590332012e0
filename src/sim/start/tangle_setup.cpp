#include "sim/start/tangle_setup.hpp"

#include <set>

#include "sim/scene/weld.hpp"

namespace agipc::detail {
namespace {

/// What pins, joints and ties allow.
struct Restraints {
  std::vector<Freedom> freedoms;
  std::vector<Edge> links;

  Restraints(const Scene& scene, const Model& model) : freedoms(model.size(), Freedom::free) {
    const auto type = [&](int v) { return scene.bodies[model.vertices[v].body].type; };
    // A waistband may start inside the figure that wears it.
    const auto hold = [&](int v) {
      const bool is_thin = type(v) == BodyType::shell || type(v) == BodyType::rod;
      freedoms[v] = is_thin ? Freedom::held : Freedom::fixed;
    };
    // A control point is in no piece, so its mesh stands for it.
    const auto visible = [&](int v) {
      const int b = model.vertices[v].body;
      if (model.vertices[v].role != Role::control) return v;
      return model.place[model.ranges[b].first + first_in_a_cell(scene.bodies[b].mesh)];
    };
    const auto is_scripted = [&](int v) {
      return v < 0 || type(v) == BodyType::obstacle || model.vertices[v].role == Role::frame;
    };
    const auto link = [&](int a, int b) {
      if (is_scripted(a)) std::swap(a, b);
      is_scripted(b) ? hold(visible(a)) : links.push_back({visible(a), visible(b)});
    };
    for (int v = 0; v < model.size(); ++v) {
      if (model.vertices[v].script != Vertex::kFree) hold(v);
    }
    for (const JointSetup& joint : model.joints) link(joint.first[0], joint.second[0]);
    for (const Tie& tie : model.ties) link(tie.vertex, tie.carrier[0]);
  }
};

std::function<bool(int, int)> filter_of(const Scene& scene, const Model& model) {
  std::set<Edge> passing;
  for (const BodyPair& pair : model.passing.pairs)
    passing.insert(ordered_edge(pair.bodies[0], pair.bodies[1]));
  return [&scene, &model, passing](int a, int b) {
    const Body& first = scene.bodies[model.vertices[a].body];
    if (b == kPlaneVertex) return first.type != BodyType::obstacle;
    const Body& second = scene.bodies[model.vertices[b].body];
    if (first.world != second.world) return false;
    if (first.type == BodyType::obstacle && second.type == first.type) return false;
    const std::vector<int>& labels = model.passing.labels;
    return passing.empty() || !passing.contains(ordered_edge(labels[a], labels[b]));
  };
}

}  // namespace

TangleSetup tangle_setup(const Scene& scene, const Model& model, int threads) {
  std::vector<Tet> tets;
  std::ranges::copy_if(model.tets, std::back_inserter(tets),
                       [&](const Tet& tet) { return model.vertices[tet[0]].control < 0; });
  std::vector<int> rigid_bodies;
  std::vector<Flag> solid;
  for (const Vertex& v : model.vertices) {
    const BodyType type = scene.bodies[v.body].type;
    const bool is_rigid = type == BodyType::affine || type == BodyType::obstacle;
    const bool is_seen = v.role == Role::scene && v.script != Vertex::kStill;
    rigid_bodies.push_back(is_rigid && is_seen ? v.body : -1);
    solid.push_back(model.is_solid[v.body]);
  }
  Restraints restraints(scene, model);
  return {.mesh = {model.start(), std::move(tets)},
          .surface = MeshView{{}, {}, model.surface_triangles, model.surface_segments},
          .lone_points = model.lone_points,
          .planes = scene.planes,
          .gaps = model.calibration.dhats,
          .radii = model.column(&Vertex::radius),
          .freedoms = std::move(restraints.freedoms),
          .rigid_bodies = std::move(rigid_bodies),
          .solid = std::move(solid),
          .links = std::move(restraints.links),
          .filter = filter_of(scene, model),
          .threads = threads};
}

}  // namespace agipc::detail
