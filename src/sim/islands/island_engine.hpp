// Steps a model island by island, and skips those that are at rest.
#pragma once

#include <map>

#include "agipc/backend/detail/tasks.hpp"
#include "agipc/step/rest.hpp"
#include "sim/islands/island_store.hpp"
#include "sim/islands/live_island.hpp"
#include "sim/islands/thread_gate.hpp"

namespace agipc::detail {

/// Each island has an engine, which holds its state. The whole model's arrays are on the host, and
/// are brought up to date only when they are asked for, or when islands join or part. On a GPU,
/// those that a control loop reads also have a copy on the device, from when it first asks. Which
/// islands there are follows from the state alone, so a resumed run is the same run.
class IslandEngine final : public AnyEngine {
 public:
  /// Takes over from `whole`, an engine of the whole model. The first three must outlive it.
  IslandEngine(const Scene& scene, const Model& model, const Platform& platform,
               std::unique_ptr<Engine> whole);

  StepOutcome step(double time, const ScriptPlan& plan, const Observer& observer,
                   StepReport& report) override;

  Energies energies(int body) override;
  std::optional<Intersection> find_intersection(Span<const Vec3> positions) override;
  std::vector<Vec3> positions() override;
  std::vector<Vec3> velocities() override;
  Span<const Vec3> on_backend(Quantity quantity) override;
  Span<const Vec3> material_gradient(int body) override;
  std::vector<int> aggregates() override;
  std::vector<JointReading> read_joints() override;
  BodyContact contact_between(int body, int other) override;
  std::vector<BodyContact> contacts() override;
  void set_contacts(const std::vector<BodyContact>& contacts) override;

  void set_motor(int joint, const Motor& motor) override;
  void set_positions(const std::vector<Vec3>& positions) override;
  void set_velocities(Span<const Vec3> velocities) override;
  std::vector<Vec3> forces() override { return platform_.to_host(controls_.forces); }
  void set_forces(Span<const Vec3> forces) override;

  const StateList& state() override { return list_; }
  SavedState save() override;
  void restore(const SavedState& state) override;
  void wake() override;
  void pause(const std::vector<Flag>& flags) override { paused_ = flags; }

 private:
  /// What is kept of a body from step to step, beside the engines' arrays. It is saved as numbers.
  struct Record {
    RestWatch watch{};
    /// Fingerprints, at its last solve: of what drove it, and of its island.
    double drive = 0, island = 0;
    double history_dt = 0;
    /// Of its whole island after that solve, if it is the island's first body.
    double contacts = 0, least_distance = kInfinity, barrier_energy = 0;
    Energies energies{};
    Pose pose{};  ///< of an obstacle
  };

  /// An island's step, until the whole step stands.
  struct Result {
    StepOutcome outcome;
    StepReport report;
    std::vector<BodyMotion> motions;
    std::vector<BoundingBox> boxes;
    Span<const Push> pushes;
    std::vector<int> substeps;  ///< of each attempt
  };

  struct Slot {
    Island members;
    std::unique_ptr<LiveIsland> live;  ///< made when it is first needed
    /// A bit for each of `list_`'s arrays that is newer in its engine, and `kContactsBit`.
    std::uint64_t newer = 0;
    /// What `newer` becomes if its step is undone, so that the arrays then keep their very bits.
    std::uint64_t newer_if_undone = 0;
    bool has_stepped = false;
    bool was_solved = false;  ///< in the last step that stands
    std::optional<Result> result{};
    /// Counted in its last step, to share out the threads: its work, and its rows and contacts.
    double work = 0, size = 0;
  };

  static constexpr std::uint64_t kContactsBit = std::uint64_t{1} << 63;

  /// Of the copy on a GPU. It is `ahead` when it has velocities that `whole_` has not been given.
  enum class Mirror { stale, current, ahead };

  /// One call of `step`.
  struct Step {
    double time;
    const ScriptPlan& plan;
    const Observer& observer;
    std::vector<double> drives;
    NewtonReport spent{};  ///< on every island, undone or not
    std::optional<StepOutcome> failed{};
  };

  // The islands, in island_engine.cpp.
  Slot& slot_of(int body) { return slots_.at(first_of_[body]); }
  LiveIsland& live(Slot& slot);
  void measure_bodies();
  /// Before a query touches the engines, since an observer may be the one that asks.
  void halt_threads() {
    if (gate_ != nullptr) gate_->close();
  }
  /// Makes slots for these, in place of those that hold their bodies.
  void regroup(const std::vector<Island>& islands);
  /// Null unless one island is the model as it is.
  LiveIsland* whole_island();
  std::vector<BoundingBox> boxes_at(Span<const Vec3> x) const;

  // The step, in island_step.cpp.
  bool is_paused(const Island& island) const {
    return !paused_.empty() && paused_[island.bodies[0]] != 0;
  }
  bool is_quiet(const Island& island, const Step& step) const;
  bool is_asleep(const Island& island, const Step& step) const;
  int planned_substeps(const Island& island, const ScriptPlan& plan) const;
  std::vector<Island> share_launches(std::vector<Island> islands, const Step* step) const;
  bool step_islands(const std::vector<Island>& islands, Span<BoundingBox> boxes, Step& step);
  void step_side_by_side(const std::vector<Slot*>& slots, const Step& step);
  void step_island(Slot& slot, const Step& step, const Observer& observer);
  void undo(Slot& slot);
  void commit(Slot& slot, const Step& step);
  void add_up(StepReport& report);

  // The state, in island_state.cpp.
  std::uint64_t bit_of(const std::string& name) const {
    return std::uint64_t{1} << (list_.find(name) - list_.arrays().data());
  }
  std::vector<double>& pull(const std::string& name);
  void pull(Slot& slot);
  void add_pushes(const std::string& name, Span<Vec3> gradient) const;
  /// After `whole_` has changed: gives it to every engine, and measures the bodies.
  void reload();
  /// Makes the copy on a GPU hold the state.
  void load_mirror();
  /// Before `whole_` is read: see `Mirror::ahead`.
  void catch_up();
  double shared_history_dt(const std::vector<int>& bodies) const;
  double fingerprint() const;

  // The forces between bodies, in island_contacts.cpp.
  /// The first of the two that is free.
  int keeper_of(int body, int other) const {
    return other >= 0 &&
                   (bodies_.is_obstacle(body) || (other < body && !bodies_.is_obstacle(other)))
               ? other
               : body;
  }
  void pull_contacts(Slot& slot);

  const Platform& platform_;
  Bodies bodies_;
  Obstacles obstacles_;
  Islands finder_;
  Controls controls_;
  std::vector<int> free_bodies_;

  SavedState whole_;
  StateList list_;  ///< of `whole_`
  /// A bit for each of those arrays that the pushes have changed in.
  std::uint64_t pushed_ = 0;
  std::vector<Record> records_;
  std::vector<std::vector<BodyContact>> contacts_;  ///< by `keeper_of`
  std::vector<Flag> paused_;
  std::unique_ptr<IslandStore> store_;
  Mirror mirror_ = Mirror::stale;
  std::vector<BodyMotion> motions_;

  std::map<int, Slot> slots_;  ///< by their first bodies
  std::vector<int> first_of_;
  ThreadGate* gate_ = nullptr;  ///< while islands are on several threads
};

}  // namespace agipc::detail
