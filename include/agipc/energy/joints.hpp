// Hinges, sliders, ball joints and fixed joints between affine bodies.
#pragma once

#include <string>
#include <vector>

#include "agipc/core/state.hpp"
#include "agipc/energy/detail/joint_checks.hpp"
#include "agipc/energy/detail/mimic_element.hpp"
#include "agipc/energy/integrator.hpp"

namespace agipc {
namespace detail {

inline JointElement joint_element(const std::string& key, const JointSetup& joint,
                                  Span<const Vec3> rest, Span<const double> masses) {
  // A third of what is promised, and the acceleration under which a body's own mass stays in it.
  constexpr double kTolerance = 3e-5, kAcceleration = 100;
  check_joint(key, joint);
  const Vec3 axis = joint.axis / norm(joint.axis), across = perpendicular(axis);
  const Array<Vec3, 4> frame{joint.point, axis, across, cross(axis, across)};
  JointElement e{joint.type, {}, frame, joint.limits, 0, kInfinity, 0, nullptr};
  e.damping = joint.damping;
  e.armature = joint.armature;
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
        springs_(backend, std::vector<detail::JointSprings>(host_joints.size())),
        drives_(backend),
        readings_(backend),
        geared_(backend),
        term_(backend, host_rest.size(),
              list(detail::on_host(backend, "host_rest", host_rest),
                   detail::on_host(backend, "host_masses", host_masses))) {
    const auto mimics = list_mimics(host_rest, host_masses);
    if (!mimics.cells.empty()) mimics_.emplace(backend, host_rest.size(), mimics);
  }

  /// The number of joints.
  int size() const { return states_.size(); }

  /// From the next `begin_step` on.
  void set_motor(int joint, Motor motor) {
    detail::require(joint >= 0 && joint < size(), "joint is out of range");
    detail::check_motor("motor", joints_[joint].type, motor);
    joints_[joint].motor = std::move(motor);
  }

  /// Aims the motors, for the step from `time` to `time + dt`. Damping is then backward Euler's,
  /// and no joint may have an armature.
  void begin_step(Span<const Vec3> x, double time, double dt) {
    detail::require(!has_armature(), "an armature needs the begin_step that takes velocities");
    begin_step(x, x, time, dt, {.start = x, .time = dt});
  }
  /// The same, for any joints and integrator; see `Inertia::difference`.
  void begin_step(Span<const Vec3> x, Span<const Vec3> v, double time, double dt,
                  const BackwardDifference& difference) {
    detail::require(dt > 0 && difference.time > 0, "dt must be positive");
    const double carry = difference.carry;
    const Span<const Vec3> earlier = carry > 0 ? difference.earlier : x;
    detail::require_array(backend_, "velocities", v, x.size());
    detail::require_array(backend_, "difference.earlier", earlier, x.size());
    const Span<const Vec3> earlier_v =
        carry > 0 && has_armature() ? difference.earlier_velocities : v;
    detail::require_array(backend_, "difference.earlier_velocities", earlier_v, x.size());
    const detail::JointRates rates = rates_ = {dt, carry, difference.time};
    std::vector<detail::Drive> host_drives;
    for (const JointSetup& joint : joints_) host_drives.push_back(drive_of(joint.motor, time, dt));
    drives_.upload(host_drives);
    const Span<const detail::Drive> drives = drives_;
    const auto all = term_.all(x);
    const auto begin = AGIPC_KERNEL([=](int j) {
      all.elements[j].begin_step(all.inputs(x, j), all.inputs(v, j), all.inputs(earlier, j),
                                 all.inputs(earlier_v, j), rates, drives[j]);
    });
    backend_.for_each(size(), begin);
    if (!mimics_) return;
    const auto pairs = mimics_->all(x);
    backend_.for_each(pairs.cells.size(), AGIPC_KERNEL([=](int m) {
                        pairs.elements[m].begin_step(pairs.inputs(x, m));
                      }));
  }

  /// Call it after each step, if a joint has an armature.
  void end_step(Span<const Vec3> x) {
    if (!has_armature()) return;
    const auto all = term_.all(x);
    const detail::JointRates rates = rates_;
    backend_.for_each(
        size(), AGIPC_KERNEL([=](int j) { all.elements[j].end_step(all.inputs(x, j), rates); }));
  }

  /// Call it after positions have been set. A hinge that is back at its start then reads 0, and any
  /// other takes the nearest count of turns that its limits allow. Motors go on from there.
  void reseat(Span<const Vec3> x) {
    const auto all = term_.all(x);
    backend_.for_each(size(),
                      AGIPC_KERNEL([=](int j) { all.elements[j].reseat(all.inputs(x, j)); }));
  }

  /// See `EnergyTerm`.
  void append_couplings(std::vector<Edge>& couplings) const {
    term_.append_couplings(couplings);
    if (mimics_) mimics_->append_couplings(couplings);
  }
  /// See `EnergySum::focus`.
  void focus(Region region) {
    term_.focus(region);
    if (mimics_) mimics_->focus(region);
  }
  /// See `EnergyTerm`.
  double energy(Span<const Vec3> x) const { return energy_later(x)(); }
  /// \private
  using Deferring = Joints;
  /// \private
  detail::Later<double> energy_later(Span<const Vec3> x) const {
    const detail::Later<double> own = term_.energy(x, detail::EveryVertex{});
    return mimics_ ? detail::both(own, mimics_->energy(x, detail::EveryVertex{})) : own;
  }
  /// The Hessian is Gauss-Newton's.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler) {
    term_.assemble(x, assembler, HessianKind::projected);
    if (mimics_) mimics_->assemble(x, assembler, HessianKind::projected);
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
    const auto pairs = mimics_ ? mimics_->all(x) : MimicsView{};
    const int count = size();
    const auto gives = AGIPC_KERNEL([=](int j) {
      if (j >= count) return pairs.elements[j - count].tighten(pairs.inputs(x, j - count)) ? 1 : 0;
      const detail::JointElement& joint = all.elements[j];
      return detail::Stiffening::tighten(joint.state->factor,
                                         joint.error(all.inputs(x, j)) / joint.tolerance)
                 ? 1
                 : 0;
    });
    return backend_.reduce(count + pairs.cells.size(), 0, gives, detail::Plus{}) > 0;
  }

