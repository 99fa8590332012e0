// Vertices whose positions are prescribed.
#pragma once

#include "agipc/sparse/multiply.hpp"

namespace agipc {

/// Both are empty, or have an entry a vertex. A fixed vertex ends the step at its target.
struct Pins {
  Span<const Flag> fixed{};    ///< true where a vertex is held
  Span<const Vec3> targets{};  ///< read only where it is
};

namespace detail {

/// The move that is still due to each fixed vertex, and zero for the others.
template <class B>
void pin_motion(const B& backend, Pins pins, Span<const Vec3> x, Span<Vec3> motion) {
  const auto remaining = AGIPC_KERNEL(
      [=](int i) { motion[i] = pins.fixed[i] != 0 ? pins.targets[i] - x[i] : Vec3{}; });
  backend.for_each(x.size(), remaining);
}

/// Gives each fixed vertex an identity row and column and a zero right-hand side.
template <class B>
void eliminate(Span<const Flag> fixed, BlockMatrix<B>& matrix, Span<Vec3> rhs) {
  const BlockMatrixView a = matrix.view();
  const Span<Mat3> blocks = matrix.blocks();
  const auto clear_row = AGIPC_KERNEL([=](int row) {
    for (int b = a.starts[row] + 1; b < a.starts[row + 1]; ++b) {
      if (fixed[row] != 0 || fixed[a.columns[b]] != 0) blocks[b] = {};
    }
    if (fixed[row] == 0) return;
    blocks[a.starts[row]] = Mat3::identity();
    rhs[row] = {};
  });
  matrix.backend().for_each(a.rows(), clear_row);
}

}  // namespace detail
}  // namespace agipc
