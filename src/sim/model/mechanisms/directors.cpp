#include "agipc/core/detail/disjoint_sets.hpp"
#include "sim/model/mechanisms/stages.hpp"

namespace agipc::detail {
namespace {

/// The hard attachments that hold a whole segment of a rod.
int count_clamps(const Scene& scene, const std::vector<Hold>& holds, const Model& model, int rod) {
  int count = 0;
  for (std::size_t i = 0; i < holds.size(); ++i) {
    const Hold& hold = holds[i];
    if (hold.attachment.first != rod || hold.attachment.stiffness) continue;
    if (scene.filled.is_first_edition && scene.attachments[i].first != rod) continue;
    count += std::ranges::any_of(cells_of(model, model.segments, rod),
                                 [&](const Edge& s) {
                                   return std::ranges::binary_search(hold.vertices, s[0]) &&
                                          std::ranges::binary_search(hold.vertices, s[1]);
                                 })
                 ? 1
                 : 0;
  }
  return count;
}

/// Twist moves nothing in a straight rod that can turn freely at one end. Only a hard pin or
/// attachment on a whole segment keeps it from turning.
bool twist_matters(const Body& body, const Lists& ends, int attached_clamps) {
  constexpr double kCurved =
      1e-4;  // radians; a straight rod in a file of six digits stays under it
  const Mesh& mesh = body.mesh;
  const auto is_straight = [&](int e) {
    return (body.element_materials.empty() ? body.material : body.element_materials[e]).straight;
  };
  for (int v = 0; v < ends.size(); ++v) {
    if (ends[v].size() > 2) return true;
    if (ends[v].size() < 2 || (is_straight(ends[v][0]) && is_straight(ends[v][1]))) continue;
    const auto far_end = [&](int e) { return mesh.segments[e][0] + mesh.segments[e][1] - v; };
    const Triangle bend{v, far_end(ends[v][0]), far_end(ends[v][1])};
    if (norm(RodBend::turn(edges_of<3>(mesh.vertices, bend))) > kCurved) return true;
  }
  DisjointSets joined(mesh.vertices.size());
  for (const Edge& s : mesh.segments) {
    if (joined.root(s[0]) == joined.root(s[1])) return true;  // a ring has no end
    joined.join(s[0], s[1]);
  }
  const auto clamps = [&](const Pin& holder) {
    return !holder.stiffness && holder.sequence.empty() &&
           std::ranges::any_of(mesh.segments, [&](const Edge& s) {
             return selects(holder, mesh, s[0]) && selects(holder, mesh, s[1]);
           });
  };
  return std::ranges::count_if(body.pins, clamps) + attached_clamps >= 2;
}

/// A sequence says nothing of twist, so its pin leaves the director free.
void add_director(const Body& body, Model& model, int segment) {
  const Vertex a = model.vertices[model.segments[segment][0]],
               b = model.vertices[model.segments[segment][1]];
  std::vector<Vec3> rest{a.rest, b.rest};
  add_directors(rest, std::vector<Edge>{{0, 1}});
  model.directors.resize(model.segments.size(), -1);
  model.directors[segment] = model.size();
  Vertex director{{.radius = a.radius, .body = a.body}, rest[2], (a.velocity + b.velocity) / 2};
  const bool is_held = a.script >= 0 && a.script == b.script &&
                       body.pins[model.scripts[a.script].pin].sequence.empty();
  director.script = is_held ? a.script : Vertex::kFree;
  director.damping = greater(a.damping, b.damping);
  director.role = Role::director;
  model.vertices.push_back(director);
}

}  // namespace

void add_rod_directors(const Scene& scene, const std::vector<Hold>& holds, Model& model) {
  int first = 0;
  for (int b = 0; b < std::ssize(scene.bodies); ++b) {
    if (scene.bodies[b].type != BodyType::rod) continue;
    const std::vector<Edge>& segments = scene.bodies[b].mesh.segments;
    const int count = static_cast<int>(segments.size());
    const auto resists = [&](int e) {
      const RodMaterial& m = model.segment_materials[first + e];
      return m.twisting > 0 && m.bending > 0;
    };
    const Lists ends = group(model.ranges[b].count, [&](const auto& add) {
      for (int e = 0; e < count; ++e) {
        for (int k = 0; k < 2 && resists(e); ++k) add(segments[e][k], e);
      }
    });
    const bool twists = twist_matters(scene.bodies[b], ends, count_clamps(scene, holds, model, b));
    for (int e = 0; e < count && twists; ++e) {
      // Nothing would hold the director of a segment on its own.
      if (resists(e) && ends[segments[e][0]].size() + ends[segments[e][1]].size() > 2)
        add_director(scene.bodies[b], model, first + e);
    }
    first += count;
  }
}

}  // namespace agipc::detail
