#include "selftest/selftest.hpp"

#include <fmt/format.h>

#include "agipc/backend/cuda_status.hpp"
#include "command/commands.hpp"

namespace agipc::command {

int compare_backends() {
  const CudaStatus gpu = cuda_status();
  if (!gpu.available) throw BackendError("nothing was tested: " + gpu.description);
  int failures = 0;
#ifdef AGIPC_HAS_CUDA
  const std::vector<selftest::Case> device = selftest::cuda_cases(), host = selftest::cpu_cases();
  for (std::size_t i = 0; i < device.size(); ++i) {
    const std::string fault = selftest::check(device[i], host[i]);
    say(fault.empty() ? "ok      " + device[i].name : "FAILED  " + device[i].name + ": " + fault);
    failures += fault.empty() ? 0 : 1;
  }
  say(fmt::format("{} of {} cases failed on {}", failures, device.size(), gpu.description));
#endif
  return failures == 0 ? 0 : kExitMismatch;
}

}  // namespace agipc::command
