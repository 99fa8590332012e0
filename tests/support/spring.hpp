// A user's energy term, for any back end.
#pragma once

#include "agipc/sparse/assembler.hpp"

namespace agipc::testing {

/// k |x_a - x_b|² / 2.
template <class B>
struct Spring {
  B backend;
  int a, b;
  double k;

  double energy(Span<const Vec3> x) const {
    const int i = a, j = b;
    const auto stretch = AGIPC_KERNEL([=](int) { return squared_norm(x[i] - x[j]); });
    return k / 2 * detail::sum(backend, 1, stretch);
  }

  void assemble(Span<const Vec3> x, Assembler<B>& assembler) const {
    const int i = a, j = b;
    const double stiffness = k;
    const auto stencil = AGIPC_KERNEL([=](int) {
      Stencil s{{i, j, -1, -1}, {}};
      s.derivatives.gradient[0] = stiffness * (x[i] - x[j]);
      s.derivatives.gradient[1] = stiffness * (x[j] - x[i]);
      s.derivatives.hessian(0, 0) = s.derivatives.hessian(1, 1) = stiffness * Mat3::identity();
      s.derivatives.hessian(0, 1) = -stiffness * Mat3::identity();
      return s;
    });
    assembler.add_stencils(1, stencil);
  }
};

}  // namespace agipc::testing
