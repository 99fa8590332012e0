// Which groups of elements keep their Hessians from one assembly to the next.
#pragma once

#include "agipc/core/span.hpp"

namespace agipc::detail {

/// What an assembly does with the Hessian of a group of consecutive elements.
enum class Reuse : Flag {
  evaluate,
  keep,  ///< evaluates it, and keeps it too
  reuse  ///< adds the one that was kept
};

/// Calls an evaluator's `gradient` where it has one, which leaves the Hessian unset.
template <class Evaluate, class Out>
AGIPC_HD void evaluate_gradient(const Evaluate& evaluate, int element, Out& out) {
  if constexpr (Evaluate::kHasGradient) {
    evaluate.gradient(element, out);
  } else {
    evaluate(element, out);
  }
}

}  // namespace agipc::detail
