#include "emulator/device.hpp"

#include <cctype>
#include <cstdio>
#include <cstdlib>
#include <set>

namespace agipc::emulator {
namespace {

/// The first few identifiers of a mangled name, which the demangler cannot read if it has one of
/// nvcc's lambdas, and a number that tells apart kernels which share them.
std::string readable(const std::string& mangled) {
  std::set<std::string> seen{"agipc", "detail", "run_kernel", "Cuda", "Span", "Vector3", "cub"};
  std::string name;
  int words = 0;
  for (std::size_t at = 2; at < mangled.size() && words < 6; ++at) {
    if (std::isdigit(mangled[at]) == 0) continue;
    std::size_t digits = 0;
    const std::size_t length = std::stoul(mangled.substr(at, 4), &digits);
    const std::string word = mangled.substr(at + digits, length);
    // Other digits are in literals such as Li4E, and in back references such as S0_.
    const bool is_name = word.size() > 2 && (word.starts_with("__") || word.starts_with("CUB_") ||
                                             (word[0] != '_' && std::islower(word[1]) != 0));
    if (is_name && word[0] != '_' && !word.starts_with("CUB_") && seen.insert(word).second) {
      name += word + " ";
      ++words;
    }
    at += digits - 1 + (is_name ? length : 0);
  }
  return name + "#" + std::to_string(std::hash<std::string>{}(mangled) % 10000);
}

void report() {
  const Counts& total = counts();
  for (const auto& [name, k] : total.kernels) {
    std::fprintf(stderr, "kernel\t%lld\t%lld\t%lld\t%lld\t%lld\t%s\n", k.launches, k.sectors,
                 k.bytes_used, k.instructions, k.double_instructions, name.c_str());
  }
  std::fprintf(stderr, "emulated: %lld launches, %lld waits\n", total.launches, total.waits);
}

}  // namespace

Counts& counts() { return Device::get().counts; }

Device::Device() : tracing_(std::getenv("AGIPC_EMULATED_TRACE") != nullptr) {
  counts.profile = std::getenv("AGIPC_EMULATED_PROFILE") != nullptr;
  std::atexit(report);
}

Device& Device::get() {
  static Device& device = *new Device;  // it must outlive every other static object
  return device;
}

int& Device::current() {
  thread_local int device = 0;
  return device;
}

cudaError_t& Device::last_error() {
  thread_local cudaError_t error = cudaSuccess;
  return error;
}

cudaError_t Device::call(const std::function<cudaError_t()>& body) {
  const std::lock_guard lock(mutex_);
  cudaError_t status = cudaErrorLaunchFailure;
  try {
    if (fault.empty()) status = body();
  } catch (const std::bad_alloc&) {
    status = cudaErrorMemoryAllocation;
  } catch (const std::exception& error) {
    fault = error.what();
  }
  if (status != cudaSuccess) last_error() = status;
  return status;
}

const Kernel& Device::decode(Function& function) {
  if (function.kernel) return *function.kernel;
  std::string& ptx = modules_[function.fat_binary];
  if (ptx.empty()) ptx = extract_ptx(function.fat_binary);
  function.kernel = std::make_unique<Kernel>(parse_kernel(ptx, function.name));
  function.kernel->name = readable(function.name);
  return *function.kernel;
}

cudaStream_t Device::resolve(cudaStream_t stream) {
  if (stream == nullptr || stream == cudaStreamLegacy) return &default_streams_.at(current());
  if (stream->destroyed) throw KernelFault("a stream is used after it was destroyed");
  return stream;
}

cudaError_t Device::enqueue(cudaStream_t stream, std::function<void()> work) {
  touch(current());
  queue_.push_back({resolve(stream), std::move(work)});
  return cudaSuccess;
}

cudaError_t Device::enqueue(cudaStream_t stream, Launch launch) {
  if (resolve(stream)->device != current()) return cudaErrorInvalidResourceHandle;
  ++counts.launches;
  if (tracing_) trace("launch\t" + std::to_string(launch.blocks[0]) + "\t" + launch.kernel->name);
  return enqueue(stream, [this, launch = std::move(launch)]() mutable {
    const std::string& name = launch.kernel->name;
    try {
      run_grid(launch, addresses, counts.profile ? &counts.kernels[name] : nullptr);
    } catch (const KernelFault& error) {
      throw KernelFault(error.what() + (", in " + name));
    }
  });
}

cudaError_t Device::wait(cudaStream_t stream) {
  // Going backwards, work is due if its stream is. The default stream is in order with every
  // stream that follows it.
  std::set<cudaStream_t> awaited{resolve(stream)};
  const auto in_order = [&](cudaStream_t a, cudaStream_t b) {
    const cudaStream_t base = &default_streams_.at(a->device);
    return a == b || (a->device == b->device && a->follows_default && b->follows_default &&
                      (a == base || b == base));
  };
  std::vector<bool> due(queue_.size());
  for (std::size_t i = queue_.size(); i-- > 0;) {
    due[i] = std::ranges::any_of(awaited, [&](auto s) { return in_order(queue_[i].stream, s); });
    if (due[i]) awaited.insert(queue_[i].stream);
  }
  run(due);
  return cudaSuccess;
}

void Device::wait_for_all() {
  std::vector<bool> due;
  for (const Queued& queued : queue_) due.push_back(queued.stream->device == current());
  run(due);
}

void Device::run(const std::vector<bool>& due) {
  ++counts.waits;
  if (tracing_) trace("wait");
  const auto access = memory.open();
  std::vector<Queued> all = std::exchange(queue_, {});
  for (std::size_t i = 0; i < all.size(); ++i) {
    addresses.device = all[i].stream->device;
    due[i] ? all[i].work() : queue_.push_back(std::move(all[i]));
  }
}

void Device::trace(const std::string& line) const { std::fprintf(stderr, "%s\n", line.c_str()); }

}  // namespace agipc::emulator
