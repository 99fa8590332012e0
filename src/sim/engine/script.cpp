// Where pins and obstacles are at a given time.
#include "sim/engine/engine.hpp"

namespace agipc::detail {
namespace {

Keyframe interpolate(const Motion& motion, double time) {
  Keyframe now;
  for (const Keyframe& next : motion.keyframes) {
    if (next.time > time) {
      const double along = (time - now.time) / (next.time - now.time);
      now.translate += along * (next.translate - now.translate);
      now.rotate += along * (next.rotate - now.rotate);
      break;
    }
    now = next;
  }
  return now;
}

}  // namespace

Pose Script::pose_at(double time) const {
  const Keyframe now = interpolate(motion, time);
  const Mat3 turn = rotation(time * motion.angular_velocity) * rotation_xyz(now.rotate);
  const Vec3 center = motion.center.value_or(Vec3{});
  return {turn, center - turn * center + now.translate + time * motion.velocity};
}

double Script::turn_between(double start, double end) const {
  double angle = (end - start) * norm(motion.angular_velocity);
  Vec3 last = interpolate(motion, start).rotate;
  const auto pass = [&](const Vec3& angles) {
    for (int k = 0; k < 3; ++k) angle += fabs(angles[k] - last[k]);
    last = angles;
  };
  for (const Keyframe& key : motion.keyframes) {
    if (key.time > start && key.time < end) pass(key.rotate);
  }
  pass(interpolate(motion, end).rotate);
  return angle;
}

ScriptTarget script_target(const Script& script, double time, double dt) {
  return {script.pose_at(time + dt), time + dt / 2 < script.until, 1, time + dt};
}

std::vector<ScriptTarget> script_targets(const Model& model, double time, double dt) {
  std::vector<ScriptTarget> targets;
  for (const Script& script : model.scripts) targets.push_back(script_target(script, time, dt));
  return targets;
}

ShapeBlend shape_at(const Body& body, int pin, double time) {
  const std::vector<MeshFrame>& frames = sequence_of(body, pin);
  time = lesser(time, frames.back().time);
  const auto next = std::ranges::lower_bound(frames, time, {}, &MeshFrame::time);
  const bool is_first = next == frames.begin();
  const double start = is_first ? 0 : next[-1].time;
  return {is_first ? body.mesh.vertices : next[-1].vertices, next->vertices,
          (time - start) / (next->time - start)};
}

}  // namespace agipc::detail
