// What a Simulator holds.
#pragma once

#include "sim/engine/platform.hpp"
#include "sim/engine/script_paths.hpp"
#include "sim/model/state_transfer.hpp"

namespace agipc {
namespace detail {

/// Whether the size of the scene decides the back end.
inline bool leaves_choice(const SimulatorOptions& options) {
  return options.backend == BackendKind::automatic && options.stream == nullptr &&
         options.device == -1;
}
/// That size.
long long moving_vertices(const Scene& scene);

}  // namespace detail

struct Simulator::Parts {
  Scene scene;
  SimulatorOptions options;  ///< with the back end that was chosen
  std::string description;
  std::vector<std::string> notes;
  bool has_motor_note = false;  ///< a control loop gets only one
  std::unique_ptr<detail::Platform> platform;
  /// The CPU's, after a move to a GPU, since the user may still hold its published arrays.
  std::unique_ptr<detail::Platform> former_platform;
  bool spares_gpu = false;  ///< `automatic` has found one, but the scene is too small for it
  std::unique_ptr<detail::Model> model = std::make_unique<detail::Model>();
  std::vector<std::unique_ptr<detail::UserTerm>> terms;
  /// Of the terms' arrays, when they were added. The library's own that may be absent start as
  /// zero.
  SavedState first_values;
  std::unique_ptr<detail::AnyEngine> engine;
  mutable std::unique_ptr<detail::Transfer> made_transfer;  ///< of `model`; see `transfer`
  detail::ScriptPaths paths{*model};
  std::vector<std::optional<Motor>> motors;  ///< see `SimulatorState::motors`
  detail::Observer observer;
  std::vector<Flag> paused;  ///< see `AnyEngine::pause`
  /// Empty, or how far each of the scene's vertices starts from its mesh, to part intersections.
  std::vector<Vec3> start_moves;
  double first_dt = 0;
  Clock clock;
  int steps = 0;

  double time() const { return clock.time + (steps - clock.step) * clock.dt; }

  void choose_backend();
  /// Makes the model and the engine. If the scene says so, it first parts what intersects.
  void start();
  /// The same for a scene that is `becalmed`, whose bodies then lose what strain they can.
  void relax();
  /// For a term that needs one. If it throws, nothing has changed.
  void move_to_gpu();
  detail::Transfer& transfer() const;
  /// Builds a model and its engine from the scene as it is now, at the starting positions.
  std::unique_ptr<detail::Engine> build(detail::Model& built) const;
  /// Whether the engine is one of islands. A user's term may join any bodies.
  bool has_islands() const { return scene.solver.islands.value() && terms.empty(); }
  /// What `build` has made, or its islands.
  std::unique_ptr<detail::AnyEngine> divide(const detail::Model& built,
                                            std::unique_ptr<detail::Engine> whole) const;
  /// Does both, and carries the state over. If it throws, nothing has changed.
  void rebuild();
  /// `Simulator::restore`, for a state of this edition.
  void restore(const SimulatorState& state);
  /// The same for one of another model, to which a call of `toggle` leads, and a second one back.
  void restore_other_model(const SimulatorState& state, const std::function<void()>& toggle);
  /// The same for the bodies that are flagged, which nothing joins to the others. The state must be
  /// this simulator's own. The clock and the motors stay as they are.
  void restore_bodies(const SimulatorState& state, const std::vector<Flag>& chosen);
  /// Gives the engine `motors`, and the scene's where there are none.
  void apply_motors() const;
  /// The scene's first dt, times the power of 4 that is nearest to its dt now.
  double typical_dt() const;

  [[noreturn]] void throw_step_failed(const StepOutcome& outcome) const;

  /// Of the names of a user's arrays.
  static std::string term_prefix(std::size_t term) { return "terms." + std::to_string(term) + "."; }
  /// Checks a state's arrays, and gives the engine's whole list. One that the state lacks is as at
  /// the start: see `first_values`.
  SavedState in_model_order(SavedState given) const;

  void require_body(int body) const;
  void require_joint(int joint) const;
  /// Each throws if there is none.
  int pin_script(int body, int pin) const;
  int obstacle_script(int body) const;
  Reaction reaction(int script) const;

  template <class T>
  std::vector<T> for_user(const std::vector<T>& values) const {
    return detail::to_scene_order(*model, values, model->scene_masses.size());
  }
  Span<const Vec3> publish(detail::Quantity quantity) const;
  std::vector<Vec3> on_host(detail::Quantity quantity) const {
    return platform->to_host(engine->on_backend(quantity));
  }
  std::vector<Vec3> motion_for_user(const std::vector<Vec3>& values) const;
};

}  // namespace agipc
