// The parts of the CUDA back end that are compiled once: memory, and CUB's scan and sort.
#include <cub/device/device_radix_sort.cuh>
#include <cub/device/device_scan.cuh>

#include "agipc/backend/cuda.hpp"
#include "agipc/core/error.hpp"

namespace agipc {
namespace {

using detail::check_cuda;

void* allocate_on_device(std::size_t bytes) {
  void* memory = nullptr;
  const cudaError_t status = cudaMalloc(&memory, bytes);
  if (status == cudaErrorMemoryAllocation) {
    cudaGetLastError();  // or the next launch would report it again
    std::size_t unused = 0, total = 0;
    std::string message = "out of device memory: " + std::to_string(bytes) + " bytes needed";
    if (cudaMemGetInfo(&unused, &total) == cudaSuccess) {
      message += ", " + std::to_string(unused) + " of " + std::to_string(total) + " free";
    }
    throw BackendError(message);
  }
  check_cuda(status, "allocating device memory");
  return memory;
}

/// cudaFree waits for the device, so no kernel still uses the memory. A destructor cannot throw,
/// and a fault of the device is sticky: the next checked call reports it.
struct Free {
  void operator()(void* memory) const noexcept { cudaFree(memory); }
};

class GrowingMemory {
 public:
  /// Never null: CUB reads a null workspace as a query for its size.
  template <class T>
  T* at_least(std::size_t count) {
    const std::size_t bytes = count * sizeof(T) + 1;
    if (bytes > bytes_) {
      memory_.reset();
      bytes_ = 0;
      memory_.reset(allocate_on_device(bytes + bytes / 4));
      bytes_ = bytes + bytes / 4;
    }
    return static_cast<T*>(memory_.get());
  }

 private:
  std::unique_ptr<void, Free> memory_;
  std::size_t bytes_ = 0;
};

__global__ void probe() {}

}  // namespace

void detail::check_cuda(cudaError_t status, const char* action) {
  if (status == cudaSuccess) return;
  throw BackendError(std::string("CUDA failed ") + action + ": " + cudaGetErrorString(status));
}

CudaStatus cuda_status() {
  int device = 0;
  cudaDeviceProp properties{};
  cudaFuncAttributes attributes{};
  cudaError_t status = cudaGetDevice(&device);
  if (status == cudaSuccess) status = cudaGetDeviceProperties(&properties, device);
  // Fails on a device older than the code that was built.
  if (status == cudaSuccess) status = cudaFuncGetAttributes(&attributes, probe);
  if (status == cudaSuccess) return {true, properties.name};
  cudaGetLastError();
  return {false, std::string("no usable GPU (") + cudaGetErrorString(status) + ")"};
}

struct Cuda::Scratch {
  GrowingMemory reduce, workspace, keys, values;
};

Cuda::Cuda(cudaStream_t stream) : stream_(stream), scratch_(std::make_shared<Scratch>()) {
  const CudaStatus status = cuda_status();
  if (!status.available) throw BackendError(status.description);
  check_cuda(cudaMemsetAsync(reduce_scratch(), 0, sizeof(detail::ReduceScratch), stream_),
             "clearing scratch memory");
}

detail::ReduceScratch* Cuda::reduce_scratch() const {
  return scratch_->reduce.at_least<detail::ReduceScratch>(1);
}

void* Cuda::allocate(std::size_t bytes) const { return allocate_on_device(bytes); }

void Cuda::deallocate(void* memory) const noexcept {
  if (memory != nullptr) Free{}(memory);
}

void Cuda::copy(void* to, const void* from, std::size_t bytes) const {
  if (bytes == 0 || to == from) return;
  check_cuda(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToDevice, stream_), "copying");
}

void Cuda::copy_from_host(void* to, const void* from, std::size_t bytes) const {
  if (bytes == 0) return;
  check_cuda(cudaMemcpyAsync(to, from, bytes, cudaMemcpyHostToDevice, stream_), "uploading");
  synchronize();  // pinned memory is read after the call returns, and the caller may free it
}

void Cuda::copy_to_host(void* to, const void* from, std::size_t bytes) const {
  if (bytes == 0) return;
  check_cuda(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToHost, stream_), "downloading");
  synchronize();
}

void Cuda::synchronize() const { check_cuda(cudaStreamSynchronize(stream_), "running kernels"); }

int Cuda::exclusive_scan(Span<int> items) const {
  if (items.empty()) return 0;
  // The scan overwrites the last item, which the total needs.
  int* last_two = scratch_->values.at_least<int>(2);
  copy(last_two, items.end() - 1, sizeof(int));
  std::size_t bytes = 0;
  const auto scan = [&](void* workspace) {
    check_cuda(cub::DeviceScan::ExclusiveSum(workspace, bytes, items.data(), items.data(),
                                             items.size(), stream_),
               "scanning");
  };
  scan(nullptr);
  scan(scratch_->workspace.at_least<std::byte>(bytes));
  copy(last_two + 1, items.end() - 1, sizeof(int));
  int host[2] = {};
  copy_to_host(host, last_two, sizeof host);
  return host[0] + host[1];
}

void Cuda::sort_by_key(Span<Key> keys, Span<int> values, int bits) const {
  const int n = keys.size();
  if (n < 2) return;
  // CUB cannot sort in place, and may leave the result in either half of a double buffer.
  cub::DoubleBuffer<Key> key_halves(keys.data(), scratch_->keys.at_least<Key>(n));
  cub::DoubleBuffer<int> value_halves(values.data(), scratch_->values.at_least<int>(n));
  std::size_t bytes = 0;
  const auto sort = [&](void* workspace) {
    check_cuda(cub::DeviceRadixSort::SortPairs(workspace, bytes, key_halves, value_halves, n, 0,
                                               bits, stream_),
               "sorting");
  };
  sort(nullptr);
  sort(scratch_->workspace.at_least<std::byte>(bytes));
  copy(keys.data(), key_halves.Current(), sizeof(Key) * n);
  copy(values.data(), value_halves.Current(), sizeof(int) * n);
}

}  // namespace agipc
