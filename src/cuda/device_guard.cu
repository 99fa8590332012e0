// `cudaSetDevice` cannot go back to a device without making a context on it, which takes hundreds
// of megabytes there. The driver's stack of contexts can.
#include <cuda.h>
#include <cuda_runtime.h>

#include <map>
#include <mutex>

#include "agipc/backend/detail/device_guard.hpp"

namespace agipc::detail {
namespace {

/// From the runtime, so that a program starts on a machine with no driver. Null if it has none.
template <class Function>
Function* driver_entry(const char* name) {
  void* entry = nullptr;
#if CUDART_VERSION >= 12050
  constexpr unsigned kVersion = 12000;  // whose signatures these are
  cudaGetDriverEntryPointByVersion(name, &entry, kVersion, cudaEnableDefault, nullptr);
#else
  cudaGetDriverEntryPoint(name, &entry, cudaEnableDefault, nullptr);
#endif
  return reinterpret_cast<Function*>(entry);
}

class Contexts {
 public:
  static Contexts& get() {
    static Contexts& contexts = *new Contexts;  // static objects' destructors may need it
    return contexts;
  }

  bool push(int device) {
    const CUcontext context = primary(device);
    return context != nullptr && push_(context) == CUDA_SUCCESS;
  }
  void pop() {
    CUcontext context = nullptr;
    pop_(&context);
  }

 private:
  /// The runtime's own, and like that it is kept until the process ends.
  CUcontext primary(int device) {
    if (!find_ || !retain_ || !push_ || !pop_) return nullptr;
    const std::lock_guard lock(mutex_);
    CUcontext& context = primaries_[device];
    CUdevice handle = 0;
    if (context == nullptr && find_(&handle, device) == CUDA_SUCCESS) retain_(&context, handle);
    return context;
  }

  using Find = CUresult(CUdevice*, int);
  using Retain = CUresult(CUcontext*, CUdevice);
  using Push = CUresult(CUcontext);
  using Pop = CUresult(CUcontext*);

  Find* find_ = driver_entry<Find>("cuDeviceGet");
  Retain* retain_ = driver_entry<Retain>("cuDevicePrimaryCtxRetain");
  Push* push_ = driver_entry<Push>("cuCtxPushCurrent");
  Pop* pop_ = driver_entry<Pop>("cuCtxPopCurrent");
  std::mutex mutex_;
  std::map<int, CUcontext> primaries_;
};

}  // namespace

// It reports no failure, since destructors use it. A fault of the device is sticky, and
// `cuda_status` refuses a device that cannot be made current.
DeviceGuard::DeviceGuard(int device) {
  int current = device;
  cudaGetDevice(&current);
  has_pushed_ = current != device && Contexts::get().push(device);
}

DeviceGuard::~DeviceGuard() {
  if (has_pushed_) Contexts::get().pop();
}

}  // namespace agipc::detail
