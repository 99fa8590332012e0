// Builds the library's energy terms from a model, and tells each what it needs of a step.
#pragma once

#include "agipc/energy/attachments.hpp"
#include "agipc/energy/creases.hpp"
#include "agipc/energy/damping.hpp"
#include "agipc/energy/drag.hpp"
#include "agipc/energy/joints.hpp"
#include "agipc/energy/loads.hpp"
#include "agipc/energy/pressure.hpp"
#include "agipc/energy/rigidity.hpp"
#include "sim/engine/forces/scene_forces.hpp"
#include "sim/model/air.hpp"

namespace agipc::detail {

template <class B>
struct JointForce final : Joints<B>, AnyJoints {
  using Deferring = JointForce;

  JointForce(const B& backend, const Model& model)
      : Joints<B>(backend, model.rest, model.column(&Vertex::mass), model.joints) {}

  void set_motor(int joint, const Motor& motor) override { Joints<B>::set_motor(joint, motor); }
  std::vector<JointReading> read(Span<const Vec3> x, Span<const Vec3> v) override {
    return Joints<B>::read(x, v);
  }
};

template <class B>
struct PressureForce : Pressure<B> {
  using Deferring = PressureForce;

  const Scene& scene;
  std::vector<int> bodies;

  PressureForce(const B& backend, const Scene& given, const Model& model)
      : Pressure<B>(backend, {model.rest, {}, model.chambers.faces}, model.chambers.of_face),
        scene(given),
        bodies(model.chambers.bodies) {}
  void begin_step(const StepStart& s) {
    std::vector<double> pascals;
    for (const int b : bodies) pascals.push_back(pressure_in(scene.bodies[b], s.time, s.dt));
    this->set_pressures(pascals);
  }
};

template <class B>
struct LoadForce : Loads<B> {
  using Deferring = LoadForce;

  struct Share {
    int load;
    Vec3 force;
  };

  B backend;
  std::vector<SpreadLoad> loads;  ///< without their vertices
  std::vector<double> levels;     ///< of each, in the forces that the term has
  Buffer<double, B> given_levels;
  Buffer<int, B> starts;  ///< of each vertex's `shares`
  Buffer<Share, B> shares;

  LoadForce(const B& b, const Model& model)
      : Loads<B>(b, model.rest, std::vector<Vec3>(model.size())),
        backend(b),
        given_levels(b),
        starts(b),
        shares(b) {
    std::vector<Share> all, sorted;
    std::vector<int> vertices;
    for (const SpreadLoad& spread : model.loads) {
      for (const double share : spread.shares)
        all.push_back({static_cast<int>(loads.size()), share * spread.load.force});
      vertices.insert(vertices.end(), spread.vertices.begin(), spread.vertices.end());
      loads.push_back({spread.load, {}, {}});
    }
    const Lists of_vertex = group(model.size(), [&](const auto& add) {
      for (int i = 0; i < std::ssize(vertices); ++i) add(vertices[i], i);
    });
    for (const int i : of_vertex.items) sorted.push_back(all[i]);
    starts.upload(of_vertex.starts);
    shares.upload(sorted);
  }
  void begin_step(const StepStart& s) {
    std::vector<double> now;
    for (const SpreadLoad& spread : loads)
      now.push_back(spread.level(s.time, s.dt, s.difference.carry == 0));
    if (now == std::exchange(levels, now)) return;
    given_levels.upload(now);
    const Span<const double> level = given_levels;
    const Span<const int> first = starts;
    const Span<const Share> share = shares;
    const Span<Vec3> out = this->forces();
    const auto add_up = AGIPC_KERNEL([=](int v) {
      out[v] = {};
      for (int i = first[v]; i < first[v + 1]; ++i) out[v] += level[share[i].load] * share[i].force;
    });
    backend.for_each(out.size(), add_up);
  }
};

/// A body that was given less than the default `rigidity` is meant to give.
template <class B>
void add_rigidity(const B& backend, const Scene& scene, const Model& model, TermList<B>& forces) {
  std::vector<Tet> tets;
  std::vector<Elastic> materials;
  for (std::size_t e = 0; e < model.tets.size() && model.control_points > 0; ++e) {
    const Vertex& corner = model.vertices[model.tets[e][0]];
    if (corner.role != Role::control) continue;
    if (scene.bodies[corner.body].material.rigidity < Material{}.rigidity) continue;
    tets.push_back(model.tets[e]);
    materials.push_back(model.tet_materials[e]);
  }
  if (!tets.empty())
    forces.template add<Rigidity<B>>(backend, MeshView{model.rest, tets}, materials);
}

template <class B>
AnyJoints* add_scene_forces(const B& backend, const Scene& scene, const Model& model,
                            TermList<B>& forces) {
  AnyJoints* joints =
      model.joints.empty() ? nullptr : &forces.template add<JointForce<B>>(backend, model);
  if (!model.ties.empty()) forces.template add<Attachments<B>>(backend, model.start(), model.ties);
  if (std::ranges::any_of(model.vertices, [](const Vertex& v) { return v.damping > 0; })) {
    forces.template add<Damping<B>>(
        backend,
        DampingSetup{model.elastic_mesh(), model.column(&Vertex::damping), model.tet_materials,
                     model.triangle_materials, model.segment_materials, model.directors,
                     model.quadratic_tets, model.quadratic_materials});
  }
  if (scene.air) forces.template add<Drag<B>>(backend, drag_setup(scene, model));
  if (!model.chambers.faces.empty()) forces.template add<PressureForce<B>>(backend, scene, model);
  if (!model.loads.empty()) forces.template add<LoadForce<B>>(backend, model);
  if (const std::vector<Yielding>& list = model.tet_yields.list; !list.empty())
    forces.template add<PlasticSolids<B>>(backend, model.elastic_mesh(), model.tet_materials, list);
  if (const std::vector<Yielding>& list = model.triangle_yields.list; !list.empty())
    forces.template add<Creases<B>>(backend, model.elastic_mesh(), model.triangle_materials, list);
  if (!model.quadratic_tets.empty())
    forces.template add<QuadraticSolids<B>>(backend, model.rest, model.quadratic_tets,
                                            model.quadratic_materials);
  add_rigidity(backend, scene, model, forces);
  return joints;
}

}  // namespace agipc::detail
