// The state behind the emulated runtime: two devices, their memory, and the work that is queued.
#pragma once

#include <cuda_runtime_api.h>

#include <functional>
#include <memory>
#include <mutex>
#include <utility>

#include "emulator/grid.hpp"
#include "warp/device_memory.hpp"

struct CUstream_st {  // NOLINT(readability-identifier-naming): CUDA's name
  int device;
  bool follows_default, destroyed = false;
};

namespace agipc::emulator {

/// A kernel as the host knows it. It is decoded when first launched.
struct Function {
  const void* fat_binary;
  std::string name;
  std::unique_ptr<Kernel> kernel{};
};

/// Nothing that is queued runs until the host waits for it, so a missing wait shows.
class Device {
 public:
  static constexpr int kCount = 2;
  static Device& get();

  /// Runs a call of the runtime under the lock, and keeps its error for `cudaGetLastError`. As on a
  /// GPU, a kernel's fault fails every later call.
  cudaError_t call(const std::function<cudaError_t()>& body);

  /// Of the calling thread.
  static int& current();
  static cudaError_t& last_error();

  /// A GPU would now have a context on it.
  void touch(int device) { counts.touched_devices |= 1U << device; }
  const Kernel& decode(Function& function);
  cudaError_t enqueue(cudaStream_t stream, std::function<void()> work);
  cudaError_t enqueue(cudaStream_t stream, Launch launch);
  cudaError_t wait(cudaStream_t stream);
  void wait_for_all();

  testing::DeviceMemory memory;
  AddressSpace addresses;
  std::map<const void*, Function> functions;
  Counts counts;
  std::string fault;

 private:
  struct Queued {
    cudaStream_t stream;
    std::function<void()> work;
  };

  Device();
  cudaStream_t resolve(cudaStream_t stream);
  void run(const std::vector<bool>& due);
  void trace(const std::string& line) const;

  std::mutex mutex_;
  std::array<CUstream_st, kCount> default_streams_{{{0, true}, {1, true}}};
  std::map<const void*, std::string> modules_;
  std::vector<Queued> queue_;
  bool tracing_;
};

}  // namespace agipc::emulator
