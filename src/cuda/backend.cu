// The CUDA back end's devices, memory and waits.
#include "agipc/core/error.hpp"
#include "cuda/state.hpp"

namespace agipc {
namespace {

using detail::check_cuda;
using detail::DeviceGuard;

__global__ void probe() {}

int resolve(int device) {
  const CudaStatus status = cuda_status(device);
  if (!status.available) throw BackendError(status.description);
  if (device == -1) check_cuda(cudaGetDevice(&device), "finding the device");
  return device;
}

cudaPointerAttributes attributes_of(const void* memory) {
  cudaPointerAttributes attributes{};
  check_cuda(cudaPointerGetAttributes(&attributes, memory), "inspecting a pointer");
  return attributes;
}

[[noreturn]] void throw_out_of_memory(std::size_t bytes) {
  cudaGetLastError();  // or the next launch would report it again
  std::size_t unused = 0, total = 0;
  std::string message = "out of device memory: " + std::to_string(bytes) + " bytes needed";
  if (cudaMemGetInfo(&unused, &total) == cudaSuccess) {
    message += ", " + std::to_string(unused) + " of " + std::to_string(total) + " free";
  }
  throw BackendError(message);
}

}  // namespace

void detail::check_cuda(cudaError_t status, const char* action) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // it is reported here, and not by the caller's next launch too
  throw BackendError(std::string("CUDA failed ") + action + ": " + cudaGetErrorString(status));
}

CudaStatus cuda_status() { return cuda_status(-1); }

CudaStatus cuda_status(int device) {
  int count = 0;
  cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaSuccess && (device < -1 || device >= count)) {
    return {false,
            "device is " + std::to_string(device) + ", outside [0, " + std::to_string(count) + ")"};
  }
  if (status == cudaSuccess && device == -1) status = cudaGetDevice(&device);
  cudaDeviceProp properties{};
  if (status == cudaSuccess) status = cudaGetDeviceProperties(&properties, device);
  if (status == cudaSuccess) {
    // Fails on a device older than the code that was built.
    const DeviceGuard guard(device);
    int current = -1;
    cudaGetDevice(&current);
    cudaFuncAttributes attributes{};
    status = current == device ? cudaFuncGetAttributes(&attributes, probe) : cudaErrorInvalidDevice;
  }
  if (status == cudaSuccess) return {true, properties.name};
  cudaGetLastError();
  return {false, std::string("no usable GPU (") + cudaGetErrorString(status) + ")"};
}

Cuda::State::~State() {
  const DeviceGuard guard(device);
  cudaDeviceSynchronize();  // the stream may be gone, but not its work
  free_retired();
  for (const Scratch& scratch : {reduce, workspace, keys, values}) cudaFree(scratch.memory);
  cudaFreeHost(mailbox);
}

void* Cuda::State::allocate(std::size_t bytes) {
  const DeviceGuard guard(device);
  void* memory = nullptr;
  cudaError_t status = cudaMalloc(&memory, bytes);
  if (status == cudaErrorMemoryAllocation && !retired.empty()) {
    cudaGetLastError();
    check_cuda(cudaDeviceSynchronize(), "running kernels");
    free_retired();
    status = cudaMalloc(&memory, bytes);
  }
  if (status == cudaErrorMemoryAllocation) throw_out_of_memory(bytes);
  check_cuda(status, "allocating device memory");
  return memory;
}

void Cuda::State::retire(void* memory) noexcept {
  if (memory == nullptr) return;
  try {
    retired.push_back(memory);
  } catch (const std::bad_alloc&) {
    const DeviceGuard guard(device);
    cudaDeviceSynchronize();
    cudaFree(memory);
  }
}

void Cuda::State::free_retired() noexcept {
  for (void* memory : retired) cudaFree(memory);
  retired.clear();
}

Cuda::Cuda(cudaStream_t stream, int device)
    : stream_(stream), device_(resolve(device)), state_(std::make_shared<State>(device_)) {
  const DeviceGuard guard(device_);
  int pageable = 0;
  check_cuda(cudaDeviceGetAttribute(&pageable, cudaDevAttrPageableMemoryAccess, device_),
             "inspecting the device");
  state_->reads_any_memory = pageable != 0;
  // With unified addressing, which every 64-bit device has, kernels use the host's pointer to it.
  check_cuda(cudaHostAlloc(&state_->mailbox, State::kMaxLetters * detail::Delivery::kMaxBytes,
                           cudaHostAllocMapped),
             "allocating pinned memory");
  check_cuda(cudaMemsetAsync(reduce_scratch(), 0, sizeof(detail::ReduceScratch), stream_),
             "clearing scratch memory");
}

detail::ReduceScratch* Cuda::reduce_scratch() const {
  return state_->at_least<detail::ReduceScratch>(state_->reduce, 1);
}

void* Cuda::allocate(std::size_t bytes) const { return state_->allocate(bytes); }

void Cuda::deallocate(void* memory) const noexcept {
  if (state_) state_->retire(memory);
}

void Cuda::copy(void* to, const void* from, std::size_t bytes) const {
  if (bytes == 0 || to == from) return;
  const DeviceGuard guard(device_);
  // Either side may be pinned or managed memory, which kernels can read too.
  check_cuda(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDefault, stream_), "copying");
}

void Cuda::copy_from_host(void* to, const void* from, std::size_t bytes) const {
  if (bytes == 0) return;
  copy(to, from, bytes);
  synchronize();  // pinned memory is read after the call returns, and the caller may free it
}

void Cuda::copy_to_host(void* to, const void* from, std::size_t bytes) const {
  if (bytes == 0) return;
  copy(to, from, bytes);
  synchronize();
}

void Cuda::post(void* place, const void* from, std::size_t bytes) const {
  copy(place, from, bytes);
}

void Cuda::synchronize() const {
  const DeviceGuard guard(device_);
  check_cuda(cudaStreamSynchronize(stream_), "running kernels");
  for (const auto& delivery : state_->expected) {
    std::memcpy(delivery->bytes, delivery->place, sizeof delivery->bytes);
    delivery->arrived = true;
  }
  state_->expected.clear();
  state_->free_retired();
}

std::shared_ptr<detail::Delivery> Cuda::expect_delivery() const {
  if (state_->expected.size() == State::kMaxLetters) synchronize();
  const auto delivery = std::make_shared<detail::Delivery>();
  delivery->place = state_->mailbox + state_->expected.size() * detail::Delivery::kMaxBytes;
  return state_->expected.emplace_back(delivery);
}

bool Cuda::device_can_read(const void* memory) const {
  const DeviceGuard guard(device_);
  const cudaPointerAttributes attributes = attributes_of(memory);
  return attributes.devicePointer != nullptr ||
         (attributes.type == cudaMemoryTypeUnregistered && state_->reads_any_memory);
}

bool Cuda::host_can_read(const void* memory) const {
  const DeviceGuard guard(device_);
  return attributes_of(memory).type != cudaMemoryTypeDevice;
}

}  // namespace agipc
