// The instructions in which each lane computes on its own registers. Signed sums wrap: this file is
// compiled with -fwrapv.
#include <algorithm>
#include <cmath>
#include <limits>

#include "emulator/frame.hpp"

namespace agipc::emulator {
namespace {

using U32 = std::uint32_t;

template <class F, class... Arguments, std::size_t... K>
void apply(const Instruction& in, Frame& frame, std::index_sequence<K...>) {
  const Word* source[] = {frame[in.operands[K + 1]]...};
  frame.set(in.operands[0],
            [&](int lane) { return to_word(F{}(from_word<Arguments>(source[K][lane])...)); });
}

template <class F, class R, class... Arguments>
Step step_of(R (F::*)(Arguments...) const) {
  return [](const Instruction& in, Frame& frame) {
    apply<F, Arguments...>(in, frame, std::index_sequence_for<Arguments...>{});
  };
}

/// The step that calls a lambda in each lane, on operands of its parameters' types.
template <class F>
Step each(F) {
  return step_of<F>(&F::operator());
}

template <class T>
Step comparison(Opcode& op) {
  const auto is = [&](const char* ordinary, const char* no_sign) {
    return op.take(ordinary) || op.take(no_sign);
  };
  if (op.take("eq")) return each([](T a, T b) { return a == b; });
  if (op.take("ne")) return each([](T a, T b) { return a < b || a > b; });
  if (is("lt", "lo")) return each([](T a, T b) { return a < b; });
  if (is("le", "ls")) return each([](T a, T b) { return a <= b; });
  if (is("gt", "hi")) return each([](T a, T b) { return a > b; });
  if (is("ge", "hs")) return each([](T a, T b) { return a >= b; });
  if constexpr (std::is_floating_point_v<T>) {
    if (op.take("equ")) return each([](T a, T b) { return !(a < b || a > b); });
    if (op.take("neu")) return each([](T a, T b) { return a != b; });
    if (op.take("ltu")) return each([](T a, T b) { return !(a >= b); });
    if (op.take("leu")) return each([](T a, T b) { return !(a > b); });
    if (op.take("gtu")) return each([](T a, T b) { return !(a <= b); });
    if (op.take("geu")) return each([](T a, T b) { return !(a < b); });
    if (op.take("nan")) return each([](T a, T b) { return std::isunordered(a, b); });
    if (op.take("num")) return each([](T a, T b) { return !std::isunordered(a, b); });
  }
  return nullptr;
}

template <class T>
Step real_operation(Opcode& op) {
  const std::string_view name = op.name;
  if (name == "mul") return each([](T a, T b) { return a * b; });
  if (name == "div") return each([](T a, T b) { return a / b; });
  if (name == "fma") return each([](T a, T b, T c) { return std::fma(a, b, c); });
  if (name == "abs") return each([](T a) { return std::fabs(a); });
  if (name == "min") return each([](T a, T b) { return b < a || std::isnan(a) ? b : a; });
  if (name == "max") return each([](T a, T b) { return b > a || std::isnan(a) ? b : a; });
  if (name == "copysign") return each([](T a, T b) { return std::copysign(b, a); });
  if (name != "sqrt" && name != "rcp" && name != "rsqrt") return nullptr;
  if (op.take("approx")) op.take("ftz");
  if (name == "sqrt") return each([](T a) { return std::sqrt(a); });
  if (name == "rcp") return each([](T a) { return 1 / a; });
  return each([](T a) { return 1 / std::sqrt(a); });
}

template <class T>
Step bit_operation(Opcode& op) {
  using U = std::make_unsigned_t<T>;
  static constexpr U32 kBits = 8 * sizeof(T);
  const std::string_view name = op.name;
  if (name == "and") return each([](Word a, Word b) { return a & b; });
  if (name == "or") return each([](Word a, Word b) { return a | b; });
  if (name == "xor") return each([](Word a, Word b) { return a ^ b; });
  if (name == "not") return each([](Word a) { return ~a; });
  if (name == "shl") return each([](U a, U32 n) { return U(n < kBits ? a << n : 0); });
  if (name == "shr") {
    return each([](T a, U32 n) { return T(n < kBits ? a >> n : a < 0 ? -1 : 0); });
  }
  if constexpr (std::is_unsigned_v<T> && kBits >= 32) {
    static constexpr auto kOnes = [](U32 n) { return n < kBits ? (U{1} << n) - 1 : ~U{0}; };
    if (name == "popc") return each([](U a) { return std::popcount(a); });
    if (name == "clz") return each([](U a) { return std::countl_zero(a); });
    if (name == "bfind" && op.take("shiftamt")) {
      return each([](U a) { return a == 0 ? -1 : std::countl_zero(a); });
    }
    if (name == "bfind") return each([](U a) { return int(kBits) - 1 - std::countl_zero(a); });
    if (name == "brev") {
      return each([](U a) {
        U reversed = 0;
        for (U32 k = 0; k < kBits; ++k) reversed |= (a >> k & 1) << (kBits - 1 - k);
        return reversed;
      });
    }
    if (name == "bfe") {
      return each(
          [](U a, std::uint8_t at, std::uint8_t n) { return at < kBits ? a >> at & kOnes(n) : 0; });
    }
    if (name == "bfi") {
      return each([](U a, U b, std::uint8_t at, std::uint8_t n) {
        return at < kBits ? (b & ~(kOnes(n) << at)) | (a & kOnes(n)) << at : b;
      });
    }
  }
  return nullptr;
}

template <class T>
Step integer_operation(Opcode& op) {
  using Long = std::conditional_t<std::is_signed_v<T>, std::int64_t, Word>;
  using Huge = std::conditional_t<std::is_signed_v<T>, __int128_t, __uint128_t>;
  const std::string_view name = op.name;
  if (name == "mul" && op.take("lo")) return each([](T a, T b) { return T(a * b); });
  if (name == "mul" && op.take("wide")) return each([](T a, T b) { return Long{a} * b; });
  if (name == "mul" && op.take("hi")) {
    return each([](T a, T b) { return T(Huge{a} * b >> 8 * sizeof(T)); });
  }
  if (name == "mad" && op.take("lo")) return each([](T a, T b, T c) { return T(a * b + c); });
  if (name == "mad" && op.take("wide")) {
    return each([](T a, T b, Long c) { return Long{a} * b + c; });
  }
  // Idle lanes hold anything, so no division may trap.
  static constexpr auto kSafe = [](T b) { return b != 0 && (std::is_unsigned_v<T> || b != T(-1)); };
  if (name == "div") return each([](T a, T b) { return T(kSafe(b) ? a / b : b == 0 ? -1 : -a); });
  if (name == "rem") return each([](T a, T b) { return T(kSafe(b) ? a % b : 0); });
  if (name == "abs") return each([](T a) { return T(a < 0 ? -a : a); });
  if (name == "min") return each([](T a, T b) { return std::min(a, b); });
  if (name == "max") return each([](T a, T b) { return std::max(a, b); });
  return bit_operation<T>(op);
}

template <class T>
Step operation(Opcode& op) {
  if (op.name == "setp") return comparison<T>(op);
  if (op.name == "add") return each([](T a, T b) { return T(a + b); });
  if (op.name == "sub") return each([](T a, T b) { return T(a - b); });
  if (op.name == "neg") return each([](T a) { return T(-a); });
  if constexpr (std::is_floating_point_v<T>) {
    return real_operation<T>(op);
  } else {
    return integer_operation<T>(op);
  }
}

template <class To, class From>
Step conversion(Opcode& op) {
  if constexpr (std::is_floating_point_v<From> && std::is_integral_v<To>) {
    if (!op.take("rzi")) return nullptr;
    return each([](From a) {
      using Limits = std::numeric_limits<To>;
      if (a >= static_cast<From>(Limits::max())) return Limits::max();
      return a > static_cast<From>(Limits::min()) ? To(a) : std::isnan(a) ? To{0} : Limits::min();
    });
  } else {
    if constexpr (std::is_floating_point_v<From> && std::is_same_v<To, From>) {
      if (op.take("rmi")) return each([](From a) { return std::floor(a); });
      if (op.take("rpi")) return each([](From a) { return std::ceil(a); });
      if (op.take("rzi")) return each([](From a) { return std::trunc(a); });
    }
    return each([](From a) { return static_cast<To>(a); });
  }
}

/// Copies a register, or packs or splits the halves of a 64-bit one.
Step move(const Opcode& op, const Instruction& in) {
  if (in.count == 2) return each([](Word a) { return a; });
  if (in.count != 3 || op.types[0] != "b64") return nullptr;
  if (!in.has_vector_result) return each([](U32 low, U32 high) { return Word{high} << 32 | low; });
  return [](const Instruction& split, Frame& frame) {
    const Word* whole = frame[split.operands[2]];
    frame.set(split.operands[0], [&](int lane) { return whole[lane]; });
    frame.set(split.operands[1], [&](int lane) { return whole[lane] >> 32; });
  };
}

Step choose(Opcode& op, const Instruction& in) {
  if (op.name == "mov") return move(op, in);
  if (op.name == "selp") return each([](Word a, Word b, Word p) { return (p & 1) != 0 ? a : b; });
  if (op.name == "prmt") {
    return each([](U32 a, U32 b, U32 picks) {
      U32 result = 0;
      for (int k = 0; k < 4; ++k, picks >>= 4) {
        const auto byte = static_cast<std::int8_t>((Word{b} << 32 | a) >> 8 * (picks & 7));
        result |= U32{static_cast<std::uint8_t>((picks & 8) != 0 ? byte >> 7 : byte)} << 8 * k;
      }
      return result;
    });
  }
  return for_type(op.types[0], [&](auto to) {
    if (op.name != "cvt") return operation<decltype(to)>(op);
    return for_type(op.types.at(1),
                    [&](auto from) { return conversion<decltype(to), decltype(from)>(op); });
  });
}

}  // namespace

void decode_arithmetic(Opcode& op, Instruction& in) {
  if (op.types.empty() || in.predicate != kSink) return;
  in.step = choose(op, in);
  if (in.step == nullptr) return;
  op.take("rn");
  in.is_double = op.name != "mov" && op.name != "selp" && op.name != "neg" && op.name != "abs" &&
                 std::count(op.types.begin(), op.types.end(), "f64") > 0;
}

}  // namespace agipc::emulator
