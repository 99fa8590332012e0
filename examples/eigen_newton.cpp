// A plain Eigen Newton solver for a stiff beam of springs, with four linear solvers in turn.
#include <Eigen/IterativeLinearSolvers>
#include <agipc/interop/eigen_solver.hpp>
#include <agipc/solve/adaptive_solver.hpp>
#include <chrono>
#include <cstdio>

using Eigen::VectorXd;
using Matrix = Eigen::SparseMatrix<double>;

constexpr int kSide = 10, kLength = 60, kVertices = kSide * kSide * kLength;

/// A lattice in which each vertex is tied to its 26 neighbours.
void make_beam(Eigen::MatrixXd& rest, Eigen::MatrixXi& springs) {
  const auto cell = [](int v) {
    return Eigen::Vector3i(v / (kSide * kSide), v / kSide % kSide, v % kSide);
  };
  std::vector<Eigen::RowVector2i> pairs;
  rest.resize(kVertices, 3);
  for (int a = 0; a < kVertices; ++a) {
    rest.row(a) = 0.02 * cell(a).cast<double>();
    for (int b = a + 1; b < std::min(a + 2 * kSide * kSide, kVertices); ++b) {
      if ((cell(a) - cell(b)).cwiseAbs().maxCoeff() == 1) pairs.emplace_back(a, b);
    }
  }
  springs.resize(std::ssize(pairs), 2);
  for (int s = 0; s < springs.rows(); ++s) springs.row(s) = pairs[s];
}

/// The forces and Hessian of one long time step under gravity, with the first layer held.
void assemble(const Eigen::MatrixXd& rest, const Eigen::MatrixXi& springs, const VectorXd& x,
              VectorXd& force, Matrix& hessian) {
  constexpr double kMass = 0.008, kDt = 0.1, kStiffness = 1e5;
  std::vector<Eigen::Triplet<double>> entries;
  const auto add = [&](int a, int b, const Eigen::Matrix3d& block) {
    for (int k = 0; k < 9; ++k)
      entries.emplace_back(3 * a + k / 3, 3 * b + k % 3, block(k / 3, k % 3));
  };
  const auto at = [](auto& vector, Eigen::Index v) { return vector.template segment<3>(3 * v); };
  force.resize(x.size());
  for (int v = 0; v < kVertices; ++v) {
    const double hold = v < kSide * kSide ? kStiffness : kMass / (kDt * kDt);
    at(force, v) =
        hold * (rest.row(v).transpose() - at(x, v)) - 9.81 * kMass * Eigen::Vector3d::UnitY();
    add(v, v, hold * Eigen::Matrix3d::Identity());
  }
  for (const auto& s : springs.rowwise()) {
    const Eigen::Vector3d e = at(x, s[1]) - at(x, s[0]);
    const double slack = (rest.row(s[1]) - rest.row(s[0])).norm() / e.norm();
    at(force, s[0]) += kStiffness * (1 - slack) * e;
    at(force, s[1]) -= kStiffness * (1 - slack) * e;
    const double across = std::max(1 - slack, 0.0);
    const Eigen::Matrix3d k = kStiffness * (across * Eigen::Matrix3d::Identity() +
                                            (1 - across) * e * e.transpose() / e.squaredNorm());
    for (int pair = 0; pair < 4; ++pair)
      add(s[pair / 2], s[pair % 2], pair % 3 == 0 ? k : -k.eval());
  }
  hessian.resize(x.size(), x.size());
  hessian.setFromTriplets(entries.begin(), entries.end());
}

int main() try {
  Eigen::MatrixXd rest;
  Eigen::MatrixXi elements;
  make_beam(rest, elements);
  const auto newton = [&](const char* name, const auto& solve) {
    VectorXd x = rest.transpose().reshaped(), force;
    Matrix hessian;
    std::chrono::duration<double> spent{};
    for (int iteration = 0; iteration < 4; ++iteration) {
      assemble(rest, elements, x, force, hessian);
      const auto start = std::chrono::steady_clock::now();
      x += solve(hessian, force, x);
      spent += std::chrono::steady_clock::now() - start;
    }
    const double sag = rest(kVertices - 1, 1) - x[3 * kVertices - 2];
    std::printf("%-34s %.3f s, the tip sags %.5f m\n", name, spent.count(), sag);
    return sag;
  };

  const double plain =
      newton("Eigen's CG", [](const Matrix& hessian, const VectorXd& force, const VectorXd&) {
        Eigen::ConjugateGradient<Matrix, Eigen::Lower | Eigen::Upper> cg(hessian);
        return VectorXd(cg.setTolerance(1e-4).solve(force));
      });

  // [solver]
  agipc::EigenSolver<> solver(rest, agipc::PcgOptions{.tolerance = 1e-4});
  const auto solve = [&](const Matrix& hessian, const VectorXd& force, const VectorXd& x) {
    VectorXd step = solver.compute(hessian).solve(force, x);
    if (solver.report().status != agipc::SolveStatus::converged) throw agipc::Error("no solution");
    return step;
  };
  // [solver]
  const double ours = newton("agipc", solve);

  // [adaptive]
  agipc::EigenSolver<agipc::AdaptiveSolver<agipc::Cpu>> adaptive(rest);
  const auto direction = [&](const Matrix& hessian, const VectorXd& force, const VectorXd& x) {
    constexpr double kStepTolerance = 1e-6;  // metres: Newton's method stops below it
    VectorXd step = adaptive.compute(hessian).solve(force, x, kStepTolerance);
    if (adaptive.report().status != agipc::SolveStatus::converged) throw agipc::Error("failed");
    return step;
  };
  // [adaptive]
  const double coarsened = newton("agipc, adaptive", direction);

  // [preconditioner]
  Eigen::ConjugateGradient<Matrix, Eigen::Lower | Eigen::Upper, agipc::EigenPreconditioner> cg;
  cg.preconditioner().set_mesh(rest);
  // [preconditioner]
  const double mixed =
      newton("Eigen's CG, agipc's preconditioner",
             [&](const Matrix& hessian, const VectorXd& force, const VectorXd&) {
               return VectorXd(cg.setTolerance(1e-4).compute(hessian).solve(force));
             });
  const auto agrees = [&](double sag) { return std::abs(sag / plain - 1) < 1e-3; };
  return agrees(ours) && agrees(coarsened) && agrees(mixed) ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
