// What may be changed between a Simulator's steps.
#include <fmt/format.h>

#include "sim/feasibility.hpp"
#include "sim/kinematics/poses.hpp"
#include "sim/model/advice.hpp"
#include "sim/scene/prepare.hpp"
#include "sim/scene/subdivision.hpp"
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

}  // namespace

void Simulator::set_positions(Span<const Vec3> positions) {
  Parts& p = *parts_;
  std::vector<Vec3> x =
      detail::take_from_user(*p.model, "positions", p.platform->to_host(positions));
  detail::carry_hidden_vertices(*p.model, p.engine->positions(), x);
  detail::fit_affine_bodies(*p.model, x);
  detail::require_feasible(p.scene, *p.model, *p.engine, x);
  p.engine->set_positions(x);
  p.paths.forget_places();
}

void Simulator::set_velocities(Span<const Vec3> velocities) {
  const Parts& p = *parts_;
  p.engine->set_velocities(p.transfer().take_velocities(p.platform->to_backend(velocities)));
}

void Simulator::set_forces(Span<const Vec3> forces) {
  const Parts& p = *parts_;
  p.engine->set_forces(forces.empty() ? forces
                                      : p.transfer().take_forces(p.platform->to_backend(forces)));
}

void Simulator::set_dt(double dt) {
  Parts& p = *parts_;
  change(p.scene.dt, dt, [&] {
    detail::check_settings(p.scene);
    if (p.typical_dt() != p.model->typical_dt) p.rebuild();
  });
}

void Simulator::set_gravity(const Vec3& gravity) {
  change(parts_->scene.gravity, gravity, [&] { detail::check_settings(parts_->scene); });
}

void Simulator::set_air(const Air& air) {
  Parts& p = *parts_;
  const bool had_air = p.scene.air.has_value();
  change(p.scene.air, std::optional(air), [&] {
    detail::check_settings(p.scene);
    if (!had_air) p.rebuild();
  });
}

void Simulator::set_pressure(int body, double pressure) {
  Parts& p = *parts_;
  p.require_body(body);
  Body& changed = p.scene.bodies[body];
  require(fabs(pressure) <= detail::kLargestSetting, "pressure must be finite and under 1e30");
  change(changed.pressure, pressure, [&] {
    if (pressure == 0 || std::ranges::binary_search(p.model->chambers.bodies, body)) return;
    detail::check_body(changed);
    p.rebuild();
  });
  changed.pressure_keyframes.clear();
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
  if (mesh.is_subdivided && detail::kSubtets * element_materials.size() == mesh.tets.size())
    element_materials = detail::for_each_subtet(element_materials);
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
  changed.other_cut.materials.clear();
}

void Simulator::adopt(std::unique_ptr<detail::UserTerm> term) {
  Parts& p = *parts_;
  if (term->is_on_device() && p.spares_gpu) p.move_to_gpu();
  require(!term->is_on_device() || backend() == BackendKind::cuda,
          "the term is for a GPU, but the simulator runs on the CPU");
  const std::string prefix = Parts::term_prefix(p.terms.size());
  const std::size_t arrays = p.engine->state().arrays().size();
  const bool had_islands = p.has_islands();
  p.terms.push_back(std::move(term));
  try {
    had_islands ? p.rebuild()
                : static_cast<detail::Engine&>(*p.engine).add_term(*p.terms.back(), prefix);
  } catch (...) {
    p.terms.pop_back();
    throw;
  }
  if (p.engine->state().arrays().size() == arrays) return;
  for (auto& [name, numbers] : p.engine->save()) {
    if (name.starts_with(prefix)) p.first_values[name] = std::move(numbers);
  }
}

void Simulator::move_pin(int body, int pin, const Pose& pose) {
  parts_->paths.poses[parts_->pin_script(body, pin)] = detail::checked(pose);
}

void Simulator::move_obstacle(int body, const Pose& pose) {
  parts_->paths.poses[parts_->obstacle_script(body)] = detail::checked(pose);
}

void Simulator::set_motor(int joint, const Motor& motor) {
  Parts& p = *parts_;
  p.require_joint(joint);
  p.engine->set_motor(joint, motor);
  p.motors[joint] = motor;
  if (p.has_motor_note) return;
  const std::optional<std::string> note = detail::advise_on_motor(p.scene, joint, motor);
  p.has_motor_note = note.has_value();
  if (note) p.notes.push_back(*note);
}

void Simulator::set_observer(std::function<void(const NewtonIteration&)> observer) {
  parts_->observer = std::move(observer);
}

}  // namespace agipc
