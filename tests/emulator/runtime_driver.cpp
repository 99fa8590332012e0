// The few entries of the driver that are asked for by name.
// NOLINTBEGIN(readability-identifier-naming): CUDA's names
#include <cuda.h>

#include "emulator/device.hpp"

struct CUctx_st {
  int device;
};

namespace {

using agipc::emulator::Device;

/// Plain data, since the destructors of static objects use it too.
thread_local std::array<int, 8> covered_devices;
thread_local std::size_t depth = 0;

CUresult find_device(CUdevice* handle, int device) {
  *handle = device;
  return device >= 0 && device < Device::kCount ? CUDA_SUCCESS : CUDA_ERROR_INVALID_DEVICE;
}

CUresult retain(CUcontext* context, CUdevice device) {
  static std::array<CUctx_st, Device::kCount> primaries{{{0}, {1}}};
  *context = &primaries.at(device);
  return CUDA_SUCCESS;
}

CUresult push(CUcontext context) {
  covered_devices.at(depth++) = std::exchange(Device::current(), context->device);
  return CUDA_SUCCESS;
}

CUresult pop(CUcontext* context) {
  if (depth == 0) return CUDA_ERROR_INVALID_CONTEXT;
  retain(context, std::exchange(Device::current(), covered_devices.at(--depth)));
  return CUDA_SUCCESS;
}

cudaError_t find_entry(const std::string& name, void** entry) {
  *entry = name == "cuDeviceGet"                ? reinterpret_cast<void*>(find_device)
           : name == "cuDevicePrimaryCtxRetain" ? reinterpret_cast<void*>(retain)
           : name == "cuCtxPushCurrent"         ? reinterpret_cast<void*>(push)
           : name == "cuCtxPopCurrent"          ? reinterpret_cast<void*>(pop)
                                                : nullptr;
  return cudaSuccess;
}

}  // namespace

#if CUDART_VERSION >= 12050
extern "C" cudaError_t cudaGetDriverEntryPointByVersion(const char* name, void** entry, unsigned,
                                                        unsigned long long,
                                                        cudaDriverEntryPointQueryResult*) {
  return find_entry(name, entry);
}
#else
extern "C" cudaError_t cudaGetDriverEntryPoint(const char* name, void** entry, unsigned long long,
                                               cudaDriverEntryPointQueryResult*) {
  return find_entry(name, entry);
}
#endif
// NOLINTEND(readability-identifier-naming)
