// The rigid motions of one connected part, which its elasticity does not resist.
#pragma once

#include "agipc/core/math.hpp"
#include "agipc/newton/part.hpp"

namespace agipc::detail {

/// A field's total, and its moment about some point.
struct Wrench {
  Vec3 force, torque;

  AGIPC_HD static Wrench of(const Vec3& arm, const Vec3& force) {
    return {force, cross(arm, force)};
  }
  AGIPC_HD Wrench operator+(const Wrench& w) const { return {force + w.force, torque + w.torque}; }
  AGIPC_HD Wrench about(const Vec3& point) const { return {force, torque - cross(point, force)}; }
};

/// Of the local errors of a part's free vertices.
struct ErrorSums {
  double weighted_squares;  ///< by mass
  /// The vertices, those whose error loosens their tolerance, and the logarithms of those factors.
  double count, loosened, logarithms;

  AGIPC_HD static ErrorSums of(double mass, double error, double factor) {
    const bool is_loosened = factor > 1;
    return {mass * square(error), 1, is_loosened ? 1.0 : 0.0, is_loosened ? log(factor) : 0};
  }
  AGIPC_HD ErrorSums operator+(const ErrorSums& s) const {
    return {weighted_squares + s.weighted_squares, count + s.count, loosened + s.loosened,
            logarithms + s.logarithms};
  }
  /// The factor for all of a part, since a vertex's own error is zero wherever its acceleration
  /// changes sign. It is the geometric mean, which a few large errors hardly raise, and 1 unless
  /// most of the part is loosened.
  AGIPC_HD double typical_factor() const {
    return 2 * loosened > count ? exp(logarithms / count) : 1;
  }
};

struct PartSums {
  double mass;
  Vec3 first;
  Mat3 second;
  Wrench residual, impulse;
  ErrorSums errors;

  AGIPC_HD PartSums operator+(const PartSums& s) const {
    return {mass + s.mass,         first + s.first,     second + s.second,
            residual + s.residual, impulse + s.impulse, errors + s.errors};
  }
};

/// A part where it is now. Its pins count as very heavy, which leaves it the motions that they
/// allow.
struct PartState {
  /// Of mass · size²: it keeps the inertia of a straight rod regular, and changes no other.
  static constexpr double kPadding = 1e-5;
  /// Of the mass of its part, so that a pin moves by next to nothing in a fitted motion.
  static constexpr double kPinWeight = 1e8;

  Vec3 center;
  double mass;
  /// Of the inertia plus `padding`, which a straight rod needs about its own axis.
  Mat3 inverse_inertia;
  double padding;
  /// In metres, and as multiples of that: before a linear solve, and as that solve would leave it.
  double tolerance, imbalance, remainder;
  /// The rigid motion that is nearest to a direction.
  Vec3 shift, turn;
  /// The root mean square of its local error, and `ErrorSums::typical_factor`.
  double error, loosening;

  AGIPC_HD static PartState of(const Part& part, const Vec3& origin, const PartSums& sums) {
    const Vec3 mean = sums.first / sums.mass;
    const Mat3 spread = sums.second - sums.mass * outer(mean, mean);
    const double padding = kPadding * part.mass * square(part.size);
    return {origin + mean,
            sums.mass,
            inverse((trace(spread) + padding) * Mat3::identity() - spread),
            padding,
            0,
            0,
            0,
            {},
            {},
            sqrt(sums.errors.weighted_squares / part.mass),
            sums.errors.typical_factor()};
  }

  /// The root mean square of the rigid motion that has these sums of mass times displacement.
  AGIPC_HD double distance(const Part& part, const Wrench& w) const {
    return sqrt(fabs(squared_norm(w.force) / mass + dot(w.torque, inverse_inertia * w.torque)) /
                part.mass);
  }

  AGIPC_HD void fit(const Wrench& w) {
    shift = w.force / mass;
    turn = inverse_inertia * (w.torque + padding * (inverse_inertia * w.torque));
  }

  /// How far a point moves if it follows `step` times a direction, with the turn taken as an arc.
  /// The angle is that of the rotation nearest to the straight move.
  AGIPC_HD Vec3 chord(const Vec3& point, const Vec3& direction, double step) const {
    const Vec3 arm = point - center, angle = step * turn;
    const Vec3 rest = step * (direction - shift) - cross(angle, arm),
               once = cross(angle, arm + rest);
    const double secant = sqrt(1 + squared_norm(angle));
    return step * shift + rest + once / secant + cross(angle, once) / (secant * (1 + secant));
  }
};

}  // namespace agipc::detail
