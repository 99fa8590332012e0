// The kernels of meshes that have no rows.
#pragma once

#include "agipc/contact/friction.hpp"
#include "agipc/newton/energy_sum.hpp"
#include "agipc/sim/shapes.hpp"
#include "agipc/step/motion_meter.hpp"
#include "selftest/inputs.hpp"

namespace agipc::selftest {

/// Balls in a row on a floor, under a sheet. Neighbours are within `dhat`.
template <class B>
struct BallsUnderASheet {
  Mesh rows = make_cloth(1, 0.4, {6, 2}).translate({0.3, 0.42, 0});
  std::vector<StepVertex> vertices{rows.vertices.size(), {.mass = 1, .body = 0}};
  std::vector<int> bodies{0};
  std::vector<CarriedMesh> carried;
  std::optional<RigidMeshes<B>> meshes;

  BallsUnderASheet(const B& backend, int count) {
    std::vector<Mesh> balls(count, make_ball(0.2, 4));
    std::vector<MeshView> views;
    for (int b = 0; b < count; ++b) {
      const Vec3 center{0.41 * b, 0.205, 0};
      balls[b].transform(rotation_xyz({1.0 * b, 0.3, 0.2}), center);
      views.push_back(balls[b].view());
      const int control = static_cast<int>(vertices.size());
      for (const Vec3& arm : {Vec3{}, Vec3{0.2, 0, 0}, Vec3{0, 0.2, 0}, Vec3{0, 0, 0.2}}) {
        rows.vertices.push_back(center + arm);
        vertices.push_back({.mass = 1, .body = b + 1, .control = control, .is_hidden = true});
      }
      carried.push_back({b, control});
      bodies.push_back(b + 1);
    }
    meshes.emplace(backend, views);
  }
};

/// `collect_derivatives(energy, x, values)` is that of the other cases.
template <class B, class Collect>
Values carried_contact(const B& backend, int count, const Collect& collect_derivatives) {
  const BallsUnderASheet<B> scene(backend, count);
  const ContactSetup setup{.mesh = scene.rows.view(),
                           .planes = std::vector<Plane>(1),
                           .dhat = 0.04,
                           .stiffness = 1,
                           .friction = 0.5,
                           .carried = scene.carried,
                           .rigid_meshes = &*scene.meshes};
  Contact<B> barrier(backend, setup);
  Friction<B> friction(backend, setup);
  Random random(count);
  std::vector<Vec3> places = scene.rows.vertices;
  Buffer<Vec3, B> x(backend, places);
  friction.begin_step(barrier, x, 0.004);
  // The first ball goes far enough for another search, and the others keep their pairs.
  for (int v = 0; v < x.size(); ++v)
    places[v] += 1e-3 * random.vector() - Vec3{scene.vertices[v].body == 1 ? 0.02 : 0, 0, 0};
  x.upload(places);
  Values values{1e-3 * barrier.active_pairs(x).size()};
  values.push_back(barrier.find_intersection(x) ? 1 : 0);
  collect_derivatives(EnergySum(friction, barrier), x.view(), values);

  const Buffer<Vec3, B> v(backend, random.vectors(x.size()));
  const StepSetup bodies{.mesh = setup.mesh,
                         .vertices = scene.vertices,
                         .carried = scene.carried,
                         .rigid_meshes = setup.rigid_meshes};
  for (const BodyMotion& m : MotionMeter(backend, bodies, scene.bodies).measure(x, v, x)) {
    for (const Vec3& value : {m.box.low, m.velocities.high, m.drift, m.spin})
      values.insert(values.end(), {value[0], value[1], value[2]});
  }
  return values;
}

}  // namespace agipc::selftest
