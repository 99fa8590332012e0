// The mathematics of a tetrahedron with ten nodes.
#pragma once

#include "agipc/energy/detail/tet_element.hpp"

namespace agipc::detail {

/// The corners at the ends of each of nodes 4 to 9, in VTK's order.
AGIPC_HD constexpr int edge_end(int node, int end) {
  constexpr int kEnds[6][2] = {{0, 1}, {1, 2}, {0, 2}, {0, 3}, {1, 3}, {2, 3}};
  return node < 4 ? node : kEnds[node - 4][end];
}

/// Gauss's rule of four points, which is exact for linear elasticity. Point q has the barycentric
/// coordinate `kNear` of corner q, and `kFar` of the others.
struct GaussPoints {
  static constexpr double kFar = 0.1381966011250105, kNear = 1 - 3 * kFar;

  /// At a point, the deformation is that of a linear tet, whose corner m is Σ ∂N/∂λ_m · x over the
  /// nodes. This is a node's weight in the corner at one of its ends.
  AGIPC_HD static constexpr double weight(int point, int node, int end) {
    const double other = edge_end(node, 1 - end) == point ? kNear : kFar;
    return node >= 4 ? 4 * other : end == 0 ? 4 * other - 1 : 0;
  }

  /// That tet's edges.
  AGIPC_HD static Mat3 edges(int point, const EdgesOf<10>& nodes) {
    Vec3 y[4] = {};
    AGIPC_UNROLL
    for (int node = 1; node < 10; ++node) {
      y[edge_end(node, 0)] += weight(point, node, 0) * nodes[node - 1];
      if (node >= 4) y[edge_end(node, 1)] += weight(point, node, 1) * nodes[node - 1];
    }
    return {y[1] - y[0], y[2] - y[0], y[3] - y[0]};
  }

  /// Adds derivatives by that tet's corners to those by the nodes.
  AGIPC_HD static void add(int point, const Derivatives<4>& linear, Derivatives<10>& out) {
    const auto block = [&](int m, int n) {
      return m <= n ? linear.hessian(m, n) : transpose(linear.hessian(n, m));
    };
    AGIPC_UNROLL
    for (int a = 0; a < 10; ++a) {
      const int first = edge_end(a, 0), second = edge_end(a, 1);
      const double u = weight(point, a, 0), v = weight(point, a, 1);
      out.gradient[a] += u * linear.gradient[first] + v * linear.gradient[second];
      Mat3 row[4];
      AGIPC_UNROLL
      for (int n = 0; n < 4; ++n)
        row[n] = a < 4 ? u * block(a, n) : u * block(first, n) + v * block(second, n);
      AGIPC_UNROLL
      for (int b = 0; b < 10; ++b) {
        if (b < a) continue;
        out.hessian(a, b) += weight(point, b, 0) * row[edge_end(b, 0)];
        if (b >= 4) out.hessian(a, b) += weight(point, b, 1) * row[edge_end(b, 1)];
      }
    }
  }
};

/// Any element of a linear tet, at each of the four points.
template <class Linear>
struct Quadratic {
  using Edges = EdgesOf<10>;

  Linear points[4];

  AGIPC_HD double energy(const Edges& e) const {
    double sum = 0;
    for (int q = 0; q < 4; ++q) sum += points[q].energy(GaussPoints::edges(q, e));
    return sum;
  }

  AGIPC_HD void derivatives(const Edges& e, HessianKind kind, Derivatives<10>& out) const {
    out = {};
    Derivatives<4> linear[4];
    evaluate(e, kind, linear);
    for (int q = 0; q < 4; ++q) GaussPoints::add(q, linear[q], out);
  }

  AGIPC_HD double max_step(const Edges& e, const Edges& change, double limit) const {
    for (int q = 0; q < 4; ++q)
      limit = points[q].max_step(GaussPoints::edges(q, e), GaussPoints::edges(q, change), limit);
    return limit;
  }

  AGIPC_HD void relax_to(const Edges& start, const Edges& earlier, double carry) {
    for (int q = 0; q < 4; ++q)
      points[q].relax_to(GaussPoints::edges(q, start), GaussPoints::edges(q, earlier), carry);
  }

 private:
  AGIPC_HD void evaluate(const Edges& e, HessianKind kind, Derivatives<4> (&out)[4]) const {
#ifndef __CUDACC__
    if constexpr (HasLanes<Linear>) {
      const Mat3 edges[] = {GaussPoints::edges(0, e), GaussPoints::edges(1, e),
                            GaussPoints::edges(2, e), GaussPoints::edges(3, e)};
      Derivatives<4, Lanes> four;
      Linear::derivatives(points, pack_matrices([&](int q) { return edges[q]; }), kind, four);
      for (int q = 0; q < 4; ++q) {
        for (int a = 0; a < 4; ++a) out[q].gradient[a] = unpack(four.gradient[a], q);
        for (int k = 0; k < Derivatives<4>::kBlocks; ++k)
          out[q].blocks[k] = unpack(four.blocks[k], q);
      }
      return;
    }
#endif
    for (int q = 0; q < 4; ++q) points[q].derivatives(GaussPoints::edges(q, e), kind, out[q]);
  }
};

/// Throws if tet `index` is flat, or so curved that it is inside out at one of its points.
template <class Material>
Quadratic<TetElement<Material>> quadratic_tet(Span<const Vec3> rest, const Cell<10>& nodes,
                                              const Material& material, int index) {
  Quadratic<TetElement<Material>> tet{};
  const EdgesOf<10> edges = edges_of(rest, nodes);
  const double side = determinant(GaussPoints::edges(0, edges));
  for (int q = 0; q < 4; ++q) {
    if (!(side * determinant(GaussPoints::edges(q, edges)) > 0))
      throw_degenerate("quadratic tets", index);
    tet.points[q] = TetElement<Material>::of(GaussPoints::edges(q, edges), material);
    tet.points[q].volume /= 4;
  }
  return tet;
}

}  // namespace agipc::detail
