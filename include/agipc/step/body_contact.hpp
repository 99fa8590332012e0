// The contact force between two bodies.
#pragma once

#include "agipc/core/math.hpp"

namespace agipc {

/// What one body exerts on another, in newtons. The other exerts the opposite.
struct BodyContact {
  /// As `second`: all the planes together.
  static constexpr int kPlanes = -1;

  int first = 0;         ///< the body that feels it
  int second = kPlanes;  ///< the body that exerts it
  Vec3 normal{};         ///< of the barrier
  Vec3 friction{};       ///< the rest

  /// As the other body feels it.
  AGIPC_HD BodyContact reversed() const {
    return {second, first, Vec3{} - normal, Vec3{} - friction};
  }
  /// Its share in what `body` feels from `other`: itself, its reverse or nothing.
  AGIPC_HD BodyContact share(int body, int other) const {
    if (first == body && second == other) return *this;
    return first == other && second == body ? reversed() : BodyContact{body, other};
  }
  /// Of the forces, with the bodies of this one.
  AGIPC_HD BodyContact operator+(const BodyContact& more) const {
    return {first, second, normal + more.normal, friction + more.friction};
  }
};

}  // namespace agipc
