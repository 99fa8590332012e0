// Small robots, for several tests.
#pragma once

#include "support/mechanisms.hpp"

namespace agipc::testing {

/// The bodies and joints of `lifter`.
enum LifterBody { kPalm, kLeftJaw, kRightJaw, kLoad };
enum LifterJoint { kHoist, kGrip };
inline constexpr double kLoadMass = 0.064, kGripForce = 4;

/// A palm on a vertical slider, with two jaws that mimic each other, around a soft cube on the
/// floor. The jaws close in 0.1 s, and the palm then rises by 5 cm in 0.2 s.
inline Scene lifter(int cells = 2) {
  const auto block = [](const Vec3& size, const Vec3& place) {
    return Body{.type = BodyType::affine, .mesh = make_box(size, {1, 1, 1}).translate(place)};
  };
  Scene scene{.planes = {Plane{}}, .contact = {.friction = 0.6}};
  scene.bodies = {block({0.1, 0.02, 0.05}, {0, 0.08, 0}),
                  block({0.01, 0.06, 0.05}, {-0.03, 0.035, 0}),
                  block({0.01, 0.06, 0.05}, {0.03, 0.035, 0}), cube(0.04, {0, 1e-4, 0}, cells)};
  scene.bodies[kLoad].material.young = 1e5;
  const Motor rise{.keyframes = {{0.12, 0}, {0.32, 0.05}}},
      close{.position = 0.02, .velocity = 0.1, .max_effort = kGripForce};
  scene.joints = {{.type = JointType::slider, .first = kPalm, .axis = {0, 1, 0}, .motor = rise},
                  {.type = JointType::slider,
                   .first = kLeftJaw,
                   .second = kPalm,
                   .axis = {1, 0, 0},
                   .motor = close},
                  {.type = JointType::slider,
                   .first = kRightJaw,
                   .second = kPalm,
                   .axis = {1, 0, 0},
                   .mimic = Mimic{kGrip, -1}}};
  return scene;
}

}  // namespace agipc::testing
