// Starts a step again when moving pins drive a vertex into the barrier's ridge at a rigid edge.
#pragma once

#include "agipc/contact/contact.hpp"
#include "agipc/newton/pins.hpp"
#include "agipc/newton/report.hpp"

namespace agipc::experimental {

/// The edges that lead away from a vertex meet a rim before it does, and their barriers push it
/// back. If lagging behind presses it harder, it locks there, though the energy is lower beyond.
/// This notices that, and finds a better start with `Contact::relax_edges`.
template <Backend B, CollisionFilter Filter>
class WedgeRecovery {
 public:
  /// The contact term must outlive it.
  WedgeRecovery(const B& backend, Contact<B, Filter>& contact)
      : backend_(backend),
        contact_(contact),
        motion_(backend),
        start_(backend),
        first_factors_(backend) {}

  /// Takes the place of a step's first `minimize(0, last)`; see `FrictionPasses::run`.
  template <class Minimize>
  NewtonReport run(Span<Vec3> x, Pins pins, int last, const Minimize& minimize) {
    is_relaxed_ = false;
    if (!any_pin_moves(pins, x)) return minimize(0, last);
    start_.assign(x);
    first_factors_.assign(contact_.stiffness_factors());
    NewtonReport report = minimize(0, detail::lesser(last, kPatience));
    const int done = report.iterations;
    // A solve that has converged is given up only if there are iterations for another.
    const int needed = report.status == NewtonStatus::converged ? kPatience : 0;
    if (done + needed < last && is_suspect(report.status)) {
      go_back(x);
      contact_.relax_edges(is_relaxed_ = true);
      report += minimize(done, detail::lesser(last, done + kPatience));
      contact_.relax_edges(is_relaxed_ = false);
      report.status = NewtonStatus::iteration_cap;  // only the true energy can end a step
    }
    if (report.status == NewtonStatus::iteration_cap && report.iterations < last)
      report += minimize(report.iterations, last);
    return report;
  }

  /// Whether `minimize` has been given relaxed edges, whose forces are not the true ones.
  bool is_relaxed() const { return is_relaxed_; }

  AGIPC_PRIVATE_KERNELS
  /// The signs are a solve that failed, or one in which a gap has kept closing.
  bool is_suspect(NewtonStatus status) const {
    const bool has_converged = status == NewtonStatus::converged;
    if (!has_converged && status != NewtonStatus::iteration_cap) return true;
    const double growth = has_converged ? kWedgedGrowth : kSuspectGrowth;
    const Span<const double> first = first_factors_, now = contact_.stiffness_factors();
    const auto has_grown = AGIPC_KERNEL([=](int v) { return now[v] >= growth * first[v] ? 1 : 0; });
    return backend_.reduce(now.size(), 0, has_grown, detail::Plus{}) > 0;
  }

  /// Three raises of the barrier's stiffness in one solve; an ordinary impact needs fewer.
  static constexpr double kSuspectGrowth = 64;
  /// A wedge can also hold, and be a minimum. That takes a raise more.
  static constexpr double kWedgedGrowth = 256;

 private:
  /// The iterations before it looks for a wedge, and those with relaxed edges. Most steps are over
  /// by then, and pay nothing.
  static constexpr int kPatience = 40;

  bool any_pin_moves(Pins pins, Span<const Vec3> x) {
    if (pins.fixed.empty()) return false;
    detail::pin_motion(backend_, pins, x, motion_.resize(x.size()));
    return largest_component(backend_, motion_.view()) > 0;
  }

  void go_back(Span<Vec3> x) {
    contact_.hold({});
    detail::copy(backend_, start_.view(), x);
    backend_.copy(contact_.stiffness_factors().data(), first_factors_.data(),
                  sizeof(double) * first_factors_.size());
  }

  B backend_;
  Contact<B, Filter>& contact_;
  Buffer<Vec3, B> motion_, start_;
  Buffer<double, B> first_factors_;
  bool is_relaxed_ = false;
};

}  // namespace agipc::experimental
