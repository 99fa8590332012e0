// Saving and restoring a Simulator.
#include <fmt/format.h>

#include "agipc/energy/joints.hpp"
#include "sim/feasibility.hpp"
#include "sim/simulator_parts.hpp"

namespace agipc {
namespace {

using detail::Model;
using detail::require;
using detail::require_size;

std::vector<Vec3> negated(std::vector<Vec3> values) {
  for (Vec3& value : values) value = Vec3{} - value;
  return values;
}

/// Reorders each of the lists in `Inertia::history`.
std::vector<Vec3> reordered_history(const Model& model, const std::vector<Vec3>& lists,
                                    bool to_model) {
  std::vector<Vec3> result(lists.size());
  for (std::size_t i = 0; i < lists.size(); ++i) {
    const std::size_t v = i % model.size(), placed = i - v + model.place[v];
    result[to_model ? placed : i] = lists[to_model ? i : placed];
  }
  return result;
}

/// Brings the lists of a state into the model's order.
class StateReader {
 public:
  /// A state from before rods could twist has no directors.
  StateReader(const Model& model, const SimulatorState& state)
      : model_(model), size_(model.size()) {
    const int visible = static_cast<int>(model.scene_masses.size()) + model.control_points;
    if (std::ssize(state.positions) == visible && model.joints.empty() && model.ties.empty())
      size_ = visible;
  }

  std::vector<Vec3> vectors(const char* argument, const std::vector<Vec3>& values) const {
    require_size(argument, static_cast<int>(values.size()), size_);
    detail::require_finite(argument, values);
    return detail::to_model_order<Vec3>(model_, values);
  }
  std::vector<Vec3> positions(const char* argument, const std::vector<Vec3>& values) const {
    std::vector<Vec3> x = vectors(argument, values);
    if (size_ < model_.size()) detail::carry_hidden_vertices(model_, model_.rest, x);
    return x;
  }
  std::vector<Vec3> gradient(const char* argument, const std::vector<Vec3>& forces) const {
    return forces.empty() ? std::vector<Vec3>(model_.size()) : negated(vectors(argument, forces));
  }
  std::vector<double> stiffness_factors(std::vector<double> values) const {
    check_factors("state.stiffness_factors", values, size_);
    values.resize(model_.size(), 1);
    return detail::to_model_order<double>(model_, values);
  }

  static void check_factors(const std::string& argument, const std::vector<double>& values,
                            int size) {
    require_size(argument, static_cast<int>(values.size()), size);
    require(std::ranges::all_of(values, [](double f) { return f >= 1 && detail::is_finite(f); }),
            argument + " must be at least 1");
  }

 private:
  const Model& model_;
  int size_;
};

void check_mechanism_states(const Scene& scene, const Model& model, const SimulatorState& state) {
  constexpr int kNumbers = sizeof(detail::JointState) / sizeof(double);
  const int joints = static_cast<int>(scene.joints.size());
  require_size("state.joint_states", static_cast<int>(state.joint_states.size()),
               kNumbers * joints);
  require_size("state.motors", static_cast<int>(state.motors.size()), joints);
  for (int j = 0; j < joints; ++j) {
    const Span<const double> numbers =
        Span<const double>(state.joint_states).subspan(kNumbers * j, kNumbers);
    require(
        numbers[0] >= 1 && std::ranges::none_of(numbers, [](double n) { return std::isnan(n); }),
        "state.joint_states is impossible");
    detail::check_motor(fmt::format("state.motors.{}", j), scene.joints[j].type,
                        state.motors[j].value_or(Motor{}));
  }
  StateReader::check_factors("state.tie_factors", state.tie_factors,
                             static_cast<int>(model.ties.size()));
  if (state.history.empty()) return;
  require_size("state.history", static_cast<int>(state.history.size()),
               detail::History::kArrays * model.size());
  detail::require_finite("state.history", state.history);
  require(state.history_dt >= 0 && detail::is_finite(state.history_dt),
          "state.history_dt is impossible");
}

}  // namespace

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
          p.paths.poses,
          p.clock,
          negated(whole(state.contact_gradient)),
          negated(whole(state.other_gradient)),
          reordered_history(p.model, state.history, false),
          state.history_dt,
          state.joint_states,
          state.tie_factors,
          p.motors};
}

void Simulator::restore(const SimulatorState& state) {
  Parts& p = *parts_;
  require(state.step >= 0, "state.step is negative");
  const Clock& clock = state.clock;
  require(clock.time >= 0 && clock.dt >= 0 && detail::is_finite(clock.time + clock.dt) &&
              clock.step >= 0 && clock.step <= state.step,
          "state.clock is impossible");
  require_size("state.poses", static_cast<int>(state.poses.size()),
               static_cast<int>(p.paths.poses.size()));
  check_mechanism_states(p.scene, p.model, state);
  const StateReader in(p.model, state);
  const detail::EngineState restored{
      in.positions("state.positions", state.positions),
      in.vectors("state.velocities", state.velocities),
      state.forces.empty() ? state.forces : in.vectors("state.forces", state.forces),
      in.positions("state.tagged_positions",
                   state.tagged_positions.empty() ? state.positions : state.tagged_positions),
      in.stiffness_factors(state.stiffness_factors),
      in.gradient("state.contact_forces", state.contact_forces),
      in.gradient("state.other_forces", state.other_forces),
      reordered_history(p.model, state.history, true),
      state.joint_states,
      state.tie_factors,
      state.history.empty() ? 0 : state.history_dt};
  detail::require_feasible(p.scene, p.model, *p.engine, restored.positions);
  p.engine->restore(restored);
  p.motors = state.motors;
  p.apply_motors();
  p.paths.poses = state.poses;
  p.paths.forget_places();
  p.steps = state.step;
  p.clock = {clock.time, clock.step, clock.dt > 0 ? clock.dt : p.scene.dt};
}

}  // namespace agipc
