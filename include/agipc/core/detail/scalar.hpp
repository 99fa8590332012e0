// Scalar and bit helpers for kernels.
#pragma once

#include <cmath>
#include <cstdint>
#include <limits>

#include "agipc/core/config.hpp"

namespace agipc::detail {

/// A little over the spacing of doubles near 1.
inline constexpr double kEpsilon = 2.3e-16;
/// The relative error of a sum or a short formula, with room: about 50 roundings.
inline constexpr double kRoundOff = 1e-14;
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kPi = 3.14159265358979323846;

template <class T>
AGIPC_HD T lesser(T a, T b) {
  return b < a ? b : a;
}
template <class T>
AGIPC_HD T greater(T a, T b) {
  return a < b ? b : a;
}
template <class T>
AGIPC_HD T clamp(T value, T low, T high) {
  return lesser(greater(value, low), high);
}
template <class T>
AGIPC_HD T square(T value) {
  return value * value;
}
/// The conditional operator, in a form that `Lanes` has too.
AGIPC_HD inline double select(bool first, double a, double b) { return first ? a : b; }
/// `greater`, in such a form.
template <class T>
AGIPC_HD T at_least(const T& value, double least) {
  return select(value > least, value, T(least));
}
AGIPC_HD inline bool is_finite(double value) { return fabs(value) < kInfinity; }
AGIPC_HD inline int ceil_div(int a, int b) { return (a + b - 1) / b; }

AGIPC_HD inline int count_bits(std::uint32_t bits) {
#ifdef __CUDA_ARCH__
  return __popc(bits);
#else
  return __builtin_popcount(bits);
#endif
}

/// Position of the lowest set bit; `bits` is not zero.
AGIPC_HD inline int lowest_bit(std::uint32_t bits) {
#ifdef __CUDA_ARCH__
  return __ffs(static_cast<int>(bits)) - 1;
#else
  return __builtin_ctz(bits);
#endif
}

/// The bits below `position`, which is under 32.
AGIPC_HD inline std::uint32_t bits_below(int position) { return (1U << position) - 1U; }

/// Bits needed to write every number up to `largest`.
inline int bit_width(int largest) {
  return largest <= 0 ? 1 : 32 - __builtin_clz(static_cast<unsigned>(largest));
}

/// First index in [low, high) whose item is not less than `value`.
template <class Items, class T>
AGIPC_HD int lower_bound(const Items& items, int low, int high, T value) {
  while (low < high) {
    const int middle = low + (high - low) / 2;
    if (items[middle] < value) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

// Integer atomics only: their results do not depend on the order of arrival.
AGIPC_HD inline int atomic_add(int& target, int value) {
#ifdef __CUDA_ARCH__
  return atomicAdd(&target, value);
#else
  return __atomic_fetch_add(&target, value, __ATOMIC_RELAXED);
#endif
}

AGIPC_HD inline void atomic_or(std::uint32_t& target, std::uint32_t bits) {
#ifdef __CUDA_ARCH__
  atomicOr(&target, bits);
#else
  if ((__atomic_load_n(&target, __ATOMIC_RELAXED) & bits) != bits) {
    __atomic_fetch_or(&target, bits, __ATOMIC_RELAXED);
  }
#endif
}

AGIPC_HD inline int atomic_load(const int& source) {
#ifdef __CUDA_ARCH__
  return *static_cast<const volatile int*>(&source);
#else
  return __atomic_load_n(&source, __ATOMIC_RELAXED);
#endif
}

/// Stores `value` if the target is `expected`, and returns whether it was.
AGIPC_HD inline bool atomic_replace(int& target, int expected, int value) {
#ifdef __CUDA_ARCH__
  return atomicCAS(&target, expected, value) == expected;
#else
  return __atomic_compare_exchange_n(&target, &expected, value, false, __ATOMIC_RELAXED,
                                     __ATOMIC_RELAXED);
#endif
}

/// Stores `value` if that is less. A try fails only if another thread has lowered the target.
AGIPC_HD inline void atomic_lower(int& target, int value) {
  for (int now = atomic_load(target); value < now; now = atomic_load(target)) {
    if (atomic_replace(target, now, value)) return;
  }
}

struct Plus {
  template <class T>
  AGIPC_HD T operator()(const T& a, const T& b) const {
    return a + b;
  }
};
struct Least {
  template <class T>
  AGIPC_HD T operator()(const T& a, const T& b) const {
    return lesser(a, b);
  }
};
struct Largest {
  template <class T>
  AGIPC_HD T operator()(const T& a, const T& b) const {
    return greater(a, b);
  }
};

}  // namespace agipc::detail
