#include "sim/model/air.hpp"

#include "sim/model/mechanisms/stages.hpp"

namespace agipc::detail {

DragSetup drag_setup(const Scene& scene, const Model& model) {
  std::vector<Triangle> sheets, hulls = model.surface_triangles;
  std::erase_if(hulls, [&](const Triangle& t) {
    const BodyType type = scene.bodies[model.vertices[t[0]].body].type;
    return type != BodyType::solid && type != BodyType::affine;
  });
  take_cavities(model, hulls);
  std::vector<Flag> holds_pressure(model.size(), 0);
  for (const Triangle& t : model.chambers.faces)
    holds_pressure[t[0]] = holds_pressure[t[1]] = holds_pressure[t[2]] = 1;
  for (const Triangle& t : model.triangles)
    (holds_pressure[t[0]] != 0 ? hulls : sheets).push_back(t);

  // Each part's mass goes to its surface, where the air finds it.
  const Calibration& c = model.calibration;
  std::vector<double> masses = model.column(&Vertex::mass), corners(c.parts.size(), 0.0);
  for (const Triangle& t : hulls) {
    for (const int v : t) masses[v] = 0;
    corners[c.part_of[t[0]]] += 3;
  }
  for (const Triangle& t : hulls) {
    for (const int v : t) masses[v] += c.parts[c.part_of[v]].mass / corners[c.part_of[v]];
  }
  return {{model.rest, {}, std::move(sheets), model.segments},
          std::move(hulls),
          model.column(&Vertex::radius),
          std::move(masses)};
}

}  // namespace agipc::detail
