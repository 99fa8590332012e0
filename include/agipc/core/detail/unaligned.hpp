// Vectors that may be read from, and written to, any array of their numbers, on the CPU.
#pragma once

namespace agipc::detail {

// Clang keeps the low alignment only if it follows the name. It assumes the full one of a reference
// argument, and then crashes; so pass these by pointer, or inside a struct.
using TwoDoubles __attribute__((vector_size(16), aligned(8), may_alias)) = double;
using FourDoubles __attribute__((vector_size(32), aligned(8), may_alias)) = double;
using AnyFloat __attribute__((may_alias)) = float;
using EightFloats __attribute__((vector_size(32), aligned(4), may_alias)) = float;
using EightInts __attribute__((vector_size(32), aligned(4), may_alias)) = int;

static_assert(alignof(FourDoubles) == 8 && alignof(EightFloats) == 4);

}  // namespace agipc::detail
