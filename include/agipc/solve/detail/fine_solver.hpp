// PCG with whichever preconditioner costs less.
#pragma once

#include <optional>
#include <utility>

#include "agipc/solve/detail/cost_model.hpp"
#include "agipc/solve/detail/difficulty.hpp"
#include "agipc/solve/detail/direct_parts.hpp"
#include "agipc/solve/pcg.hpp"

namespace agipc::detail {

/// Work is in the units of `CostModel`.
struct CountedSolve {
  SolveStatus status = SolveStatus::converged;
  int iterations = 0;
  double work = 0;

  void add(const PcgReport& pcg, double iteration_work) {
    status = pcg.status;
    iterations += pcg.iterations;
    work += iteration_work * (pcg.iterations + 1);
  }
};

/// Takes block Jacobi where that is expected to be cheap, and the strong preconditioner elsewhere,
/// or as soon as Jacobi has used up what the other would have cost.
template <class B, class Strong>
class FineSolver {
 public:
  FineSolver(const B& backend, bool always_strong, double launch_rows, bool factors = false,
             const std::vector<int>& stiff_rows = {})
      : always_strong_(always_strong),
        factors_(factors),
        launch_rows_(launch_rows),
        jacobi_(backend),
        strong_(backend),
        whole_(backend),
        stiff_rows_(backend, stiff_rows),
        rounded_(backend),
        pcg_(backend) {}

  void begin_step() {
    jacobi_was_slow_ = has_patches_ = false;
    whole_.begin_step();
    stiff_rows_.begin_step();
    estimate_.reset();
  }

  /// With `same_rows`, the rows are those of the last call, so its patches can serve again.
  CountedSolve solve(const BlockMatrix<B>& matrix, Span<const Vec3> points, Span<const Vec3> rhs,
                     Span<Vec3> x, PcgOptions options, bool same_rows,
                     Span<const double> least_stiffness = {}) {
    const CostModel cost{matrix.rows(), launch_rows_};
    CountedSolve count;
    if (!always_strong_ && !jacobi_was_slow_ &&
        jacobi_iterations(matrix, same_rows) < cost.cheap_iterations()) {
      count = smooth(matrix, rhs, x, options, kJacobiPatience * cost.cheap_iterations());
      if (count.status != SolveStatus::iteration_cap) return count;
      jacobi_was_slow_ = options.warm_start = true;
    }
    if (factors_ && whole_.setup(matrix, same_rows)) {
      count.add(pcg_.solve(matrix, rhs, x, whole_, options), cost.strong_iteration());
      if (count.status != SolveStatus::breakdown) return count;
      options.warm_start = true;
    }
    const bool keeps_patches = std::exchange(has_patches_, true) && same_rows;
    set_up(strong_, matrix, {points, {}, true}, keeps_patches);
    count.work += cost.strong_setup(keeps_patches);
    count.add(solve_strongly(matrix, least_stiffness, rhs, x, options, same_rows),
              cost.strong_iteration());
    if (count.status == SolveStatus::breakdown) {
      options.warm_start = true;
      count.add(pcg_.solve(matrix, rhs, x, with_jacobi(matrix), options), cost.jacobi_iteration());
    }
    if (count.iterations < kEasyIterations) jacobi_was_slow_ = false;
    return count;
  }

  /// At most `iterations` with block Jacobi, which hides smooth errors, so its test is stricter.
  CountedSolve smooth(const BlockMatrix<B>& matrix, Span<const Vec3> rhs, Span<Vec3> x,
                      PcgOptions options, int iterations) {
    options.max_iterations = lesser(options.max_iterations, iterations);
    options.settle_tolerance /= kJacobiStrictness;
    CountedSolve count;
    count.add(pcg_.solve(matrix, rhs, x, with_jacobi(matrix), options),
              CostModel{matrix.rows(), launch_rows_}.jacobi_iteration());
    return count;
  }

 private:
  using OfRows = std::conditional_t<B::kHasWarps, WarpFactor<B>, RowsFactor<B>>;

  /// Jacobi hands over at this multiple of what the strong solve would have cost.
  static constexpr int kJacobiPatience = 2;
  /// A strong solve with fewer iterations shows that the systems have become easy again.
  static constexpr int kEasyIterations = 4;
  /// Divides `settle_tolerance` for Jacobi.
  static constexpr double kJacobiStrictness = 3;

  /// A smaller matrix stays in the nearest cache, where a rounded copy gains nothing.
  static constexpr int kLeastRoundedRows = 256;

  /// A GPU takes no rounded copy: widening its numbers is an instruction in double precision, which
  /// most have few of.
  PcgReport solve_strongly(const BlockMatrix<B>& matrix, Span<const double> least_stiffness,
                           Span<const Vec3> rhs, Span<Vec3> x, const PcgOptions& options,
                           bool same_rows) {
    [[maybe_unused]] const bool rounds =
        !least_stiffness.empty() && matrix.rows() >= kLeastRoundedRows;
    const auto solve_with = [&](auto& preconditioner) {
      if constexpr (!B::kHasWarps) {
        if (rounds) {
          rounded_.round(matrix, least_stiffness);
          return pcg_.solve(rounded_, rhs, x, preconditioner, options);
        }
      }
      return pcg_.solve(matrix, rhs, x, preconditioner, options);
    };
    WithRows<Strong, OfRows> both{strong_, stiff_rows_};
    return stiff_rows_.setup(matrix, same_rows) ? solve_with(both) : solve_with(strong_);
  }

  /// The estimate costs a GPU a wait, so there one serves the whole time step.
  double jacobi_iterations(const BlockMatrix<B>& matrix, bool same_rows) {
    if (!estimate_ || !same_rows || launch_rows_ == 0)
      estimate_ = estimate_jacobi_iterations(matrix);
    return *estimate_;
  }

  BlockJacobi<B>& with_jacobi(const BlockMatrix<B>& matrix) {
    jacobi_.setup(matrix);
    return jacobi_;
  }

  bool always_strong_, factors_;
  double launch_rows_;
  std::optional<double> estimate_;
  bool jacobi_was_slow_ = false, has_patches_ = false;
  BlockJacobi<B> jacobi_;
  Strong strong_;
  std::conditional_t<B::kHasWarps, WarpFactor<B>, CheapFactor<B>> whole_;
  OfRows stiff_rows_;
  RoundedMatrix<B> rounded_;
  Pcg<B> pcg_;
};

}  // namespace agipc::detail
