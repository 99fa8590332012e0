// The mathematics of one joint.
#pragma once

#include "agipc/energy/detail/penalty.hpp"
#include "agipc/energy/joint.hpp"

namespace agipc::detail {

/// What a motor is asked for in one step.
struct Drive {
  enum Mode { off, by_velocity, by_position, by_effort } mode;
  /// `travel` is the step's move, or with a position the longest move towards it.
  double position, travel, max_effort;
  double decay;  ///< of a lag, over the step
  double effort = 0, stiffness = 0, damping = 0;
};

/// How a step relates a joint's position to its speed; see `BackwardDifference`.
struct JointRates {
  double dt, carry, time;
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

/// What acts along a joint in one step, beside an exact motor. All are 0 if nothing does.
struct JointSprings {
  double motor = 0;  ///< the stiffness of a motor with gains, which holds its damping too
  double push = 0;   ///< the effort of a motor with no target
  /// Damping and armature are one spring, of this stiffness, which is slack here.
  double passive = 0, passive_rest = 0;
  double anchor = 0;       ///< of the position; see `BackwardDifference`
  double speed = 0;        ///< of an armature
  double mimic_raise = 0;  ///< the factor on the stiffness of its mimic, less 1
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
  JointSprings* springs = nullptr;
  double damping = 0, armature = 0;

  AGIPC_HD double stiffness() const { return base_stiffness * state->factor; }
  AGIPC_HD bool has_coordinate() const {
    return type == JointType::hinge || type == JointType::slider;
  }
  AGIPC_HD double metres_per_unit() const { return type == JointType::hinge ? lever : 1; }
  AGIPC_HD double drive_stiffness() const { return stiffness() * square(metres_per_unit()); }
  AGIPC_HD bool has_gains() const { return springs->motor > 0; }
  AGIPC_HD double motor_spring() const { return has_gains() ? springs->motor : drive_stiffness(); }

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
    const double most = state->max_effort / motor_spring();
    return clamp(q - state->goal, -most, most);
  }
  /// A motor that yields has no curvature, and Newton's method would throw it past its goal. As in
  /// `FrictionPair`, the primal-dual Hessian aims at the goal until the effort is known to be
  /// spent.
  AGIPC_HD double motor_stiffness(double q) const {
    const double miss = q - state->goal;
    if (state->max_effort == 0) return 0;
    if (motor_stretch(q) == miss) return motor_spring();
    return lesser((state->max_effort - (miss > 0 ? state->dual : -state->dual)) / fabs(miss),
                  motor_spring());
  }

  AGIPC_HD double squared_gap(const Frames& f) const {
    double sum = 0;
    for (int i = 0; i < 4; ++i) sum += square(scale(i)) * squared_norm(f[i] - f[4 + i]);
    if (type != JointType::slider) return sum;
    return sum + square(offset(f, kFirstAcross)) + square(offset(f, kSecondAcross));
  }

  /// In metres. A motor that yields, or has gains, is not in error.
  AGIPC_HD double error(const Points& x) const {
    const Frames f = frames(x);
    if (!has_coordinate()) return sqrt(squared_gap(f));
    const double q = coordinate(f), stretch = motor_stretch(q);
    const double miss = stretch == q - state->goal && !has_gains() ? stretch : 0;
    return sqrt(squared_gap(f) +
                square(metres_per_unit()) * (square(beyond_limits(q)) + square(miss)));
  }

  AGIPC_HD double energy(const Points& x) const {
    const Frames f = frames(x);
    const double holding = 0.5 * stiffness() * squared_gap(f);
    if (!has_coordinate()) return holding;
    const double q = coordinate(f), stretch = motor_stretch(q);
    const double moved = q - springs->passive_rest;
    return holding + 0.5 * drive_stiffness() * square(beyond_limits(q)) +
           motor_spring() * stretch * (q - state->goal - 0.5 * stretch) +
           moved * (0.5 * springs->passive * moved - springs->push);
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
    const double slope = drive_stiffness() * beyond + motor_spring() * motor_stretch(q) +
                         springs->passive * (q - springs->passive_rest) - springs->push;
    add_scalar(by_corners(coordinate_slope(f)), slope,
               motor_stiffness(q) + springs->passive + (beyond != 0 ? drive_stiffness() : 0), out);
  }

  AGIPC_HD double speed(const Points& x, const Points& v) const {
    if (!has_coordinate()) return 0;
    const Points slope = by_corners(coordinate_slope(frames(x)));
    double sum = 0;
    for (int k = 0; k < 8; ++k) sum += dot(slope[k], v[k]);
    return sum;
  }

