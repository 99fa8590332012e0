#include "agipc/backend/cuda.hpp"
#include "selftest/kernel_cases.hpp"

namespace agipc::selftest {

std::vector<Case> cuda_cases() { return all_cases(Cuda(), detail::make_cuda_engine); }

}  // namespace agipc::selftest
