// The runtime's entries for kernels, which nvcc's own host code calls, and for devices and errors.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): CUDA's names
#include <cstring>

#include "emulator/device.hpp"

namespace {

using namespace agipc::emulator;

constexpr int kMultiprocessors = 128, kSharedBytes = 48 << 10;

struct Configuration {
  dim3 blocks, threads;
  std::size_t shared;
  cudaStream_t stream;
};
thread_local std::vector<Configuration> configurations;

bool is_valid(dim3 blocks, dim3 threads) {
  const auto fits = [](dim3 d, unsigned x, unsigned y, unsigned z) {
    return d.x - 1 < x && d.y - 1 < y && d.z - 1 < z;  // zero wraps round
  };
  return fits(blocks, (1U << 31) - 1, 65535, 65535) && fits(threads, 1024, 1024, 64) &&
         threads.x * threads.y * threads.z <= 1024;
}

template <class T, class Value>
cudaError_t give(T* result, Value value) {
  *result = value;
  return cudaSuccess;
}

}  // namespace

extern "C" {

void** __cudaRegisterFatBinary(void* wrapper) { return static_cast<void**>(wrapper) + 1; }
void __cudaRegisterFatBinaryEnd(void**) {}
void __cudaUnregisterFatBinary(void**) {}
char __cudaInitModule(void**) { return 1; }
// A kernel that names a global variable is refused when it is decoded.
void __cudaRegisterVar(void**, char*, char*, const char*, int, std::size_t, int, int) {}

void __cudaRegisterFunction(void** module, const char* host, char*, const char* name, int, uint3*,
                            uint3*, dim3*, dim3*, int*) {
  Device::get().functions.emplace(host, Function{*module, name});
}

unsigned __cudaPushCallConfiguration(dim3 blocks, dim3 threads, std::size_t shared,
                                     cudaStream_t stream) {
  configurations.push_back({blocks, threads, shared, stream});
  return 0;
}

cudaError_t __cudaPopCallConfiguration(dim3* blocks, dim3* threads, std::size_t* shared,
                                       void* stream) {
  const Configuration last = configurations.back();
  configurations.pop_back();
  *blocks = last.blocks;
  *threads = last.threads;
  *shared = last.shared;
  return give(static_cast<cudaStream_t*>(stream), last.stream);
}

cudaError_t cudaLaunchKernel(const void* host, dim3 blocks, dim3 threads, void** arguments,
                             std::size_t shared, cudaStream_t stream) {
  Device& device = Device::get();
  return device.call([&] {
    const auto found = device.functions.find(host);
    if (found == device.functions.end()) return cudaErrorInvalidDeviceFunction;
    const Kernel& kernel = device.decode(found->second);
    if (!is_valid(blocks, threads)) return cudaErrorInvalidConfiguration;
    if (static_cast<int>(threads.x * threads.y * threads.z) > kernel.max_threads ||
        kernel.shared_bytes + shared > kSharedBytes) {
      return cudaErrorInvalidValue;
    }
    Launch launch{&kernel,
                  {blocks.x, blocks.y, blocks.z},
                  {threads.x, threads.y, threads.z},
                  std::vector<char>(kernel.parameter_bytes)};
    for (const Parameter& parameter : kernel.parameters) {
      std::memcpy(&launch.parameters[parameter.offset], *arguments++, parameter.bytes);
    }
    return device.enqueue(stream, std::move(launch));
  });
}

cudaError_t __cudaGetKernel(cudaKernel_t* kernel, const void* host) {
  return give(kernel, static_cast<cudaKernel_t>(const_cast<void*>(host)));
}

cudaError_t __cudaLaunchKernel(cudaKernel_t kernel, dim3 blocks, dim3 threads, void** arguments,
                               std::size_t shared, cudaStream_t stream) {
  return cudaLaunchKernel(kernel, blocks, threads, arguments, shared, stream);
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* host) {
  Device& device = Device::get();
  return device.call([&] {
    const Kernel& kernel = device.decode(device.functions.at(host));
    *attributes = {};
    attributes->ptxVersion = attributes->binaryVersion = kernel.architecture;
    return give(&attributes->maxThreadsPerBlock, kernel.max_threads);
  });
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* blocks, const void*,
                                                                   int threads, std::size_t,
                                                                   unsigned) {
  return give(blocks, 1536 / threads);
}

cudaError_t cudaGetDeviceCount(int* count) { return give(count, Device::kCount); }
cudaError_t cudaGetDevice(int* device) { return give(device, Device::current()); }

cudaError_t cudaSetDevice(int device) {
  return Device::get().call([&] {
    if (device < 0 || device >= Device::kCount) return cudaErrorInvalidDevice;
    Device::get().touch(device);
    return give(&Device::current(), device);
  });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  *properties = {};
  std::snprintf(properties->name, sizeof properties->name, "emulated device %d", device);
  return give(&properties->multiProcessorCount, kMultiprocessors);
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int) {
  const std::map<cudaDeviceAttr, int> known{{cudaDevAttrMultiProcessorCount, kMultiprocessors},
                                            {cudaDevAttrMaxGridDimX, INT32_MAX},
                                            {cudaDevAttrMaxSharedMemoryPerBlock, kSharedBytes},
                                            {cudaDevAttrWarpSize, kLanes},
                                            {cudaDevAttrComputeCapabilityMajor, 8},
                                            {cudaDevAttrComputeCapabilityMinor, 9},
                                            {cudaDevAttrPageableMemoryAccess, 0}};
  return Device::get().call([&] {
    return known.contains(attribute) ? give(value, known.at(attribute)) : cudaErrorInvalidValue;
  });
}

cudaError_t cudaPeekAtLastError() {
  return Device::get().call([] { return Device::last_error(); });
}

cudaError_t cudaGetLastError() {
  const cudaError_t status = cudaPeekAtLastError();
  Device::last_error() = cudaSuccess;
  return status;
}

const char* cudaGetErrorString(cudaError_t error) {
  return error == cudaSuccess                      ? "no error"
         : error == cudaErrorLaunchFailure         ? Device::get().fault.c_str()
         : error == cudaErrorMemoryAllocation      ? "out of memory"
         : error == cudaErrorInvalidConfiguration  ? "invalid configuration argument"
         : error == cudaErrorInvalidDevice         ? "invalid device ordinal"
         : error == cudaErrorInvalidResourceHandle ? "invalid resource handle"
                                                   : "invalid argument";
}
const char* cudaGetErrorName(cudaError_t error) { return cudaGetErrorString(error); }

}  // extern "C"
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
