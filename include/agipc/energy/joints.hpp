// Hinges, sliders, ball joints and fixed joints between affine bodies.
#pragma once

#include <string>
#include <vector>

#include "agipc/core/state.hpp"
#include "agipc/energy/detail/joint_element.hpp"

namespace agipc {
namespace detail {

inline void check_motor(const std::string& key, JointType type, const Motor& motor) {
  const bool is_on = motor.position || motor.velocity || !motor.keyframes.empty();
  require(!is_on || type == JointType::hinge || type == JointType::slider,
          key + " needs a hinge or a slider");
  require(is_finite(motor.position.value_or(0)), key + ".position is not finite");
  require(is_finite(motor.velocity.value_or(0)), key + ".velocity is not finite");
  require(motor.max_effort >= 0, key + ".max_effort must be zero or positive");
  require(motor.keyframes.empty() || (!motor.position && !motor.velocity),
          key + ".keyframes cannot go with a position or a velocity");
  check_schedule(key + ".keyframes", motor.keyframes);
}

/// All but the bodies.
inline void check_joint(const std::string& key, const JointSetup& joint) {
  require(is_finite(joint.point), key + ".point is not finite");
  require(is_finite(norm(joint.axis)) && norm(joint.axis) > 0, key + ".axis must have a direction");
  require(joint.limits.low <= 0 && joint.limits.high >= 0,
          key + ".limits are [low, high] from the start, so they must include 0");
  require(joint.type == JointType::hinge || joint.type == JointType::slider ||
              (!is_finite(joint.limits.low) && !is_finite(joint.limits.high)),
          key + ".limits need a hinge or a slider");
  check_motor(key + ".motor", joint.type, joint.motor);
}

inline JointElement joint_element(const std::string& key, const JointSetup& joint,
                                  Span<const Vec3> rest, Span<const double> masses) {
  // A third of what is promised, and the acceleration under which a body's own mass stays in it.
  constexpr double kTolerance = 3e-5, kAcceleration = 100;
  check_joint(key, joint);
  const Vec3 axis = joint.axis / norm(joint.axis), across = perpendicular(axis);
  const Array<Vec3, 4> frame{joint.point, axis, across, cross(axis, across)};
  JointElement e{joint.type, {}, frame, joint.limits, 0, kInfinity, 0, nullptr};
  double heaviest = 0;
  for (int side = 0; side < (joint.second[0] < 0 ? 1 : 2); ++side) {
    const Tet& tet = side == 0 ? joint.first : joint.second;
    require_indices(key, std::vector{tet}, rest.size());
    require(determinant(edge_rows(rest, tet)) != 0, key + " has a flat body");
    Vec3 center{};
    double mass = 0, spread = 0;
    for (const int v : tet) center += rest[v] / 4;
    for (const int v : tet) {
      require(side == 0 || std::ranges::count(joint.first, v) == 0,
              key + " joins a body to itself");
      mass += masses[v];
      spread += squared_norm(rest[v] - center);
    }
    e.weights[4 * side] = weights_of_point(rest, tet, joint.point);
    for (int i = 1; i < 4; ++i) e.weights[4 * side + i] = weights_of_vector(rest, tet, frame[i]);
    if (side == 1) e.world = {};
    if (mass == 0) continue;
    const double size = sqrt(3 * spread);  // the diagonal, if the body is a box
    heaviest = greater(heaviest, mass);
    e.tolerance = lesser(e.tolerance, kTolerance * size);
    e.lever = greater(e.lever, size / 2);
  }
  require(heaviest > 0, key + " needs a body with mass");
  e.base_stiffness = kAcceleration * heaviest / e.tolerance;
  return e;
}

}  // namespace detail

/// Stiff springs that hold each joint to 1e-4 of its smaller body's size, in joules. One that gives
/// by more stiffens in `tighten_at_minimum`, so there is nothing to tune, and loops need no special
/// care. Give `Newton` some `uphill_iterations` with them.
template <Backend B>
class Joints {
 public:
  /// The masses are those that `Inertia` has. A body with none must be pinned.
  Joints(const B& backend, Span<const Vec3> host_rest, Span<const double> host_masses,
         Span<const JointSetup> host_joints)
      : backend_(backend),
        joints_(host_joints.begin(), host_joints.end()),
        states_(backend, std::vector<detail::JointState>(host_joints.size())),
        drives_(backend),
        readings_(backend),
        term_(backend, host_rest.size(),
              list(detail::on_host(backend, "host_rest", host_rest),
                   detail::on_host(backend, "host_masses", host_masses))) {}

  /// The number of joints.
  int size() const { return states_.size(); }

  /// From the next `begin_step` on.
  void set_motor(int joint, Motor motor) {
    detail::require(joint >= 0 && joint < size(), "joint is out of range");
    detail::check_motor("motor", joints_[joint].type, motor);
    joints_[joint].motor = std::move(motor);
  }

  /// Aims the motors, for the step from `time` to `time + dt`.
  void begin_step(Span<const Vec3> x, double time, double dt) {
    detail::require(dt > 0, "dt must be positive");
    std::vector<detail::Drive> host_drives;
    for (const JointSetup& joint : joints_) host_drives.push_back(drive_of(joint.motor, time, dt));
    drives_.upload(host_drives);
    const Span<const detail::Drive> drives = drives_;
    const auto all = term_.all(x);
    const auto begin =
        AGIPC_KERNEL([=](int j) { all.elements[j].begin_step(all.inputs(x, j), drives[j]); });
    backend_.for_each(size(), begin);
  }