  /// Of each joint, on the host. Forces are right where x solves a step. Without the velocities v,
  /// each reads a `velocity` of 0.
  std::vector<JointReading> read(Span<const Vec3> x, Span<const Vec3> v = {}) {
    if (!v.empty()) detail::require_array(backend_, "velocities", v, x.size());
    const auto all = term_.all(x);
    const Span<const double> geared = geared_efforts(x);
    const Span<JointReading> out = readings_.resize(size());
    const auto read_one = AGIPC_KERNEL([=](int j) {
      out[j] = all.elements[j].read(all.inputs(x, j),
                                    v.empty() ? detail::JointElement::Points{} : all.inputs(v, j),
                                    geared.empty() ? 0 : geared[j]);
    });
    backend_.for_each(size(), read_one);
    return readings_.download();
  }

  /// All that it keeps from step to step, to save and restore, unless there are armatures, mimics
  /// or motors with gains. `register_state` has those too.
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
    const auto are_springs = [](Span<const double> numbers) {
      const auto* first = reinterpret_cast<const detail::JointSprings*>(numbers.data());
      return std::ranges::all_of(numbers, [](double n) { return detail::is_finite(n); }) &&
             std::all_of(first, first + numbers.size() / kSpringNumbers, [](const auto& s) {
               return s.motor >= 0 && s.passive >= 0 && s.mimic_raise >= 0;
             });
    };
    const Span<double> springs{reinterpret_cast<double*>(springs_.data()), kSpringNumbers * size()};
    list.add("joint_springs", springs, {.is_possible = are_springs});
  }
  /// See `StepStart`.
  bool is_constraint() const { return size() > 0; }

