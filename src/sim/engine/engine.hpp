// The part of a Simulator that lives on a back end. Lists are on the host, in the model's order.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "agipc/contact/intersection.hpp"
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

/// Where the scripts are at the end of the step that starts at `time`. A pin lets go if `until` is
/// before the step's middle.
std::vector<ScriptTarget> script_targets(const Model& model, double time, double dt);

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

/// Where the scripts are at the end of a substep.
using ScriptsAt = std::function<std::vector<ScriptTarget>(const Substep&)>;

enum class Quantity { positions, velocities, contact_forces };

class Engine {
 public:
  virtual ~Engine() = default;

  /// See `TimeStepper` for these three. A step takes the scene's dt.
  virtual StepOutcome step(double time, int substeps, const ScriptsAt& scripts,
                           const Observer& observer) = 0;
  virtual void undo() = 0;
  virtual NewtonReport advance(double time, double dt,
                               const std::vector<ScriptTarget>& targets) = 0;

  /// Fills in the contacts and energies.
  virtual void measure(StepReport& report) = 0;
  /// Of one body, or of all for -1.
  virtual Energies energies(int body) = 0;
  virtual std::optional<Intersection> find_intersection(Span<const Vec3> positions) = 0;

  /// The pairs that are within reach now.
  virtual std::vector<PlacedPair> near_pairs() = 0;

  virtual std::vector<Vec3> positions() = 0;
  virtual std::vector<Vec3> velocities() = 0;
  virtual std::vector<Vec3> contact_forces() = 0;
  /// In back-end memory, and in the scene's order.
  virtual Span<const Vec3> publish(Quantity quantity) = 0;
  /// Of the unknowns; empty if each is its own.
  virtual std::vector<int> aggregates() = 0;
  /// The gradient of the last step's whole energy, at the positions now.
  virtual std::vector<Vec3> gradient() = 0;

  virtual std::vector<JointReading> read_joints() = 0;
  virtual void set_motor(int joint, const Motor& motor) = 0;

  /// The caller keeps it alive. The names of its arrays get the prefix.
  virtual void add_term(UserTerm& term, const std::string& prefix) = 0;
  /// Takes over the forces and the published arrays of an engine on the same back end.
  virtual void succeed(Engine& earlier) = 0;

  virtual void set_positions(const std::vector<Vec3>& positions) = 0;
  virtual void set_velocities(const std::vector<Vec3>& velocities) = 0;
  /// Empty for none.
  virtual std::vector<Vec3> forces() = 0;
  virtual void set_forces(const std::vector<Vec3>& forces) = 0;

  virtual const StateList& state() = 0;
  virtual SavedState save() = 0;
  virtual void restore(const SavedState& state) = 0;
};

/// The scene and the model must outlive the engine.
std::unique_ptr<Engine> make_cpu_engine(const Scene& scene, const Model& model, int threads);
std::unique_ptr<Engine> make_cuda_engine(const Scene& scene, const Model& model,
                                         const SimulatorOptions& options);

}  // namespace agipc::detail
