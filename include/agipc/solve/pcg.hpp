// Preconditioned conjugate gradients.
#pragma once

#include "agipc/solve/detail/pcg_state.hpp"
#include "agipc/solve/preconditioner.hpp"

namespace agipc {

/// On a GPU an iteration is two launches beside those of the preconditioner's `prepare`, and the
/// host waits about twice a solve.
template <Backend B>
class Pcg {
 public:
  /// Its memory grows with the first solve.
  explicit Pcg(const B& backend)
      : backend_(backend), r_(backend), z_(backend), p_(backend), q_(backend), state_(backend, 1) {}

  /// Solves A x = b. The preconditioner is already set up for A.
  template <Preconditioner P>
  PcgReport solve(const BlockMatrix<B>& a, Span<const Vec3> b, Span<Vec3> x, P& preconditioner,
                  PcgOptions options = {}) {
    return iterate(a, a.view(), b, x, preconditioner, options);
  }

  /// The same with a rounded copy of A, whose products cost less.
  template <Preconditioner P>
  PcgReport solve(const RoundedMatrix<B>& a, Span<const Vec3> b, Span<Vec3> x, P& preconditioner,
                  PcgOptions options = {}) {
    return iterate(a.exact(), a.view(), b, x, preconditioner, options);
  }

  AGIPC_PRIVATE_KERNELS
  template <class View, class P>
  PcgReport iterate(const BlockMatrix<B>& a, const View& view, Span<const Vec3> b, Span<Vec3> x,
                    P& preconditioner, PcgOptions options) {
    const detail::PcgVectors v = start(a, b, x, options);
    int& expected = last_iterations_[options.warm_start ? 1 : 0];
    int next_check = B::kHasWarps ? detail::lesser(expected, +kLongestBatch) : 0;
    detail::PcgState state;
    for (int iteration = 0;; ++iteration) {
      update_residual(v, preconditioner);
      const bool last = iteration == options.max_iterations;
      if (last || iteration == next_check) {
        state = detail::read(backend_, state_.view(), 0);
        if (last || !state.running) break;
        next_check += B::kHasWarps ? detail::clamp(iteration / 4, 4, +kLongestBatch) : 1;
      }
      update_direction(a, view, v);
    }
    expected = state.iterations;
    return {state.status, state.iterations, state.bb == 0 ? 0 : sqrt(state.rr / state.bb)};
  }

  detail::PcgVectors start(const BlockMatrix<B>& a, Span<const Vec3> b, Span<Vec3> x,
                           PcgOptions options) {
    const int n = a.rows();
    detail::require_array(backend_, "b", b, n);
    detail::require_array(backend_, "x", x, n);
    detail::require(options.tolerance >= 0, "tolerance must not be negative");
    detail::require(options.max_iterations >= 0, "max_iterations must not be negative");
    const detail::PcgVectors v{
        x, r_.resize(n), z_.resize(n), p_.resize(n), q_.resize(n), state_.data()};
    const auto keep_norm = AGIPC_KERNEL([=](double bb) { *v.state = {options, bb}; });
    backend_.reduce_then(n, 0.0, AGIPC_KERNEL([=](int i) { return squared_norm(b[i]); }),
                         detail::Plus{}, keep_norm);
    if (options.warm_start) multiply(a, x, v.q);
    const auto begin = AGIPC_KERNEL([=](int i) {
      const bool warm = options.warm_start && v.state->bb != 0;
      if (!warm) x[i] = {};
      v.r[i] = warm ? b[i] - v.q[i] : b[i];
      v.p[i] = {};
      if (B::kHasWarps) v.q[i] = {};
    });
    backend_.for_each(n, begin);
    if (options.warm_start && options.settle_tolerance > 0) {
      backend_.reduce_then(n, 0.0, AGIPC_KERNEL([=](int i) { return dot(x[i], b[i] + v.r[i]); }),
                           detail::Plus{},
                           AGIPC_KERNEL([=](double energy) { v.state->energy = energy; }));
    }
    return v;
  }

