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

std::vector<double> as_numbers(const std::vector<BodyContact>& contacts) {
  std::vector<double> numbers;
  for (const auto& [first, second, n, f] : contacts)
    numbers.insert(numbers.end(), {1.0 * first, 1.0 * second, n[0], n[1], n[2], f[0], f[1], f[2]});
  return numbers;
}

std::vector<BodyContact> contacts_of(const SimulatorState& state, int bodies) {
  constexpr std::size_t kEach = 8;
  std::vector<BodyContact> contacts;
  if (!state.model.contains(kContacts)) return contacts;
  const std::vector<double>& n = state.model.at(kContacts);
  const char* fault = "state.model is impossible";
  require(n.size() % kEach == 0 && std::ranges::all_of(n, [](double v) { return is_finite(v); }),
          fault);
  for (std::size_t i = 0; i < n.size(); i += kEach) {
    require(n[i] >= 0 && n[i + 1] >= BodyContact::kPlanes && std::max(n[i], n[i + 1]) < bodies,
            fault);
    contacts.push_back({static_cast<int>(n[i]),
                        static_cast<int>(n[i + 1]),
                        {n[i + 2], n[i + 3], n[i + 4]},
                        {n[i + 5], n[i + 6], n[i + 7]}});
  }
  return contacts;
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
