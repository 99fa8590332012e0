// How large a change of energy must be to mean anything.
#pragma once

#include "agipc/sparse/block_matrix.hpp"

namespace agipc::detail {

/// Positions are rounded, and the internal forces, of about √(2 energy · stiffness), do work on
/// that error.
template <class B>
Later<double> energy_noise(const BlockMatrix<B>& hessian, Span<const Vec3> x, double energy) {
  const BlockMatrixView h = hessian.view();
  const auto weigh =
      AGIPC_KERNEL([=](int i) { return trace(h.diagonal(i)) / h.rows() * squared_norm(x[i]); });
  return [=, mean = reduce_later(hessian.backend(), h.rows(), 0.0, weigh, Plus{})] {
    return kEpsilon * sqrt(fabs(2 * energy * mean()));
  };
}

}  // namespace agipc::detail
