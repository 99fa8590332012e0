// Reading and setting a Simulator by poses and by joints.
#include <fmt/format.h>

#include "agipc/energy/detail/joint_checks.hpp"
#include "agipc/energy/detail/joint_element.hpp"
#include "sim/kinematics/joint_tree.hpp"
#include "sim/kinematics/poses.hpp"
#include "sim/scene/prepare.hpp"
#include "sim/simulator_parts.hpp"

namespace agipc {
namespace {

using detail::applied;
using detail::composed;
using detail::inverted;
using detail::JointTree;
using detail::Twist;

/// A value that was read, and has been through degrees and back, is no change.
bool is_same(double a, double b) { return fabs(a - b) <= detail::kRoundOff * (fabs(a) + fabs(b)); }

std::string joint_label(const Scene& scene, int joint) {
  const std::string& name = scene.joints[joint].name;
  return name.empty() ? fmt::format("joint {}", joint)
                      : fmt::format("joint {} \"{}\"", joint, name);
}

/// For each joint, its new position or speed, or nothing if that stays.
std::vector<std::optional<double>> joint_changes(const Scene& scene, const char* argument,
                                                 Span<const double> given,
                                                 const std::vector<JointReading>& now,
                                                 double JointReading::*member) {
  detail::require_size(argument, given.size(), static_cast<int>(now.size()));
  std::vector<std::optional<double>> changes(now.size());
  for (int j = 0; j < given.size(); ++j) {
    const Joint& joint = scene.joints[j];
    const Mimic source = joint.mimic.value_or(Mimic{j, 1});
    const double value = given[source.joint];
    if (!detail::has_coordinate(joint.type) || is_same(value, now[source.joint].*member)) continue;
    if (!(fabs(value) <= detail::kLargestSetting))
      throw InputError(fmt::format("{}: {} is not finite", argument, joint_label(scene, j)));
    changes[j] = source.ratio * value;
  }
  return changes;
}

/// The move of a hinge's or slider's first body, if the second is where it started.
Pose joint_move(const JointSetup& joint, double position) {
  const Vec3 along = position / norm(joint.axis) * joint.axis;
  if (joint.type == JointType::slider) return {Mat3::identity(), along};
  const Mat3 turn = detail::rotation(along);
  return {turn, joint.point - turn * joint.point};
}

/// How far a joint is from holding, in metres, if that is the move of its first body.
double opening(const JointSetup& joint, const Pose& move, double position, double size) {
  const Pose wanted = detail::has_coordinate(joint.type) ? joint_move(joint, position) : Pose{};
  const double turned = sqrt(squared_norm(move.rotation - wanted.rotation));
  return norm(applied(move, joint.point) - applied(wanted, joint.point)) +
         (joint.type == JointType::ball ? 0 : size * turned);
}

void require_within_limits(const Scene& scene, int j, double position) {
  constexpr double kSlack = 1e-6;  // for a limit that was typed in other units
  const JointLimits& limits = scene.joints[j].limits;
  if (position < limits.low - kSlack || position > limits.high + kSlack)
    throw InputError("positions: " + joint_label(scene, j) + " would be beyond its limits");
}

/// `Joints::reseat` cannot know how many whole turns were meant.
void count_turns(Simulator& simulator, const std::vector<std::optional<double>>& changes) {
  const std::vector<JointReading> readings = simulator.joints();
  std::optional<SimulatorState> state;
  for (std::size_t j = 0; j < changes.size(); ++j) {
    const double missing = changes[j].value_or(readings[j].position) - readings[j].position;
    if (simulator.scene().joints[j].type != JointType::hinge || fabs(missing) < detail::kPi)
      continue;
    if (!state) state = simulator.save();
    auto& joint = reinterpret_cast<detail::JointState*>(state->joint_states.data())[j];
    for (double* angle : {&joint.angle, &joint.target, &joint.goal})
      *angle += 2 * detail::kPi * round(missing / (2 * detail::kPi));
    reinterpret_cast<detail::JointSprings*>(state->arrays.at("joint_springs").data())[j].passive =
        0;
  }
  if (state) simulator.restore(*state);
}

}  // namespace

std::vector<Pose> Simulator::poses() const {
  return detail::poses_at(*parts_->model, parts_->engine->positions());
}

void Simulator::set_poses(Span<const Pose> poses) {
  const std::vector<Vec3> x = parts_->engine->positions();
  const std::vector<Pose> now = detail::poses_at(*parts_->model, x);
  detail::require_size("poses", poses.size(), static_cast<int>(now.size()));
  std::vector<std::optional<Pose>> wanted(now.size());
  for (int b = 0; b < poses.size(); ++b) {
    const Pose& pose = poses[b];
    const double change = sqrt(squared_norm(pose.rotation - now[b].rotation)) +
                          norm(pose.translation - now[b].translation) / parts_->model->scene_size;
    // An obstacle's pose may have been through single precision.
    constexpr double kUnmoved = 1e-5;
    const bool is_obstacle = scene().bodies[b].type == BodyType::obstacle;
    if (change <= (is_obstacle ? kUnmoved : 0)) continue;
    try {
      detail::require(!is_obstacle, "an obstacle must keep its pose; use move_obstacle");
      wanted[b] = Pose{detail::rotation_near(detail::checked(pose).rotation), pose.translation};
    } catch (const InputError& error) {
      throw InputError(detail::body_label(scene(), b) + ": " + error.what());
    }
  }
  set_positions(detail::moved_to(*parts_->model, x, now, wanted));
}

void Simulator::set_joint_positions(Span<const double> positions) {
  const detail::Model& model = *parts_->model;
  const std::vector<JointReading> readings = joints();
  const auto changes =
      joint_changes(scene(), "positions", positions, readings, &JointReading::position);
  for (int j = 0; j < std::ssize(changes); ++j)
    require_within_limits(scene(), j, changes[j].value_or(0));
  const std::vector<Vec3> x = parts_->engine->positions();
  const std::vector<Pose> now = detail::poses_at(model, x);
  std::vector<std::optional<Pose>> wanted(now.size());
  const auto is_moved = [&](int b) { return b >= 0 && wanted[b].has_value(); };
  const auto place = [&](int b) { return b < 0 ? Pose{} : wanted[b].value_or(now[b]); };
  const auto carry = [&](int b, int by) {
    if (is_moved(by)) wanted[b] = composed(place(by), composed(inverted(now[by]), now[b]));
  };
  const JointTree tree(scene());
  for (const auto& [j, child, parent, sign] : tree.branches) {
    carry(child, parent);
    if (const std::optional<double> position = changes[j])
      wanted[child] = composed(place(parent), joint_move(model.joints[j], sign * *position));
  }
  for (const Edge& rider : tree.riders) carry(rider[0], rider[1]);
  for (const int j : tree.loops) {
    constexpr double kOpen = 1e-3;  // of the scene's size: ten times what a joint may give
    const Joint& joint = scene().joints[j];
    const Pose move = composed(inverted(place(joint.second)), place(joint.first));
    const double position = changes[j].value_or(readings[j].position);
    if (opening(model.joints[j], move, position, model.scene_size) > kOpen * model.scene_size)
      throw InputError("positions would open the loop that " + joint_label(scene(), j) + " closes");
  }
  set_positions(detail::moved_to(model, x, now, wanted));
  count_turns(*this, changes);
}

void Simulator::set_joint_velocities(Span<const double> velocities) {
  const detail::Model& model = *parts_->model;
  const std::vector<JointReading> readings = joints();
  const auto changes =
      joint_changes(scene(), "velocities", velocities, readings, &JointReading::velocity);
  const std::vector<Vec3> x = parts_->engine->positions();
  const std::vector<Pose> now = detail::poses_at(model, x);
  std::vector<Twist> added(now.size());
  const JointTree tree(scene());
  for (const auto& [j, child, parent, sign] : tree.branches) {
    if (parent >= 0) added[child] = added[parent];
    const std::optional<double> speed = changes[j];
    if (!speed) continue;
    const JointSetup& joint = model.joints[j];
    const Vec3 rate = sign * (*speed - readings[j].velocity) / norm(joint.axis) *
                      (now[child].rotation * joint.axis);
    added[child] =
        added[child] + (joint.type == JointType::slider
                            ? Twist{{}, rate}
                            : Twist{rate, cross(applied(now[child], joint.point), rate)});
  }
  for (const Edge& rider : tree.riders) added[rider[0]] = added[rider[1]];
  std::vector<Vec3> v = this->velocities();
  for (std::size_t i = 0; i < v.size(); ++i)
    v[i] += added[model.vertices[model.shown[i]].body].at(x[model.shown[i]]);
  set_velocities(v);
}

}  // namespace agipc
