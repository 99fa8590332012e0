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

// Unrolls a short loop, so that the arrays it indexes can stay in registers.
#if defined(__CUDA_ARCH__) || defined(__clang__)
#define AGIPC_UNROLL _Pragma("unroll")
#elif defined(__CUDACC__)
#define AGIPC_UNROLL
#else
#define AGIPC_UNROLL _Pragma("GCC unroll 16")
#endif
