// How many threads a process should use when it is not told.
#pragma once

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <string>
#include <thread>

#ifdef _OPENMP
#include <omp.h>
#endif
#ifdef __linux__
#include <sched.h>
#endif

namespace agipc::detail {

/// The start of a file of the kernel's; empty if there is none.
inline std::string read_short_file(const std::string& path) {
  constexpr std::size_t kLongest = 1 << 14;
  std::FILE* file = std::fopen(path.c_str(), "r");
  if (file == nullptr) return {};
  std::string text(kLongest, '\0');
  text.resize(std::fread(text.data(), 1, text.size(), file));
  std::fclose(file);
  return text;
}

/// The cores that the tightest CPU quota of this process's control groups pays for, rounded up.
/// More threads than that use it up early in each period, and then all stand still.
inline int cgroup_cores(const std::string& root = "") {
  long long cores = std::numeric_limits<int>::max();
  const std::string lines = read_short_file(root + "/proc/self/cgroup");
  for (std::size_t at = 0, end = 0; (end = lines.find('\n', at)) != std::string::npos;
       at = end + 1) {
    // NUMBER:CONTROLLERS:PATH. Version 2 names no controllers.
    const std::size_t first = lines.find(':', at), second = lines.find(':', first + 1);
    if (first >= end || second >= end) continue;
    const std::string controllers = "," + lines.substr(first + 1, second - first - 1) + ",";
    const bool is_unified = controllers == ",,";
    if (!is_unified && controllers.find(",cpu,") == std::string::npos) continue;
    // A parent's quota binds too, and a container sees its own group at the top.
    const std::string path = "/" + lines.substr(second + 1, end - second - 1) + "/";
    for (std::size_t cut = 0; cut != std::string::npos; cut = path.find('/', cut + 1)) {
      std::string folder = root + (is_unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/cpu");
      folder.append(path, 0, cut);
      const std::string numbers = is_unified ? read_short_file(folder + "/cpu.max")
                                             : read_short_file(folder + "/cpu.cfs_quota_us") +
                                                   read_short_file(folder + "/cpu.cfs_period_us");
      char* rest = nullptr;
      const long long quota = std::strtoll(numbers.c_str(), &rest, 10);
      const long long period = std::strtoll(rest, nullptr, 10);
      if (quota > 0 && period > 0) cores = std::min(cores, (quota - 1) / period + 1);
    }
  }
  return static_cast<int>(cores);
}

/// Those that this thread may run on, or as many as the host has told OpenMP to use.
inline int usable_cores() {
#if defined(_OPENMP)
  return omp_get_max_threads();
#else
#if defined(__linux__)
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(static_cast<int>(std::thread::hardware_concurrency()), 1);
#endif
}

/// `OMP_NUM_THREADS` if it is set, with or without OpenMP; otherwise what cores and quota allow.
inline int default_threads() {
  static const long kAsked = [] {
    const char* text = std::getenv("OMP_NUM_THREADS");
    return text == nullptr ? 0 : std::strtol(text, nullptr, 10);
  }();
  static const int kQuota = cgroup_cores();
  if (kAsked <= 0) return std::min(usable_cores(), kQuota);
#ifdef _OPENMP
  return usable_cores();
#else
  return static_cast<int>(std::min<long>(kAsked, std::numeric_limits<int>::max()));
#endif
}

}  // namespace agipc::detail
