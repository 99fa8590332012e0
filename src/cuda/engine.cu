#include "agipc/backend/cuda.hpp"
#include "sim/backend_engine.hpp"

namespace agipc::detail {

std::unique_ptr<Engine> make_cuda_engine(const Scene& scene, const Model& model) {
  return std::make_unique<BackendEngine<Cuda>>(Cuda(), scene, model);
}

}  // namespace agipc::detail
