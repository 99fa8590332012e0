#include "agipc/sim/simulator.hpp"

#include <fmt/format.h>

#include "agipc/backend/cpu.hpp"
#include "agipc/backend/cuda_status.hpp"
#include "agipc/core/detail/stopwatch.hpp"
#include "sim/feasibility.hpp"
#include "sim/prepare.hpp"
#include "sim/script_paths.hpp"
#include "sim/start.hpp"
#include "sim/state_transfer.hpp"

namespace agipc {

using detail::require;
using detail::Vertex;

struct Simulator::Parts {
  Scene scene;
  std::vector<std::string> notes;
  detail::Model model;
  BackendKind backend = BackendKind::cpu;
  std::string description;
  std::unique_ptr<detail::Engine> engine;
  detail::ScriptPaths paths{model};
  detail::Observer observer;
  int steps = 0;

  void start_engine(SimulatorOptions options) {
    const CudaStatus gpu =
        options.backend == BackendKind::cpu ? CudaStatus{} : cuda_status(options.device);
    const bool names_a_gpu = options.stream != nullptr || options.device != -1;
    if (gpu.available || options.backend == BackendKind::cuda ||
        (options.backend == BackendKind::automatic && names_a_gpu)) {
      if (!gpu.available) throw BackendError("cannot use the cuda back end: " + gpu.description);
      backend = BackendKind::cuda;
      description = gpu.description;
      engine = detail::make_cuda_engine(scene, model, options);
      return;
    }
    const int threads = Cpu(options.threads).threads();
    description = fmt::format("{} thread{}", threads, threads == 1 ? "" : "s");
    if (options.backend == BackendKind::automatic) description += "; " + gpu.description;
    engine = detail::make_cpu_engine(scene, model, threads);
  }

  /// Tries the next step in `parts` pieces, and returns whether all converged.
  bool attempt(int parts, NewtonReport& total) {
    for (int part = 0; part < parts; ++part) {
      total += engine->advance(scene.dt / parts, paths.targets(model, part, parts), observer);
      if (total.status != NewtonStatus::converged) return false;
    }
    return true;
  }

  [[noreturn]] void throw_step_failed(NewtonStatus status, int parts) const {
    const char* why = status == NewtonStatus::iteration_cap
                          ? "Newton's method ran out of iterations"
                      : status == NewtonStatus::stalled ? "the line search found no lower energy"
                                                        : "the linear solve broke down";
    throw StepError(fmt::format("step {} failed in {} substep{}: {}. {}", steps + 1, parts,
                                parts == 1 ? "" : "s", why,
                                detail::describe_failure(scene, model, *engine)));
  }

  std::vector<Vec3> motion_for_user(const std::vector<Vec3>& values) const {
    std::vector<Vec3> result;
    for (const int v : model.shown) result.push_back(values[v]);
    return result;
  }

  template <class T>
  std::vector<T> for_user(const std::vector<T>& values) const {
    return detail::to_scene_order(model, values, model.scene_masses.size());
  }

  void require_body(int body) const {
    require(body >= 0 && body < std::ssize(scene.bodies),
            fmt::format("body is {}, outside [0, {})", body, scene.bodies.size()));
  }

