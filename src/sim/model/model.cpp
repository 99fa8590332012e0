#include "sim/model/model.hpp"

#include "agipc/backend/detail/tasks.hpp"
#include "sim/model/flat_inverse.hpp"
#include "sim/model/mechanisms/stages.hpp"
#include "sim/scene/matter.hpp"
#include "sim/scene/prepare.hpp"
#include "sim/scene/selection.hpp"
#include "sim/scene/subdivision.hpp"
#include "sim/scene/weld.hpp"

namespace agipc::detail {
namespace {

/// Weights that sum to 1 and have the given centre, near to the surface area at each vertex.
std::vector<double> shares_of_mass(const Body& body, const Vec3& center) {
  const Mesh& mesh = body.mesh;
  const std::vector<Vec3>& x = mesh.vertices;
  std::vector<double> shares(x.size(), is_shapeless(body) ? 0.25 : 0.0);
  const double volume = mesh.volume(), area = mesh.area();
  for (const Tet& t : mesh.tets) {
    for (const int v : t) shares[v] += fabs(determinant(edge_rows(x, t))) / (24 * volume);
  }
  if (!mesh.tets.empty() && !body.center_of_mass) return shares;
  for (const Triangle& t : mesh.triangles) {
    for (const int v : t)
      shares[v] += norm(cross(x[t[1]] - x[t[0]], x[t[2]] - x[t[0]])) / (6 * area);
  }
  Vec3 mean{};
  Mat3 covariance{};
  for (std::size_t v = 0; v < x.size(); ++v) mean += shares[v] * x[v];
  for (std::size_t v = 0; v < x.size(); ++v)
    covariance += shares[v] * outer(x[v] - mean, x[v] - mean);
  const Vec3 slope = flat_inverse(covariance).inverse * (center - mean);
  for (std::size_t v = 0; v < x.size(); ++v) shares[v] *= 1 + dot(slope, x[v] - mean);
  return shares;
}

/// Adds one body to a model that is still in scene order.
class BodyBuilder {
 public:
  BodyBuilder(const Body& body, int index, Model& model)
      : body_(body), mesh_(body.mesh), index_(index), model_(model), range_(model.ranges[index]) {}

  std::vector<std::string> notes;

  void build(const Cpu& cpu) {
    for (int v = 0; v < range_.count; ++v) {
      vertex(v) = {{.friction = body_.friction.value_or(-1), .body = index_}, mesh_.vertices[v]};
      vertex(v).script = Vertex::kStill;
    }
    const std::vector<int> twins = find_twins(mesh_);
    for (const int twin : twins) model_.shown.push_back(range_.first + twin);
    std::optional<AffineMatter> matter;
    if (body_.type == BodyType::affine) matter = affine_matter(body_);
    model_.is_solid.push_back(static_cast<Flag>(matter ? !matter->is_hollow : !mesh_.tets.empty()));
    const auto add_part = [&](int k) {
      if (k == 0)
        return add_surface(matter && mesh_.tets.empty() ? matter->solid.triangles
                                                        : surface_triangles());
      if (!matter && body_.type != BodyType::obstacle) add_elements();
    };
    if (mesh_.tets.size() >= kManyTets) {
      share_tasks(cpu, 2, add_part);
    } else {
      for (const int k : {0, 1}) add_part(k);
    }
    if (matter) add_affine(*matter);
    set_velocities();
    if (body_.type == BodyType::obstacle)
      add_script(-1, body_.motion, kInfinity, [](int) { return true; });
    for (int p = 0; p < std::ssize(body_.pins); ++p) {
      const Pin& pin = body_.pins[p];
      add_script(p, pin.motion, pin.until, [&](int v) { return selects(pin, mesh_, v); });
    }
    // Control points move as the mesh does, of which some vertex is in a cell.
    for (int k = 0; control_ >= 0 && k < 4; ++k) {
      model_.vertices[control_ + k].script = vertex(first_in_a_cell(mesh_)).script;
    }
  }

 private:
  /// From here on, finding the surface is worth a thread of its own.
  static constexpr std::size_t kManyTets = 10'000;
  /// A quadratic tet can fold between its Gauss points. Its eight linear ones carry this share of
  /// its shear modulus, which keeps them from inverting and is too little to lock.
  static constexpr double kLinearShare = 0.02;

