// The mathematics of one joint.
#pragma once

#include "agipc/energy/detail/penalty.hpp"
#include "agipc/energy/joint.hpp"

namespace agipc::detail {

/// What a motor is asked for in one step.
struct Drive {
  enum Mode { off, by_velocity, by_position } mode;
  /// `travel` is the step's move, or with a position the longest move towards it.
  double position, travel, max_effort;
  double decay;  ///< of a lag, over the step
};

/// All doubles, so that it can be stored as such.
struct JointState {
  double factor = 1;
  double angle = 0;       ///< a hinge's recent position, which tells how many turns it has made
  double target = 0;      ///< where the motor should be, which may be beyond a limit
  double goal = 0;        ///< where its spring is slack
  double max_effort = 0;  ///< 0 while it is off
  double dual = 0;        ///< Newton's own estimate of the effort; see `motor_stiffness`
};

/// Each body carries a frame: a point, the axis, and two directions across it. Springs pull the two
/// frames together in what the joint does not leave free. All but a slider's are linear.
struct JointElement {
  static constexpr bool kTakesPoints = true;
  static constexpr int kPoint = 0, kAxis = 1, kFirstAcross = 2, kSecondAcross = 3;

  using Points = Array<Vec3, 8>;
  /// The four vectors of the first body, then of the second; or derivatives by them.
  using Frames = Array<Vec3, 8>;

  JointType type;
  Array<Array<double, 4>, 8> weights;  ///< of each vector, on its body's corners
  Array<Vec3, 4> world;                ///< the second frame, if it has no corners
  JointLimits limits;
  double base_stiffness, tolerance;
  double lever;  ///< turns an angle into a length
  JointState* state;

  AGIPC_HD double stiffness() const { return base_stiffness * state->factor; }
  AGIPC_HD bool has_coordinate() const {
    return type == JointType::hinge || type == JointType::slider;
  }
  AGIPC_HD double metres_per_unit() const { return type == JointType::hinge ? lever : 1; }
  AGIPC_HD double drive_stiffness() const { return stiffness() * square(metres_per_unit()); }

  /// The length by which the difference in one of the vectors counts.
  AGIPC_HD double scale(int vector) const {
    if (vector == kPoint) return type == JointType::slider ? 0 : 1;
    return type == JointType::ball || (type == JointType::hinge && vector != kAxis) ? 0 : lever;
  }

  AGIPC_HD Frames frames(const Points& x) const {
    Frames f{};
    for (int i = 0; i < 8; ++i) {
      const int first = i / 4 * 4;
      for (int k = 1; k < 4; ++k) f[i] += weights[i][k] * (x[first + k] - x[first]);
      if (i == first) f[i] += x[first];
      if (first == 4) f[i] += world[i - 4];
    }
    return f;
  }

  AGIPC_HD Points by_corners(const Frames& slope) const {
    Points result{};
    for (int i = 0; i < 8; ++i) {
      for (int k = 0; k < 4; ++k) result[i / 4 * 4 + k] += weights[i][k] * slope[i];
    }
    return result;
  }

  /// How far the first point lies from the second along a direction of the second body.
  AGIPC_HD static double offset(const Frames& f, int vector) {
    return dot(f[0] - f[4], f[4 + vector]);
  }
  AGIPC_HD static Frames offset_slope(const Frames& f, int vector) {
    Frames slope{};
    slope[0] = f[4 + vector];
    slope[4] = -f[4 + vector];
    slope[4 + vector] = f[0] - f[4];
    return slope;
  }

  /// Twice those of the hinge's angle.
  AGIPC_HD static double sine(const Frames& f) { return dot(f[2], f[7]) - dot(f[3], f[6]); }
  AGIPC_HD static double cosine(const Frames& f) { return dot(f[2], f[6]) + dot(f[3], f[7]); }

