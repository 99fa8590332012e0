// The runtime's entries for memory and streams.
// NOLINTBEGIN(readability-identifier-naming): CUDA's names
#include <cstring>
#include <list>

#include "emulator/device.hpp"

namespace {

using namespace agipc::emulator;

bool is_on_device(const void* memory, std::size_t bytes) {
  const auto* region = Device::get().addresses.find(memory, bytes);
  return region != nullptr && region->owner != AddressSpace::kHost;
}

void require_still_allocated(const void* memory, std::size_t bytes) {
  if (!is_on_device(memory, bytes)) throw KernelFault("a copy's memory was freed before it ran");
}

}  // namespace

extern "C" {

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  Device& device = Device::get();
  return device.call([&] {
    ++device.counts.allocations;
    device.touch(Device::current());
    *memory = bytes > 0 ? device.memory.allocate(bytes) : nullptr;
    if (bytes > 0) device.addresses.add(*memory, bytes, Device::current());
    return cudaSuccess;
  });
}

/// Does not wait, which CUDA allows: queued work that uses the memory then faults.
cudaError_t cudaFree(void* memory) {
  Device& device = Device::get();
  return device.call([&] {
    if (memory != nullptr && !device.addresses.remove(memory)) return cudaErrorInvalidValue;
    device.memory.deallocate(memory);
    return cudaSuccess;
  });
}

cudaError_t cudaHostAlloc(void** memory, std::size_t bytes, unsigned) {
  Device& device = Device::get();
  return device.call([&] {
    ++device.counts.allocations;
    *memory = std::memset(::operator new(bytes), agipc::testing::kPoison, bytes);
    device.addresses.add(*memory, bytes, AddressSpace::kHost);
    return cudaSuccess;
  });
}

cudaError_t cudaFreeHost(void* memory) {
  Device& device = Device::get();
  return device.call([&] {
    if (memory != nullptr && !device.addresses.remove(memory)) return cudaErrorInvalidValue;
    ::operator delete(memory);
    return cudaSuccess;
  });
}

cudaError_t cudaMemGetInfo(std::size_t* unused, std::size_t* total) {
  *total = agipc::testing::DeviceMemory::kCapacity;
  *unused = *total - Device::get().memory.live_bytes();
  return cudaSuccess;
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* memory) {
  Device& device = Device::get();
  return device.call([&] {
    *attributes = {};
    const auto* region = device.addresses.find(memory, 1);
    if (region == nullptr) return cudaSuccess;
    const bool pinned = region->owner == AddressSpace::kHost;
    attributes->type = pinned ? cudaMemoryTypeHost : cudaMemoryTypeDevice;
    attributes->device = pinned ? 0 : region->owner;
    if (pinned || region->owner == Device::current()) {
      attributes->devicePointer = const_cast<void*>(memory);
    }
    return cudaSuccess;
  });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  Device& device = Device::get();
  return device.call([&] {
    if (bytes == 0) return cudaSuccess;
    const bool up = is_on_device(to, bytes), down = is_on_device(from, bytes);
    const cudaMemcpyKind found = up ? (down ? cudaMemcpyDeviceToDevice : cudaMemcpyHostToDevice)
                                    : (down ? cudaMemcpyDeviceToHost : cudaMemcpyHostToHost);
    if ((kind != found && kind != cudaMemcpyDefault) || up != is_on_device(to, 1) ||
        down != is_on_device(from, 1)) {
      return cudaErrorInvalidValue;
    }
    ++device.counts.copies;
    constexpr std::size_t kLongestResult = 256;
    const bool is_result =
        down && bytes <= kLongestResult && device.addresses.find(to, bytes) != nullptr;
    if (up != down && !is_result) device.counts.bus_bytes += static_cast<long long>(bytes);
    // Pageable memory is read before the call returns.
    const bool pageable = device.addresses.find(from, bytes) == nullptr;
    const std::string staged(static_cast<const char*>(from), pageable ? bytes : 0);
    return device.enqueue(stream, [=] {
      if (up) require_still_allocated(to, bytes);
      if (down) require_still_allocated(from, bytes);
      std::memcpy(to, pageable ? staged.data() : from, bytes);
    });
  });
}

cudaError_t cudaMemcpy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) {
  const cudaError_t status = cudaMemcpyAsync(to, from, bytes, kind, nullptr);
  return status == cudaSuccess ? cudaStreamSynchronize(nullptr) : status;
}

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t stream) {
  Device& device = Device::get();
  return device.call([&] {
    if (bytes == 0) return cudaSuccess;
    if (!is_on_device(memory, bytes)) return cudaErrorInvalidValue;
    ++device.counts.copies;
    return device.enqueue(stream, [=] {
      require_still_allocated(memory, bytes);
      std::memset(memory, value, bytes);
    });
  });
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags) {
  // A destroyed stream is kept, so that its queued work can run and a later use can be refused.
  static auto& streams = *new std::list<CUstream_st>;
  return Device::get().call([&] {
    *stream = &streams.emplace_back(CUstream_st{Device::current(), flags != cudaStreamNonBlocking});
    return cudaSuccess;
  });
}

cudaError_t cudaStreamCreate(cudaStream_t* stream) { return cudaStreamCreateWithFlags(stream, 0); }

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return Device::get().call([&] {
    return std::exchange(stream->destroyed, true) ? cudaErrorInvalidResourceHandle : cudaSuccess;
  });
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return Device::get().call([&] { return Device::get().wait(stream); });
}

cudaError_t cudaDeviceSynchronize() {
  return Device::get().call([] {
    Device::get().wait_for_all();
    return cudaSuccess;
  });
}

}  // extern "C"
// NOLINTEND(readability-identifier-naming)
