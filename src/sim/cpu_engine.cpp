#include "agipc/backend/cpu.hpp"
#include "sim/backend_engine.hpp"

namespace agipc::detail {

std::unique_ptr<Engine> make_cpu_engine(const Scene& scene, const Model& model, int threads) {
  return std::make_unique<BackendEngine<Cpu>>(Cpu(threads), scene, model);
}

}  // namespace agipc::detail
