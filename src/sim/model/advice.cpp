#include "sim/model/advice.hpp"

#include <fmt/format.h>

#include "sim/scene/prepare.hpp"

namespace agipc::detail {
namespace {

/// Keeps the worst of like faults, and counts the others.
class Worst {
 public:
  template <class Describe>
  void add(double severity, const Describe& describe) {
    if (count_++ > 0 && severity <= severity_) return;
    severity_ = severity;
    text_ = describe();
  }
  void append_to(std::vector<std::string>& notes) const {
    if (count_ > 0)
      notes.push_back(count_ == 1 ? text_
                                  : fmt::format("{} (and {} more like it)", text_, count_ - 1));
  }

 private:
  int count_ = 0;
  double severity_ = 0;
  std::string text_;
};

double largest_poisson(const Body& body) {
  if (body.element_materials.empty()) return body.material.poisson;
  return std::ranges::max(body.element_materials, {}, &Material::poisson).poisson;
}

void note_locking(const Scene& scene, const Model& model, std::vector<std::string>& notes) {
  // Beyond either, a beam of linear tets bends by under about three quarters of what it should: a
  // Poisson's ratio, and the share of the vertices on the surface at five cells across.
  constexpr double kIncompressible = 0.47, kThin = 0.56;
  // Length over thickness. A stouter body hardly bends.
  constexpr double kSlender = 4;
  std::vector<double> areas(scene.bodies.size(), 0.0);
  std::vector<Flag> is_outside(model.size(), 0);
  for (const Triangle& t : model.surface_triangles) {
    const Mat3 edges = edges_of(model.rest, t);
    areas[model.vertices[t[0]].body] += norm(cross(edges[0], edges[1])) / 2;
    for (const int v : t) is_outside[v] = 1;
  }
  Worst rubber, thin;
  for (int b = 0; b < std::ssize(scene.bodies); ++b) {
    const Body& body = scene.bodies[b];
    if (body.type != BodyType::solid || body.order != 1 || yields(body)) continue;
    const auto describe = [&](const std::string& reason) {
      return fmt::format("{}: {}; give it \"order\": 2", body_label(scene, b), reason);
    };
    if (const double poisson = largest_poisson(body); poisson > kIncompressible) {
      rubber.add(poisson, [&] {
        return describe(fmt::format(
            "at a poisson of {}, its linear tets lock, and it will be too stiff", poisson));
      });
      continue;
    }
    const VertexRange range = model.ranges[b];
    Bounds box = Bounds::none();
    double outside = 0;
    for (int v = range.first; v < range.first + range.count; ++v) {
      if (is_outside[model.place[v]] == 0) continue;
      box = box + Bounds::of(model.rest[model.place[v]]);
      ++outside;
    }
    const double thickness = 4 * body.mesh.volume() / areas[b];  // exact for a long bar
    if (outside > kThin * range.count && max_norm(box.high - box.low) > kSlender * thickness)
      thin.add(outside / range.count, [&] {
        return describe("it is few cells thick, so its linear tets will be too stiff in bending");
      });
  }
  rubber.append_to(notes);
  thin.append_to(notes);
}

/// One step takes c θⁿ of a free spin's speed, for the turn θ in that step. At second order c is
/// fitted to spinning cubes.
struct SpinLoss {
  double c, n;
};
constexpr SpinLoss kSpinLosses[] = {{1, 2}, {0.36, 4}, {0.09, 4}};

/// The share of a spin of ω radians a second that the integrator takes over the run.
double lost_spin(const Scene& scene, double omega) {
  const auto [c, n] = kSpinLosses[static_cast<int>(scene.integrator)];
  return 1 - pow(1 + n * c * pow(omega * scene.dt, n) * scene.steps, -1 / n);
}

/// The same for the amplitude of a swing, which loses about half as much in a step.
double lost_swing(const Scene& scene, double omega) {
  const auto [c, n] = kSpinLosses[static_cast<int>(scene.integrator)];
  return 1 - exp(-c / 2 * pow(omega * scene.dt, n) * scene.steps);
}

/// A smaller share of a motion is within what a user expects to lose.
constexpr double kNotedLoss = 0.25;

std::string describe_loss(const Scene& scene, const std::string& motion, double share) {
  return fmt::format(
      "{} would lose {:.0f}% to the integrator's damping in {} steps; use a smaller dt{}", motion,
      100 * share, scene.steps,
      scene.integrator == Integrator::newmark ? "" : ", or the integrator \"newmark\"");
}

std::string describe_spin(const Scene& scene, const std::string& owner, double omega) {
  return describe_loss(
      scene, fmt::format("{}: a free spin of {:.4g} degrees a second", owner, omega * 180 / kPi),
      lost_spin(scene, omega));
}

double motor_spin(const Joint& joint, const Motor& motor) {
  return joint.type == JointType::hinge && !motor.position ? fabs(motor.velocity.value_or(0)) : 0;
}

/// Of a body that swings freely from the world and does not start at rest below its joint; else 0.
double swing_rate(const Scene& scene, const Model& model, const JointSetup& joint) {
  const Motor& m = joint.motor;
  if (joint.second[0] >= 0 || m.has_target() || joint.damping + joint.armature > 0) return 0;
  if (joint.type != JointType::hinge && joint.type != JointType::ball) return 0;
  const Vec3 axis = joint.type == JointType::hinge ? joint.axis / norm(joint.axis) : Vec3{};
  const auto across = [&](const Vec3& u) { return u - dot(u, axis) * axis; };
  Vec3 arm{}, velocity{};
  double inertia = 0;
  for (const int v : joint.first) {
    arm += across(model.rest[v] - joint.point) / 4;
    inertia += squared_norm(across(model.rest[v] - joint.point)) / 4;
    velocity += model.vertices[v].velocity / 4;
  }
  const Vec3 pull = across(scene.gravity);
  constexpr double kUpright = 1e-3;  // radians
  const bool moves =
      norm(velocity) > 0 || norm(cross(arm, pull)) > kUpright * norm(arm) * norm(pull);
  return moves ? sqrt(norm(pull) * norm(arm) / inertia) : 0;
}

void note_damping(const Scene& scene, const Model& model, std::vector<std::string>& notes) {
  Worst spin, swing;
  const auto add_spin = [&](double omega, const auto& owner) {
    if (lost_spin(scene, omega) > kNotedLoss)
      spin.add(omega, [&] { return describe_spin(scene, owner(), omega); });
  };
  for (int b = 0; b < std::ssize(scene.bodies); ++b)
    add_spin(norm(scene.bodies[b].angular_velocity), [&] { return body_label(scene, b); });
  for (std::size_t j = 0; j < scene.joints.size(); ++j) {
    add_spin(motor_spin(scene.joints[j], scene.joints[j].motor),
             [&] { return fmt::format("joints.{}", j); });
    const double lost = lost_swing(scene, swing_rate(scene, model, model.joints[j]));
    if (lost > kNotedLoss)
      swing.add(lost,
                [&] { return describe_loss(scene, fmt::format("joints.{}: its swing", j), lost); });
  }
  spin.append_to(notes);
  swing.append_to(notes);
}

}  // namespace

std::vector<std::string> advise(const Scene& scene, const Model& model) {
  std::vector<std::string> notes;
  note_locking(scene, model, notes);
  note_damping(scene, model, notes);
  return notes;
}

std::optional<std::string> advise_on_motor(const Scene& scene, int joint, const Motor& motor) {
  const double omega = motor_spin(scene.joints[joint], motor);
  if (!(lost_spin(scene, omega) > kNotedLoss)) return std::nullopt;
  return describe_spin(scene, fmt::format("joints.{}", joint), omega);
}

}  // namespace agipc::detail
