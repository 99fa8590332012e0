// Preconditioned conjugate gradients.
#pragma once

#include "agipc/solve/preconditioner.hpp"
#include "agipc/solve/report.hpp"
#include "agipc/sparse/multiply.hpp"

namespace agipc {

struct PcgOptions {
  double tolerance = 1e-3;  ///< on |b - A x| / |b| in the 2-norm
  int max_iterations = 20000;
  bool warm_start = false;  ///< start from the given x, not from zero
};

struct PcgReport {
  SolveStatus status = SolveStatus::converged;
  int iterations = 0;
  double relative_residual = 0;
};

namespace detail {

/// The scalars of the iteration, which stay on the back end. Once `running` is false the kernels
/// change nothing, so it does not matter how much later the host looks.
struct PcgState {
  PcgOptions options;
  double bb = 0, rr = 0, rz = 0, alpha = 0, beta = 0;
  int iterations = -1;
  bool running = true;
  SolveStatus status = SolveStatus::converged;

  AGIPC_HD void stop(SolveStatus why) {
    running = false;
    status = why;
  }

  AGIPC_HD void take_curvature(double pap) {
    if (!running) return;
    if (pap > 0 && is_finite(pap)) {
      alpha = rz / pap;
    } else {
      stop(SolveStatus::breakdown);
    }
  }

  AGIPC_HD void take_residual(double new_rr) {
    if (!running) return;
    rr = new_rr;
    ++iterations;
    if (!is_finite(rr)) {
      stop(SolveStatus::breakdown);
    } else if (rr <= square(options.tolerance) * bb) {
      stop(SolveStatus::converged);
    } else if (iterations >= options.max_iterations) {
      stop(SolveStatus::iteration_cap);
    }
  }

  AGIPC_HD void take_preconditioned(double new_rz) {
    if (!running) return;
    if (!(new_rz > 0) || !is_finite(new_rz)) stop(SolveStatus::breakdown);
    beta = iterations == 0 ? 0 : new_rz / rz;
    rz = new_rz;
  }
};

struct ResidualSums {
  double rr, rz;
  AGIPC_HD ResidualSums operator+(const ResidualSums& s) const { return {rr + s.rr, rz + s.rz}; }
};

struct PcgVectors {
  Span<Vec3> x, r, z, p, q;
  PcgState* state;

  /// Steps row i along p, unless this is the start, and returns its residual.
  AGIPC_HD Vec3 advance(int i) const {
    if (state->iterations < 0 || !state->running) return r[i];
    x[i] += state->alpha * p[i];
    return r[i] -= state->alpha * q[i];
  }
};

}  // namespace detail

/// On a GPU an iteration with a pointwise preconditioner is four launches, and the host waits once
/// in eight iterations.
template <Backend B>
class Pcg {
 public:
  explicit Pcg(const B& backend)
      : backend_(backend), r_(backend), z_(backend), p_(backend), q_(backend), state_(backend, 1) {}

  /// Solves A x = b. The preconditioner is already set up for A.
  template <Preconditioner P>
  PcgReport solve(const BlockMatrix<B>& a, Span<const Vec3> b, Span<Vec3> x, P& preconditioner,
                  PcgOptions options = {}) {
    constexpr int kCheckEvery = B::kHasWarps ? 8 : 1;
    const detail::PcgVectors v = start(a, b, x, options);
    detail::PcgState state;
    for (int iteration = 0;; ++iteration) {
      update_residual(v, preconditioner);
      const bool last = iteration == options.max_iterations;
      if (last || iteration % kCheckEvery == kCheckEvery - 1) {
        state = detail::read(backend_, state_.view(), 0);
        if (last || !state.running) break;
      }
      update_direction(a, v);
    }
    return {state.status, state.iterations, state.bb == 0 ? 0 : sqrt(state.rr / state.bb)};
  }

  AGIPC_PRIVATE_KERNELS
  detail::PcgVectors start(const BlockMatrix<B>& a, Span<const Vec3> b, Span<Vec3> x,
                           PcgOptions options) {
    const int n = a.rows();
    detail::require_size("b", b.size(), n);
    detail::require_size("x", x.size(), n);
    detail::require(options.tolerance >= 0, "tolerance must not be negative");
    detail::require(options.max_iterations >= 0, "max_iterations must not be negative");
    const detail::PcgVectors v{
        x, r_.resize(n), z_.resize(n), p_.resize(n), q_.resize(n), state_.data()};
    backend_.reduce_then(
        n, 0.0, [=] AGIPC_HD(int i) { return squared_norm(b[i]); }, detail::Plus{},
        [=] AGIPC_HD(double bb) {
          *v.state = {options, bb};
        });
    if (options.warm_start) multiply(a, x, v.q);
    backend_.for_each(n, [=] AGIPC_HD(int i) {
      const bool warm = options.warm_start && v.state->bb != 0;
      if (!warm) x[i] = {};
      v.r[i] = warm ? b[i] - v.q[i] : b[i];
      v.p[i] = {};
    });
    return v;
  }

  template <class P>
  void update_residual(detail::PcgVectors v, P& preconditioner) {
    if constexpr (requires { preconditioner.pointwise(); }) {
      update_fused(v, preconditioner.pointwise());
    } else {
      update_apart(v, preconditioner);
    }
  }

  template <class Pointwise>
  void update_fused(detail::PcgVectors v, Pointwise inverse) {
    const auto row_sums = [=] AGIPC_HD(int i) {
      const Vec3 r = v.advance(i);
      const Vec3 z = v.z[i] = inverse(i, r);
      return detail::ResidualSums{dot(r, r), dot(r, z)};
    };
    backend_.reduce_then(v.x.size(), detail::ResidualSums{}, row_sums, detail::Plus{},
                         [=] AGIPC_HD(const detail::ResidualSums& sums) {
                           v.state->take_residual(sums.rr);
                           v.state->take_preconditioned(sums.rz);
                         });
  }

  template <class P>
  void update_apart(detail::PcgVectors v, P& preconditioner) {
    backend_.reduce_then(
        v.x.size(), 0.0, [=] AGIPC_HD(int i) { return squared_norm(v.advance(i)); }, detail::Plus{},
        [=] AGIPC_HD(double rr) { v.state->take_residual(rr); });
    if (!B::kHasWarps && !v.state->running) return;
    preconditioner.apply(Span<const Vec3>(v.r), v.z);
    backend_.reduce_then(
        v.x.size(), 0.0, [=] AGIPC_HD(int i) { return dot(v.r[i], v.z[i]); }, detail::Plus{},
        [=] AGIPC_HD(double rz) { v.state->take_preconditioned(rz); });
  }

  void update_direction(const BlockMatrix<B>& a, detail::PcgVectors v) {
    backend_.for_each(a.rows(), [=] AGIPC_HD(int i) { v.p[i] = v.z[i] + v.state->beta * v.p[i]; });
    detail::multiply_then(a, v.p, v.q, [=] AGIPC_HD(double pap) { v.state->take_curvature(pap); });
  }

 private:
  B backend_;
  Buffer<Vec3, B> r_, z_, p_, q_;
  Buffer<detail::PcgState, B> state_;
};

}  // namespace agipc
