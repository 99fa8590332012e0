// Dense Eigen copies and finite differences, as independent references.
#pragma once

#include <gmock/gmock.h>

#include <Eigen/Dense>

#include "agipc/interop/eigen_data.hpp"
#include "agipc/newton/energy_sum.hpp"
#include "selftest/inputs.hpp"
#include "support/errors.hpp"

namespace agipc::testing {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using selftest::Random;

inline Eigen::Matrix3d dense(const Mat3& m) {
  return Eigen::Map<const Eigen::Matrix<double, 3, 3, Eigen::RowMajor>>(m[0].items);
}

inline MatrixXd dense(Eigen::Index rows, const std::vector<BlockTriplet>& triplets) {
  MatrixXd a = MatrixXd::Zero(3 * rows, 3 * rows);
  for (const BlockTriplet& t : triplets) {
    const Eigen::Index i = t.row, j = t.column;
    a.block<3, 3>(3 * i, 3 * j) += dense(t.block);
    if (i != j) a.block<3, 3>(3 * j, 3 * i) += dense(t.block).transpose();
  }
  return a;
}

inline BlockMatrix<Cpu> sparse(int rows, const std::vector<BlockTriplet>& triplets) {
  BlockMatrix<Cpu> matrix{Cpu()};
  TripletReducer<Cpu>(Cpu()).build(rows, triplets, matrix);
  return matrix;
}

inline double relative_error(const MatrixXd& found, const MatrixXd& expected) {
  return (found - expected).norm() / expected.norm();
}

inline double least_eigenvalue(const MatrixXd& a) {
  return Eigen::SelfAdjointEigenSolver<MatrixXd>(a, Eigen::EigenvaluesOnly).eigenvalues()[0];
}

struct DenseDerivatives {
  VectorXd gradient;
  MatrixXd hessian;
};

/// What `assemble(x, assembler)` adds.
template <class Assemble>
DenseDerivatives assembled(const std::vector<Edge>& couplings, const std::vector<Vec3>& x,
                           const Assemble& assemble) {
  Assembler<Cpu> assembler(Cpu(), static_cast<int>(x.size()), couplings);
  assembler.clear();
  assemble(x, assembler);
  MatrixXd hessian = to_eigen(assembler.finish());
  return {as_vector(assembler.gradient()), hessian};
}

/// Central differences of `energy(x)`, and of the assembled gradient.
template <class Energy, class Assemble>
DenseDerivatives differenced(const std::vector<Edge>& couplings, const std::vector<Vec3>& x,
                             const Energy& energy, const Assemble& assemble, double h) {
  const int n = 3 * static_cast<int>(x.size());
  DenseDerivatives d{VectorXd(n), MatrixXd(n, n)};
  for (int i = 0; i < n; ++i) {
    std::vector<Vec3> ahead = x, behind = x;
    ahead[i / 3][i % 3] += h;
    behind[i / 3][i % 3] -= h;
    d.gradient[i] = (energy(ahead) - energy(behind)) / (2 * h);
    d.hessian.col(i) = (assembled(couplings, ahead, assemble).gradient -
                        assembled(couplings, behind, assemble).gradient) /
                       (2 * h);
  }
  return d;
}

}  // namespace agipc::testing
