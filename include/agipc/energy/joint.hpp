// The description of a joint, and what it reports.
#pragma once

#include <optional>
#include <vector>

#include "agipc/core/math.hpp"
#include "agipc/core/span.hpp"
#include "agipc/energy/schedule.hpp"

namespace agipc {

/// What a joint leaves free.
enum class JointType {
  hinge,   ///< a turn about its axis
  slider,  ///< a move along its axis
  ball,    ///< every turn about its point
  fixed    ///< nothing
};

/// A joint's position is that of its first body against its second, from the start: radians about
/// a hinge's axis, counting whole turns, or metres along a slider's.
struct JointLimits {
  double low = -detail::kInfinity;  ///< at most 0
  double high = detail::kInfinity;  ///< at least 0
};

/// Drives a hinge or a slider. With no position, velocity, keyframes or effort, it is off. It
/// follows its target exactly, as far as `max_effort` allows, unless it has a `stiffness` or a
/// `damping`. Then its effort is, at the end of each step,
///
///     effort + stiffness · (target - position) + damping · (target speed - speed)
///
/// where the target speed is `velocity` if that is the only target, and otherwise 0.
struct Motor {
  std::optional<double> position{};  ///< to go to and hold
  /// To keep, per second. With a `position`, the speed at which it goes there.
  std::optional<double> velocity{};
  std::vector<TimedValue> keyframes{};    ///< positions to follow, in place of the other two
  double max_effort = detail::kInfinity;  ///< N m or N
  std::optional<double> effort{};         ///< N m or N: alone, or beside one of the next two
  std::optional<double> stiffness{};      ///< N m/rad or N/m
  std::optional<double> damping{};        ///< N m s/rad or N s/m

  /// Whether it has a position, a velocity or keyframes.
  bool has_target() const { return position || velocity || !keyframes.empty(); }
};

/// Keeps a joint's position at a multiple of another's, as gears would. Each feels the other.
struct Mimic {
  int joint = 0;     ///< the other's number; it must not have a mimic itself
  double ratio = 1;  ///< in radians or metres of this one, over those of the other
};

/// A joint between two affine bodies, each given as its four control points; see `AffineBody`.
struct JointSetup {
  JointType type = JointType::hinge;  ///< what it leaves free
  Tet first{};                        ///< one body
  Tet second{-1, -1, -1, -1};         ///< the other; by default the world
  Vec3 point{};                       ///< at rest; a slider's is where its force is taken
  Vec3 axis{0, 0, 1};                 ///< at rest, of any length
  JointLimits limits{};               ///< of a hinge or a slider
  Motor motor{};                      ///< the same
  double damping = 0;                 ///< the same, in N m s/rad or N s/m
  double armature = 0;                ///< the same: the inertia of its gears, in kg m² or kg
  std::optional<Mimic> mimic{};       ///< the same
};

/// How a joint stands, and what it carries.
struct JointReading {
  double position = 0;  ///< see `JointLimits`; for a ball, the angle turned; for a fixed joint, 0
  double effort = 0;    ///< of the motor, in N m or N
  Vec3 force{};         ///< on the first body, with all that acts along the joint
  Vec3 torque{};        ///< the same, about the joint's point on that body
  double error = 0;     ///< by how much it gives, in metres
  double velocity = 0;  ///< of a hinge's or slider's position, per second
};

}  // namespace agipc
