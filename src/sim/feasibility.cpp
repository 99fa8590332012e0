#include "sim/feasibility.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "agipc/energy/detail/quadratic_element.hpp"
#include "sim/scene/matter.hpp"
#include "sim/scene/prepare.hpp"

namespace agipc::detail {
namespace {

/// With no surfaces crossing, a body is inside another if one of its vertices is.
void require_none_inside(const Scene& scene, const Model& model, const std::vector<Vec3>& x) {
  const int bodies = static_cast<int>(scene.bodies.size());
  const Lists faces = group(bodies, [&](const auto& add) {
    for (int f = 0; f < std::ssize(model.surface_triangles); ++f) {
      add(model.vertices[model.surface_triangles[f][0]].body, f);
    }
  });
  std::vector<Vec3> probes(bodies);
  for (const int v : model.lone_points) probes[model.vertices[v].body] = x[v];
  for (const Edge& s : model.surface_segments) probes[model.vertices[s[0]].body] = x[s[0]];
  for (const Triangle& t : model.surface_triangles) probes[model.vertices[t[0]].body] = x[t[0]];
  std::vector<int> by_x(bodies);
  std::iota(by_x.begin(), by_x.end(), 0);
  std::sort(by_x.begin(), by_x.end(), [&](int a, int b) { return probes[a][0] < probes[b][0]; });

  for (int outer = 0; outer < bodies; ++outer) {
    const Body& body = scene.bodies[outer];
    if (model.is_solid[outer] == 0) continue;
    Bounds box = Bounds::none();
    for (const int f : faces[outer]) {
      for (const int v : model.surface_triangles[f]) box = box + Bounds::of(x[v]);
    }
    auto inner = std::partition_point(by_x.begin(), by_x.end(),
                                      [&](int b) { return probes[b][0] < box.low[0]; });
    for (; inner != by_x.end() && probes[*inner][0] <= box.high[0]; ++inner) {
      const Vec3 p = probes[*inner];
      const Body& other = scene.bodies[*inner];
      const bool both_obstacles = body.type == BodyType::obstacle && other.type == body.type;
      if (*inner == outer || both_obstacles || !box.contains(p)) continue;
      if (other.world != body.world || is_shapeless(other)) continue;
      if (std::binary_search(model.passing.bodies.begin(), model.passing.bodies.end(),
                             ordered_edge(*inner, outer)))
        continue;
      double angle = 0;
      for (const int f : faces[outer]) {
        const Triangle& t = model.surface_triangles[f];
        angle += solid_angle(x[t[0]] - p, x[t[1]] - p, x[t[2]] - p);
      }
      if (fabs(angle) < 2 * kPi) continue;
      throw InputError(fmt::format("{} is inside {} {}; move them apart", body_label(scene, *inner),
                                   body_label(scene, outer), near_place(p)));
    }
  }
}

}  // namespace

std::string near_place(const Vec3& x) {
  return fmt::format("near ({:.6g}, {:.6g}, {:.6g})", x[0], x[1], x[2]);
}

void require_feasible(const Scene& scene, const Model& model, AnyEngine& engine,
                      const std::vector<Vec3>& x) {
  const auto label = [&](int v) { return body_label(scene, model.vertices[v].body); };
  for (std::size_t e = 0; e < model.tets.size(); ++e) {
    const Tet& tet = model.tets[e];
    if (!model.tet_materials[e].forbids_inversion() || determinant(edge_rows(x, tet)) > 0) continue;
    throw InputError(
        fmt::format("{} has an inverted tet {}", label(tet[0]), near_place(x[tet[0]])));
  }
  for (std::size_t e = 0; e < model.quadratic_tets.size(); ++e) {
    const Cell<10>& tet = model.quadratic_tets[e];
    const auto volume = [&](const std::vector<Vec3>& at, int q) {
      return determinant(GaussPoints::edges(q, edges_of(at, tet)));
    };
    for (int q = 0; q < 4 && model.quadratic_materials[e].forbids_inversion(); ++q) {
      if (volume(x, q) * volume(model.rest, q) > 0) continue;
      throw InputError(
          fmt::format("{} has a folded quadratic tet {}", label(tet[0]), near_place(x[tet[0]])));
    }
  }
  if (const auto hit = engine.find_intersection(x)) {
    const std::string first = label(hit->vertex);
    const std::string second =
        hit->plane >= 0 ? fmt::format("plane {}", hit->plane) : label(hit->other_vertex);
    throw InputError(
        fmt::format("{} intersects or touches {} {}; leave a gap, beyond any thickness or radius",
                    first, second == first ? "itself" : second, near_place(x[hit->vertex])));
  }
  require_none_inside(scene, model, x);
}

std::string describe_failure(const Scene& scene, const Model& model, const StepFailure& failure) {
  const auto label = [&](int v) { return body_label(scene, model.vertices[v].body); };
  const std::string first = label(failure.vertex);
  if (!failure.is_jammed) {
    return fmt::format(
        "{} had furthest to go, {}. Check its material, pins and mesh there; then try a smaller "
        "dt, "
        "a larger solver.newton_tolerance or more solver.max_newton_iterations",
        first, near_place(failure.place));
  }
  const std::string other =
      failure.plane >= 0 ? fmt::format("plane {}", failure.plane) : label(failure.other_vertex);
  return fmt::format(
      "{} is jammed against {} {}. Check that no pin or obstacle is driven through something "
      "there; then try a smaller dt or a larger contact.dhat",
      first, other == first ? "itself" : other, near_place(failure.place));
}

}  // namespace agipc::detail
