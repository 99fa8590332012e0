#include "sim/islands/drives.hpp"

namespace agipc::detail {

double drive_of(const Bodies& bodies, int body, const Controls& controls, const ScriptPlan& plan,
                double time) {
  const Scene& scene = bodies.scene;
  const Model& model = bodies.model;
  const double dt = scene.dt, end = time + dt, middle = time + dt / 2;
  Fingerprint print;
  print << dt << scene.gravity << controls.force_prints[body];
  if (scene.air) print << scene.air->density << scene.air->wind << scene.air->drag;
  print << pressure_in(scene.bodies[body], time, dt);
  for (const int l : bodies.loads[body]) print << model.loads[l].level(time, dt);
  for (const int t : bodies.ties[body]) {
    const Tie& tie = model.ties[t];
    print << lesser(end, tie.draw_time) << (middle < tie.until ? 1 : 0);
  }
  for (const int j : bodies.joints[body]) {
    const Motor& motor = controls.motors[j];
    print << motor.position.value_or(kInfinity) << motor.velocity.value_or(kInfinity)
          << motor.max_effort
          << (motor.keyframes.empty() ? kInfinity : value_at(motor.keyframes, end));
    for (const auto& more : {motor.effort, motor.stiffness, motor.damping})
      print << more.value_or(kInfinity);
  }
  for (const int s : bodies.scripts[body]) {
    const ScriptTarget target = plan.target(s, 0, 1);
    // Whole turns end where they start.
    print << (!target.holds ? 0 : plan.substeps(s) > 1 ? end : -1);
    if (!target.holds) continue;
    for (int k = 0; k < 3; ++k) print << target.pose.rotation[k];
    print << target.pose.translation;
    const std::vector<MeshFrame>& frames = sequence_of(scene.bodies[body], model.scripts[s].pin);
    if (!frames.empty()) print << lesser(end, frames.back().time);
  }
  return print.value();
}

}  // namespace agipc::detail