  void place_script(int body, int pin, const Pose& pose) {
    require(detail::is_finite(squared_norm(pose.rotation)) && detail::is_finite(pose.translation),
            "pose is not finite");
    const auto script = std::partition_point(
        model.scripts.begin(), model.scripts.end(),
        [&](const detail::Script& s) { return std::pair(s.body, s.pin) < std::pair(body, pin); });
    paths.poses[script - model.scripts.begin()] = pose;
  }
};

Simulator::Simulator(Scene scene, SimulatorOptions options) : parts_(std::make_unique<Parts>()) {
  Parts& p = *parts_;
  p.scene = std::move(scene);
  p.notes = detail::prepare_scene(p.scene);
  p.model = detail::build_model(p.scene, options.threads);
  p.paths = detail::ScriptPaths(p.model);
  p.start_engine(options);
  if (detail::part_touching_bodies(p.scene, p.engine->near_pairs(), p.model)) {
    p.engine.reset();
    p.start_engine(options);
  }
  p.notes.insert(p.notes.end(), p.model.notes.begin(), p.model.notes.end());
  detail::require_feasible(p.scene, p.model, *p.engine, p.model.rest);
}

Simulator::Simulator(Simulator&&) noexcept = default;
Simulator& Simulator::operator=(Simulator&&) noexcept = default;
Simulator::~Simulator() = default;

StepReport Simulator::step() {
  Parts& p = *parts_;
  detail::Stopwatch watch;
  const int turns = p.paths.plan(p.model, *p.engine, time(), p.scene.dt);
  StepReport report;
  report.substeps = turns;
  p.engine->mark();
  try {
    while (!p.attempt(report.substeps, report.newton)) {
      if (2 * report.substeps > turns * p.scene.solver.max_substeps) {
        p.throw_step_failed(report.newton.status, report.substeps);
      }
      p.engine->undo();
      report.substeps *= 2;
    }
    p.engine->measure(report);
  } catch (...) {
    p.engine->undo();
    throw;
  }
  p.paths.arrive();
  report.step = ++p.steps;
  report.time = time();
  report.seconds = watch.lap();
  return report;
}

const Scene& Simulator::scene() const { return parts_->scene; }
const std::vector<std::string>& Simulator::notes() const { return parts_->notes; }
BackendKind Simulator::backend() const { return parts_->backend; }
const std::string& Simulator::backend_description() const { return parts_->description; }
int Simulator::steps_done() const { return parts_->steps; }
double Simulator::time() const { return parts_->steps * parts_->scene.dt; }
const std::vector<double>& Simulator::masses() const { return parts_->model.scene_masses; }

VertexRange Simulator::vertices_of(int body) const {
  parts_->require_body(body);
  return parts_->model.ranges[body];
}

std::vector<Vec3> Simulator::positions() const {
  return parts_->motion_for_user(parts_->engine->positions());
}

std::vector<Vec3> Simulator::velocities() const {
  return parts_->motion_for_user(parts_->engine->velocities());
}

std::vector<Vec3> Simulator::contact_forces() const {
  return parts_->for_user(parts_->engine->contact_forces());
}

Span<const Vec3> Simulator::device_positions() const {
  return parts_->engine->publish(detail::Quantity::positions);
}

Span<const Vec3> Simulator::device_velocities() const {
  return parts_->engine->publish(detail::Quantity::velocities);
}

Span<const Vec3> Simulator::device_contact_forces() const {
  return parts_->engine->publish(detail::Quantity::contact_forces);
}

std::vector<int> Simulator::aggregates() const {
  const Parts& p = *parts_;
  const std::vector<int> found = p.steps > 0 ? p.engine->aggregates() : std::vector<int>();
  const auto targets =
      detail::script_targets(p.model, std::max(time() - p.scene.dt, 0.0), p.scene.dt);
  std::vector<int> nodes(p.model.size());
  for (int v = 0; v < p.model.size(); ++v) {
    const Vertex& vertex = p.model.vertices[v];
    const int unknown = vertex.control >= 0 ? vertex.control : v;
    const bool held = vertex.script >= 0 && targets[vertex.script].holds;
    nodes[v] = held || vertex.script == Vertex::kStill ? -1
               : found.empty()                         ? unknown
                                                       : found[unknown];
  }
  return p.for_user(nodes);
}

Vec3 Simulator::contact_force(int body) const {
  const VertexRange range = vertices_of(body);
  const std::vector<Vec3> forces = contact_forces();
  Vec3 total{};
  for (int v = 0; v < range.count; ++v) total += forces[range.first + v];
  return total;
}

Energies Simulator::energies(int body) const {
  parts_->require_body(body);
  return parts_->engine->energies(body);
}

void Simulator::set_positions(Span<const Vec3> positions) {
  Parts& p = *parts_;
  detail::EngineState state = p.engine->save();
  state.positions = detail::take_from_user(p.model, "positions", positions);
  detail::fit_affine_bodies(p.model, state.positions);
  detail::require_feasible(p.scene, p.model, *p.engine, state.positions);
  p.engine->restore(state);
  p.paths.forget_places();
}

void Simulator::set_velocities(Span<const Vec3> velocities) {
  const Parts& p = *parts_;
  detail::EngineState state = p.engine->save();
  state.velocities = detail::take_from_user(p.model, "velocities", velocities);
  detail::fit_affine_bodies(p.model, state.velocities);
  p.engine->restore(state);
}

void Simulator::set_forces(Span<const Vec3> forces) {
  const Parts& p = *parts_;
  detail::EngineState state = p.engine->save();
  state.forces.clear();
  if (!forces.empty()) {
    state.forces = detail::take_from_user(p.model, "forces", forces);
    detail::gather_affine_forces(p.model, state.forces);
  }
  p.engine->restore(state);
}

void Simulator::move_pin(int body, int pin, const Pose& pose) {
  parts_->require_body(body);
  const auto pins = std::ssize(parts_->scene.bodies[body].pins);
  require(pin >= 0 && pin < pins, fmt::format("pin is {}, outside [0, {})", pin, pins));
  parts_->place_script(body, pin, pose);
}

void Simulator::move_obstacle(int body, const Pose& pose) {
  parts_->require_body(body);
  require(parts_->scene.bodies[body].type == BodyType::obstacle,
          detail::body_label(parts_->scene, body) + " is not an obstacle");
  parts_->place_script(body, -1, pose);
}

void Simulator::set_observer(std::function<void(const NewtonIteration&)> observer) {
  parts_->observer = std::move(observer);
}

SimulatorState Simulator::save() const {
  const Parts& p = *parts_;
  const detail::EngineState state = p.engine->save();
  const auto whole = [&](const auto& values) {
    return detail::to_scene_order(p.model, values, values.empty() ? 0 : p.model.size());
  };
  return {p.steps,
          whole(state.positions),
          whole(state.velocities),
          whole(state.forces),
          whole(state.stiffness_factors),
          whole(state.tagged_positions),
          p.paths.poses};
}

void Simulator::restore(const SimulatorState& state) {
  Parts& p = *parts_;
  const auto whole = [&](const char* argument, const std::vector<Vec3>& values) {
    detail::require_size(argument, static_cast<int>(values.size()), p.model.size());
    detail::require_finite(argument, values);
    return detail::to_model_order<Vec3>(p.model, values);
  };
  require(state.step >= 0, "state.step is negative");
  detail::require_size("state.poses", static_cast<int>(state.poses.size()),
                       static_cast<int>(p.paths.poses.size()));
  detail::require_size("state.stiffness_factors", static_cast<int>(state.stiffness_factors.size()),
                       p.model.size());
  for (const double factor : state.stiffness_factors) {
    require(factor >= 1 && detail::is_finite(factor), "state.stiffness_factors must be at least 1");
  }
  const detail::EngineState restored{
      whole("state.positions", state.positions), whole("state.velocities", state.velocities),
      state.forces.empty() ? state.forces : whole("state.forces", state.forces),
      whole("state.tagged_positions",
            state.tagged_positions.empty() ? state.positions : state.tagged_positions),
      detail::to_model_order<double>(p.model, state.stiffness_factors)};
  detail::require_feasible(p.scene, p.model, *p.engine, restored.positions);
  p.engine->restore(restored);
  p.paths.poses = state.poses;
  p.paths.forget_places();
  p.steps = state.step;
}

}  // namespace agipc
