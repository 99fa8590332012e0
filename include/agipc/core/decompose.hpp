// Closed-form eigen and singular value decompositions of 3x3 matrices.
#pragma once

#include "agipc/core/math.hpp"

namespace agipc::detail {

/// The rotation (cosine, sine) that diagonalises [[a, b], [b, d]], larger eigenvalue first.
AGIPC_HD inline void principal_rotation(double a, double b, double d, double& cosine,
                                        double& sine) {
  const double half = 0.5 * (a - d);
  const double along = fabs(half) + sqrt(half * half + b * b) + 1e-150;
  const double scale = 1 / sqrt(along * along + b * b);
  cosine = scale * (half >= 0 ? along : b);
  sine = scale * (half >= 0 ? b : along);
}

/// Eigenvectors of a symmetric matrix, as the rows of a rotation, by falling eigenvalue.
///
/// The traceless part, scaled so that its characteristic polynomial is x³ - 3x - det, has one root
/// of magnitude at least √3 that lies √3 or more from the others. Its vector is well conditioned;
/// the other two follow from a 2x2 problem, so repeated eigenvalues need no special case.
AGIPC_HD inline Mat3 eigenvectors(const Mat3& a) {
  const Mat3 traceless = a - (trace(a) * (1.0 / 3)) * Mat3::identity();
  const double spread = squared_norm(traceless);
  if (!(spread > 1e-30 * squared_norm(a))) return Mat3::identity();
  const Mat3 b = sqrt(6 / spread) * traceless;
  const double mean = trace(b) * (1.0 / 3);  // round-off, which matters when `spread` is tiny
  const Mat3 c = b - mean * Mat3::identity();
  const double det = determinant(c);
  const double size = fabs(det);
  double root = 1.73218 + size * (0.165227 + size * (-0.020324 + size * 0.002345));  // ±1.3e-4
  AGIPC_UNROLL
  for (int i = 0; i < 2; ++i) root -= (root * (root * root - 3) - size) / (3 * (root * root - 1));

  const Mat3 m = c - (det >= 0 ? root : -root) * Mat3::identity();
  const Vec3 c0 = cross(m[1], m[2]), c1 = cross(m[2], m[0]), c2 = cross(m[0], m[1]);
  const Vec3 better = c0[0] > c1[1] ? c0 : c1;
  const Vec3 best = greater(c0[0], c1[1]) > c2[2] ? better : c2;
  const Vec3 lone = best / norm(best);

  const Vec3 p = perpendicular(lone), q = cross(lone, p);
  const Vec3 cp = c * p;
  double cosine = 1, sine = 0;
  principal_rotation(dot(p, cp), dot(q, cp), dot(q, c * q), cosine, sine);
  const Vec3 larger = cosine * p + sine * q, smaller = cosine * q - sine * p;
  return det >= 0 ? Mat3{lone, larger, smaller} : Mat3{larger, smaller, lone};
}

/// The nearest positive semi-definite matrix to a symmetric one.
AGIPC_HD inline Mat3 clamp_eigenvalues(const Mat3& a) {
  if (a[0][0] > 0 && a[0][0] * a[1][1] > square(a[0][1]) && determinant(a) > 0) return a;
  const Mat3 v = eigenvectors(a);
  Mat3 result{};
  AGIPC_UNROLL
  for (int k = 0; k < 3; ++k) result += greater(dot(v[k], a * v[k]), 0.0) * outer(v[k], v[k]);
  return result;
}

/// f = Σ sigma[k] u[k] v[k]ᵀ. The rows of `u` and `v` form rotations, so sigma[2] carries the sign
/// of the determinant.
struct Svd {
  Mat3 u;
  Vec3 sigma;
  Mat3 v;
};

/// From the right singular vectors and their images under f.
AGIPC_HD inline Svd svd_from(const Vec3& first, Vec3 second, const Vec3& third, const Mat3& v) {
  const double s0 = norm(first);
  const Vec3 u0 = s0 > 0 ? first / s0 : Vec3{1, 0, 0};
  second -= dot(second, u0) * u0;
  const double s1 = norm(second);
  const Vec3 u1 = s1 > 1e-10 * s0 ? second / s1 : perpendicular(u0);
  const Vec3 u2 = cross(u0, u1);
  return {{u0, u1, u2}, {s0, s1, dot(u2, third)}, v};
}

AGIPC_HD inline Svd svd(const Mat3& f) {
  const Mat3 v = eigenvectors(transpose(f) * f);
  return svd_from(f * v[0], f * v[1], f * v[2], v);
}

}  // namespace agipc::detail
