// A simulator by its poses, joints and motors. The Python class gives the arrays their shapes.
#include "io/scene_parts.hpp"
#include "python/held_simulator.hpp"

namespace agipc::python {
namespace {

void set_targets(HeldSimulator& held, const Given& positions, const Given& velocities,
                 const Given& efforts) {
  Simulator& simulator = held.write();
  const Targets targets(simulator.scene(), 1, positions, velocities, efforts);
  std::vector<std::optional<Motor>> motors;
  for (int j = 0; j < std::ssize(simulator.scene().joints); ++j)
    motors.push_back(targets.apply(j, simulator.motor(j)));
  for (int j = 0; j < std::ssize(motors); ++j) {
    if (const std::optional<Motor>& motor = motors[j]) simulator.set_motor(j, *motor);
  }
}

nb::dict describe_motor(const HeldSimulator& held, const JointKey& key) {
  const int joint = joint_number(held.read().scene(), key);
  const Motor& motor = held.read().motor(joint);
  const double unit = detail::unit_of(held.read().scene().joints[joint].type);
  nb::dict keywords;
  const auto add = [&](const char* name, std::optional<double> value, double own_unit = 1) {
    if (value && detail::is_finite(*value)) keywords[name] = *value / own_unit;
  };
  add("position", motor.position, unit);
  add("velocity", motor.velocity, unit);
  add("max_effort", motor.max_effort);
  add("effort", motor.effort);
  add("stiffness", motor.stiffness);
  add("damping", motor.damping);
  std::vector<std::pair<double, double>> keyframes;
  for (const TimedValue& frame : motor.keyframes)
    keyframes.emplace_back(frame.time, frame.value / unit);
  if (!keyframes.empty()) keywords["keyframes"] = nb::cast(keyframes);
  return keywords;
}

auto set_joints(void (Simulator::*set)(Span<const double>), const char* argument) {
  return [=](HeldSimulator& h, const ArrayLike& values) {
    (h.write().*set)(joint_values(h.read().scene(), argument, values));
  };
}

}  // namespace

void bind_robots(nb::class_<HeldSimulator>& c) {
  using Holder = HeldSimulator;
  c.def_prop_ro(
       "joint_names", [](const Holder& h) { return joint_names(h.read().scene()); },
       "In the order of the joints' arrays; empty for one that has none.")
      .def("motor", &describe_motor, "joint"_a, "A joint's motor, as the keywords of `set_motor`.")
      .def("_poses", [](const Holder& h) { return pose_matrices(h.read().poses()); })
      .def("_joints",
           [](const Holder& h) { return joint_table(h.read().scene(), h.read().joints()); })
      .def("_contacts", [](const Holder& h) { return contact_table(h.read().contacts()); })
      .def(
          "_contact_between",
          [](const Holder& h, int body, int other) {
            return contact_table({h.read().contact_between(body, other)});
          },
          "body"_a, "other"_a)
      .def(
          "set_poses",
          [](Holder& h, const ArrayLike& poses) { h.write().set_poses(poses_of(poses)); },
          "poses"_a,
          "As `set_positions`; see `poses`. A body that deforms keeps its shape, and an obstacle "
          "must keep its pose.")
      .def("set_joint_positions", set_joints(&Simulator::set_joint_positions, "positions"),
           "positions"_a,
           "As `set_positions`, by moving the bodies beyond each joint. Mimics follow, and motors "
           "keep their targets.")
      .def("set_joint_velocities", set_joints(&Simulator::set_joint_velocities, "velocities"),
           "velocities"_a, "The same for their speeds.")
      .def("set_targets", &set_targets, "positions"_a = nb::none(), "velocities"_a = nb::none(),
           "efforts"_a = nb::none(),
           "Replaces the targets of all the motors, which keep their gains and `max_effort`. A "
           "joint with a mimic, or with only NaN, is left as it is.")
      .def(
          "set_motor",
          [](Holder& h, const JointKey& key, std::optional<double> position,
             std::optional<double> velocity,
             const std::optional<std::vector<std::pair<double, double>>>& keyframes,
             std::optional<double> max_effort, std::optional<double> effort,
             std::optional<double> stiffness, std::optional<double> damping) {
            const Scene& scene = h.read().scene();
            const int joint = joint_number(scene, key);
            h.write().set_motor(joint, motor_of(scene, joint, position, velocity, keyframes,
                                                max_effort, effort, stiffness, damping));
          },
          "joint"_a, nb::kw_only(), "position"_a = nb::none(), "velocity"_a = nb::none(),
          "keyframes"_a = nb::none(), "max_effort"_a = nb::none(), "effort"_a = nb::none(),
          "stiffness"_a = nb::none(), "damping"_a = nb::none(),
          "Replaces a joint's motor, in degrees or metres; the gains are per radian or metre. "
          "Keyframes are (time, position). With no target or effort it is off.");
}

}  // namespace agipc::python
