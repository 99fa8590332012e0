// Runs a piece of a CPU loop with the widest instructions that the machine has.
#pragma once

#if defined(__x86_64__) && !defined(__AVX2__) && !defined(__CUDACC__) && \
    !defined(AGIPC_NO_CPU_DISPATCH)
#define AGIPC_DETAIL_CPU_DISPATCH
#endif

// A kernel is inlined whole, so that all of it gets the wide instructions. Under a sanitizer's
// checks that takes GCC many times longer to compile, so there it is left to the compiler.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define AGIPC_DETAIL_KERNEL __attribute__((noinline))
#else
#define AGIPC_DETAIL_KERNEL __attribute__((noinline, flatten))
#endif

namespace agipc::detail {

// These are never inlined, so the serial and the threaded loop run the same machine code and round
// alike. The body is copied so that the compiler knows no store can change what it captured.
#ifdef AGIPC_DETAIL_CPU_DISPATCH
inline bool has_avx2() {
  static const bool kHas = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                           __builtin_cpu_supports("bmi2");
  return kHas;
}

template <class Body>
AGIPC_DETAIL_KERNEL __attribute__((target("avx2,fma,bmi,bmi2,popcnt"))) void run_with_avx2(
    const Body& body, int piece) {
  const Body local = body;
  local(piece);
}

template <class Body>
__attribute__((noinline)) void run_piece(const Body& body, int piece) {
  if (has_avx2()) return run_with_avx2(body, piece);
  body(piece);
}
#else
template <class Body>
AGIPC_DETAIL_KERNEL void run_piece(const Body& body, int piece) {
  const Body local = body;
  local(piece);
}
#endif

}  // namespace agipc::detail
