// Three-vectors and 3x3 matrices. The scalar is a parameter so that a CPU can evaluate several
// elements at once; users need only `Vec3` and `Mat3`.
#pragma once

#include "agipc/core/detail/scalar.hpp"

namespace agipc {

/// A column of three numbers.
template <class T>
struct Vector3 {
  T items[3];  ///< x, y and z

  /// One of them.
  AGIPC_HD T& operator[](int i) { return items[i]; }
  /// The same, to read.
  AGIPC_HD const T& operator[](int i) const { return items[i]; }

  /// \private
  using V = Vector3;
  /// The sum.
  friend AGIPC_HD V operator+(const V& a, const V& b) {
    return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
  }
  /// The difference.
  friend AGIPC_HD V operator-(const V& a, const V& b) {
    return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
  }
  /// The opposite.
  friend AGIPC_HD V operator-(const V& a) { return {-a[0], -a[1], -a[2]}; }
  /// A multiple.
  friend AGIPC_HD V operator*(const T& s, const V& a) { return {s * a[0], s * a[1], s * a[2]}; }
  /// A multiple.
  friend AGIPC_HD V operator*(const V& a, const T& s) { return s * a; }
  /// A multiple, by 1 / s.
  friend AGIPC_HD V operator/(const V& a, const T& s) { return (1 / s) * a; }
  /// Adds in place.
  friend AGIPC_HD V& operator+=(V& a, const V& b) { return a = a + b; }
  /// Subtracts in place.
  friend AGIPC_HD V& operator-=(V& a, const V& b) { return a = a - b; }
  /// Exact equality.
  friend AGIPC_HD bool operator==(const V& a, const V& b) {
    return a[0] == b[0] && a[1] == b[1] && a[2] == b[2];
  }
};

/// Three rows of three numbers.
template <class T>
struct Matrix3 {
  Vector3<T> rows[3];  ///< from the top

  /// \private
  using V = Vector3<T>;
  /// \private
  using M = Matrix3;
  /// A row, so that `m[row][column]` is an entry.
  AGIPC_HD V& operator[](int row) { return rows[row]; }
  /// The same, to read.
  AGIPC_HD const V& operator[](int row) const { return rows[row]; }
  /// With d on its diagonal.
  AGIPC_HD static M diagonal(const V& d) { return {V{d[0], 0, 0}, V{0, d[1], 0}, V{0, 0, d[2]}}; }
  /// With ones on its diagonal.
  AGIPC_HD static M identity() { return diagonal({1, 1, 1}); }

  /// The sum.
  friend AGIPC_HD M operator+(const M& a, const M& b) {
    return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
  }
  /// The difference.
  friend AGIPC_HD M operator-(const M& a, const M& b) {
    return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
  }
  /// A multiple.
  friend AGIPC_HD M operator*(const T& s, const M& a) { return {s * a[0], s * a[1], s * a[2]}; }
  /// Adds in place.
  friend AGIPC_HD M& operator+=(M& a, const M& b) { return a = a + b; }
  /// The product with a column.
  friend AGIPC_HD V operator*(const M& a, const V& v) {
    return {dot(a[0], v), dot(a[1], v), dot(a[2], v)};
  }
  /// The matrix product.
  friend AGIPC_HD M operator*(const M& a, const M& b) {
    return {transpose_times(b, a[0]), transpose_times(b, a[1]), transpose_times(b, a[2])};
  }
  /// Exact equality.
  friend AGIPC_HD bool operator==(const M& a, const M& b) {
    return a[0] == b[0] && a[1] == b[1] && a[2] == b[2];
  }
};

/// Three doubles with no padding. `Vec3{}` is zero.
using Vec3 = Vector3<double>;
/// Nine doubles, row by row. `Mat3{}` is zero.
using Mat3 = Matrix3<double>;

/// a · b.
template <class T = double>
AGIPC_HD T dot(const Vector3<T>& a, const Vector3<T>& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
/// a × b.
template <class T = double>
AGIPC_HD Vector3<T> cross(const Vector3<T>& a, const Vector3<T>& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}
/// a · a.
template <class T = double>
AGIPC_HD T squared_norm(const Vector3<T>& a) {
  return dot(a, a);
}
/// The length.
template <class T = double>
AGIPC_HD T norm(const Vector3<T>& a) {
  return sqrt(dot(a, a));
}
/// a bᵀ.
template <class T = double>
AGIPC_HD Matrix3<T> outer(const Vector3<T>& a, const Vector3<T>& b) {
  return {a[0] * b, a[1] * b, a[2] * b};
}
/// aᵀ v.
template <class T = double>
AGIPC_HD Vector3<T> transpose_times(const Matrix3<T>& a, const Vector3<T>& v) {
  return v[0] * a[0] + v[1] * a[1] + v[2] * a[2];
}
/// aᵀ.
template <class T = double>
AGIPC_HD Matrix3<T> transpose(const Matrix3<T>& a) {
  return {Vector3<T>{a[0][0], a[1][0], a[2][0]}, Vector3<T>{a[0][1], a[1][1], a[2][1]},
          Vector3<T>{a[0][2], a[1][2], a[2][2]}};
}
/// The sum of the diagonal.
template <class T = double>
AGIPC_HD T trace(const Matrix3<T>& a) {
  return a[0][0] + a[1][1] + a[2][2];
}
/// det a.
template <class T = double>
AGIPC_HD T determinant(const Matrix3<T>& a) {
  return dot(a[0], cross(a[1], a[2]));
}
/// The square of the Frobenius norm.
template <class T = double>
AGIPC_HD T squared_norm(const Matrix3<T>& a) {
  return squared_norm(a[0]) + squared_norm(a[1]) + squared_norm(a[2]);
}
/// Not finite if `a` is singular.
template <class T = double>
AGIPC_HD Matrix3<T> inverse(const Matrix3<T>& a) {
  const Matrix3<T> cofactors{cross(a[1], a[2]), cross(a[2], a[0]), cross(a[0], a[1])};
  return (1 / dot(a[0], cofactors[0])) * transpose(cofactors);
}

namespace detail {

AGIPC_HD inline Vec3 lesser(const Vec3& a, const Vec3& b) {
  return {lesser(a[0], b[0]), lesser(a[1], b[1]), lesser(a[2], b[2])};
}
AGIPC_HD inline Vec3 greater(const Vec3& a, const Vec3& b) {
  return {greater(a[0], b[0]), greater(a[1], b[1]), greater(a[2], b[2])};
}
template <class T = double>
AGIPC_HD Vector3<T> multiply_each(const Vector3<T>& a, const Vector3<T>& b) {
  return {a[0] * b[0], a[1] * b[1], a[2] * b[2]};
}
template <class Mask, class T>
AGIPC_HD Vector3<T> select(const Mask& first, const Vector3<T>& a, const Vector3<T>& b) {
  return {select(first, a[0], b[0]), select(first, a[1], b[1]), select(first, a[2], b[2])};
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
template <class T = double>
AGIPC_HD Vector3<T> perpendicular(const Vector3<T>& a) {
  const Vector3<T> v =
      select(fabs(a[0]) > fabs(a[2]), Vector3<T>{-a[1], a[0], 0}, Vector3<T>{0, -a[2], a[1]});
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
