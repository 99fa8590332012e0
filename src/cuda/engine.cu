#include "agipc/backend/cuda.hpp"
#include "sim/engine/backend_platform.hpp"

namespace agipc::detail {

std::unique_ptr<Platform> make_cuda_platform(const SimulatorOptions& options) {
  return std::make_unique<BackendPlatform<Cuda>>(Cuda(options.stream, options.device));
}

}  // namespace agipc::detail
