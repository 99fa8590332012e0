// What the time step and its solver need to know of a model.
#include "sim/model/model.hpp"

namespace agipc::detail {
namespace {

Mobility mobility_of(const Body& body, const Vertex& vertex) {
  if (vertex.script == Vertex::kFree) return Mobility::free;
  if (vertex.script == Vertex::kStill) return Mobility::unused;
  if (body.type != BodyType::obstacle || vertex.role == Role::frame) return Mobility::pinned;
  return body.sequence.empty() ? Mobility::obstacle : Mobility::deforming_obstacle;
}

std::vector<StepVertex> step_vertices(const Scene& scene, const Model& model) {
  std::vector<StepVertex> vertices(model.vertices.begin(), model.vertices.end());
  for (int v = 0; v < model.size(); ++v) {
    vertices[v].mobility = mobility_of(scene.bodies[vertices[v].body], model.vertices[v]);
    vertices[v].is_hidden = model.vertices[v].role != Role::scene;
  }
  return vertices;
}

std::vector<int> worlds_of(const Scene& scene, const Model& model) {
  std::vector<int> worlds;
  for (const Vertex& vertex : model.vertices) worlds.push_back(scene.bodies[vertex.body].world);
  if (std::ranges::count(worlds, worlds[0]) == std::ssize(worlds)) worlds.clear();
  return worlds;
}

}  // namespace

StepSetup step_setup(const Scene& scene, const Model& model) {
  const SolverSettings& solver = scene.solver;
  const auto if_given = [](std::optional<double> setting, std::optional<double> filled) {
    return filled ? std::nullopt : setting;
  };
  return {
      .mesh = {model.start(), model.tets, model.triangles, model.segments},
      .vertices = step_vertices(scene, model),
      .velocities = model.column(&Vertex::velocity),
      .dt = model.typical_dt,
      .surface = MeshView{{}, {}, model.surface_triangles, model.surface_segments},
      .lone_points = model.lone_points,
      .directors = model.directors,
      .planes = scene.planes,
      .friction = scene.contact.friction,
      .dhat = if_given(scene.contact.dhat, scene.filled.dhat),
      .friction_velocity =
          if_given(scene.contact.friction_velocity, scene.filled.friction_velocity),
      .size = model.scene_size,
      .pairs = scene.contact.pairs,
      .labels = model.passing.labels,
      .label_pairs = model.passing.pairs,
      .options = {.integrator = scene.integrator,
                  .newton_tolerance =
                      if_given(solver.newton_tolerance, scene.filled.newton_tolerance),
                  .max_newton_iterations = solver.max_newton_iterations,
                  .max_substeps = solver.max_substeps,
                  .friction_updates = solver.friction_updates.value(),
                  .secant = solver.secant.value(),
                  .shortcuts = solver.shortcuts.value(),
                  .balances_parts = solver.method != Method::published,
                  .checks_positions = false,  // `require_feasible` names the bodies
                  .least_local_vertices = model.least_local_vertices,
                  .error_share = solver.method == Method::adaptive ? LocalError::kDefaultShare : 0,
                  .local_error = solver.local_error},
      .carried = model.carried,
      .rigid_meshes = model.rigid_meshes,
      .worlds = worlds_of(scene, model)};
}

std::vector<ShellMaterial> elastic_shell_materials(const Scene& scene, const Model& model) {
  std::vector<ShellMaterial> materials =
      model.triangle_yields.without_creases(model.triangle_materials);
  if (scene.solver.method != Method::adaptive) return materials;
  const Calibration& c = model.calibration;
  const auto part_of = [&](std::size_t e) { return c.part_of[model.triangles[e][0]]; };
  std::vector<double> rigidities(c.parts.size());
  for (std::size_t e = 0; e < materials.size(); ++e)
    rigidities[part_of(e)] += bending_rigidity(materials[e]);
  for (std::size_t e = 0; e < materials.size(); ++e) {
    const Part& part = c.parts[part_of(e)];
    materials[e].limp = is_limp(rigidities[part_of(e)], part.mass, part.size, model.typical_dt);
  }
  return materials;
}

std::vector<int> stiff_rows(const Model& model) {
  std::vector<int> rows;
  const auto add = [&](const auto& vertices) {
    for (const int v : vertices) {
      const int control = v < 0 ? -1 : model.vertices[v].control;
      for (int k = 0; k < 4 && control >= 0; ++k) rows.push_back(control + k);
      if (v >= 0 && v < model.deformable()) rows.push_back(v);
    }
  };
  for (const JointSetup& joint : model.joints) add(Edge{joint.first[0], joint.second[0]});
  for (const Tie& tie : model.ties) {
    if (!is_finite(tie.tolerance)) continue;
    add(Cell<1>{tie.vertex});
    add(tie.carrier);
  }
  if (rows.empty()) return rows;
  for (const Edge& segment : model.segments) add(segment);
  add(model.directors);
  return rows;
}

}  // namespace agipc::detail
