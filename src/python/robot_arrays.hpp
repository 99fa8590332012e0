// Poses, joints and motors as arrays, in the units of scene files. A batch's lists hold several
// copies end to end.
#pragma once

#include <nanobind/stl/pair.h>
#include <nanobind/stl/variant.h>

#include "python/bindings.hpp"

namespace agipc::python {

/// A number or a name.
using BodyKey = std::variant<int, std::string>;
using JointKey = BodyKey;
using Given = std::optional<ArrayLike>;

/// Each throws for a name that none has, or several.
int body_number(const Scene& scene, const BodyKey& key);
int joint_number(const Scene& scene, const JointKey& key);
std::vector<std::string> joint_names(const Scene& scene);

/// A row of 16 for each.
NumpyArray<double> pose_matrices(const std::vector<Pose>& poses);
std::vector<Pose> poses_of(const ArrayLike& matrices);

/// A row of position, velocity and effort for each.
NumpyArray<double> joint_table(const Scene& scene, const std::vector<JointReading>& readings);
/// Of positions or speeds, in SI.
std::vector<double> joint_values(const Scene& scene, const char* argument, const ArrayLike& given);

/// A row for each: the two bodies, the normal force and the friction.
NumpyArray<double> contact_table(const std::vector<BodyContact>& contacts);

/// From the keywords of `set_motor`.
Motor motor_of(const Scene& scene, int joint, std::optional<double> position,
               std::optional<double> velocity,
               const std::optional<std::vector<std::pair<double, double>>>& keyframes,
               std::optional<double> max_effort, std::optional<double> effort,
               std::optional<double> stiffness, std::optional<double> damping);

/// The arguments of `set_targets`.
class Targets {
 public:
  Targets(const Scene& scene, int copies, const Given& positions, const Given& velocities,
          const Given& efforts);

  /// The motor with the targets of entry i, or nothing if it is to stay. Throws if it is
  /// impossible.
  std::optional<Motor> apply(int i, Motor motor) const;

 private:
  const Scene& scene_;
  std::vector<double> positions_, velocities_, efforts_;
};

}  // namespace agipc::python
