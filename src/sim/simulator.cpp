// Constructing a Simulator, and stepping it.
#include <fmt/format.h>

#include "agipc/backend/cuda_status.hpp"
#include "agipc/core/detail/stopwatch.hpp"
#include "agipc/solve/detail/cost_model.hpp"
#include "sim/feasibility.hpp"
#include "sim/islands/island_engine.hpp"
#include "sim/model/advice.hpp"
#include "sim/model/start.hpp"
#include "sim/scene/prepare.hpp"
#include "sim/simulator_parts.hpp"
#include "sim/start/parting.hpp"
#include "sim/state_members.hpp"

namespace agipc {

long long detail::moving_vertices(const Scene& scene) {
  long long moving = 0;
  for (const Body& body : scene.bodies)
    moving += body.type == BodyType::obstacle ? 0 : std::ssize(body.mesh.vertices);
  return moving;
}

void Simulator::Parts::choose_backend() {
  const CudaStatus gpu =
      options.backend == BackendKind::cpu ? CudaStatus{} : cuda_status(options.device);
  const bool chooses = detail::leaves_choice(options);
  const int threads =
      chooses || options.backend == BackendKind::cpu ? Cpu(options.threads).threads() : 1;
  const int least = detail::CostModel::least_gpu_vertices(threads);
  const long long moving = detail::moving_vertices(scene);
  spares_gpu = chooses && gpu.available && moving < least;
  if (chooses ? gpu.available && !spares_gpu : options.backend != BackendKind::cpu) {
    if (!gpu.available) throw BackendError("cannot use the cuda back end: " + gpu.description);
    options.backend = BackendKind::cuda;
    description = gpu.description;
    platform = detail::make_cuda_platform(options);
    return;
  }
  options.threads = threads;
  description = fmt::format("{} thread{}", threads, threads == 1 ? "" : "s");
  if (chooses) description += "; " + gpu.description;
  if (spares_gpu)
    description +=
        fmt::format(" is expected to be slower below {} vertices, and {} move", least, moving);
  options.backend = BackendKind::cpu;
  platform = detail::make_cpu_platform(threads);
}

void Simulator::Parts::move_to_gpu() {
  former_platform = std::exchange(platform, detail::make_cuda_platform(options));
  try {
    rebuild();
  } catch (...) {
    platform = std::move(former_platform);
    throw;
  }
  spares_gpu = false;
  options.backend = BackendKind::cuda;
  description = cuda_status(options.device).description;
}

detail::Transfer& Simulator::Parts::transfer() const {
  if (!made_transfer) made_transfer = platform->make_transfer(*model);
  return *made_transfer;
}

double Simulator::Parts::typical_dt() const {
  return ldexp(first_dt, 2 * static_cast<int>(lround(log2(scene.dt / first_dt) / 2)));
}

std::unique_ptr<detail::Engine> Simulator::Parts::build(detail::Model& built) const {
  built = detail::build_model(scene, options.threads);
  built.typical_dt = typical_dt();
  if (!start_moves.empty()) detail::shift_start(start_moves, built);
  std::unique_ptr<detail::Engine> made = platform->make_engine(scene, built);
  if (start_moves.empty() && detail::part_touching_bodies(scene, made->near_pairs(), built)) {
    made.reset();
    made = platform->make_engine(scene, built);
  }
  built.calibration.eased_dhats = made->eased_dhats();
  built.barrier_stiffnesses = made->barrier_stiffnesses();
  for (std::size_t t = 0; t < terms.size(); ++t) made->add_term(*terms[t], term_prefix(t));
  return made;
}

std::unique_ptr<detail::AnyEngine> Simulator::Parts::divide(
    const detail::Model& built, std::unique_ptr<detail::Engine> whole) const {
  if (!has_islands()) return whole;
  return std::make_unique<detail::IslandEngine>(scene, built, *platform, std::move(whole));
}

void Simulator::Parts::rebuild() {
  auto built = std::make_unique<detail::Model>();
  std::unique_ptr<detail::Engine> whole = build(*built);
  detail::require(built->size() == model->size(),
                  "a rod cannot start or cease to twist during a run");
  detail::require(built->tet_yields.includes(model->tet_yields) &&
                      built->triangle_yields.includes(model->triangle_yields),
                  "a body cannot cease to be plastic during a run, since it would lose its shape; "
                  "give it a large yield_stress");
  detail::require_feasible(scene, *built, *whole, engine->positions());
  SavedState state = engine->save();
  state.merge(whole->save());  // the arrays that only the new one has
  detail::keep_stiffnesses(model->barrier_stiffnesses, built->barrier_stiffnesses, state);
  if (!has_islands())
    std::erase_if(state, [](const auto& entry) { return detail::is_of_islands(entry.first); });
  std::unique_ptr<detail::AnyEngine> made = divide(*built, std::move(whole));
  made->restore(state);
  made->set_contacts(engine->contacts());
  made->pause(paused);
  made->wake();
  const std::vector<Vec3> forces = engine->forces();
  made->set_forces(platform->to_backend(forces));
  made_transfer.reset();
  engine = std::move(made);
  model = std::move(built);
  apply_motors();
}

void Simulator::Parts::apply_motors() const {
  for (int j = 0; j < std::ssize(motors); ++j)
    engine->set_motor(j, motors[j].value_or(scene.joints[j].motor));
}

void Simulator::Parts::throw_step_failed(const StepOutcome& outcome) const {
  const NewtonStatus status = outcome.newton.status;
  const int parts = outcome.substeps;
  const char* why = status == NewtonStatus::iteration_cap ? "Newton's method ran out of iterations"
                    : status == NewtonStatus::stalled     ? "the line search found no lower energy"
                                                          : "the linear solve broke down";
  StepError error(fmt::format("step {} failed in {} substep{}: {}. {}", steps + 1, parts,
                              parts == 1 ? "" : "s", why,
                              detail::describe_failure(scene, *model, *outcome.failure)));
  error.body = model->vertices[outcome.failure->vertex].body;
  throw StepError(error);
}

Simulator::Simulator(Scene scene, SimulatorOptions options) : parts_(std::make_unique<Parts>()) {
  Parts& p = *parts_;
  p.scene = std::move(scene);
  p.options = options;
  p.notes = detail::prepare_scene(p.scene);
  p.first_dt = p.clock.dt = p.scene.dt;
  p.choose_backend();
  p.platform->shared_meshes = p.options.shared_meshes;
  p.start();
  p.motors.resize(p.scene.joints.size());
  p.paths = detail::ScriptPaths(*p.model);
  p.notes.insert(p.notes.end(), p.model->notes.begin(), p.model->notes.end());
  std::ranges::move(detail::advise(p.scene, *p.model), std::back_inserter(p.notes));
}

Simulator::Simulator(Simulator&&) noexcept = default;
Simulator& Simulator::operator=(Simulator&&) noexcept = default;
Simulator::~Simulator() = default;

StepReport Simulator::step() {
  Parts& p = *parts_;
  detail::Stopwatch watch;
  const detail::ScriptPlan plan = p.paths.plan(*p.model, *p.engine, time(), p.scene.dt);
  StepReport report;
  const StepOutcome outcome = p.engine->step(time(), plan, p.observer, report);
  if (outcome.failure) p.throw_step_failed(outcome);
  report.substeps = outcome.substeps;
  report.newton = outcome.newton;
  p.paths.arrive();
  if (p.clock.dt != p.scene.dt) p.clock = {time(), p.steps, p.scene.dt};
  report.step = ++p.steps;
  report.time = time();
  report.seconds = watch.lap();
  return report;
}

}  // namespace agipc
