// What a Simulator reports.
#include <fmt/format.h>

#include "sim/scene/prepare.hpp"
#include "sim/simulator_parts.hpp"
#include "sim/stress.hpp"

namespace agipc {

using detail::Quantity;
using detail::require;
using detail::Vertex;

std::vector<Vec3> Simulator::Parts::motion_for_user(const std::vector<Vec3>& values) const {
  std::vector<Vec3> result;
  for (const int v : model->shown) result.push_back(values[v]);
  return result;
}

Span<const Vec3> Simulator::Parts::publish(detail::Quantity quantity) const {
  const Span<Vec3> out = platform->published(quantity, static_cast<int>(model->shown.size()));
  transfer().publish(quantity, engine->on_backend(quantity), out);
  return out;
}

void Simulator::Parts::require_body(int body) const {
  require(body >= 0 && body < std::ssize(scene.bodies),
          fmt::format("body is {}, outside [0, {})", body, scene.bodies.size()));
}

void Simulator::Parts::require_joint(int joint) const {
  if (joint < 0 || joint >= std::ssize(motors))
    throw InputError(fmt::format("joint is {}, outside [0, {})", joint, motors.size()));
}

int Simulator::Parts::pin_script(int body, int pin) const {
  require_body(body);
  const auto pins = std::ssize(scene.bodies[body].pins);
  require(pin >= 0 && pin < pins, fmt::format("pin is {}, outside [0, {})", pin, pins));
  return model->first_script(body) + pin;
}

int Simulator::Parts::obstacle_script(int body) const {
  require_body(body);
  require(scene.bodies[body].type == BodyType::obstacle,
          detail::body_label(scene, body) + " is not an obstacle");
  return model->first_script(body);
}

Reaction Simulator::Parts::reaction(int script) const {
  const detail::Script& s = model->scripts[script];
  const Pose pose = paths.poses[script].value_or(s.pose_at(time()));
  const Vec3 center = pose.rotation * s.motion.center.value_or(Vec3{}) + pose.translation;
  if (time() - clock.dt / 2 >= s.until) return {.center = center};
  return transfer().reaction(
      script, center,
      {engine->on_backend(Quantity::positions), engine->on_backend(Quantity::contact_gradient),
       engine->on_backend(Quantity::other_gradient),
       s.pin < 0 ? Span<const Vec3>() : engine->material_gradient(s.body)});
}

Reaction Simulator::pin_reaction(int body, int pin) const {
  return parts_->reaction(parts_->pin_script(body, pin));
}
Reaction Simulator::obstacle_reaction(int body) const {
  return parts_->reaction(parts_->obstacle_script(body));
}

std::vector<JointReading> Simulator::joints() const { return parts_->engine->read_joints(); }

const Motor& Simulator::motor(int joint) const {
  parts_->require_joint(joint);
  const std::optional<Motor>& given = parts_->motors[joint];
  return given ? *given : scene().joints[joint].motor;
}

double Simulator::residual() const {
  const Parts& p = *parts_;
  std::vector<Vec3> gradient = p.platform->to_host(p.engine->material_gradient(-1));
  const std::vector<Vec3> contact = p.on_host(Quantity::contact_gradient);
  const std::vector<Vec3> other = p.on_host(Quantity::other_gradient);
  for (std::size_t v = 0; v < gradient.size(); ++v) gradient[v] += contact[v] + other[v];
  detail::gather_affine_forces(*p.model, gradient);
  double sum = 0;
  for (int v = 0; v < p.model->unknowns; ++v) {
    const int script = p.model->vertices[v].script;
    if (script == Vertex::kFree ||
        (script >= 0 && time() - p.clock.dt / 2 >= p.model->scripts[script].until))
      sum += squared_norm(gradient[v]);
  }
  return sqrt(sum);
}

const Scene& Simulator::scene() const { return parts_->scene; }
const std::vector<std::string>& Simulator::notes() const { return parts_->notes; }
BackendKind Simulator::backend() const { return parts_->options.backend; }
const std::string& Simulator::backend_description() const { return parts_->description; }
int Simulator::steps_done() const { return parts_->steps; }
double Simulator::time() const { return parts_->time(); }
const std::vector<double>& Simulator::masses() const { return parts_->model->scene_masses; }

VertexRange Simulator::vertices_of(int body) const {
  parts_->require_body(body);
  return parts_->model->ranges[body];
}

std::vector<Vec3> Simulator::positions() const {
  return parts_->motion_for_user(parts_->engine->positions());
}

std::vector<Vec3> Simulator::velocities() const {
  return parts_->motion_for_user(parts_->engine->velocities());
}

std::vector<Vec3> Simulator::contact_forces() const {
  std::vector<Vec3> forces = parts_->for_user(parts_->on_host(Quantity::contact_gradient));
  for (Vec3& force : forces) force = Vec3{} - force;
  return forces;
}

Span<const Vec3> Simulator::device_positions() const {
  return parts_->publish(Quantity::positions);
}

Span<const Vec3> Simulator::device_velocities() const {
  return parts_->publish(Quantity::velocities);
}

Span<const Vec3> Simulator::device_contact_forces() const {
  return parts_->publish(Quantity::contact_gradient);
}

std::vector<int> Simulator::aggregates() const {
  const Parts& p = *parts_;
  const std::vector<int> found = p.steps > 0 ? p.engine->aggregates() : std::vector<int>();
  const auto targets =
      detail::script_targets(*p.model, std::max(time() - p.clock.dt, 0.0), p.clock.dt);
  std::vector<int> nodes(p.model->size());
  for (int v = 0; v < p.model->size(); ++v) {
    const Vertex& vertex = p.model->vertices[v];
    const int unknown = vertex.control >= 0 ? vertex.control : v;
    const bool held = vertex.script >= 0 && targets[vertex.script].holds;
    nodes[v] = held || vertex.script == Vertex::kStill ? -1
               : found.empty()                         ? unknown
                                                       : found[unknown];
  }
  return p.for_user(nodes);
}

Vec3 Simulator::contact_force(int body) const {
  const Parts& p = *parts_;
  p.require_body(body);
  return p.transfer().force_on(body, p.engine->on_backend(Quantity::contact_gradient));
}

BodyContact Simulator::contact_between(int body, int other) const {
  parts_->require_body(body);
  if (other != BodyContact::kPlanes) parts_->require_body(other);
  return parts_->engine->contact_between(body, other);
}

std::vector<BodyContact> Simulator::contacts() const { return parts_->engine->contacts(); }

std::vector<double> Simulator::stresses() const {
  const std::vector<Vec3> x = positions();
  const std::vector<double> plastic =
      detail::has_plastic_solids(scene()) ? save().arrays.at("plastic_set") : std::vector<double>();
  const auto* sets = reinterpret_cast<const Mat3*>(plastic.data());
  std::vector<double> values;
  for (int b = 0; b < std::ssize(scene().bodies); ++b) {
    const Body& body = scene().bodies[b];
    const VertexRange range = vertices_of(b);
    const int tets = plastic.empty()                 ? 0
                     : body.type == BodyType::solid  ? static_cast<int>(body.mesh.tets.size())
                     : body.type == BodyType::affine ? 1
                                                     : 0;
    for (const double value : detail::body_stresses(
             body, Span<const Vec3>(x).subspan(range.first, range.count), {}, {sets, tets}))
      values.push_back(value);
    sets += tets;
  }
  return values;
}

Energies Simulator::energies(int body) const {
  parts_->require_body(body);
  return parts_->engine->energies(body);
}

}  // namespace agipc
