// Macros that let one source compile for the host and for CUDA.
#pragma once

#ifdef __CUDACC__
#define AGIPC_HD __host__ __device__
#define AGIPC_DEVICE __device__
// nvcc refuses device lambdas inside private member functions. Only functions follow this label,
// so class layout is the same under every compiler.
#define AGIPC_PRIVATE_KERNELS public:
#else
#define AGIPC_HD
#define AGIPC_DEVICE
#define AGIPC_PRIVATE_KERNELS private:
#endif

// Makes a kernel functor of a `[=]` lambda, in a template whose back end is called B.
//
// A `[=] AGIPC_HD` lambda cannot serve in a header: nvcc copies it through function pointers that
// each source file sets for itself, while the linker merges the templates that use them, so a
// program with two .cu files may call a null one. This is a `__device__` lambda for a GPU and a
// plain one for a CPU, and neither has such pointers. Both definitions nest the lambda alike, so
// that it has one symbol name under either compiler. The outer lambda captures by value, because
// nvcc 13.0 crashes on some that capture another lambda by reference.
#ifdef __CUDACC__
#define AGIPC_KERNEL(...)                                                                 \
  [=] {                                                                                   \
    if constexpr (B::kHasWarps) {                                                         \
      return [=] __device__(auto&&... arguments) { return (__VA_ARGS__)(arguments...); }; \
    } else {                                                                              \
      return __VA_ARGS__;                                                                 \
    }                                                                                     \
  }()
#else
#define AGIPC_KERNEL(...) [=] { return __VA_ARGS__; }()
#endif

// Goes before an AGIPC_HD template that calls a lambda written inside a kernel. On `Cpu` that
// lambda is host code, which nvcc would refuse.
#ifdef __CUDACC__
#define AGIPC_CALLS_ANY_LAMBDA _Pragma("nv_exec_check_disable")
#else
#define AGIPC_CALLS_ANY_LAMBDA
#endif

// Unrolls a short loop, so that the arrays it indexes can stay in registers.
#if defined(__CUDA_ARCH__) || defined(__clang__)
#define AGIPC_UNROLL _Pragma("unroll")
#elif defined(__CUDACC__)
#define AGIPC_UNROLL
#else
#define AGIPC_UNROLL _Pragma("GCC unroll 16")
#endif

// For a long loop that nvcc would unroll by itself, at a great cost in code.
#ifdef __CUDA_ARCH__
#define AGIPC_NO_UNROLL _Pragma("unroll 1")
#else
#define AGIPC_NO_UNROLL
#endif

// Marks a parameter that the result points into, so that Clang warns of a view of a temporary.
#if defined(__clang__) && !defined(__CUDACC__)
#define AGIPC_LIFETIME_BOUND [[clang::lifetimebound]]
#else
#define AGIPC_LIFETIME_BOUND
#endif
