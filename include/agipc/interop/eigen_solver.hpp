// The linear solver and the preconditioner, with Eigen's types and verbs.
#pragma once

#include <optional>

#include "agipc/interop/detail/eigen_arguments.hpp"
#include "agipc/interop/detail/eigen_blocks.hpp"
#include "agipc/interop/mesh_solver.hpp"

namespace agipc {

/// `MeshSolver` on the CPU, for a symmetric sparse Eigen matrix of 3n rows. It may be of floats or
/// doubles, an expression, in either `Layout`, and hold either triangle or both.
///
/// Points are an Eigen matrix with a row for each, a vector of 3n values, or a list such as
/// `std::vector<Eigen::Vector3d>`.
template <LinearSolver<Cpu> Method = FullSolver<Cpu, Multilevel<Cpu>>>
class EigenSolver {
 public:
  /// `rest` holds the vertices that the matrix has rows for. `options` are those of `MeshSolver`.
  template <class... Options>
  requires(!std::convertible_to<Options, detail::AnyElements> &&
           ...) explicit EigenSolver(const detail::AnyPoints& rest, const Options&... options)
      : EigenSolver(rest, detail::AnyElements(), options...) {}

  /// With a row for each element too, which only `CoarseningSolver` gains from.
  template <class... Options>
  EigenSolver(const detail::AnyPoints& rest, const detail::AnyElements& elements,
              const Options&... options)
      : solver_(Cpu(), elements.with(rest), options...) {}

  /// For the matrices that follow. By default each one's own is found.
  EigenSolver& set_layout(Layout layout) {
    wanted_ = layout;
    return *this;
  }
  /// That of the last matrix, which vectors share.
  Layout layout() const { return layout_; }

  /// Copies the matrix.
  template <class Matrix>
  EigenSolver& compute(const Eigen::EigenBase<Matrix>& matrix) {
    solver_.is_set_up_ = false;
    layout_ = detail::load_eigen_matrix(matrix.derived(), wanted_, true, solver_.system_);
    return *this;
  }

  /// See `MeshSolver::solve`, and check `report().status` afterwards. The result has the shape and
  /// the scalar of `rhs`. With `PcgOptions::warm_start` it starts from the last result.
  template <class Rhs>
  auto solve(const Eigen::EigenBase<Rhs>& rhs, const detail::AnyPoints& positions = {},
             double step_tolerance = 0) {
    return solve_from(solver_.warm_start_, rhs, positions, step_tolerance);
  }

  /// The same, from `guess` if that is better than zero.
  template <class Rhs>
  auto solve_with_guess(const Eigen::EigenBase<Rhs>& rhs, const detail::AnyPoints& guess,
                        const detail::AnyPoints& positions = {}, double step_tolerance = 0) {
    const HostList<Vec3> start = guess.in(layout_);
    detail::require_size("guess", start.size(), solver_.system_.rows());
    x_.assign(start.begin(), start.end());
    return solve_from(true, rhs, positions, step_tolerance);
  }

  /// Of the last solve.
  const SolveReport& report() const { return report_; }
  /// See `MeshSolver::method`.
  Method& method() { return solver_.method(); }

 private:
  template <class Rhs>
  auto solve_from(bool is_warm, const Eigen::EigenBase<Rhs>& rhs,
                  const detail::AnyPoints& positions, double step_tolerance) {
    detail::require_size("rhs", static_cast<int>(rhs.size()), 3 * solver_.system_.rows());
    x_.resize(solver_.system_.rows());
    report_ = solver_.solve_from(is_warm, detail::copy_points("rhs", rhs, layout_), x_,
                                 positions.in(layout_), step_tolerance);
    return detail::shaped_like(rhs, x_, layout_);
  }

  MeshSolver<Cpu, Method> solver_;
  Layout wanted_ = Layout::automatic, layout_ = Layout::by_vertex;
  std::vector<Vec3> x_;
  SolveReport report_;
};

/// `Multilevel` for `Eigen::ConjugateGradient`. Call `cg.preconditioner().set_mesh(...)` before
/// `cg.compute(...)`. It takes the matrices and points that `EigenSolver` does.
class EigenPreconditioner {
 public:
  /// `elements` are optional.
  void set_mesh(const detail::AnyPoints& rest, const detail::AnyElements& elements = {}) {
    parts_.emplace(Cpu(), elements.with(rest));
  }
  /// See `EigenSolver::set_layout`.
  void set_layout(Layout layout) { wanted_ = layout; }

  /// Does nothing.
  template <class Matrix>
  EigenPreconditioner& analyzePattern(const Matrix&) {  // NOLINT(readability-identifier-naming)
    return *this;
  }
  /// The same as `compute`.
  template <class Matrix>
  EigenPreconditioner& factorize(const Matrix& matrix) {
    return compute(matrix);
  }
  /// Sets up for this matrix.
  template <class Matrix>
  EigenPreconditioner& compute(const Matrix& matrix) {
    Parts& p = parts();
    layout_ = detail::load_eigen_matrix(matrix, wanted_, false, p.system);
    p.multilevel.setup(p.system.matrix(), {p.system.mesh().view().rest});
    return *this;
  }

  /// Applies it.
  template <class Residual>
  auto solve(const Eigen::EigenBase<Residual>& residual) const {
    Parts& p = parts();
    std::vector<Vec3> values = detail::copy_points("residual", residual, layout_);
    p.multilevel.apply(p.system.take("residual", values, p.r), p.z);
    p.system.give(p.z, values);
    return detail::shaped_like(residual, values, layout_);
  }

  /// Always success, since failures throw.
  static Eigen::ComputationInfo info() { return Eigen::Success; }

 private:
  struct Parts {
    detail::CallerSystem<Cpu> system;
    Multilevel<Cpu> multilevel;
    Buffer<Vec3, Cpu> r, z;

    Parts(const Cpu& cpu, const MeshView& mesh)
        : system(cpu, mesh), multilevel(cpu), r(cpu), z(cpu, mesh.rest.size()) {}
  };

  Parts& parts() const {
    detail::require(parts_.has_value(), "call set_mesh on the preconditioner first");
    return *parts_;
  }

  mutable std::optional<Parts> parts_;
  Layout wanted_ = Layout::automatic, layout_ = Layout::by_vertex;
};

}  // namespace agipc
