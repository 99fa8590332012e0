// Makes a GPU current for a while. Link agipc::cuda.
#pragma once

namespace agipc::detail {

/// It leaves the device that was current untouched, and so makes no context on it.
class DeviceGuard {
 public:
  explicit DeviceGuard(int device);
  DeviceGuard(const DeviceGuard&) = delete;
  DeviceGuard& operator=(const DeviceGuard&) = delete;
  ~DeviceGuard();

 private:
  bool has_pushed_ = false;
};

}  // namespace agipc::detail