  Vertex& vertex(int v) { return model_.vertices[range_.first + v]; }
  const Material& material(int element) const {
    return body_.element_materials.empty() ? body_.material : body_.element_materials[element];
  }

  /// An obstacle keeps its split vertices, which all follow its script, but collides without them.
  std::vector<Triangle> surface_triangles() const {
    std::vector<Triangle> triangles = mesh_.triangles;
    if (!mesh_.tets.empty()) {
      triangles = boundary_faces(mesh_.tets, range_.count);
      drop_inner_quadrilaterals(mesh_.vertices, triangles);
    }
    if (body_.type != BodyType::obstacle || !mesh_.tets.empty()) return triangles;
    const std::vector<int> lowest = find_splits(mesh_);
    for (Triangle& t : triangles) t = {lowest[t[0]], lowest[t[1]], lowest[t[2]]};
    std::erase_if(triangles, repeats_a_vertex<3>);
    return triangles;
  }

  void add_surface(const std::vector<Triangle>& triangles) {
    const std::vector<Flag> used = used_vertices(mesh_);
    for (int v = 0; v < range_.count; ++v) {
      if (used[v] != 0 || !has_cells(mesh_)) vertex(v).script = Vertex::kFree;
      if (!has_cells(mesh_) && !is_shapeless(body_)) model_.lone_points.push_back(range_.first + v);
    }
    for (const Triangle& t : triangles)
      model_.surface_triangles.push_back(shifted(t, range_.first));
    for (const Edge& s : mesh_.segments)
      model_.surface_segments.push_back(shifted(s, range_.first));
  }

  template <int N>
  Cell<N> lump(const Cell<N>& cell, const Material& m) {
    lump_cell(mesh_.vertices, cell, {m.young, density_factor_ * m.density, m.thickness, m.radius},
              [&](int v) -> StepVertex& { return vertex(v); });
    for (const int v : cell) {
      vertex(v).damping = std::max(vertex(v).damping, m.damping);
      model_.scene_masses[range_.first + v] = vertex(v).mass;
    }
    return shifted(cell, range_.first);
  }

  void add_elements() {
    density_factor_ = density_factor(body_);
    for (int e = 0; e < std::ssize(mesh_.tets); ++e) {
      const Material& m = material(e);
      model_.tet_yields.set(model_.tets.size(), m);
      model_.tets.push_back(lump(mesh_.tets[e], m));
      // A plastic tet must not invert, and that is what this model says.
      const MaterialModel law = yielding_of(m).is_plastic() ? MaterialModel::neo_hookean : m.model;
      const Elastic whole = Elastic::from_young(law, m.young, m.poisson);
      model_.tet_materials.push_back(body_.order == 1 ? whole
                                                      : Elastic{law, kLinearShare * whole.mu, 0});
    }
    for (int e = 0; body_.order == 2 && e < std::ssize(mesh_.tets) / kSubtets; ++e) {
      const Material& m = quadratic_material(body_, e);
      model_.quadratic_tets.push_back(shifted(quadratic_nodes(mesh_, e), range_.first));
      model_.quadratic_materials.push_back(Elastic::from_young(m.model, m.young, m.poisson));
      model_.quadratic_materials.back().mu *= 1 - kLinearShare;
    }
    for (int e = 0; e < std::ssize(mesh_.triangles); ++e) {
      const Material& m = material(e);
      model_.triangle_yields.set(model_.triangles.size(), m);
      model_.triangles.push_back(lump(mesh_.triangles[e], m));
      model_.triangle_materials.push_back(shell_material(m));
    }
    for (int e = 0; e < std::ssize(mesh_.segments); ++e) {
      const Material& m = material(e);
      model_.segments.push_back(lump(mesh_.segments[e], m));
      model_.segment_materials.push_back(
          {m.young, m.radius, m.bending, m.twisting, m.poisson, m.straight});
    }
  }

