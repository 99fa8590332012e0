// The bending of one triangle, from the dihedral angles at its three edges.
#pragma once

#include "agipc/energy/detail/element_term.hpp"

namespace agipc::detail {

/// Twelve terms of the series of atan reach round-off within this.
inline constexpr double kSeriesRange = 0.2;

template <class T>
AGIPC_HD T arctangent_series(const T& t) {
  const T t2 = t * t, t4 = t2 * t2;
  T even = 0, odd = 0;
  AGIPC_UNROLL
  for (int k = 5; k >= 0; --k) {
    even = even * t4 + 1.0 / (4 * k + 1);
    odd = odd * t4 + 1.0 / (4 * k + 3);
  }
  return t * (even - t2 * odd);
}

/// atan2, whose series is several times faster at the small angles of most hinges, and as exact.
AGIPC_HD inline double angle_of(double y, double x) {
  return fabs(y) < kSeriesRange * x ? arctangent_series(y / x) : atan2(y, x);
}

/// An edge and the two corners beside it, as vectors from the edge's start.
struct Hinge {
  Vec3 edge, own, other;

  AGIPC_HD double angle() const {
    const Vec3 n1 = cross(edge, own), n2 = cross(other, edge);
    return angle_of(-dot(n1, other) * norm(edge), dot(n1, n2));
  }

  /// By the edge's start, its end, the own corner and the other.
  AGIPC_HD Array<Vec3, 4> gradient() const {
    const Vec3 n1 = cross(edge, own), n2 = cross(other, edge);
    const double length2 = squared_norm(edge), a1 = squared_norm(n1), a2 = squared_norm(n2);
    if (!(a1 > 0 && a2 > 0)) return {};
    const Vec3 g2 = -sqrt(length2) / a1 * n1, g3 = -sqrt(length2) / a2 * n2;
    const Vec3 g1 = -(dot(edge, own) * g2 + dot(edge, other) * g3) / length2;
    return {-g1 - g2 - g3, g1, g2, g3};
  }
};

/// A Kirchhoff plate's energy, area · D ((1 - ν) |S|² + ν tr²S) / 2, for the shape operator
/// S = Σ 2 (θ - θ₀) / (h + h') t tᵀ, where t is an edge's normal in the plane and h, h' are the
/// heights beside it (Oñate and Zárate 2000). A spring on each hinge alone would be a quarter too
/// soft on a square grid, and would depend on the direction of bending.
///
/// Corners 0 to 2 are the triangle; corner 3 + i lies across the edge from corner i to the next,
/// and repeats corner 0 if that edge is free.
struct Bending {
  Mat3 stiffness;  ///< on the three angles; zero in the row and column of a free edge
  Vec3 rest_angles;
  int repeats;  ///< bit i: corner 3 + i is also the next of the outer corners

  using Edges = EdgesOf<6>;

  AGIPC_HD static Hinge hinge(const Edges& e, int i) {
    const auto at = [&](int corner) { return corner == 0 ? Vec3{} : e[corner - 1]; };
    return {at((i + 1) % 3) - at(i), at((i + 2) % 3) - at(i), at(3 + i) - at(i)};
  }

  static Bending of(const Cell<6>& cell, const Edges& rest, double rigidity, double poisson) {
    const double area = norm(cross(rest[0], rest[1])) / 2;
    Bending b{};
    Vec3 weights{}, directions[3];
    for (int i = 0; i < 3; ++i) {
      const Hinge h = hinge(rest, i);
      const bool is_free = cell[3 + i] == cell[0];
      directions[i] = h.edge / norm(h.edge);
      weights[i] = 2 * norm(h.edge) / (2 * area + (is_free ? 0 : norm(cross(h.edge, h.other))));
      b.rest_angles[i] = is_free ? 0 : h.angle();
      if (!is_free && cell[3 + i] == cell[3 + (i + 1) % 3]) b.repeats |= 1 << i;
    }
    for (int k = 0; k < 9; ++k) {
      const double alignment = square(dot(directions[k / 3], directions[k % 3]));
      b.stiffness[k / 3][k % 3] =
          area * rigidity * weights[k / 3] * weights[k % 3] * ((1 - poisson) * alignment + poisson);
    }
    // A free edge carries no moment: eliminate its angle.
    for (int i = 0; i < 3; ++i) {
      if (cell[3 + i] != cell[0]) continue;
      b.stiffness = b.stiffness - outer(b.stiffness[i], b.stiffness[i] / b.stiffness[i][i]);
      for (int j = 0; j < 3; ++j) b.stiffness[i][j] = b.stiffness[j][i] = 0;
    }
    return b;
  }

  /// A block between two corners that are one vertex lands on the diagonal, with its mirror.
  AGIPC_HD bool are_one(int a, int b) const {
    return a >= 3 && a < b && (repeats >> (b == a + 1 ? a - 3 : 2) & 1) != 0;
  }

  AGIPC_HD Vec3 turns(const Edges& e) const {
    Vec3 result{};
    AGIPC_UNROLL
    for (int i = 0; i < 3; ++i) {
      if (stiffness[i][i] != 0) result[i] = hinge(e, i).angle() - rest_angles[i];
    }
    return result;
  }

  AGIPC_HD double energy(const Edges& e) const {
    const Vec3 t = turns(e);
    return 0.5 * dot(t, stiffness * t);
  }

  /// See `Viscous`.
  AGIPC_HD void relax_to(const Edges& start, const Edges& earlier, double carry) {
    rest_angles = {};
    rest_angles = turns(start) + carry * (turns(start) - turns(earlier));
  }

  /// The Hessian is Gauss-Newton's, ∇θᵀ K ∇θ: exact at rest, and never indefinite.
  AGIPC_HD void derivatives(const Edges& e, HessianKind, Derivatives<6>& out) const {
    Mat3 slopes[6] = {};  // row i: the gradient of angle i by this corner
    AGIPC_UNROLL
    for (int i = 0; i < 3; ++i) {
      const Array<Vec3, 4> g = hinge(e, i).gradient();
      AGIPC_UNROLL
      for (int k = 0; k < 4; ++k) slopes[k < 3 ? (i + k) % 3 : 3 + i][i] = g[k];
    }
    const Vec3 moments = stiffness * turns(e);
    AGIPC_UNROLL
    for (int b = 0; b < 6; ++b) {
      out.gradient[b] = transpose_times(slopes[b], moments);
      const Mat3 response = stiffness * slopes[b];
      AGIPC_UNROLL
      for (int a = 0; a < 6; ++a) {
        if (a > b) continue;
        const Mat3 block =
            a < 3 ? transpose(slopes[a]) * response : outer(slopes[a][a % 3], response[a % 3]);
        out.hessian(a, b) = are_one(a, b) ? block + transpose(block) : block;
      }
    }
  }
};

}  // namespace agipc::detail