  /// Call it after positions have been set. A hinge that is back at its start then reads 0, and any
  /// other takes the nearest count of turns that its limits allow. Motors go on from there.
  void reseat(Span<const Vec3> x) {
    const auto all = term_.all(x);
    backend_.for_each(size(),
                      AGIPC_KERNEL([=](int j) { all.elements[j].reseat(all.inputs(x, j)); }));
  }

  /// See `EnergyTerm`.
  void append_couplings(std::vector<Edge>& couplings) const { term_.append_couplings(couplings); }
  /// See `EnergySum::focus`.
  void focus(Region region) { term_.focus(region); }
  /// See `EnergyTerm`.
  double energy(Span<const Vec3> x) const { return energy_later(x)(); }
  /// \private
  using Deferring = Joints;
  /// \private
  detail::Later<double> energy_later(Span<const Vec3> x) const {
    return term_.energy(x, detail::EveryVertex{});
  }
  /// The Hessian is Gauss-Newton's.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler) {
    term_.assemble(x, assembler, HessianKind::projected);
  }

  /// See `EnergyTerm`. It counts turns and estimates efforts, and never asks for another iteration.
  bool adapt(Span<const Vec3> before, Span<const Vec3> x) {
    if (term_.is_focused()) return false;
    detail::require_array(backend_, "before", before, x.size());
    const auto all = term_.all(x);
    backend_.for_each(size(), AGIPC_KERNEL([=](int j) {
                        all.elements[j].follow(all.inputs(before, j), all.inputs(x, j));
                      }));
    return false;
  }

  /// See `EnergyTerm`.
  bool tighten_at_minimum(Span<const Vec3> x) {
    const auto all = term_.all(x);
    const auto gives = AGIPC_KERNEL([=](int j) {
      const detail::JointElement& joint = all.elements[j];
      return detail::Stiffening::tighten(joint.state->factor,
                                         joint.error(all.inputs(x, j)) / joint.tolerance)
                 ? 1
                 : 0;
    });
    return backend_.reduce(size(), 0, gives, detail::Plus{}) > 0;
  }

  /// Of each joint, on the host. Forces are right where x solves a step.
  std::vector<JointReading> read(Span<const Vec3> x) {
    const auto all = term_.all(x);
    const Span<JointReading> out = readings_.resize(size());
    backend_.for_each(
        size(), AGIPC_KERNEL([=](int j) { out[j] = all.elements[j].read(all.inputs(x, j)); }));
    return readings_.download();
  }

  /// All that it keeps from step to step, to save and restore.
  Span<double> state() { return {reinterpret_cast<double*>(states_.data()), kNumbers * size()}; }
  /// Lists it.
  void register_state(StateList& list) {
    // Each joint's first number is its factor, and the effort of a motor may be infinite.
    const auto is_possible = [](Span<const double> numbers) {
      for (int i = 0; i < numbers.size(); ++i) {
        if (std::isnan(numbers[i]) || (i % kNumbers == 0 && numbers[i] < 1)) return false;
      }
      return true;
    };
    list.add("joint_states", state(), {.is_possible = is_possible});
  }
  /// See `StepStart`.
  bool is_constraint() const { return size() > 0; }

 private:
  static constexpr int kNumbers = sizeof(detail::JointState) / sizeof(double);

  static detail::Drive drive_of(const Motor& m, double time, double dt) {
    using detail::Drive;
    // A motor that has fallen behind catches up over about this time, and so without a jolt.
    constexpr double kLagSeconds = 0.05;
    if (!m.position && m.keyframes.empty())
      return {m.velocity ? Drive::by_velocity : Drive::off, 0, dt * m.velocity.value_or(0),
              m.max_effort, 0};
    return {Drive::by_position, m.position.value_or(detail::value_at(m.keyframes, time + dt)),
            dt * fabs(m.velocity.value_or(detail::kInfinity)), m.max_effort,
            exp(-dt / kLagSeconds)};
  }

  detail::ElementList<8, detail::JointElement> list(Span<const Vec3> rest,
                                                    Span<const double> masses) {
    detail::require_size("host_masses", masses.size(), rest.size());
    detail::ElementList<8, detail::JointElement> result;
    for (int j = 0; j < size(); ++j) {
      const JointSetup& joint = joints_[j];
      Cell<8> cell{};
      for (int k = 0; k < 4; ++k) {
        cell[k] = joint.first[k];
        cell[4 + k] = joint.second[0] < 0 ? -1 : joint.second[k];
      }
      result.add(cell, detail::joint_element("joints." + std::to_string(j), joint, rest, masses));
      result.elements.back().state = states_.data() + j;
    }
    return result;
  }

  B backend_;
  std::vector<JointSetup> joints_;
  Buffer<detail::JointState, B> states_;
  Buffer<detail::Drive, B> drives_;
  Buffer<JointReading, B> readings_;
  detail::ElementTerm<B, 8, detail::JointElement> term_;
};

}  // namespace agipc
