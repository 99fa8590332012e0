// The CUDA back end. Compile with nvcc and link agipc::cuda.
#pragma once

#ifndef __CUDACC__
#error "agipc/backend/cuda.hpp needs nvcc"
#endif

#include <cuda_runtime.h>

#include <cstring>
#include <memory>
#include <string>

#include "agipc/backend/backend.hpp"
#include "agipc/backend/cuda_status.hpp"
#include "agipc/backend/detail/device_guard.hpp"
#include "agipc/backend/detail/warp.hpp"

namespace agipc {
namespace detail {

/// Throws `BackendError` unless `status` is success.
void check_cuda(cudaError_t status, const char* action);

/// The host's copy of a `Letter`.
struct Delivery {
  static constexpr std::size_t kMaxBytes = 256;

  alignas(16) std::byte bytes[kMaxBytes];
  void* place;
  bool arrived = false;
};

/// The `Thread` of warp.hpp, on the hardware.
struct CudaThread {
  __device__ int block() const { return static_cast<int>(blockIdx.x); }
  __device__ int blocks() const { return static_cast<int>(gridDim.x); }
  __device__ int index() const { return static_cast<int>(threadIdx.x); }
  __device__ std::uint32_t ballot(std::uint32_t mask, bool p) { return __ballot_sync(mask, p); }
  __device__ void sync_warp(std::uint32_t mask) { __syncwarp(mask); }
  __device__ void sync_block() { __syncthreads(); }
  __device__ void fence() { __threadfence(); }

  template <class T>
  __device__ T shuffle(std::uint32_t mask, T value, int lane) {
    static_assert(sizeof(T) % 4 == 0, "shuffles move whole words");
    std::uint32_t words[sizeof(T) / 4];
    memcpy(words, &value, sizeof(T));
    AGIPC_UNROLL
    for (std::uint32_t& word : words) word = __shfl_sync(mask, word, lane);
    memcpy(&value, words, sizeof(T));
    return value;
  }

  template <class T>
  __device__ T& shared() {
    __shared__ T object;
    return object;
  }
};

template <class Kernel>
__global__ void __launch_bounds__(kThreadsOf<Kernel>) run_kernel(const __grid_constant__ Kernel k) {
  CudaThread thread;
  k(thread);
}

template <class F>
struct ForEachKernel {
  int n;
  F f;
  __device__ void operator()(CudaThread& thread) const {
    const int i = item_of(thread);
    if (i < n) f(i);
  }
};

}  // namespace detail

/// Runs kernels on one stream of one device. Every `Span` given to a component is a device pointer,
/// used in place. Calls that return a number wait for the stream; others only enqueue. Failures
/// throw `BackendError`. See `Backend` for the primitives.
class Cuda {
 public:
  /// Kernels here may use ballots and shuffles.
  static constexpr bool kHasWarps = true;

  /// The caller keeps the stream alive while it calls components; destroying them does not use it.
  /// `device` is the stream's, or -1 for the current one, and need not stay current. Throws if the
  /// device cannot be used.
  explicit Cuda(cudaStream_t stream = nullptr, int device = -1);

  /// All work goes to it.
  cudaStream_t stream() const { return stream_; }
  /// The number of the GPU.
  int device() const { return device_; }

  /// Device memory, in stream order.
  void* allocate(std::size_t bytes) const;
  /// Queued kernels may still use the memory, so it is freed after the next wait.
  void deallocate(void* memory) const noexcept;
  /// Within device memory.
  void copy(void* to, const void* from, std::size_t bytes) const;
  /// From the host to the device.
  void copy_from_host(void* to, const void* from, std::size_t bytes) const;
  /// From the device to the host. It waits.
  void copy_to_host(void* to, const void* from, std::size_t bytes) const;
  /// Waits for the stream, and throws `BackendError` if a kernel failed.
  void synchronize() const;
  /// Replaces each item by the sum of those before it, and returns the total.
  int exclusive_scan(Span<int> items) const;
  /// Stable, on the given number of low bits.
  void sort_by_key(Span<Key> keys, Span<int> values, int bits) const;

  /// Runs a kernel that uses warp operations.
  template <class Kernel>
  void launch(int blocks, Kernel kernel) const {
    if (blocks == 0) return;  // CUDA refuses an empty grid
    const detail::DeviceGuard guard(device_);
    detail::run_kernel<<<blocks, detail::kThreadsOf<Kernel>, 0, stream_>>>(kernel);
    detail::check_cuda(cudaGetLastError(), "launching a kernel");
  }

  /// Enqueues `f(i)` for each i below n.
  template <class F>
  void for_each(int n, F f, Work = Work::light) const {
    launch(detail::blocks_for(n), detail::ForEachKernel<F>{n, f});
  }

  /// Combines `map(i)` over each i below n. It waits.
  template <class T, class Map, class Combine>
  T reduce(int n, T identity, Map map, Combine combine, Work = Work::light) const {
    return detail::reduce_later(*this, n, identity, map, combine)();
  }

  /// The same with no wait: the result goes to the kernel functor `finish`.
  template <class T, class Map, class Combine, class Finish>
  void reduce_then(int n, T identity, Map map, Combine combine, Finish finish) const {
    detail::launch_reduce(*this, reduce_scratch(), n, identity, map, combine, finish);
  }

  // Internal: what later.hpp and arguments.hpp ask of a GPU.
  /// \private
  template <class T>
  detail::Letter<T> letter() const {
    static_assert(sizeof(T) <= detail::Delivery::kMaxBytes, "this value is too large to send");
    const std::shared_ptr<detail::Delivery> delivery = expect_delivery();
    return {static_cast<T*>(delivery->place), [backend = *this, delivery] {
              if (!delivery->arrived) backend.synchronize();
              return *reinterpret_cast<const T*>(delivery->bytes);
            }};
  }
  /// \private
  void post(void* place, const void* from, std::size_t bytes) const;
  /// \private
  void scan(Span<int> items) const;
  /// \private
  bool device_can_read(const void* memory) const;
  /// \private
  bool host_can_read(const void* memory) const;

 private:
  struct State;

  detail::ReduceScratch* reduce_scratch() const;
  std::shared_ptr<detail::Delivery> expect_delivery() const;

  cudaStream_t stream_;
  int device_;
  std::shared_ptr<State> state_;
};

}  // namespace agipc
