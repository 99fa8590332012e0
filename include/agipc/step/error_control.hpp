// Chooses how many substeps keep the local error under a bound.
#pragma once

#include "agipc/backend/algorithms.hpp"
#include "agipc/core/state.hpp"

namespace agipc {

/// A substep's error falls with the power `order` + 1 of its length, so one step's error tells how
/// many substeps the next needs. Each vertex remembers that number, so that it survives when
/// systems are joined or divided.
template <Backend B>
class ErrorControl {
 public:
  /// `bound` is in metres. `order` is the integrator's, and no more than `max_substeps` are asked
  /// for.
  ErrorControl(const B& backend, int vertices, double bound, int order, int max_substeps)
      : backend_(backend),
        bound_(bound),
        order_(order),
        most_(max_substeps),
        wanted_(backend, vertices) {
    detail::require(bound > 0 && order >= 1 && max_substeps >= 1,
                    "bound, order and max_substeps must be positive");
    detail::fill(backend_, wanted_.view(), 1.0);
  }

  /// The substeps that the next step should start with.
  int planned() const {
    const Span<const double> wanted = wanted_;
    return clamped(backend_.reduce(
        wanted.size(), 1.0, AGIPC_KERNEL([=](int v) { return wanted[v]; }), detail::Largest{}));
  }

  /// Whether one of `count` substeps, with this error, may stand. At `max_substeps` any may.
  bool accepts(double error, int count) const { return error <= bound_ || count >= most_; }
  /// The substeps for another try at the step, or for the next, given the largest error of `count`.
  int needed(double error, int count) const {
    const double growth = pow(error / (kAim * bound_), 1.0 / (order_ + 1));
    return clamped(count * detail::greater(growth, kLeastGrowth));
  }
  /// After a step that stands: remembers `needed`, for `planned`.
  void note(double error, int count) {
    detail::fill(backend_, wanted_.view(), 1.0 * needed(error, count));
  }

  /// Lists what it remembers.
  void register_state(StateList& state) {
    state.add("wanted_substeps", wanted_, StateRule::at_least(0, StateIndex::vertices));
  }

 private:
  /// Of the bound. Aiming lower leaves room for the error to grow, so that few steps are refused.
  static constexpr double kAim = 0.7;
  /// Substeps at most double in length, which BDF2 needs to stay stable.
  static constexpr double kLeastGrowth = 0.5;

  int clamped(double count) const {
    return count < most_ ? detail::greater(static_cast<int>(ceil(count)), 1) : most_;
  }

  B backend_;
  double bound_;
  int order_, most_;
  Buffer<double, B> wanted_;
};

}  // namespace agipc
