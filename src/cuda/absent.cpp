// Takes the place of the CUDA sources in a build without them.
#include "agipc/backend/cuda_status.hpp"
#include "sim/engine/platform.hpp"

namespace agipc {

CudaStatus cuda_status() { return {false, "this build has no CUDA back end; use the cuda preset"}; }

CudaStatus cuda_status(int) { return cuda_status(); }

std::unique_ptr<detail::Platform> detail::make_cuda_platform(const SimulatorOptions&) {
  throw BackendError(cuda_status().description);
}

}  // namespace agipc
