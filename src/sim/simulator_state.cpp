// Saving and restoring a Simulator.
#include <fmt/format.h>

#include "agipc/energy/detail/joint_checks.hpp"
#include "agipc/sparse/ordering.hpp"
#include "sim/feasibility.hpp"
#include "sim/scene/edition.hpp"
#include "sim/simulator_parts.hpp"
#include "sim/state_members.hpp"

namespace agipc {
namespace {

using detail::Model;
using detail::require;
using detail::require_size;

/// Moves the items of an array between the model's order and the scene's.
class Reordering {
 public:
  Reordering(const Model& model, const StateArray& array)
      : width_(array.width), items_(array.numbers.size() / array.width) {
    const StateIndex index = array.rule.index;
    if (index == StateIndex::none) return;
    places_ = index == StateIndex::vertices ? model.place
              : index == StateIndex::tets   ? invert_order(model.tet_origins)
                                            : invert_order(model.triangle_origins);
    // The array may hold several whole lists, or stop short of the end of one.
    const int count = static_cast<int>(places_.size());
    for (int i = count; i < items_; ++i) places_.push_back(places_[i - count] + count);
  }

  /// In the scene's order.
  int saved_items() const { return places_.empty() ? items_ : static_cast<int>(places_.size()); }

  std::vector<double> apply(const std::vector<double>& from, bool to_model) const {
    if (places_.empty()) return from;
    std::vector<double> to(static_cast<std::size_t>(width_) * (to_model ? items_ : saved_items()));
    for (long long i = 0; i < saved_items(); ++i) {
      const long long placed = places_[i];
      if (placed >= items_) continue;
      std::copy_n(&from[width_ * (to_model ? i : placed)], width_,
                  &to[width_ * (to_model ? placed : i)]);
    }
    return to;
  }

