#include "agipc/backend/cpu.hpp"
#include "selftest/kernel_cases.hpp"

namespace agipc::selftest {

std::vector<Case> cpu_cases() {
  return all_cases(Cpu(), [](const Scene& scene, const detail::Model& model) {
    return detail::make_cpu_engine(scene, model, 0);
  });
}

}  // namespace agipc::selftest
