#include "agipc/backend/cuda.hpp"
#include "selftest/kernel_cases.hpp"

namespace agipc::selftest {

std::vector<Case> cuda_cases() {
  return all_cases(Cuda(), [](const Scene& scene, const detail::Model& model) {
    return detail::make_cuda_platform({})->make_engine(scene, model);
  });
}

}  // namespace agipc::selftest