  AGIPC_PRIVATE_KERNELS
  /// What the mimics put on each joint; empty if there are none.
  Span<const double> geared_efforts(Span<const Vec3> x) {
    if (!mimics_) return {};
    const auto pairs = mimics_->all(x);
    const Span<double> out = geared_.resize(pairs.cells.size());
    const auto pull = AGIPC_KERNEL([=](int m) {
      out[m] = pairs.elements[m].stiffness() * pairs.elements[m].miss(pairs.inputs(x, m));
    });
    backend_.for_each(out.size(), pull);
    const std::vector<double> pulls = geared_.download();
    std::vector<double> efforts(size(), 0.0);
    for (int j = 0, m = 0; j < size(); ++j) {
      const std::optional<Mimic> mimic = joints_[j].mimic;
      if (!mimic) continue;
      efforts[j] -= pulls[m];
      efforts[mimic->joint] += mimic->ratio * pulls[m++];
    }
    geared_.upload(efforts);
    return geared_;
  }

 private:
  static constexpr int kNumbers = sizeof(detail::JointState) / sizeof(double),
                       kSpringNumbers = sizeof(detail::JointSprings) / sizeof(double),
                       kMimicCorners = detail::MimicElement::kCorners;

  using MimicsView = detail::ElementsView<kMimicCorners, detail::MimicElement>;

  bool has_armature() const {
    return std::ranges::any_of(joints_, [](const JointSetup& j) { return j.armature > 0; });
  }

  static detail::Drive drive_of(const Motor& m, double time, double dt) {
    using detail::Drive;
    // A motor that has fallen behind catches up over about this time, and so without a jolt.
    constexpr double kLagSeconds = 0.05;
    const double effort = m.effort.value_or(0), stiffness = m.stiffness.value_or(0),
                 damping = m.damping.value_or(0);
    if (!m.has_target() || ((m.stiffness || m.damping) && stiffness + damping == 0))
      return {m.effort ? Drive::by_effort : Drive::off, 0, 0, m.max_effort, 0, effort};
    Drive drive{Drive::by_velocity, 0,      dt * m.velocity.value_or(0), m.max_effort, 0, effort,
                stiffness,          damping};
    if (!m.position && m.keyframes.empty()) return drive;
    drive.mode = Drive::by_position;
    drive.position = m.position.value_or(detail::value_at(m.keyframes, time + dt));
    drive.travel = dt * fabs(m.velocity.value_or(detail::kInfinity));
    drive.decay = exp(-dt / kLagSeconds);
    return drive;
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
      result.elements.back().springs = springs_.data() + j;
    }
    return result;
  }

  detail::ElementList<kMimicCorners, detail::MimicElement> list_mimics(Span<const Vec3> rest,
                                                                       Span<const double> masses) {
    detail::ElementList<kMimicCorners, detail::MimicElement> result;
    if (std::ranges::none_of(joints_, [](const JointSetup& j) { return j.mimic.has_value(); }))
      return result;
    const auto [cells, elements] = list(rest, masses);
    for (int j = 0; j < size(); ++j) {
      detail::check_mimic(joints_, j);
      const std::optional<Mimic> mimic = joints_[j].mimic;
      if (!mimic) continue;
      const auto [cell, element] = detail::MimicElement::of(
          {cells[j], cells[mimic->joint]}, {elements[j], elements[mimic->joint]}, mimic->ratio);
      result.add(cell, element);
    }
    return result;
  }

  B backend_;
  std::vector<JointSetup> joints_;
  Buffer<detail::JointState, B> states_;
  Buffer<detail::JointSprings, B> springs_;
  Buffer<detail::Drive, B> drives_;
  Buffer<JointReading, B> readings_;
  Buffer<double, B> geared_;
  detail::JointRates rates_{1, 0, 1};  ///< of the last `begin_step`
  detail::ElementTerm<B, 8, detail::JointElement> term_;
  std::optional<detail::ElementTerm<B, kMimicCorners, detail::MimicElement>> mimics_;
};

}  // namespace agipc
