// The part of a Simulator that lives on a back end. Lists are on the host, in the model's order.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "agipc/contact/intersection.hpp"
#include "agipc/step/motion_meter.hpp"
#include "agipc/step/report.hpp"
#include "sim/model/model.hpp"

namespace agipc::detail {

/// Where a script wants its vertices at the end of a step.
struct ScriptTarget {
  Pose pose;
  bool holds;
  /// How much of what is left of the way its vertices cover.
  double fraction = 1;
  /// Of the shape that an obstacle with a sequence has in that pose.
  double time = 0;
};

/// Where a script is at the end of the step that starts at `time`. A pin lets go if `until` is
/// before the step's middle.
ScriptTarget script_target(const Script& script, double time, double dt);
std::vector<ScriptTarget> script_targets(const Model& model, double time, double dt);

/// Always rounded alike, so that a pose can be recognised from where it puts a point.
Vec3 posed(const Pose& pose, const Vec3& point);

/// The vertices of an obstacle that has a sequence, before its pose.
std::vector<Vec3> shape_at(const Body& body, double time);

/// The shapes of the obstacles that deform.
class Sequences {
 public:
  /// The scene must outlive it.
  Sequences(const Scene& scene, const Model& model);

  bool empty() const { return obstacles_.empty(); }
  /// The model's rest positions, with each of those obstacles at the time of its target.
  const std::vector<Vec3>& shapes(const std::vector<ScriptTarget>& targets);

 private:
  struct Obstacle {
    const Body* body;
    int script;
    std::vector<int> place;
  };

  std::vector<Obstacle> obstacles_;
  std::vector<Vec3> shapes_;
};

using Observer = std::function<void(const NewtonIteration&)>;

/// The scripts' ways through one step, by their `Script::id`. Any thread may call these.
struct ScriptPlan {
  /// The fewest that it needs.
  std::function<int(int script)> substeps;
  /// For the end of one of `parts` equal substeps, counted from 0.
  std::function<ScriptTarget(int script, int part, int parts)> target;
  /// Optional: called before each substep.
  std::function<void(const Substep&)> before{};
};

enum class Quantity { positions, velocities, contact_forces };

/// What a Simulator asks.
class AnyEngine {
 public:
  virtual ~AnyEngine() = default;

  /// Takes the scene's dt; see `TimeStepper::step`. Fills in the report's contacts and energies.
  virtual StepOutcome step(double time, const ScriptPlan& plan, const Observer& observer,
                           StepReport& report) = 0;

  virtual Energies energies(int body) = 0;
  virtual std::optional<Intersection> find_intersection(Span<const Vec3> positions) = 0;

  virtual std::vector<Vec3> positions() = 0;
  virtual std::vector<Vec3> velocities() = 0;
  virtual std::vector<Vec3> contact_forces() = 0;
  /// To back-end memory, in the scene's order.
  virtual void publish(Quantity quantity, Span<Vec3> out) = 0;
  /// Of the unknowns; empty if each is its own.
  virtual std::vector<int> aggregates() = 0;
  /// The gradient of the last step's whole energy, at the positions now.
  virtual std::vector<Vec3> gradient() = 0;

  virtual std::vector<JointReading> read_joints() = 0;
  virtual void set_motor(int joint, const Motor& motor) = 0;

  virtual void set_positions(const std::vector<Vec3>& positions) = 0;
  virtual void set_velocities(const std::vector<Vec3>& velocities) = 0;
  /// Empty for none.
  virtual std::vector<Vec3> forces() = 0;
  virtual void set_forces(const std::vector<Vec3>& forces) = 0;

  /// `save` and `restore` may have further arrays; see `is_of_islands`.
  virtual const StateList& state() = 0;
  virtual SavedState save() = 0;
  virtual void restore(const SavedState& state) = 0;
  /// After a change that it cannot see: whatever was at rest is solved again.
  virtual void wake() {}
};

/// One `TimeStepper`, of a whole model or of an island.
class Engine : public AnyEngine {
 public:
  /// See `TimeStepper` for these four.
  virtual void undo() = 0;
  virtual NewtonReport advance(double time, double dt,
                               const std::vector<ScriptTarget>& targets) = 0;
  virtual std::vector<CarriedForce> carried_forces() = 0;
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
  /// Moves vertices by round-off, and leaves the rest of the state as it is.
  virtual void nudge(const std::vector<int>& vertices, const std::vector<Vec3>& positions) = 0;
};

/// The scene must outlive the engine.
std::unique_ptr<Engine> make_cpu_engine(const Scene& scene, const Model& model, int threads);

}  // namespace agipc::detail
