// What PCG hands to a preconditioner that it fuses with on a GPU.
#pragma once

#include "agipc/core/math.hpp"
#include "agipc/core/span.hpp"

namespace agipc::detail {

/// The host enqueues iterations ahead of their results. Those after the last return at once.
struct Gate {
  const bool* running = nullptr;

  AGIPC_HD bool is_closed() const { return running != nullptr && !*running; }
};

/// The residual r - α q, before PCG has stored it; with no q, just r.
struct PendingResidual {
  Span<const Vec3> r, q{};
  const double* alpha = nullptr;
  Gate gate{};

  AGIPC_HD Vec3 operator[](int row) const { return q.empty() ? r[row] : r[row] - *alpha * q[row]; }
};

template <class P>
concept TakesPendingResidual = P::kTakesPendingResidual &&
    requires(P preconditioner, PendingResidual r) {
  preconditioner.prepare(r);
};

}  // namespace agipc::detail
