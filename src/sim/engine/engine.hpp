// The part of a Simulator that lives on a back end. Lists are in the model's order: vectors on
// the host, and spans in back-end memory unless they say otherwise.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <vector>

#include "agipc/contact/intersection.hpp"
#include "agipc/step/motion_meter.hpp"
#include "agipc/step/report.hpp"
#include "sim/engine/unfused.hpp"
#include "sim/model/model.hpp"

namespace agipc::detail {

/// Where a script wants its vertices at the end of a step.
struct ScriptTarget {
  Pose pose;
  bool holds;
  /// How much of what is left of the way its vertices cover.
  double fraction = 1;
  /// Of the shape that a script with a sequence has in that pose.
  double time = 0;
};

/// Where a script is at the end of the step that starts at `time`. A pin lets go if `until` is
/// before the step's middle.
ScriptTarget script_target(const Script& script, double time, double dt);
std::vector<ScriptTarget> script_targets(const Model& model, double time, double dt);

/// Of an obstacle, if `pin` is -1, or of one of a body's pins.
inline const std::vector<MeshFrame>& sequence_of(const Body& body, int pin) {
  return pin < 0 ? body.sequence : body.pins[pin].sequence;
}

/// On the host, for one of those that is not empty, before its pose.
ShapeBlend shape_at(const Body& body, int pin, double time);

using Observer = std::function<void(const NewtonIteration&)>;

/// The scripts' ways through one step, by their `Script::id`. Any thread may call these.
struct ScriptPlan {
  /// The fewest that it needs.
  std::function<int(int script)> substeps;
  /// For the end of one of `parts` equal substeps, counted from 0.
  std::function<ScriptTarget(int script, int part, int parts)> target;
  /// Optional: called before each substep.
  std::function<void(const Substep&)> before{};

  ScriptTarget end(int script) const {
    return target(script, substeps(script) - 1, substeps(script));
  }
};

enum class Quantity { positions, velocities, contact_gradient, other_gradient };
/// Their names in a `StateList`.
inline constexpr std::array kQuantityNames{"positions", "velocities", "contact_gradient",
                                           "other_gradient"};

/// What an island has done to a vertex that has no row in it, or that is an obstacle's.
struct Push {
  int vertex;  ///< in the scene's order
  Vec3 contact_gradient, other_gradient;
};

/// How an island's rows relate to the whole model.
struct IslandLinks {
  /// For each row: its vertex in the whole model if it is a free body's, or -1.
  std::vector<int> sources;
  /// Each row of an obstacle's own vertex, with its number in the scene's order.
  std::vector<Edge> obstacle_rows;
  /// For each carried mesh: its first vertex, in that order.
  std::vector<int> carried_firsts;
};

/// What a Simulator asks.
class AnyEngine {
 public:
  virtual ~AnyEngine() = default;

  /// Takes the scene's dt; see `TimeStepper::step`. Fills in the report's contacts and energies.
  virtual StepOutcome step(double time, const ScriptPlan& plan, const Observer& observer,
                           StepReport& report) = 0;

  virtual Energies energies(int body) = 0;
  virtual std::optional<Intersection> find_intersection(Span<const Vec3> host_positions) = 0;

  virtual std::vector<Vec3> positions() = 0;
  virtual std::vector<Vec3> velocities() = 0;
  /// It lasts until the state changes.
  virtual Span<const Vec3> on_backend(Quantity quantity) = 0;
  /// That of the elastic energy, which holds at least for this body, or for all if it is -1. It
  /// lasts until the next call.
  virtual Span<const Vec3> material_gradient(int body) = 0;
  /// Of the unknowns; empty if each is its own.
  virtual std::vector<int> aggregates() = 0;

  /// See `ContactLedger` for these three. `restore` leaves the contacts to `set_contacts`.
  virtual BodyContact contact_between(int body, int other) = 0;
  virtual std::vector<BodyContact> contacts() = 0;
  virtual void set_contacts(const std::vector<BodyContact>& contacts) = 0;

  virtual std::vector<JointReading> read_joints() = 0;
  virtual void set_motor(int joint, const Motor& motor) = 0;

  virtual void set_positions(const std::vector<Vec3>& positions) = 0;
  virtual void set_velocities(Span<const Vec3> velocities) = 0;
  /// Empty for none.
  virtual std::vector<Vec3> forces() = 0;
  virtual void set_forces(Span<const Vec3> forces) = 0;

  /// `save` and `restore` may have further arrays; see `is_of_islands`.
  virtual const StateList& state() = 0;
  virtual SavedState save() = 0;
  virtual void restore(const SavedState& state) = 0;
  /// After a change that it cannot see: whatever was at rest is solved again.
  virtual void wake() {}
  /// With a flag for each body, or none. Only islands can be paused: they then stay as they are.
  virtual void pause(const std::vector<Flag>&) {}
};

/// One `TimeStepper`, of a whole model or of an island.
class Engine : public AnyEngine {
 public:
  /// See `TimeStepper` for these three.
  virtual void undo() = 0;
  virtual NewtonReport advance(double time, double dt,
                               const std::vector<ScriptTarget>& targets) = 0;
  virtual const std::vector<double>& eased_dhats() = 0;

  /// See `TimeStepper::settle`.
  virtual void settle(const std::vector<Vec3>& before) = 0;
  /// See `Contact::stiffnesses`.
  virtual std::vector<double> barrier_stiffnesses() = 0;

  /// Fills in the contacts and energies.
  virtual void measure(StepReport& report) = 0;
  /// The pairs that are within reach now.
  virtual std::vector<PlacedPair> near_pairs() = 0;

  /// The caller keeps it alive. The names of its arrays get the prefix.
  virtual void add_term(UserTerm& term, const std::string& prefix) = 0;

  /// Chooses the bodies of its own model that `motions` measures.
  virtual void watch(const Model& model, const std::vector<int>& bodies) = 0;
  virtual std::vector<BodyMotion> motions() = 0;
  /// One of `state`'s arrays.
  virtual std::vector<double> download(const StateArray& array) = 0;

  /// From now on, `set_velocities` and `set_forces` take lists of the whole model.
  virtual void link(const IslandLinks& links) = 0;
  virtual Span<const int> sources() = 0;
  /// Of its last step. They last until the next call.
  virtual Span<const Push> pushes() = 0;
  /// Moves its obstacles by round-off, to exactly where the ends of their scripts are.
  virtual void snap_obstacles(const ScriptPlan& plan) = 0;
};

/// The scene must outlive the engine.
std::unique_ptr<Engine> make_cpu_engine(const Scene& scene, const Model& model, int threads);

}  // namespace agipc::detail