  template <class P>
  void update_residual(detail::PcgVectors v, P& preconditioner) {
    constexpr bool kPointwise = requires { preconditioner.pointwise(); };
    if constexpr (kPointwise && !requires { preconditioner.prepare(v.r); }) {
      update_fused(v, preconditioner.pointwise());
    } else if constexpr (kPointwise && detail::TakesPendingResidual<P>) {
      preconditioner.prepare(v.next_residual());
      update_fused(v, preconditioner.pointwise());
    } else {
      advance(v);
      if (!B::kHasWarps && !v.state->running) return;
      if constexpr (kPointwise) {
        preconditioner.prepare(v.r);
        precondition(v, preconditioner.pointwise());
      } else {
        preconditioner.apply(Span<const Vec3>(v.r), v.z);
        precondition(v, detail::AlreadyApplied{v.z});
      }
    }
  }

  template <class Pointwise>
  void update_fused(detail::PcgVectors v, Pointwise inverse) {
    const auto row_sums = AGIPC_KERNEL([=](int i) {
      const Vec3 r = v.advance(i);
      return v.sums(i, r, v.z[i] = inverse(i, r));
    });
    const auto take_sums = AGIPC_KERNEL([=](const detail::ResidualSums& sums) {
      v.state->take_residual(sums.rr);
      v.state->take_preconditioned(sums);
    });
    sum_rows(v, detail::ResidualSums{}, row_sums, take_sums);
  }

  void advance(detail::PcgVectors v) {
    sum_rows(v, 0.0, AGIPC_KERNEL([=](int i) { return squared_norm(v.advance(i)); }),
             AGIPC_KERNEL([=](double rr) { v.state->take_residual(rr); }));
  }

  template <class Pointwise>
  void precondition(detail::PcgVectors v, Pointwise inverse) {
    const auto row_sums =
        AGIPC_KERNEL([=](int i) { return v.sums(i, v.r[i], v.z[i] = inverse(i, v.r[i])); });
    const auto take_sums =
        AGIPC_KERNEL([=](const detail::ResidualSums& sums) { v.state->take_preconditioned(sums); });
    sum_rows(v, detail::ResidualSums{}, row_sums, take_sums);
  }

  template <class View>
  void update_direction(const BlockMatrix<B>& a, const View& view, detail::PcgVectors v) {
    if constexpr (B::kHasWarps) {
      backend_.reduce_then(3 * a.rows(), 0.0, detail::UpdateDirection<View>{view, v},
                           detail::Plus{}, detail::TakeCurvature{v.state});
    } else {
      update_on_cpu(a, detail::RoundedView{view}, v);
    }
  }

  void update_on_cpu(const BlockMatrix<B>& a, const detail::RoundedView& view,
                     detail::PcgVectors v) requires(!B::kHasWarps) {
    const double beta = v.state->beta;
    backend_.for_each(a.rows(), [=](int i) { v.p[i] = v.z[i] + beta * v.p[i]; });
    v.state->take_curvature(detail::sum_over_product(
        a, view, v.p, [=](int row, const Vec3& ap) { return dot(v.p[row], v.q[row] = ap); }));
  }

 private:
  /// On a GPU the host first looks at the iteration where the last solve of the same kind ended,
  /// and then after each further quarter. No result depends on it.
  static constexpr int kLongestBatch = 128;

  template <class T, class Map, class Finish>
  void sum_rows(detail::PcgVectors v, T zero, Map map, Finish finish) {
    if constexpr (B::kHasWarps) {
      backend_.reduce_then(v.x.size(), zero, detail::WhileRunning<Map>{v.state, map},
                           detail::Plus{}, finish);
    } else {
      backend_.reduce_then(v.x.size(), zero, map, detail::Plus{}, finish);
    }
  }

  B backend_;
  Buffer<Vec3, B> r_, z_, p_, q_;
  Buffer<detail::PcgState, B> state_;
  int last_iterations_[2] = {4, 4};  ///< from zero, and warm
};

}  // namespace agipc