  AGIPC_HD double coordinate(const Frames& f) const {
    if (type == JointType::slider) return offset(f, kAxis);
    const double angle = atan2(sine(f), cosine(f));
    return angle + 2 * kPi * floor((state->angle - angle) / (2 * kPi) + 0.5);
  }
  AGIPC_HD Frames coordinate_slope(const Frames& f) const {
    if (type == JointType::slider) return offset_slope(f, kAxis);
    const double size = square(sine(f)) + square(cosine(f));
    const double s = sine(f) / size, c = cosine(f) / size;
    return {Vec3{}, Vec3{}, c * f[7] - s * f[6],  -c * f[6] - s * f[7],
            Vec3{}, Vec3{}, -c * f[3] - s * f[2], c * f[2] - s * f[3]};
  }

  AGIPC_HD double beyond_limits(double q) const { return q - clamp(q, limits.low, limits.high); }
  /// The motor is a spring towards its goal that yields at its largest effort. This is the stretch.
  AGIPC_HD double motor_stretch(double q) const {
    const double most = state->max_effort / drive_stiffness();
    return clamp(q - state->goal, -most, most);
  }
  /// A motor that yields has no curvature, and Newton's method would throw it past its goal. As in
  /// `FrictionPair`, the primal-dual Hessian aims at the goal until the effort is known to be
  /// spent.
  AGIPC_HD double motor_stiffness(double q) const {
    const double miss = q - state->goal;
    if (state->max_effort == 0) return 0;
    if (motor_stretch(q) == miss) return drive_stiffness();
    return lesser((state->max_effort - (miss > 0 ? state->dual : -state->dual)) / fabs(miss),
                  drive_stiffness());
  }

  AGIPC_HD double squared_gap(const Frames& f) const {
    double sum = 0;
    for (int i = 0; i < 4; ++i) sum += square(scale(i)) * squared_norm(f[i] - f[4 + i]);
    if (type != JointType::slider) return sum;
    return sum + square(offset(f, kFirstAcross)) + square(offset(f, kSecondAcross));
  }

  /// In metres. A motor that yields is not in error.
  AGIPC_HD double error(const Points& x) const {
    const Frames f = frames(x);
    if (!has_coordinate()) return sqrt(squared_gap(f));
    const double q = coordinate(f), stretch = motor_stretch(q);
    const double miss = stretch == q - state->goal ? stretch : 0;
    return sqrt(squared_gap(f) +
                square(metres_per_unit()) * (square(beyond_limits(q)) + square(miss)));
  }

  AGIPC_HD double energy(const Points& x) const {
    const Frames f = frames(x);
    const double holding = 0.5 * stiffness() * squared_gap(f);
    if (!has_coordinate()) return holding;
    const double q = coordinate(f), stretch = motor_stretch(q);
    return holding + drive_stiffness() * (0.5 * square(beyond_limits(q)) +
                                          stretch * (q - state->goal - 0.5 * stretch));
  }

  /// The Hessian is Gauss-Newton's.
  AGIPC_HD void derivatives(const Points& x, HessianKind, Derivatives<8>& out) const {
    const Frames f = frames(x);
    out = {};
    for (int i = 0; i < 4; ++i) {
      const double k = stiffness() * square(scale(i));
      const auto weight = [&](int a) { return a < 4 ? weights[i][a] : -weights[4 + i][a - 4]; };
      for (int a = 0; a < 8 && k > 0; ++a) {
        out.gradient[a] += k * weight(a) * (f[i] - f[4 + i]);
        for (int b = a; b < 8; ++b)
          out.hessian(a, b) += k * weight(a) * weight(b) * Mat3::identity();
      }
    }
    for (int i = kFirstAcross; i <= kSecondAcross && type == JointType::slider; ++i)
      add_scalar(by_corners(offset_slope(f, i)), stiffness() * offset(f, i), stiffness(), out);
    if (!has_coordinate()) return;
    const double q = coordinate(f), beyond = beyond_limits(q);
    add_scalar(by_corners(coordinate_slope(f)), drive_stiffness() * (beyond + motor_stretch(q)),
               motor_stiffness(q) + (beyond != 0 ? drive_stiffness() : 0), out);
  }

