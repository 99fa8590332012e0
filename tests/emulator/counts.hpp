// What a program has asked of the emulated device. These are counts, not timings.
#pragma once

#include <map>
#include <string>

namespace agipc::emulator {

struct KernelCounts {
  long long launches = 0;
  /// In global memory; see `Traffic`.
  long long sectors = 0, bytes_used = 0;
  /// Issued by a warp, however many of its lanes take part.
  long long instructions = 0, double_instructions = 0;

  double efficiency() const { return sectors > 0 ? bytes_used / (32.0 * sectors) : 1; }
};

struct Counts {
  long long launches = 0, copies = 0, waits = 0, allocations = 0;
  /// Copied between a device and the host. Results of a few numbers, which go to pinned memory and
  /// come with a wait, are not counted.
  long long bus_bytes = 0;
  /// A bit for each device that was given memory or work, or was made current by the runtime.
  unsigned touched_devices = 0;
  /// By name. Only filled while `profile` is set.
  std::map<std::string, KernelCounts> kernels{};
  bool profile = false;
};

/// The running totals, which a test may reset. Work that is still queued is not in `kernels` yet.
Counts& counts();

}  // namespace agipc::emulator
