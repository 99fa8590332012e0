// Solves a step again with the friction of its own normal forces.
#pragma once

#include "agipc/contact/friction.hpp"
#include "agipc/newton/parts.hpp"
#include "agipc/newton/report.hpp"

namespace agipc::experimental {

/// Friction is frozen while Newton's method runs, so an impact has none in the first solve. This
/// freezes it again at that solution, and repeats until the change no longer matters to any part.
template <Backend B, CollisionFilter Filter>
class FrictionPasses {
 public:
  /// The three must outlive it.
  FrictionPasses(const B& backend, Friction<B>& friction, Contact<B, Filter>& contact,
                 Parts<B>& parts)
      : backend_(backend),
        friction_(friction),
        contact_(contact),
        parts_(parts),
        change_(backend),
        unrefreshed_(backend),
        solved_with_(backend) {}

  /// `minimize(done, last)` runs Newton's method on x, from `done` iterations of this step up to
  /// `last`. `gradient` ends as that of the friction which the last pass solved with.
  template <class Minimize>
  NewtonReport run(Span<const Vec3> x, Span<const Flag> fixed, int updates, int max_iterations,
                   const Minimize& minimize, Span<Vec3> gradient) {
    NewtonReport report;
    updates_ = updates;
    is_changing_ = true;
    // Each pass takes an iteration at least.
    for (int pass = 0; pass < max_iterations; ++pass) {
      report += minimize(report.iterations, max_iterations);
      detail::fill_zero(backend_, gradient);
      friction_.add_gradient(x, gradient);
      solved_with_.assign(friction_.last_gradient());
      flat_pairs_ = friction_.flat_pairs();
      if (report.iterations == max_iterations || report.status != NewtonStatus::converged) break;
      if (updates_-- == 0 || !update(x, fixed, gradient)) break;
    }
    return report;
  }

  /// For `NewtonOptions::refresh`, in `run`'s passes. An update before the solve has ended saves
  /// the iterations that would only polish a friction that is about to change.
  bool refresh(Span<const Vec3> x, Span<const Flag> fixed) {
    if (!is_changing_ || updates_ <= 0) return false;
    detail::fill_zero(backend_, unrefreshed_.resize(x.size()));
    friction_.add_gradient(x, unrefreshed_);
    is_changing_ = update(x, fixed, unrefreshed_);
    if (is_changing_) {
      --updates_;
    } else {
      friction_.undo_update();  // `run` would not solve with it either
    }
    return is_changing_;
  }

  /// `run`'s gradient by the vertices of the pairs.
  Span<const detail::VectorEntry> last_gradient() const { return solved_with_; }
  /// \private
  int flat_pairs() const { return flat_pairs_; }

  AGIPC_PRIVATE_KERNELS
  /// Freezes friction at x, and returns whether that changes it enough to solve the step again.
  bool update(Span<const Vec3> x, Span<const Flag> fixed, Span<const Vec3> old_gradient) {
    const int before = friction_.size();
    friction_.update(contact_, x);
    if (before + friction_.size() == 0) return false;
    const Span<Vec3> change = change_.resize(x.size());
    backend_.for_each(x.size(), AGIPC_KERNEL([=](int v) { change[v] = -old_gradient[v]; }));
    friction_.add_gradient(x, change);
    return parts_.effect_of(change, x, fixed) > kSlack;
  }

 private:
  /// Friction may be off by this many of a part's tolerances. At 1, the solve's own error would ask
  /// for passes.
  static constexpr double kSlack = 3;

  B backend_;
  Friction<B>& friction_;
  Contact<B, Filter>& contact_;
  Parts<B>& parts_;
  Buffer<Vec3, B> change_, unrefreshed_;
  Buffer<detail::VectorEntry, B> solved_with_;
  int updates_ = 0;  ///< that are left
  int flat_pairs_ = 0;
  bool is_changing_ = false;
};

}  // namespace agipc::experimental
