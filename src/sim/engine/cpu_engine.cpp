#include "sim/engine/cpu_engine.hpp"

#include "sim/engine/backend_platform.hpp"

namespace agipc::detail {

std::unique_ptr<Engine> make_cpu_engine(const Cpu& cpu, const Scene& scene, const Model& model,
                                        std::unique_ptr<AnySolver<Cpu>> solver) {
  return std::make_unique<BackendEngine<Cpu>>(cpu, scene, model, std::move(solver));
}

std::unique_ptr<Engine> make_cpu_engine(const Scene& scene, const Model& model, int threads) {
  const Cpu cpu(threads);
  return make_cpu_engine(cpu, scene, model,
                         make_solver(cpu, scene.solver, model.unknowns_mesh(),
                                     {model.is_slender(), stiff_rows(model)}));
}

std::unique_ptr<Platform> make_cpu_platform(int threads) {
  return std::make_unique<BackendPlatform<Cpu>>(Cpu(threads));
}

}  // namespace agipc::detail