  void add_affine(const AffineMatter& matter) {
    const Material& m = body_.material;
    const MassProperties& properties = matter.solid.mass;
    const double mass = matter.density * properties.volume;
    notes = matter.solid.notes;
    control_ = model_.size();
    const AffineVertices affine(properties, matter.density, m.rigidity, control_);
    for (int k = 0; k < 4; ++k) {
      Vertex& point =
          model_.vertices.emplace_back(Vertex{affine.control(k), affine.body().control_point(k)});
      point.body = index_;
      point.role = Role::control;
    }
    model_.control_points += 4;
    model_.tets.push_back(shifted(Tet{0, 1, 2, 3}, control_));
    model_.tet_materials.push_back(affine.body().material(m.rigidity));
    const std::vector<double> shares = shares_of_mass(body_, properties.center);
    for (int v = 0; v < range_.count; ++v) {
      if (vertex(v).script == Vertex::kStill) continue;
      StepVertex follower = affine.follower(mesh_.vertices[v]);
      follower.friction = vertex(v).friction;
      follower.body = index_;
      static_cast<StepVertex&>(vertex(v)) = follower;
      model_.scene_masses[range_.first + v] = mass * shares[v];
    }
  }

  void set_velocities() {
    double mass = 0;
    Vec3 moment{};
    for (int v = 0; v < range_.count; ++v) {
      mass += model_.scene_masses[range_.first + v];
      moment += model_.scene_masses[range_.first + v] * mesh_.vertices[v];
    }
    if (mass == 0) return;
    const auto launch = [&](Vertex& v) {
      if (v.script == Vertex::kStill) return;
      v.velocity = body_.velocity + cross(body_.angular_velocity, v.rest - moment / mass);
    };
    for (int v = 0; v < range_.count; ++v) launch(vertex(v));
    for (int k = 0; control_ >= 0 && k < 4; ++k) launch(model_.vertices[control_ + k]);
  }

  template <class Holds>
  void add_script(int pin, Motion motion, double until, const Holds& holds) {
    Vec3 sum{};
    int count = 0;
    for (int v = 0; v < range_.count; ++v) {
      if (vertex(v).script == Vertex::kStill || !holds(v)) continue;
      vertex(v).script = static_cast<int>(model_.scripts.size());
      sum += vertex(v).rest;
      ++count;
    }
    motion.center = motion.center.value_or(sum / std::max(count, 1));
    model_.scripts.push_back({.body = index_,
                              .pin = pin,
                              .motion = std::move(motion),
                              .until = until,
                              .id = static_cast<int>(model_.scripts.size()),
                              .first_vertex = range_.first});
  }

  const Body& body_;
  const Mesh& mesh_;
  int index_;
  Model& model_;
  VertexRange range_;
  int control_ = -1;
  double density_factor_ = 1;
};

}  // namespace

Model build_model(const Scene& scene, int threads) {
  Model model;
  model.typical_dt = scene.dt;
  model.scene_size = scene_size(scene);
  int total = 0;
  std::size_t tets = 0;
  for (const Body& body : scene.bodies) {
    model.ranges.push_back({total, static_cast<int>(body.mesh.vertices.size())});
    total += model.ranges.back().count;
    tets += body.type == BodyType::solid    ? body.mesh.tets.size()
            : body.type == BodyType::affine ? 1
                                            : 0;
  }
  model.tets.reserve(tets);
  model.tet_materials.reserve(tets);
  const Cpu cpu(threads);
  model.vertices.resize(total);
  model.scene_masses.resize(total, 0.0);
  for (int b = 0; b < std::ssize(scene.bodies); ++b) {
    try {
      BodyBuilder builder(scene.bodies[b], b, model);
      builder.build(cpu);
      for (const std::string& note : builder.notes)
        model.notes.push_back(body_label(scene, b) + ": " + note);
    } catch (const InputError& error) {
      throw InputError(body_label(scene, b) + ": " + error.what());
    }
  }
  const std::vector<Hold> holds = find_holds(scene, model);
  add_rod_directors(scene, holds, model);
  add_soft_pins(scene, model);
  add_joints(scene, model);
  const std::vector<Overlap> overlaps = add_attachments(scene, holds, model);
  find_passing(scene, overlaps, model);
  add_loads(scene, model);
  add_chambers(scene, model);
  order_model(scene, model, threads);
  model.calibration = calibrate(step_setup(scene, model));
  return model;
}

}  // namespace agipc::detail
