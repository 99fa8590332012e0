// Scenes with joints, for several tests.
#pragma once

#include "support/scenes.hpp"

namespace agipc::testing {

/// An affine bar in a plane of constant z, 2 cm square.
inline Body link(const Vec3& from, const Vec3& to) {
  const Vec3 along = to - from;
  return {.type = BodyType::affine,
          .mesh = make_box({norm(along), 0.02, 0.02}, {1, 1, 1})
                      .transform(rotation_xyz({0, 0, atan2(along[1], along[0])}), (from + to) / 2)};
}

/// Of a bar of 1 m.
inline constexpr double kLinkMass = 0.4, kLinkInertia = kLinkMass * (4 + 0.02 * 0.02) / 12;

/// A bar of 1 m, hinged at the origin, at an angle from straight down.
inline Scene pendulum(double angle, Integrator integrator = Integrator::backward_euler) {
  return {.bodies = {link({}, {sin(angle), -cos(angle), 0})},
          .integrator = integrator,
          .joints = {{.point = Vec3{}}}};
}

inline Scene hinged_chain(int links) {
  Scene scene;
  for (int i = 0; i < links; ++i) {
    scene.bodies.push_back(link({0.1 * i + 0.005, 0, 0}, {0.1 * i + 0.095, 0, 0}));
    scene.joints.push_back({.first = i, .second = i - 1, .point = Vec3{0.1 * i, 0, 0}});
  }
  return scene;
}

inline double total_energy(const StepReport& report) {
  return report.energies.kinetic + report.energies.elastic + report.energies.gravitational;
}

}  // namespace agipc::testing
