// The Newton system of a stiff beam, in the solver's order.
#pragma once

#include <Eigen/SparseCholesky>

#include "agipc/energy/inertia.hpp"
#include "agipc/energy/solids.hpp"
#include "agipc/interop/detail/ordered_mesh.hpp"
#include "agipc/newton/pins.hpp"
#include "agipc/sim/shapes.hpp"
#include "agipc/solve/linear_solver.hpp"
#include "support/dense.hpp"

namespace agipc::testing {

/// Held at its low end in x, under gravity.
struct Beam {
  Cpu cpu;
  detail::OrderedMesh ordered;
  MeshView mesh = ordered.view();
  int n = mesh.rest.size();
  Assembler<Cpu> assembler{cpu, n, mesh_edges(mesh)};
  std::vector<Flag> fixed;
  std::vector<Vec3> rhs;

  explicit Beam(const Mesh& shape = make_box({1, 0.2, 0.2}, {20, 4, 4}), double young = 1e8)
      : ordered(shape.view()) {
    Inertia<Cpu> inertia(cpu, lumped_masses(mesh, 1000));
    Solids<Cpu> solids(cpu, mesh, Elastic::from_young(MaterialModel::neo_hookean, young, 0.3));
    inertia.begin_step(mesh.rest, std::vector<Vec3>(n), 0.1, {0, -9.81, 0});
    assembler.clear();
    EnergySum(inertia, solids).assemble(mesh.rest, assembler);
    for (int v = 0; v < n; ++v) {
      fixed.push_back(mesh.rest[v][0] < -0.499 ? 1 : 0);
      rhs.push_back(-assembler.gradient()[v]);
    }
    detail::eliminate<Cpu>(fixed, matrix(), rhs);
  }

  BlockMatrix<Cpu>& matrix() { return assembler.fixed_part(); }
  LinearSystem<Cpu> system() { return {matrix(), rhs, mesh.rest, fixed}; }
  VectorXd exact() {
    return Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>>(to_eigen(matrix()))
        .solve(as_vector(rhs));
  }
};

}  // namespace agipc::testing
