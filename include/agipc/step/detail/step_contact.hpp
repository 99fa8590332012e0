// The barrier and friction of a time step, calibrated, with what they need to stay alive.
#pragma once

#include <memory>

#include "agipc/step/barrier_calibration.hpp"
#include "agipc/step/friction_passes.hpp"
#include "agipc/step/report.hpp"
#include "agipc/step/wedge_recovery.hpp"

namespace agipc::detail {

template <class B>
class StepContact {
 public:
  /// x is `setup.mesh.rest` on the back end; see `BarrierCalibration` for `stiffnesses`.
  StepContact(const B& backend, const StepSetup& setup, const Calibration& calibration,
              std::vector<double> stiffnesses, Span<const Vec3> x, Parts<B>& parts)
      : StepContact(backend, setup, calibration, {setup, calibration, std::move(stiffnesses)}, x,
                    parts, {}) {}

  Contact<B, PairFilter>& barrier() { return *barrier_; }
  Friction<B>& friction() { return friction_; }
  Span<const Plane> planes() const { return planes_; }
  /// Empty if they are the calibration's `dhats`.
  const std::vector<double>& eased_dhats() const { return eased_dhats_; }

  /// The gradients of friction and of the barrier in the last `solve`.
  Array<Span<const VectorEntry>, 2> last_entries() const {
    return {passes_.last_gradient(), barrier_->last_gradient()};
  }

  /// Of friction's entries, those of the pairs that do not roll come first.
  int flat_pairs() const { return passes_.flat_pairs(); }

  /// Of the last `solve`. A vertex may be in it many times.
  std::vector<CarriedForce> carried_forces(const B& backend) const {
    const CarriedView view = barrier_->carried();
    std::vector<CarriedForce> forces;
    if (view.empty()) return forces;
    for (const auto& entries : last_entries()) {
      for (const VectorEntry& entry : download(backend, entries)) {
        if (!view.has(entry.index) || entry.value == Vec3{}) continue;
        const auto next = std::ranges::upper_bound(first_vertices_, entry.index);
        forces.push_back({static_cast<int>(next - first_vertices_.begin()) - 1,
                          entry.index - next[-1], Vec3{} - entry.value});
      }
    }
    return forces;
  }

  void begin_step(Span<const Vec3> x, double dt) {
    barrier_->begin_step(x);
    friction_.begin_step(*barrier_, x, dt * friction_velocity_);
    barrier_->rebalance(x);
  }

  /// See `FrictionPasses::run`. `gradient` ends as that of barrier and friction.
  template <class Minimize>
  NewtonReport solve(Span<Vec3> x, Pins pins, const StepOptions& options, const Minimize& minimize,
                     Span<Vec3> gradient) {
    const int most = options.max_newton_iterations;
    const auto past_wedges = [&](int done, int last) {
      return done == 0 && has_rigid_bodies_ ? wedges_.run(x, pins, last, minimize)
                                            : minimize(done, last);
    };
    const NewtonReport report = passes_.run(
        x, pins.fixed, has_friction_ ? options.friction_updates : 0, most, past_wedges, gradient);
    barrier_->add_gradient(x, gradient);
    return report;
  }

  /// See `FrictionPasses::refresh`.
  bool refresh(Span<const Vec3> x, Pins pins) {
    return !wedges_.is_relaxed() && passes_.refresh(x, pins.fixed);
  }

 private:
  struct Calibrated {};

  StepContact(const B& backend, const StepSetup& setup, const Calibration& calibration,
              experimental::BarrierCalibration lists, Span<const Vec3> x, Parts<B>& parts,
              Calibrated)
      : planes_(setup.planes.begin(), setup.planes.end()),
        friction_velocity_(calibration.friction_velocity),
        has_friction_(is_rough(setup)),
        has_rigid_bodies_(!lists.contact_setup().rigid_bodies.empty()),
        groups_(backend, groups_of(setup, calibration)),
        worlds_(backend, setup.worlds),
        passing_(backend, passing_of(setup, calibration)),
        barrier_(make_barrier(backend, lists, calibration.eased_dhats.empty(), x)),
        friction_(backend, lists.contact_setup()),
        passes_(backend, friction_, *barrier_, parts),
        wedges_(backend, *barrier_) {
    if (lists.dhats() != calibration.dhats) eased_dhats_ = lists.dhats();
    for (const Carrier& carrier : download(backend, barrier_->carried().carriers))
      first_vertices_.push_back(carrier.first);
  }

  static bool is_rough(const StepSetup& setup) {
    const auto has_friction = [](const auto& thing) { return thing.friction > 0; };
    return has_friction(setup) || std::ranges::any_of(setup.pairs, has_friction) ||
           std::ranges::any_of(setup.planes, has_friction) ||
           std::ranges::any_of(setup.vertices, has_friction);
  }

  /// Obstacles share the planes' group, and each affine body has its own.
  static std::vector<int> groups_of(const StepSetup& setup, const Calibration& calibration) {
    std::vector<int> groups;
    for (int i = 0; i < setup.vertices.size(); ++i) {
      const StepVertex& v = setup.vertices[i];
      groups.push_back(v.is_obstacle() ? 0 : v.control >= 0 ? calibration.bodies[i] + 1 : -1);
    }
    return groups;
  }

  static ContactSetup passing_of(const StepSetup& setup, const Calibration& calibration) {
    if (setup.labels.empty())
      return {.mesh = {setup.mesh.rest}, .bodies = calibration.bodies, .pairs = setup.pairs};
    return {.mesh = {setup.mesh.rest}, .bodies = setup.labels, .pairs = setup.label_pairs};
  }

  std::unique_ptr<Contact<B, PairFilter>> make_barrier(const B& backend,
                                                       experimental::BarrierCalibration& lists,
                                                       bool eases, Span<const Vec3> x) const {
    PairFilter filter = passing_.filter({groups_});
    filter.worlds = {worlds_};
    const auto make = [&] {
      return std::make_unique<Contact<B, PairFilter>>(backend, lists.contact_setup(), filter);
    };
    std::unique_ptr<Contact<B, PairFilter>> first = make();
    if (!eases || !lists.ease(first->placed_pairs(x))) return first;
    first.reset();
    return make();
  }

  std::vector<Plane> planes_;
  std::vector<double> eased_dhats_;
  std::vector<int> first_vertices_;  ///< of the carried meshes
  double friction_velocity_;
  bool has_friction_, has_rigid_bodies_;
  Buffer<int, B> groups_, worlds_;
  PassingPairs<B> passing_;
  std::unique_ptr<Contact<B, PairFilter>> barrier_;
  Friction<B> friction_;
  experimental::FrictionPasses<B, PairFilter> passes_;
  experimental::WedgeRecovery<B, PairFilter> wedges_;
};

}  // namespace agipc::detail
