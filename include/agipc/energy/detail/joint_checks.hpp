// Refuses joints and motors that are impossible.
#pragma once

#include <string>

#include "agipc/core/error.hpp"
#include "agipc/energy/joint.hpp"

namespace agipc::detail {

inline bool has_coordinate(JointType type) {
  return type == JointType::hinge || type == JointType::slider;
}

inline void check_gain(const std::string& key, double value) {
  constexpr double kLargestGain = 1e30;
  require(value >= 0 && value <= kLargestGain, key + " must be zero or positive, and under 1e30");
}

inline void check_motor(const std::string& key, JointType type, const Motor& motor) {
  require(has_coordinate(type) || !(motor.has_target() || motor.effort),
          key + " needs a hinge or a slider");
  require(is_finite(motor.position.value_or(0)), key + ".position is not finite");
  require(is_finite(motor.velocity.value_or(0)), key + ".velocity is not finite");
  require(is_finite(motor.effort.value_or(0)), key + ".effort is not finite");
  require(motor.max_effort >= 0, key + ".max_effort must be zero or positive");
  check_gain(key + ".stiffness", motor.stiffness.value_or(0));
  check_gain(key + ".damping", motor.damping.value_or(0));
  require(motor.keyframes.empty() || (!motor.position && !motor.velocity),
          key + ".keyframes cannot go with a position or a velocity");
  require(!motor.effort || !motor.has_target() || motor.stiffness || motor.damping,
          key + ".effort can go with a target only if there is a stiffness or a damping");
  check_schedule(key + ".keyframes", motor.keyframes);
}

/// All but the bodies and the mimic.
inline void check_joint(const std::string& key, const JointSetup& joint) {
  require(is_finite(joint.point), key + ".point is not finite");
  require(is_finite(norm(joint.axis)) && norm(joint.axis) > 0, key + ".axis must have a direction");
  require(joint.limits.low <= 0 && joint.limits.high >= 0,
          key + ".limits are [low, high] from the start, so they must include 0");
  const bool moves = has_coordinate(joint.type);
  require(moves || (!is_finite(joint.limits.low) && !is_finite(joint.limits.high)),
          key + ".limits need a hinge or a slider");
  check_gain(key + ".damping", joint.damping);
  check_gain(key + ".armature", joint.armature);
  require(moves || joint.damping == 0, key + ".damping needs a hinge or a slider");
  require(moves || joint.armature == 0, key + ".armature needs a hinge or a slider");
  check_motor(key + ".motor", joint.type, joint.motor);
}

/// Of one in a list of `JointSetup`s or of a scene's joints.
template <class List>
void check_mimic(const List& joints, int j) {
  const std::optional<Mimic> mimic = joints[j].mimic;
  if (!mimic) return;
  const std::string key = "joints." + std::to_string(j) + ".mimic";
  require(mimic->joint >= 0 && mimic->joint < static_cast<int>(joints.size()) && mimic->joint != j,
          key + ".joint must be another joint");
  require(has_coordinate(joints[j].type) && has_coordinate(joints[mimic->joint].type),
          key + " needs two hinges or sliders");
  require(!joints[mimic->joint].mimic,
          key + ".joint has a mimic of its own; name the joint which that one follows");
  require(is_finite(mimic->ratio), key + ".ratio is not finite");
}

}  // namespace agipc::detail
