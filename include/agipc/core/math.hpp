// Three-vectors and 3x3 matrices.
#pragma once

#include "agipc/core/scalar.hpp"

namespace agipc {

/// Three doubles with no padding. `Vec3{}` is zero.
struct Vec3 {
  double items[3];

  AGIPC_HD double& operator[](int i) { return items[i]; }
  AGIPC_HD const double& operator[](int i) const { return items[i]; }
};

AGIPC_HD inline bool operator==(const Vec3& a, const Vec3& b) {
  return a[0] == b[0] && a[1] == b[1] && a[2] == b[2];
}
AGIPC_HD inline Vec3 operator+(const Vec3& a, const Vec3& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}
AGIPC_HD inline Vec3 operator-(const Vec3& a, const Vec3& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}
AGIPC_HD inline Vec3 operator-(const Vec3& a) { return {-a[0], -a[1], -a[2]}; }
AGIPC_HD inline Vec3 operator*(double s, const Vec3& a) { return {s * a[0], s * a[1], s * a[2]}; }
AGIPC_HD inline Vec3 operator/(const Vec3& a, double s) { return (1 / s) * a; }
AGIPC_HD inline Vec3& operator+=(Vec3& a, const Vec3& b) { return a = a + b; }
AGIPC_HD inline Vec3& operator-=(Vec3& a, const Vec3& b) { return a = a - b; }
AGIPC_HD inline double dot(const Vec3& a, const Vec3& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
AGIPC_HD inline Vec3 cross(const Vec3& a, const Vec3& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}
AGIPC_HD inline double squared_norm(const Vec3& a) { return dot(a, a); }
AGIPC_HD inline double norm(const Vec3& a) { return sqrt(dot(a, a)); }

/// Nine doubles, row by row. `Mat3{}` is zero.
struct Mat3 {
  Vec3 rows[3];

  AGIPC_HD Vec3& operator[](int row) { return rows[row]; }
  AGIPC_HD const Vec3& operator[](int row) const { return rows[row]; }
  AGIPC_HD static Mat3 diagonal(const Vec3& d) {
    return {Vec3{d[0], 0, 0}, Vec3{0, d[1], 0}, Vec3{0, 0, d[2]}};
  }
  AGIPC_HD static Mat3 identity() { return diagonal({1, 1, 1}); }
};

AGIPC_HD inline bool operator==(const Mat3& a, const Mat3& b) {
  return a[0] == b[0] && a[1] == b[1] && a[2] == b[2];
}
AGIPC_HD inline Mat3 operator+(const Mat3& a, const Mat3& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}
AGIPC_HD inline Mat3 operator-(const Mat3& a, const Mat3& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}
AGIPC_HD inline Mat3 operator*(double s, const Mat3& a) { return {s * a[0], s * a[1], s * a[2]}; }
AGIPC_HD inline Mat3& operator+=(Mat3& a, const Mat3& b) { return a = a + b; }
AGIPC_HD inline Vec3 operator*(const Mat3& a, const Vec3& v) {
  return {dot(a[0], v), dot(a[1], v), dot(a[2], v)};
}
/// aᵀ v.
AGIPC_HD inline Vec3 transpose_times(const Mat3& a, const Vec3& v) {
  return v[0] * a[0] + v[1] * a[1] + v[2] * a[2];
}
AGIPC_HD inline Mat3 operator*(const Mat3& a, const Mat3& b) {
  return {transpose_times(b, a[0]), transpose_times(b, a[1]), transpose_times(b, a[2])};
}
AGIPC_HD inline Mat3 transpose(const Mat3& a) {
  return {Vec3{a[0][0], a[1][0], a[2][0]}, Vec3{a[0][1], a[1][1], a[2][1]},
          Vec3{a[0][2], a[1][2], a[2][2]}};
}
/// a bᵀ.
AGIPC_HD inline Mat3 outer(const Vec3& a, const Vec3& b) { return {a[0] * b, a[1] * b, a[2] * b}; }
AGIPC_HD inline double trace(const Mat3& a) { return a[0][0] + a[1][1] + a[2][2]; }
AGIPC_HD inline double determinant(const Mat3& a) { return dot(a[0], cross(a[1], a[2])); }
/// The square of the Frobenius norm.
AGIPC_HD inline double squared_norm(const Mat3& a) {
  return squared_norm(a[0]) + squared_norm(a[1]) + squared_norm(a[2]);
}
/// Not finite if `a` is singular.
AGIPC_HD inline Mat3 inverse(const Mat3& a) {
  const Mat3 cofactors{cross(a[1], a[2]), cross(a[2], a[0]), cross(a[0], a[1])};
  return (1 / dot(a[0], cofactors[0])) * transpose(cofactors);
}

namespace detail {

AGIPC_HD inline Vec3 lesser(const Vec3& a, const Vec3& b) {
  return {lesser(a[0], b[0]), lesser(a[1], b[1]), lesser(a[2], b[2])};
}
AGIPC_HD inline Vec3 greater(const Vec3& a, const Vec3& b) {
  return {greater(a[0], b[0]), greater(a[1], b[1]), greater(a[2], b[2])};
}
AGIPC_HD inline Vec3 multiply_each(const Vec3& a, const Vec3& b) {
  return {a[0] * b[0], a[1] * b[1], a[2] * b[2]};
}
AGIPC_HD inline bool is_finite(const Vec3& a) {
  return is_finite(a[0]) && is_finite(a[1]) && is_finite(a[2]);
}
/// The largest magnitude of a component; infinite if one is not a number.
AGIPC_HD inline double max_norm(const Vec3& a) {
  return is_finite(a) ? greater(fabs(a[0]), greater(fabs(a[1]), fabs(a[2]))) : kInfinity;
}
/// The matrix of v ↦ a × v.
AGIPC_HD inline Mat3 cross_matrix(const Vec3& a) {
  return {Vec3{0, -a[2], a[1]}, Vec3{a[2], 0, -a[0]}, Vec3{-a[1], a[0], 0}};
}
/// A unit vector at right angles to the unit vector `a`.
AGIPC_HD inline Vec3 perpendicular(const Vec3& a) {
  const Vec3 v = fabs(a[0]) > fabs(a[2]) ? Vec3{-a[1], a[0], 0} : Vec3{0, -a[2], a[1]};
  return v / norm(v);
}
/// The rotation by |turn| radians about `turn` (Rodrigues).
AGIPC_HD inline Mat3 rotation(const Vec3& turn) {
  const double angle = norm(turn);
  if (angle == 0) return Mat3::identity();
  const Mat3 k = cross_matrix(turn / angle);
  return Mat3::identity() + sin(angle) * k + (1 - cos(angle)) * (k * k);
}

/// An axis-aligned box, empty until something is added.
struct Bounds {
  Vec3 low, high;

  AGIPC_HD static Bounds none() {
    return {{kInfinity, kInfinity, kInfinity}, {-kInfinity, -kInfinity, -kInfinity}};
  }
  AGIPC_HD static Bounds of(const Vec3& point) { return {point, point}; }
  /// The union.
  AGIPC_HD Bounds operator+(const Bounds& other) const {
    return {lesser(low, other.low), greater(high, other.high)};
  }
  AGIPC_HD bool contains(const Vec3& p) const {
    return low[0] <= p[0] && p[0] <= high[0] && low[1] <= p[1] && p[1] <= high[1] &&
           low[2] <= p[2] && p[2] <= high[2];
  }
};

}  // namespace detail
}  // namespace agipc