 private:
  int width_, items_;
  std::vector<int> places_;
};

/// A state from before rods could twist has no directors.
void add_missing_directors(const Model& model, SimulatorState& state) {
  const std::size_t visible = model.scene_masses.size() + model.control_points, all = model.size();
  if (state.positions.size() != visible || visible == all || !model.joints.empty() ||
      !model.ties.empty())
    return;
  for (std::vector<Vec3>* places : {&state.positions, &state.tagged_positions}) {
    if (places->size() != visible) continue;
    std::vector<Vec3> x = detail::take_from_user(model, "state.positions", *places, visible);
    detail::carry_hidden_vertices(model, model.rest, x);
    *places = detail::to_scene_order(model, x, all);
  }
  for (std::vector<Vec3>* list :
       {&state.velocities, &state.forces, &state.contact_forces, &state.other_forces}) {
    if (list->size() == visible) list->resize(all, Vec3{});
  }
  state.model.erase(detail::kBarrierStiffnesses);
  if (state.stiffness_factors.size() == visible) state.stiffness_factors.resize(all, 1);
}

/// The control points of a body with equal moments of inertia depend on round-off, so another build
/// may have chosen others. They are then fitted to the meshes.
void refit_foreign_controls(const Model& model, SimulatorState& state) {
  constexpr double kRoundedShare = 1e-6;  // of a control tet's edge
  const std::size_t n = model.size();
  if (model.control_points == 0 || state.positions.size() != n) return;
  const auto fitted = [&](Span<const Vec3> values, bool are_positions) {
    std::vector<Vec3> result = detail::to_model_order(model, values);
    detail::fit_affine_bodies(model, result, are_positions);
    return result;
  };
  const std::vector<Vec3> given = detail::to_model_order(model, Span<const Vec3>(state.positions)),
                          x = fitted(state.positions, true);
  bool is_foreign = false;
  for (int v = model.deformable(); v < model.unknowns; ++v) {
    const int c = model.vertices[v].control;
    is_foreign = is_foreign ||
                 norm(x[v] - given[v]) > kRoundedShare * norm(model.rest[c + 1] - model.rest[c]);
  }
  if (!is_foreign) return;
  for (std::vector<Vec3>* lists :
       {&state.positions, &state.velocities, &state.tagged_positions, &state.history}) {
    for (std::size_t first = 0; first + n <= lists->size(); first += n) {
      const bool are_positions = lists != &state.velocities && first == 0;
      const std::vector<Vec3> fit = fitted({lists->data() + first, model.size()}, are_positions);
      std::ranges::copy(detail::to_scene_order(model, fit, n), lists->data() + first);
    }
  }
}

/// A vertex of each of an array's items, which repeat if the array holds several lists.
std::vector<int> item_vertices(const Model& model, const StateArray& array) {
  std::vector<int> vertices;
  const auto add = [&](const auto& items, const auto& vertex_of) {
    for (const auto& item : items) vertices.push_back(vertex_of(item));
  };
  const auto first_corner = [](const auto& cell) { return cell[0]; };
  if (array.rule.index == StateIndex::vertices) {
    for (int v = 0; v < model.size(); ++v) vertices.push_back(v);
  } else if (array.rule.index != StateIndex::none) {
    array.rule.index == StateIndex::tets ? add(model.tets, first_corner)
                                         : add(model.triangles, first_corner);
  } else if (detail::is_of_joints(array.name)) {
    add(model.joints, [](const JointSetup& joint) { return joint.first[0]; });
  } else if (array.name == "tie_factors") {
    add(model.ties, [](const Tie& tie) { return tie.vertex; });
  }
  return vertices;
}

void check_controls(const Scene& scene, const Model& model, const SimulatorState& state) {
  require(state.step >= 0, "state.step is negative");
  const Clock& clock = state.clock;
  require(clock.time >= 0 && clock.dt >= 0 && detail::is_finite(clock.time + clock.dt) &&
              clock.step >= 0 && clock.step <= state.step,
          "state.clock is impossible");
  require_size("state.poses", static_cast<int>(state.poses.size()),
               static_cast<int>(model.scripts.size()));
  const int joints = static_cast<int>(scene.joints.size());
  require_size("state.motors", static_cast<int>(state.motors.size()), joints);
  for (int j = 0; j < joints; ++j) {
    detail::check_motor(fmt::format("state.motors.{}", j), scene.joints[j].type,
                        state.motors[j].value_or(Motor{}));
  }
}

}  // namespace

SavedState Simulator::Parts::in_model_order(SavedState given) const {
  const StateList& list = engine->state();
  // A state may come from another method or integrator, which keeps other things.
  if (!given.contains("tagged_positions")) given["tagged_positions"] = given["positions"];
  for (const char* name : {"tagged_positions", "history", "history_dt", "extra_rigidity"}) {
    if (list.find(name) == nullptr) given.erase(name);
  }
  const std::vector<double> stiffnesses = std::move(given[detail::kBarrierStiffnesses]);
  std::erase_if(given, [](const auto& entry) { return detail::is_of_model(entry.first); });
  SavedState arrays;
  for (const auto& entry : given) {
    if (detail::is_of_islands(entry.first) && has_islands()) arrays.insert(entry);
    require(list.find(entry.first) != nullptr || detail::is_of_islands(entry.first),
            detail::state_label(entry.first) +
                " belongs to nothing in this simulator; add its term before restoring it");
  }
  for (const StateArray& array : list.arrays()) {
    const std::string &name = array.name, label = detail::state_label(name);
    std::vector<double>& numbers = arrays[name];
    if (given.contains(name) || name == "velocities" || name == "stiffness_factors") {
      const Reordering order(*model, array);
      require_size(label, static_cast<int>(given[name].size() / array.width), order.saved_items());
      require(given[name].size() % array.width == 0, label + " ends inside an item");
      numbers = order.apply(given[name], true);
    } else if (first_values.contains(name)) {
      numbers = first_values.at(name);
    } else {
      numbers.assign(array.numbers.size(), 0.0);
    }
    array.check(label, numbers);
  }
  if (stiffnesses.empty()) return arrays;
  require(std::ssize(stiffnesses) == model->size() &&
              std::ranges::all_of(stiffnesses, [](double k) { return k > 0; }),
          "state.model is impossible");
  const Reordering order(*model, *list.find("stiffness_factors"));
  detail::keep_stiffnesses(order.apply(stiffnesses, true), model->barrier_stiffnesses, arrays);
  return arrays;
}

SimulatorState Simulator::save() const {
  const Parts& p = *parts_;
  SavedState arrays = p.engine->save();
  for (const StateArray& array : p.engine->state().arrays())
    arrays[array.name] = Reordering(*p.model, array).apply(arrays[array.name], false);
  SimulatorState state;
  detail::set_named_arrays(std::move(arrays), state);
  const std::vector<Vec3> forces = p.engine->forces();
  state.forces = detail::to_scene_order(*p.model, forces, forces.size());
  state.model[detail::kBarrierStiffnesses] =
      detail::to_scene_order(*p.model, p.model->barrier_stiffnesses, p.model->size());
  if (p.scene.filled.is_first_edition) state.model[detail::kFirstEdition] = {1};
  if (!p.start_moves.empty()) state.model[detail::kStartMoves] = detail::as_numbers(p.start_moves);
  if (const std::vector<BodyContact> touching = contacts(); !touching.empty())
    state.model[detail::kContacts] = detail::as_numbers(touching);
  state.step = p.steps;
  state.poses = p.paths.poses;
  state.clock = p.clock;
  state.motors = p.motors;
  return state;
}

void Simulator::Parts::restore(const SimulatorState& state) {
  const std::size_t vertices = model->size();
  check_controls(scene, *model, state);
  SimulatorState whole = state;
  add_missing_directors(*model, whole);
  refit_foreign_controls(*model, whole);
  const std::vector<Vec3> x =
      detail::take_from_user(*model, "state.positions", whole.positions, vertices);
  const std::vector<Vec3> forces =
      whole.forces.empty() ? whole.forces
                           : detail::take_from_user(*model, "state.forces", whole.forces, vertices);
  const SavedState arrays = in_model_order(detail::named_arrays(whole));
  const std::vector<BodyContact> contacts =
      detail::contacts_of(state, static_cast<int>(scene.bodies.size()));
  detail::require_feasible(scene, *model, *engine, x);
  engine->restore(arrays);
  engine->set_contacts(contacts);
  engine->set_forces(platform->to_backend(forces));
  motors = state.motors;
  apply_motors();
  paths.poses = state.poses;
  paths.forget_places();
  steps = state.step;
  const Clock& saved = state.clock;
  clock = {saved.time, saved.step, saved.dt > 0 ? saved.dt : scene.dt};
}

void Simulator::Parts::restore_bodies(const SimulatorState& state,
                                      const std::vector<Flag>& chosen) {
  const SavedState earlier = in_model_order(detail::named_arrays(state));
  SavedState arrays = engine->save();
  std::erase_if(arrays, [](const auto& entry) { return detail::is_of_islands(entry.first); });
  if (arrays.contains("history_dt")) arrays["history_dt"] = {0};
  for (const StateArray& array : engine->state().arrays()) {
    const std::vector<int> vertices = item_vertices(*model, array);
    if (vertices.empty()) continue;
    std::vector<double>& numbers = arrays.at(array.name);
    const std::vector<double>& from = earlier.at(array.name);
    const std::size_t width =
        array.rule.index == StateIndex::none ? numbers.size() / vertices.size() : array.width;
    for (std::size_t i = 0; i < numbers.size(); ++i) {
      if (chosen[model->vertices[vertices[i / width % vertices.size()]].body] != 0)
        numbers[i] = from[i];
    }
  }
  std::vector<BodyContact> contacts = engine->contacts();
  std::erase_if(contacts, [&](const BodyContact& contact) { return chosen[contact.first] != 0; });
  engine->restore(arrays);
  engine->set_contacts(contacts);
}

void Simulator::Parts::restore_other_model(const SimulatorState& state,
                                           const std::function<void()>& toggle) {
  auto other_model = std::make_unique<Model>();
  std::unique_ptr<detail::AnyEngine> other_engine;
  made_transfer.reset();
  toggle();
  try {
    other_engine = divide(*other_model, build(*other_model));
    model.swap(other_model);
    engine.swap(other_engine);
    try {
      restore(state);
    } catch (...) {
      model.swap(other_model);
      engine.swap(other_engine);
      throw;
    }
  } catch (...) {
    toggle();
    throw;
  }
}

void Simulator::restore(const SimulatorState& state) {
  Parts& p = *parts_;
  // Pins and ties hold from the start, which another build may have parted in another way.
  std::vector<Vec3> moves = p.start_moves;
  if (const auto saved = state.model.find(detail::kStartMoves); saved != state.model.end()) {
    const Span<const Vec3> given = detail::as_vectors(saved->second);
    require(saved->second.size() == 3 * p.model->scene_masses.size(), "state.model is impossible");
    detail::require_finite("state.model", given);
    moves.assign(given.begin(), given.end());
  }
  const bool switches = detail::needs_other_edition(p.scene, state);
  if (!switches && moves == p.start_moves) return p.restore(state);
  p.restore_other_model(state, [&] {
    if (switches) detail::switch_edition(p.scene);
    p.start_moves.swap(moves);
  });
}

}  // namespace agipc
