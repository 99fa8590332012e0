// The registered arrays that `SimulatorState` has members for.
#pragma once

#include "agipc/sim/simulator.hpp"

namespace agipc::detail {

/// All of a state's arrays, by the names under which they are registered. Empty ones are left out.
SavedState named_arrays(const SimulatorState& state);

/// The inverse. Throws `InputError` if an array does not fit its member.
void set_named_arrays(SavedState arrays, SimulatorState& state);

/// How messages name a registered array.
std::string state_label(const std::string& name);

inline Span<const Vec3> as_vectors(const std::vector<double>& numbers) {
  return {reinterpret_cast<const Vec3*>(numbers.data()), static_cast<int>(numbers.size() / 3)};
}

inline Span<Vec3> writable_vectors(std::vector<double>& numbers) {
  return {reinterpret_cast<Vec3*>(numbers.data()), static_cast<int>(numbers.size() / 3)};
}

/// Whether it is one of the further arrays that a division into islands saves.
inline bool is_of_islands(const std::string& name) { return name.starts_with("islands."); }

/// Whether it has an item for each joint.
inline bool is_of_joints(const std::string& name) { return name.starts_with("joint_"); }

inline std::vector<double> as_numbers(const std::vector<Vec3>& vectors) {
  const auto* first = reinterpret_cast<const double*>(vectors.data());
  return {first, first + 3 * vectors.size()};
}

/// The names in `SimulatorState::model`.
inline constexpr const char* kBarrierStiffnesses = "model.barrier_stiffnesses";
inline constexpr const char* kFirstEdition = "model.first_edition";
inline constexpr const char* kContacts = "model.contacts";
inline constexpr const char* kStartMoves = "model.start_moves";
inline bool is_of_model(const std::string& name) { return name.starts_with("model."); }

/// For `kContacts`. The second throws `InputError` for a list that is impossible.
std::vector<double> as_numbers(const std::vector<BodyContact>& contacts);
std::vector<BodyContact> contacts_of(const SimulatorState& state, int bodies);

/// Changes a state's factors on the stiffnesses `from` into those on `to`, so that every contact
/// keeps its force. Where nothing touches, they are back at 1 within a few steps.
void keep_stiffnesses(const std::vector<double>& from, const std::vector<double>& to,
                      SavedState& state);

}  // namespace agipc::detail
