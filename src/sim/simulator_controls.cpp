// What may be changed between a Simulator's steps.
#include <fmt/format.h>

#include "sim/feasibility.hpp"
#include "sim/prepare.hpp"
#include "sim/simulator_parts.hpp"

namespace agipc {
namespace {

using detail::require;

/// Sets a part of the scene, and sets it back if `apply` throws.
template <class T, class Apply>
void change(T& setting, T value, const Apply& apply) {
  std::swap(setting, value);
  try {
    apply();
  } catch (...) {
    std::swap(setting, value);
    throw;
  }
}

/// A rotation that was typed with four digits passes.
const Pose& checked(const Pose& pose) {
  const Mat3& r = pose.rotation;
  require(detail::is_finite(squared_norm(r)) && detail::is_finite(pose.translation),
          "pose is not finite");
  require(squared_norm(transpose(r) * r - Mat3::identity()) < 1e-6 && determinant(r) > 0,
          "pose.rotation is not a rotation: it stretches or mirrors");
  return pose;
}

std::vector<Vec3> negated(std::vector<Vec3> values) {
  for (Vec3& value : values) value = Vec3{} - value;
  return values;
}

}  // namespace

void Simulator::set_positions(Span<const Vec3> positions) {
  Parts& p = *parts_;
  detail::EngineState state = p.engine->save();
  state.positions = detail::take_from_user(p.model, "positions", positions);
  detail::fit_affine_bodies(p.model, state.positions);
  detail::require_feasible(p.scene, p.model, *p.engine, state.positions);
  p.engine->restore(state);
  p.paths.forget_places();
}

void Simulator::set_velocities(Span<const Vec3> velocities) {
  const Parts& p = *parts_;
  detail::EngineState state = p.engine->save();
  state.velocities = detail::take_from_user(p.model, "velocities", velocities);
  detail::fit_affine_bodies(p.model, state.velocities);
  p.engine->restore(state);
}

void Simulator::set_forces(Span<const Vec3> forces) {
  const Parts& p = *parts_;
  std::vector<Vec3> ordered;
  if (!forces.empty()) {
    ordered = detail::take_from_user(p.model, "forces", forces);
    detail::gather_affine_forces(p.model, ordered);
  }
  p.engine->set_forces(ordered);
}

void Simulator::set_dt(double dt) {
  Parts& p = *parts_;
  change(p.scene.dt, dt, [&] {
    detail::check_settings(p.scene);
    if (p.typical_dt() != p.model.typical_dt) p.rebuild();
  });
}

void Simulator::set_gravity(const Vec3& gravity) {
  change(parts_->scene.gravity, gravity, [&] { detail::check_settings(parts_->scene); });
}

void Simulator::set_material(int body, const Material& material) {
  parts_->require_body(body);
  change(parts_->scene.bodies[body].material, material, [&] { set_materials(body, {}); });
}

void Simulator::set_materials(int body, std::vector<Material> element_materials) {
  Parts& p = *parts_;
  p.require_body(body);
  Body& changed = p.scene.bodies[body];
  const Mesh& mesh = changed.mesh;
  const std::string label = detail::body_label(p.scene, body);
  require(changed.type != BodyType::obstacle, label + " is an obstacle, and has no material");
  if (!element_materials.empty()) {
    require(changed.type != BodyType::affine, label + " is affine, and has one material");
    detail::require_size(
        "element_materials", static_cast<int>(element_materials.size()),
        static_cast<int>(mesh.tets.size() + mesh.triangles.size() + mesh.segments.size()));
  }
  change(changed.element_materials, std::move(element_materials), [&] {
    detail::check_body(changed);
    p.rebuild();
  });
}

void Simulator::adopt(std::unique_ptr<detail::UserTerm> term) {
  Parts& p = *parts_;
  require(!term->is_on_device() || backend() == BackendKind::cuda,
          "the term is for a GPU, but the simulator runs on the CPU");
  p.terms.push_back(std::move(term));
  p.engine->add_term(*p.terms.back());
}

void Simulator::move_pin(int body, int pin, const Pose& pose) {
  parts_->paths.poses[parts_->pin_script(body, pin)] = checked(pose);
}

void Simulator::move_obstacle(int body, const Pose& pose) {
  parts_->paths.poses[parts_->obstacle_script(body)] = checked(pose);
}

void Simulator::set_observer(std::function<void(const NewtonIteration&)> observer) {
  parts_->observer = std::move(observer);
}

SimulatorState Simulator::save() const {
  const Parts& p = *parts_;
  const detail::EngineState state = p.engine->save();
  const auto whole = [&](const auto& values) {
    return detail::to_scene_order(p.model, values, values.empty() ? 0 : p.model.size());
  };
  return {p.steps,
          whole(state.positions),
          whole(state.velocities),
          whole(state.forces),
          whole(state.stiffness_factors),
          whole(state.tagged_positions),
          p.paths.poses,
          p.clock,
          negated(whole(state.contact_gradient)),
          negated(whole(state.other_gradient))};
}

void Simulator::restore(const SimulatorState& state) {
  Parts& p = *parts_;
  const auto whole = [&](const char* argument, const std::vector<Vec3>& values) {
    detail::require_size(argument, static_cast<int>(values.size()), p.model.size());
    detail::require_finite(argument, values);
    return detail::to_model_order<Vec3>(p.model, values);
  };
  require(state.step >= 0, "state.step is negative");
  const Clock& clock = state.clock;
  require(clock.time >= 0 && clock.dt >= 0 && detail::is_finite(clock.time + clock.dt) &&
              clock.step >= 0 && clock.step <= state.step,
          "state.clock is impossible");
  const auto gradient = [&](const char* argument, const std::vector<Vec3>& forces) {
    return forces.empty() ? std::vector<Vec3>(p.model.size()) : negated(whole(argument, forces));
  };
  detail::require_size("state.poses", static_cast<int>(state.poses.size()),
                       static_cast<int>(p.paths.poses.size()));
  detail::require_size("state.stiffness_factors", static_cast<int>(state.stiffness_factors.size()),
                       p.model.size());
  for (const double factor : state.stiffness_factors) {
    require(factor >= 1 && detail::is_finite(factor), "state.stiffness_factors must be at least 1");
  }
  const detail::EngineState restored{
      whole("state.positions", state.positions),
      whole("state.velocities", state.velocities),
      state.forces.empty() ? state.forces : whole("state.forces", state.forces),
      whole("state.tagged_positions",
            state.tagged_positions.empty() ? state.positions : state.tagged_positions),
      detail::to_model_order<double>(p.model, state.stiffness_factors),
      gradient("state.contact_forces", state.contact_forces),
      gradient("state.other_forces", state.other_forces)};
  detail::require_feasible(p.scene, p.model, *p.engine, restored.positions);
  p.engine->restore(restored);
  p.paths.poses = state.poses;
  p.paths.forget_places();
  p.steps = state.step;
  p.clock = {clock.time, clock.step, clock.dt > 0 ? clock.dt : p.scene.dt};
}

}  // namespace agipc
