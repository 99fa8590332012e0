// Four doubles that compute as one, on the CPU.
#pragma once

#include "agipc/core/detail/unaligned.hpp"
#include "agipc/core/math.hpp"

// nvcc refuses vector types in templates that kernels also use.
#ifndef __CUDACC__
namespace agipc::detail {

/// The copy constructor is spelled out so that values are always passed through memory. Otherwise
/// code built with and without AVX would pass them differently. Inlining removes the copies.
class Lanes {
 public:
  static constexpr int kCount = 4;

  Lanes() = default;
  Lanes(double value) : v_{value, value, value, value} {}
  Lanes(double a, double b, double c, double d) : v_{a, b, c, d} {}
  Lanes(const Lanes& other) : v_(other.v_) {}  // NOLINT(modernize-use-equals-default)
  Lanes& operator=(const Lanes&) = default;

  double operator[](int lane) const { return v_[lane]; }

  friend Lanes operator+(const Lanes& a, const Lanes& b) { return Lanes(Raw{a.v_ + b.v_}); }
  friend Lanes operator-(const Lanes& a, const Lanes& b) { return Lanes(Raw{a.v_ - b.v_}); }
  friend Lanes operator*(const Lanes& a, const Lanes& b) { return Lanes(Raw{a.v_ * b.v_}); }
  friend Lanes operator/(const Lanes& a, const Lanes& b) { return Lanes(Raw{a.v_ / b.v_}); }
  friend Lanes operator-(const Lanes& a) { return Lanes(Raw{-a.v_}); }
  friend Lanes sqrt(const Lanes& a) {
    return {std::sqrt(a[0]), std::sqrt(a[1]), std::sqrt(a[2]), std::sqrt(a[3])};
  }
  friend Lanes fabs(const Lanes& a) { return Lanes(Raw{a.v_ > -a.v_ ? a.v_ : -a.v_}); }

  /// A comparison, which `select` carries out.
  struct Greater {
    const Lanes &left, &right;
    Lanes pick(const Lanes& a, const Lanes& b) const {
      return Lanes(Raw{left.v_ > right.v_ ? a.v_ : b.v_});
    }
  };
  friend Greater operator>(const Lanes& a, const Lanes& b) { return {a, b}; }
  friend Lanes select(const Greater& first, const Lanes& a, const Lanes& b) {
    return first.pick(a, b);
  }

  /// Calls `take(k, numbers)` with a pointer to lane k of the four values, for each k in turn.
  template <class Take>
  static void across(const Lanes& a, const Lanes& b, const Lanes& c, const Lanes& d,
                     const Take& take) {
    const Vector even_ab = __builtin_shufflevector(a.v_, b.v_, 0, 4, 2, 6),
                 odd_ab = __builtin_shufflevector(a.v_, b.v_, 1, 5, 3, 7);
    const Vector even_cd = __builtin_shufflevector(c.v_, d.v_, 0, 4, 2, 6),
                 odd_cd = __builtin_shufflevector(c.v_, d.v_, 1, 5, 3, 7);
    const FourDoubles rows[kCount] = {__builtin_shufflevector(even_ab, even_cd, 0, 1, 4, 5),
                                      __builtin_shufflevector(odd_ab, odd_cd, 0, 1, 4, 5),
                                      __builtin_shufflevector(even_ab, even_cd, 2, 3, 6, 7),
                                      __builtin_shufflevector(odd_ab, odd_cd, 2, 3, 6, 7)};
    AGIPC_UNROLL
    for (int k = 0; k < kCount; ++k) take(k, &rows[k]);
  }

  /// Adds lane k of the four values to the four doubles at `targets[k]`, in turn.
  static void add_across(const Lanes& a, const Lanes& b, const Lanes& c, const Lanes& d,
                         double* const (&targets)[kCount]) {
    across(a, b, c, d, [&](int k, const FourDoubles* numbers) {
      *reinterpret_cast<FourDoubles*>(targets[k]) += *numbers;
    });
  }

 private:
  using Vector __attribute__((vector_size(32), aligned(16))) = double;
  struct Raw {
    Vector v;
  };
  explicit Lanes(const Raw& raw) : v_(raw.v) {}

  Vector v_;
};

/// Packs four values, given by `at(lane)`.
template <class At>
Vector3<Lanes> pack_vectors(const At& at) {
  const Vec3 &a = at(0), &b = at(1), &c = at(2), &d = at(3);
  return {Lanes(a[0], b[0], c[0], d[0]), Lanes(a[1], b[1], c[1], d[1]),
          Lanes(a[2], b[2], c[2], d[2])};
}

template <class At>
Matrix3<Lanes> pack_matrices(const At& at) {
  return {pack_vectors([&](int lane) { return at(lane)[0]; }),
          pack_vectors([&](int lane) { return at(lane)[1]; }),
          pack_vectors([&](int lane) { return at(lane)[2]; })};
}

/// Packs four structures that hold nothing but doubles into the one that holds `Lanes` instead.
template <class Packed, class Plain>
Packed pack_numbers(const Plain* four) {
  constexpr int kNumbers = sizeof(Plain) / sizeof(double);
  static_assert(sizeof(Packed) == kNumbers * sizeof(Lanes));
  Packed packed;
  const auto* from = reinterpret_cast<const double*>(four);
  AGIPC_UNROLL
  for (int k = 0; k < kNumbers; ++k) {
    reinterpret_cast<Lanes*>(&packed)[k] =
        Lanes(from[k], from[kNumbers + k], from[2 * kNumbers + k], from[3 * kNumbers + k]);
  }
  return packed;
}

/// The inverse, into the structures that `at(lane)` points to.
template <class Packed, class At>
void unpack_numbers(const Packed& packed, const At& at) {
  constexpr int kNumbers = sizeof(Packed) / sizeof(Lanes), kCount = Lanes::kCount;
  const auto* from = reinterpret_cast<const Lanes*>(&packed);
  for (int next = 0; next < kNumbers; next += kCount) {
    const int k = lesser(next, kNumbers - kCount);  // the last four may overlap those before
    Lanes::across(
        from[k], from[k + 1], from[k + 2], from[k + 3], [&](int lane, const FourDoubles* numbers) {
          *reinterpret_cast<FourDoubles*>(reinterpret_cast<double*>(at(lane)) + k) = *numbers;
        });
  }
}

inline Vec3 unpack(const Vector3<Lanes>& v, int lane) {
  return {v[0][lane], v[1][lane], v[2][lane]};
}
inline Mat3 unpack(const Matrix3<Lanes>& m, int lane) {
  return {unpack(m[0], lane), unpack(m[1], lane), unpack(m[2], lane)};
}

/// Adds each lane to the matrix `at(lane)`. Two lanes may have the same one.
template <class At>
void add_lanes(const Matrix3<Lanes>& m, const At& at) {
  Mat3 &a = at(0), &b = at(1), &c = at(2), &d = at(3);
  Lanes::add_across(m[0][0], m[0][1], m[0][2], m[1][0], {&a[0][0], &b[0][0], &c[0][0], &d[0][0]});
  Lanes::add_across(m[1][1], m[1][2], m[2][0], m[2][1], {&a[1][1], &b[1][1], &c[1][1], &d[1][1]});
  a[2][2] += m[2][2][0];
  b[2][2] += m[2][2][1];
  c[2][2] += m[2][2][2];
  d[2][2] += m[2][2][3];
}

}  // namespace agipc::detail
#endif
