// Tries a step again in more pieces, and says where it was stuck if none serve.
#pragma once

#include "agipc/contact/detail/stiffness.hpp"
#include "agipc/step/barrier_calibration.hpp"
#include "agipc/step/report.hpp"

namespace agipc::experimental {

/// Calls `attempt(count)`, which takes the step in that many substeps and returns a `NewtonReport`,
/// with `planned`, twice that, and so on up to `max_factor` times that. It calls `undo()` between
/// attempts, but not after the last.
template <class Attempt, class Undo>
StepOutcome retry_in_substeps(int planned, int max_factor, const Attempt& attempt,
                              const Undo& undo) {
  const long long most =
      detail::lesser<long long>(1LL * planned * max_factor, std::numeric_limits<int>::max());
  NewtonReport total;
  for (int count = planned;; count *= 2) {
    total += attempt(count);
    if (total.status == NewtonStatus::converged || 2LL * count > most) return {count, total};
    undo();
  }
}

/// From the positions, the active pairs and Newton's last direction, all on the host.
inline StepFailure locate_failure(Span<const Plane> planes, Span<const Vec3> x,
                                  Span<const detail::PlacedPair> pairs,
                                  Span<const Vec3> direction) {
  StepFailure failure;
  double least = detail::StiffnessRule::kTight;
  for (const detail::PlacedPair& placed : pairs) {
    const ContactPair& pair = placed.pair;
    const double gap = placed.gap(planes) / pair.dhat;
    if (gap >= least) continue;
    least = gap;
    failure = {true, pair.vertices[0], pair.plane < 0 ? pair.vertices[3] : -1, pair.plane,
               placed.at[0]};
  }
  if (failure.is_jammed) return failure;
  for (int v = 0; v < direction.size(); ++v) {
    if (detail::max_norm(direction[v]) > detail::max_norm(direction[failure.vertex]))
      failure.vertex = v;
  }
  failure.place = x[failure.vertex];
  return failure;
}

}  // namespace agipc::experimental
