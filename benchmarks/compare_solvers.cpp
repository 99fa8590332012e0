// Solves a file of save_system to |r| / |b| <= 1e-3 in several ways. Prints each one's name,
// iterations and best time of three in seconds, set-up included, between tabs.
#include <Eigen/IterativeLinearSolvers>
#include <fstream>
#ifdef AGIPC_HAS_CHOLMOD
#include <Eigen/CholmodSupport>
#endif

#include "agipc/agipc.hpp"

using namespace agipc;
using Sparse = Eigen::SparseMatrix<double>;

template <class T>
std::vector<T> take(std::ifstream& file, int count) {
  std::vector<T> items(count);
  if (!file.read(reinterpret_cast<char*>(items.data()), sizeof(T) * count)) {
    throw InputError("the file is missing or cut short");
  }
  return items;
}

int main(int argc, char** argv) try {
  if (argc != 2) throw InputError("usage: compare_solvers FILE");
  std::ifstream file(argv[1], std::ios::binary);
  const std::vector<int> sizes = take<int>(file, 2);
  const int n = sizes[0];
  const Cpu cpu;
  BlockMatrix<Cpu> matrix(cpu);
  matrix.storage().starts.upload(take<int>(file, n + 1));
  matrix.storage().columns.upload(take<int>(file, sizes[1]));
  matrix.storage().blocks.upload(take<Mat3>(file, sizes[1]));
  matrix.index_pattern();
  const std::vector<Vec3> rhs = take<Vec3>(file, n), positions = take<Vec3>(file, n);
  const Sparse a = to_eigen(matrix);
  const Eigen::VectorXd b = as_vector(rhs), points = as_vector(positions);
  Eigen::VectorXd x(b.size());

  const auto race = [&](const char* name, const auto& solve) {
    double best = detail::kInfinity;
    long iterations = 0;
    for (int attempt = 0; attempt < 3; ++attempt) {
      detail::Stopwatch watch;
      iterations = solve();
      best = std::min(best, watch.lap());
    }
    if (!((a * x - b).norm() < 1.1e-3 * b.norm()))
      throw Error(std::string(name) + " did not converge");
    std::printf("%s\t%ld\t%.5f\n", name, iterations, best);
  };
  const auto ours = [&](const char* name, auto solver) {
    race(name, [&] { return solver.solve({matrix, rhs, positions}, as_points(x)).iterations; });
  };
  ours("multilevel", FullSolver<Cpu, Multilevel<Cpu>>(cpu, {positions}));
  ours("MAS", FullSolver<Cpu, Mas<Cpu>>(cpu, {positions}));
  ours("block Jacobi", FullSolver<Cpu>(cpu, {positions}));

  Eigen::MatrixXi edges(matrix.block_count(), 2);
  for (int k = 0; k < edges.rows(); ++k)
    edges.row(k) << matrix.block_rows()[k], matrix.view().columns[k];
  const Eigen::MatrixXd rest = points.reshaped(3, n).transpose();
  MeshSolver<Cpu> from_blocks(cpu, EigenMesh(rest, edges).view());
  race("MeshSolver", [&] {
    from_blocks.set_matrix({matrix.view().starts, matrix.view().columns, matrix.view().blocks},
                           Stored::upper);
    return from_blocks.solve(rhs, as_points(x), positions).iterations;
  });
  EigenSolver<> from_eigen(rest, edges);
  race("EigenSolver", [&] {
    x = from_eigen.compute(a).solve(b, points);
    return from_eigen.report().iterations;
  });
  race("Eigen CG", [&] {
    // With both triangles, Eigen's product is threaded.
    Eigen::ConjugateGradient<Sparse, Eigen::Lower | Eigen::Upper> cg(a);
    x = cg.setTolerance(1e-3).solve(b);
    return cg.iterations();
  });
#ifdef AGIPC_HAS_CHOLMOD
  // The analysis is left out, as a simulator would keep it while the contacts stay the same.
  Eigen::CholmodSupernodalLLT<Sparse> cholmod;
  cholmod.analyzePattern(a);
  race("CHOLMOD", [&] {
    cholmod.factorize(a);
    x = cholmod.solve(b);
    return 0;
  });
#endif
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
