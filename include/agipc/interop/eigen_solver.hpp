// The linear solver and the preconditioner, with Eigen's types and verbs.
#pragma once

#include <optional>

#include "agipc/interop/eigen_data.hpp"
#include "agipc/interop/mesh_solver.hpp"

namespace agipc {

/// `MeshSolver` on the CPU, for a symmetric `Eigen::SparseMatrix<double>` of 3n rows that stores
/// either triangle or both.
template <LinearSolver<Cpu> Method = FullSolver<Cpu, Multilevel<Cpu>>>
class EigenSolver : private MeshSolver<Cpu, Method> {
  using Base = MeshSolver<Cpu, Method>;

 public:
  /// A row for each vertex, and a row for each tet, triangle or segment.
  template <class... Options>
  EigenSolver(const Eigen::MatrixXd& rest, const Eigen::MatrixXi& elements,
              const Options&... options)
      : Base(Cpu(), EigenMesh(rest, elements).view(), options...) {}

  /// Copies the matrix.
  template <class Matrix>
  EigenSolver& compute(const Eigen::SparseCompressedBase<Matrix>& matrix) {
    detail::load_eigen_matrix(matrix.derived(), this->system_);
    return *this;
  }

  /// See `MeshSolver::solve`. Check `report().status` afterwards.
  Eigen::VectorXd solve(const Eigen::VectorXd& rhs, const Eigen::VectorXd& positions = {},
                        double step_tolerance = 0) {
    detail::require_size("rhs", static_cast<int>(rhs.size()), 3 * this->system_.rows());
    Eigen::VectorXd x(rhs.size());
    report_ = Base::solve(as_points(rhs), as_points(x), as_points(positions), step_tolerance);
    return x;
  }

  const SolveReport& report() const { return report_; }
  using Base::method;

 private:
  SolveReport report_;
};

/// `Multilevel` for `Eigen::ConjugateGradient`. Call `cg.preconditioner().set_mesh(...)` before
/// `cg.compute(...)`.
class EigenPreconditioner {
 public:
  void set_mesh(const Eigen::MatrixXd& rest, const Eigen::MatrixXi& elements) {
    parts_.emplace(Cpu(), detail::OrderedMesh(EigenMesh(rest, elements).view()));
  }

  // NOLINTBEGIN(readability-identifier-naming): Eigen's names
  template <class Matrix>
  EigenPreconditioner& analyzePattern(const Matrix&) {
    return *this;
  }
  // NOLINTEND(readability-identifier-naming)
  template <class Matrix>
  EigenPreconditioner& factorize(const Matrix& matrix) {
    return compute(matrix);
  }
  template <class Matrix>
  EigenPreconditioner& compute(const Matrix& matrix) {
    Parts& p = parts();
    detail::load_eigen_matrix(matrix, p.system);
    p.multilevel.setup(p.system.matrix(), {p.rest});
    return *this;
  }

  Eigen::VectorXd solve(const Eigen::VectorXd& residual) const {
    Parts& p = parts();
    p.multilevel.apply(p.system.take("residual", as_points(residual), p.r), p.z);
    Eigen::VectorXd z(residual.size());
    p.system.give(p.z, as_points(z));
    return z;
  }

  static Eigen::ComputationInfo info() { return Eigen::Success; }

 private:
  struct Parts {
    detail::OrderedSystem<Cpu> system;
    Multilevel<Cpu> multilevel;
    Buffer<Vec3, Cpu> rest, r, z;

    Parts(const Cpu& cpu, const detail::OrderedMesh& mesh)
        : system(cpu, mesh),
          multilevel(cpu),
          rest(cpu, mesh.view().rest),
          r(cpu),
          z(cpu, rest.size()) {}
  };

  Parts& parts() const {
    detail::require(parts_.has_value(), "call set_mesh on the preconditioner first");
    return *parts_;
  }

  mutable std::optional<Parts> parts_;
};

}  // namespace agipc
