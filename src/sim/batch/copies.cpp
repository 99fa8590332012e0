#include "sim/batch/copies.hpp"

#include <algorithm>

namespace agipc::detail {
namespace {

bool moves(const Motion& motion) {
  return !motion.keyframes.empty() || norm(motion.velocity) + norm(motion.angular_velocity) > 0;
}

bool has_schedule(const Body& body) {
  const auto pin_changes = [](const Pin& pin) {
    return moves(pin.motion) || is_finite(pin.until) || !pin.sequence.empty();
  };
  const auto load_changes = [](const Load& load) { return load.ramp > 0 || is_finite(load.until); };
  return moves(body.motion) || !body.sequence.empty() || !body.pressure_keyframes.empty() ||
         std::ranges::any_of(body.pins, pin_changes) ||
         std::ranges::any_of(body.loads, load_changes);
}

}  // namespace

bool can_share_a_clock(const Scene& scene) {
  const auto changes = [](const Attachment& a) { return a.sew > 0 || is_finite(a.until); };
  const SolverSettings& solver = scene.solver;
  return solver.method != Method::published &&
         solver.islands.value_or(solver.method == Method::adaptive) &&
         std::ranges::none_of(scene.bodies, has_schedule) &&
         std::ranges::none_of(scene.attachments, changes);
}

Scene with_copies(const Scene& scene, int count) {
  Scene all = scene;
  for (int copy = 1; copy < count; ++copy) {
    const int bodies = static_cast<int>(all.bodies.size()),
              joints = static_cast<int>(all.joints.size());
    const auto shift = [&](auto& link) {
      link.first += bodies;
      if (link.second >= 0) link.second += bodies;
    };
    for (const Body& body : scene.bodies) all.bodies.emplace_back(body).world = copy;
    for (const Joint& joint : scene.joints) {
      Joint& added = all.joints.emplace_back(joint);
      shift(added);
      if (added.mimic) added.mimic->joint += joints;
    }
    for (const Attachment& attachment : scene.attachments)
      shift(all.attachments.emplace_back(attachment));
    for (const BodyPair& pair : scene.contact.pairs) {
      for (int& body : all.contact.pairs.emplace_back(pair).bodies) body += bodies;
    }
  }
  return all;
}

Motor delayed(Motor motor, double start) {
  std::vector<TimedValue>& keys = motor.keyframes;
  if (keys.empty() || start == 0) return motor;
  if (keys[0].time > 0) keys.insert(keys.begin(), TimedValue{});
  for (TimedValue& key : keys) key.time += start;
  return motor;
}

}  // namespace agipc::detail