  /// A motor with an effort to spare follows every change of its target within the step. A lag that
  /// it could not avoid is made up gradually, or the load would swing about the target for ever,
  /// and never faster than the motor's speed.
  AGIPC_HD void begin_step(const Points& x, const Drive& drive) const {
    JointState& s = *state;
    const double q = has_coordinate() ? coordinate(frames(x)) : 0, held = q - motor_stretch(q);
    const double lag = s.max_effort > 0 ? held - clamp(s.target, limits.low, limits.high) : 0;
    s.factor = Stiffening::between_steps(s.factor, error(x) / tolerance);
    s.angle = q;
    s.target = s.goal = held + drive.travel;
    if (drive.mode == Drive::by_position) {
      s.target = held - lag + clamp(drive.position - (held - lag), -drive.travel, drive.travel);
      s.goal = clamp(s.target + drive.decay * lag, held - drive.travel, held + drive.travel);
    }
    s.goal = clamp(s.goal, limits.low, limits.high);
    s.max_effort = drive.mode == Drive::off ? 0 : drive.max_effort;
    s.dual = clamp(s.dual, -s.max_effort, s.max_effort);
  }

  /// After positions have been set. A hinge that is back at its start reads 0. Any other takes the
  /// nearest count of turns that its limits allow. The motor goes on from there.
  AGIPC_HD void reseat(const Points& x) const {
    if (!has_coordinate()) return;
    JointState& s = *state;
    const double slack = 3 * tolerance / metres_per_unit(), turn = 2 * kPi;
    double q = coordinate(frames(x));
    if (fabs(q - s.angle) <= slack) return;
    if (type == JointType::hinge) {
      const double within_turn = q - turn * floor(q / turn + 0.5), excess = beyond_limits(q);
      q = fabs(within_turn) <= slack ? within_turn : q - turn * trunc(excess / turn);
      const double next = q - (excess > 0 ? turn : -turn);
      if (fabs(beyond_limits(next)) + slack < fabs(beyond_limits(q))) q = next;
    }
    s.target = s.goal += q - s.angle;
    s.angle = q;
  }

  /// After each Newton step.
  AGIPC_HD void follow(const Points& before, const Points& x) const {
    if (!has_coordinate()) return;
    JointState& s = *state;
    const double from = coordinate(frames(before)), q = coordinate(frames(x));
    s.dual = clamp(drive_stiffness() * motor_stretch(from) + motor_stiffness(from) * (q - from),
                   -s.max_effort, s.max_effort);
    s.angle = q;
  }

  /// A motor's spring aims no further than a limit, or it would strain the limit's own. One that is
  /// sent further stalls there: the limit takes all of its effort that the load does not.
  AGIPC_HD double effort(double q) const {
    const JointState& s = *state;
    const double stop = clamp(s.target, limits.low, limits.high), excess = s.target - stop;
    const bool stalls = excess != 0 && s.goal == stop && is_finite(s.max_effort) &&
                        fabs(q - stop) * metres_per_unit() <= tolerance;
    if (stalls && s.max_effort > 0) return excess > 0 ? s.max_effort : -s.max_effort;
    return 0 - drive_stiffness() * motor_stretch(q);
  }

  AGIPC_HD JointReading read(const Points& x) const {
    const Frames f = frames(x);
    Derivatives<8> d;
    derivatives(x, HessianKind::projected, d);
    JointReading reading;
    for (int k = 0; k < 4; ++k) {
      reading.force -= d.gradient[k];
      reading.torque -= cross(x[k] - f[kPoint], d.gradient[k]);
    }
    if (has_coordinate()) {
      reading.position = coordinate(f);
      reading.effort = effort(reading.position);
    } else if (type == JointType::ball) {
      const Vec3 sines = cross(f[5], f[1]) + cross(f[6], f[2]) + cross(f[7], f[3]);
      reading.position = atan2(norm(sines), dot(f[1], f[5]) + cosine(f) - 1);
    }
    reading.error = error(x);
    return reading;
  }
};

}  // namespace agipc::detail
