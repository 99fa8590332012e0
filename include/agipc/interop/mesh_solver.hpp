// A linear solver that takes the caller's arrays, in the caller's vertex order.
#pragma once

#include <functional>
#include <optional>

#include "agipc/backend/cpu.hpp"
#include "agipc/interop/detail/caller_system.hpp"
#include "agipc/interop/detail/first_iterate.hpp"
#include "agipc/solve/linear_solver.hpp"
#include "agipc/solve/multilevel.hpp"

namespace agipc {

template <LinearSolver<Cpu> Method>
class EigenSolver;

/// Solves symmetric positive definite systems with three unknowns a vertex. Arrays are read in
/// back-end memory and not kept. Wrong sizes, indices out of range, values that are not finite and
/// a matrix that is not symmetric throw `InputError`.
///
/// An unknown may be fixed by a large penalty, or by an identity row. That row's column may be left
/// if both triangles are given.
///
/// The default method runs PCG to its residual tolerance. `AdaptiveSolver` and `CoarseningSolver`
/// are for use inside Newton's method, and need `positions`.
template <Backend B, LinearSolver<B> Method = FullSolver<B, Multilevel<B>>>
class MeshSolver {
 public:
  /// The mesh needs only its rest positions: without cells, the first matrix shows which vertices
  /// are neighbours. `options` go to the method's constructor, as `PcgOptions` do for the default.
  template <class... Options>
  MeshSolver(const B& backend, const MeshView& mesh, const Options&... options)
      : system_(backend, mesh),
        warm_start_((asks_warm_start(options) || ...)),
        first_(backend),
        rhs_(backend),
        positions_(backend),
        guess_(backend),
        x_(backend),
        correction_(backend) {
    make_method(method_, system_, options...);
    if constexpr ((std::copy_constructible<Options> && ...)) {
      remake_method_ = [options...](std::optional<Method>& method,
                                    const detail::CallerSystem<B>& system) {
        make_method(method, system, options...);
      };
    } else {
      system_.keep_order();
    }
  }

  /// Copies the matrix. Triplets that meet are summed.
  void set_matrix(Span<const BlockTriplet> triplets, Stored stored) {
    system_.set_matrix(triplets, stored);
    is_set_up_ = false;
  }
  /// The same from block CSR arrays.
  void set_matrix(const BlockCsr& matrix, Stored stored) {
    system_.set_matrix(matrix, stored);
    is_set_up_ = false;
  }

  /// `positions` are where the matrix was assembled; giving them makes the default faster.
  /// `step_tolerance` is that of `LinearSystem`. With `PcgOptions::warm_start` it starts from `x`,
  /// if that is better than zero.
  SolveReport solve(Span<const Vec3> rhs, Span<Vec3> x, Span<const Vec3> positions = {},
                    double step_tolerance = 0) {
    return solve_from(warm_start_, rhs, x, positions, step_tolerance);
  }

  /// The solver inside, which numbers the vertices in its own order.
  Method& method() {
    // A new order needs a new method, which would drop what the caller sets on this one.
    if (system_.mesh().has_cells()) system_.keep_order();
    return current_method();
  }

  AGIPC_PRIVATE_KERNELS
  template <LinearSolver<Cpu>>
  friend class EigenSolver;

  SolveReport solve_from(bool is_warm, Span<const Vec3> rhs, Span<Vec3> x,
                         Span<const Vec3> positions, double step_tolerance) {
    const B& backend = system_.backend();
    detail::require_array(backend, "x", x, system_.rows());
    const BlockMatrix<B>& matrix = system_.matrix();
    LinearSystem<B> ordered{
        matrix,
        system_.take_rhs(rhs, rhs_),
        positions.empty() ? Span<Vec3>() : system_.take("positions", positions, positions_),
        {},
        step_tolerance};
    if (!std::exchange(is_set_up_, true)) first_.setup(matrix);
    const Span<Vec3> sum = x_.resize(x.size()), correction = correction_.resize(x.size());
    ordered.strictness =
        first_.begin(matrix, is_warm ? system_.reordered(x, guess_) : Span<Vec3>(), rhs_, sum);
    detail::fill_zero(backend, correction);
    const SolveReport report = current_method().solve(ordered, correction);
    backend.for_each(sum.size(), AGIPC_KERNEL([=](int v) { sum[v] += correction[v]; }));
    system_.give(sum, x);
    return report;
  }

 private:
  template <class Options>
  static bool asks_warm_start([[maybe_unused]] const Options& options) {
    if constexpr (requires { options.pcg.warm_start; }) return options.pcg.warm_start;
    if constexpr (std::same_as<Options, PcgOptions>) return options.warm_start;
    return false;
  }

  template <class... Options>
  static void make_method(std::optional<Method>& method, const detail::CallerSystem<B>& system,
                          const Options&... options) {
    if constexpr (std::constructible_from<Method, B, MeshView, Options...>) {
      method.emplace(system.backend(), system.mesh().solver_view(), options...);
    } else {
      method.emplace(system.backend(), options...);
    }
  }

  Method& current_method() {
    if (!method_ || reorderings_ != system_.reorderings()) remake_method_(method_, system_);
    reorderings_ = system_.reorderings();
    return method_.value();
  }

  detail::CallerSystem<B> system_;
  bool warm_start_, is_set_up_ = false;
  int reorderings_ = 0;
  std::optional<Method> method_;
  std::function<void(std::optional<Method>&, const detail::CallerSystem<B>&)> remake_method_;
  detail::FirstIterate<B> first_;
  Buffer<Vec3, B> rhs_, positions_, guess_, x_, correction_;
};

}  // namespace agipc