  /// The earlier positions and velocities count only if the rates carry them.
  AGIPC_HD void begin_step(const Points& x, const Points& v, const Points& earlier,
                           const Points& earlier_v, const JointRates& rates,
                           const Drive& drive) const {
    JointState& s = *state;
    const double q = has_coordinate() ? coordinate(frames(x)) : 0;
    const double held = has_gains() ? q : q - motor_stretch(q);
    s.factor = Stiffening::between_steps(s.factor, error(x) / tolerance);
    s.angle = q;
    const bool is_damped = damping + armature + drive.damping > 0;
    springs->anchor = !is_damped        ? 0
                      : rates.carry > 0 ? q + rates.carry * (q - coordinate(frames(earlier)))
                                        : q;
    // The bodies' velocities are those of chords. Read again at each step, their error would add
    // up.
    if (armature > 0 && rates.carry == 0) springs->speed = speed(x, v);
    const bool carries_speed = armature > 0 && rates.carry > 0;
    set_passive_spring(rates, carries_speed ? speed(x, v) - speed(earlier, earlier_v) : 0);
    springs->push = 0;
    drive.stiffness + drive.damping > 0 ? aim_by_gains(q, rates, drive) : aim_exactly(held, drive);
    s.max_effort = drive.mode == Drive::off ? 0 : drive.max_effort;
    if (drive.mode == Drive::by_effort) {
      springs->push = clamp(drive.effort, -s.max_effort, s.max_effort);
      s.max_effort = 0;
    }
    s.dual = clamp(s.dual, -s.max_effort, s.max_effort);
  }

  /// The armature takes the same backward difference of the speed as damping does of the position.
  AGIPC_HD void set_passive_spring(const JointRates& rates, double gained_speed) const {
    JointSprings& p = *springs;
    const double inertia = armature / square(rates.time);
    const double anchor_speed = p.speed + rates.carry * gained_speed;
    p.passive = damping / rates.time + inertia;
    p.passive_rest = p.passive > 0 ? p.anchor + inertia / p.passive * rates.time * anchor_speed : 0;
  }

  /// A motor with an effort to spare follows every change of its target within the step. A lag that
  /// it could not avoid is made up gradually, or the load would swing about the target for ever,
  /// and never faster than the motor's speed.
  AGIPC_HD void aim_exactly(double held, const Drive& drive) const {
    JointState& s = *state;
    const bool was_on = s.max_effort > 0 && !has_gains();
    const double lag = was_on ? held - clamp(s.target, limits.low, limits.high) : 0;
    s.target = s.goal = held + drive.travel;
    if (drive.mode == Drive::by_position) {
      s.target = held - lag + clamp(drive.position - (held - lag), -drive.travel, drive.travel);
      s.goal = clamp(s.target + drive.decay * lag, held - drive.travel, held + drive.travel);
    }
    s.goal = clamp(s.goal, limits.low, limits.high);
    springs->motor = 0;
  }

  /// The speed at the step's end is linear in the position, so both gains make one spring.
  AGIPC_HD void aim_by_gains(double q, const JointRates& rates, const Drive& drive) const {
    JointState& s = *state;
    const bool has_position = drive.mode == Drive::by_position;
    const double from = has_gains() && drive.stiffness > 0 ? s.target : q;
    s.target = from + (has_position ? clamp(drive.position - from, -drive.travel, drive.travel)
                                    : drive.travel);
    const double wanted_speed = has_position ? 0 : drive.travel / rates.dt;
    springs->motor = drive.stiffness + drive.damping / rates.time;
    s.goal = (drive.effort + drive.stiffness * s.target +
              drive.damping * (wanted_speed + springs->anchor / rates.time)) /
             springs->motor;
  }

  AGIPC_HD void end_step(const Points& x, const JointRates& rates) const {
    if (armature > 0) springs->speed = (coordinate(frames(x)) - springs->anchor) / rates.time;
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
    if (springs->passive > 0) springs->passive_rest += q - s.angle;
    s.goal += q - s.angle;
    s.target = has_gains() ? q : s.goal;
    s.angle = q;
  }

  /// After each Newton step.
  AGIPC_HD void follow(const Points& before, const Points& x) const {
    if (!has_coordinate()) return;
    JointState& s = *state;
    const double from = coordinate(frames(before)), q = coordinate(frames(x));
    s.dual = clamp(motor_spring() * motor_stretch(from) + motor_stiffness(from) * (q - from),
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
    if (stalls && s.max_effort > 0 && !has_gains())
      return excess > 0 ? s.max_effort : -s.max_effort;
    return springs->push - motor_spring() * motor_stretch(q);
  }

  /// `geared` is the effort that mimics put on it.
  AGIPC_HD JointReading read(const Points& x, const Points& v, double geared) const {
    const Frames f = frames(x);
    Derivatives<8> d;
    derivatives(x, HessianKind::projected, d);
    if (geared != 0) {
      const Points slope = by_corners(coordinate_slope(f));
      for (int k = 0; k < 4; ++k) d.gradient[k] -= geared * slope[k];
    }
    JointReading reading;
    reading.velocity = speed(x, v);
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
