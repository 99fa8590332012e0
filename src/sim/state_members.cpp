// These lists never grow: any further array goes to `SimulatorState::arrays`.
#include "sim/state_members.hpp"

#include "agipc/contact/detail/stiffness.hpp"

namespace agipc::detail {
namespace {

struct VectorMember {
  const char* name;
  std::vector<Vec3> SimulatorState::*member;
  /// The member's name, if it holds forces where the array is a gradient.
  const char* negated = nullptr;

  std::vector<Vec3> converted(Span<const Vec3> values) const {
    std::vector<Vec3> result(values.begin(), values.end());
    for (Vec3& value : result) value = negated != nullptr ? Vec3{} - value : value;
    return result;
  }
};

constexpr VectorMember kVectors[] = {
    {"positions", &SimulatorState::positions},
    {"velocities", &SimulatorState::velocities},
    {"tagged_positions", &SimulatorState::tagged_positions},
    {"history", &SimulatorState::history},
    {"contact_gradient", &SimulatorState::contact_forces, "contact_forces"},
    {"other_gradient", &SimulatorState::other_forces, "other_forces"}};

constexpr std::pair<const char*, std::vector<double> SimulatorState::*> kNumbers[] = {
    {"stiffness_factors", &SimulatorState::stiffness_factors},
    {"joint_states", &SimulatorState::joint_states},
    {"tie_factors", &SimulatorState::tie_factors}};

}  // namespace

SavedState named_arrays(const SimulatorState& state) {
  SavedState arrays = state.arrays;
  arrays.insert(state.islands.begin(), state.islands.end());
  arrays.insert(state.model.begin(), state.model.end());
  for (const VectorMember& m : kVectors) arrays[m.name] = as_numbers(m.converted(state.*m.member));
  for (const auto& [name, member] : kNumbers) arrays[name] = state.*member;
  if (!state.history.empty()) arrays["history_dt"] = {state.history_dt};
  std::erase_if(arrays, [](const auto& entry) { return entry.second.empty(); });
  return arrays;
}

void set_named_arrays(SavedState arrays, SimulatorState& state) {
  const auto take = [&](const char* name) {
    auto node = arrays.extract(name);
    return node ? std::move(node.mapped()) : std::vector<double>();
  };
  for (const VectorMember& m : kVectors) {
    const std::vector<double> numbers = take(m.name);
    require(numbers.size() % 3 == 0, state_label(m.name) + " ends inside a vector");
    state.*m.member = m.converted(as_vectors(numbers));
  }
  for (const auto& [name, member] : kNumbers) state.*member = take(name);
  const std::vector<double> history_dt = take("history_dt");
  require(history_dt.size() <= 1, "state.history_dt is one number");
  state.history_dt = history_dt.empty() ? 0 : history_dt[0];
  state.arrays = {};
  state.islands = {};
  state.model = {};
  for (auto& [name, numbers] : arrays) {
    (is_of_islands(name) ? state.islands
     : is_of_model(name) ? state.model
                         : state.arrays)[name] = std::move(numbers);
  }
}

void keep_stiffnesses(const std::vector<double>& from, const std::vector<double>& to,
                      SavedState& state) {
  std::vector<double>& factors = state.at("stiffness_factors");
  for (std::size_t v = 0; v < factors.size(); ++v) {
    if (from[v] == to[v] || !is_finite(from[v] + to[v])) continue;
    factors[v] =
        clamp(factors[v] * from[v] / to[v], StiffnessRule::kMinBoost, StiffnessRule::kMaxBoost);
  }
}

std::string state_label(const std::string& name) {
  for (const VectorMember& m : kVectors) {
    if (name == m.name) return "state." + (m.negated != nullptr ? m.negated : name);
  }
  const auto has_name = [&](const auto& entry) { return name == entry.first; };
  return name == "history_dt" || std::ranges::any_of(kNumbers, has_name)
             ? "state." + name
             : (is_of_islands(name) ? "state.islands[\"" : "state.arrays[\"") + name + "\"]";
}

}  // namespace agipc::detail
