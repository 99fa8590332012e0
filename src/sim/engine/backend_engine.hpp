// A model's terms and solvers around a `TimeStepper`, for any back end.
#pragma once

#include "agipc/energy/shells.hpp"
#include "agipc/energy/solids.hpp"
#include "agipc/step/contact_ledger.hpp"
#include "agipc/step/time_stepper.hpp"
#include "sim/engine/any_solver.hpp"
#include "sim/engine/engine.hpp"
#include "sim/engine/forces/scene_forces.hpp"
#include "sim/engine/forces/user_force.hpp"
#include "sim/engine/island_rows.hpp"
#include "sim/engine/scripted_pins.hpp"

namespace agipc::detail {

template <class B>
class BackendEngine : public Engine {
 public:
  BackendEngine(const B& backend, const Scene& scene, const Model& model,
                std::shared_ptr<SequenceFrames<B>> frames = {})
      : BackendEngine(backend, scene, model,
                      make_solver(backend, scene.solver, model.unknowns_mesh(),
                                  {suits_a_factor(model), stiff_rows(model)}),
                      std::move(frames)) {}

  BackendEngine(const B& backend, const Scene& scene, const Model& model,
                std::unique_ptr<AnySolver<B>> solver,
                std::shared_ptr<SequenceFrames<B>> frames = {})
      : backend_(backend),
        scene_(scene),
        applied_(backend),
        probe_(backend),
        bodies_(backend, model.column(&Vertex::body)),
        shown_(backend, model.shown),
        ledger_(backend, model.column(&Vertex::body)),
        scripted_(backend, scene, model,
                  frames ? std::move(frames) : std::make_shared<SequenceFrames<B>>(backend)),
        solids_(backend, {model.rest, model.tet_yields.of_elastic(model.tets)},
                model.tet_yields.of_elastic(model.tet_materials)),
        shells_(backend, model.elastic_mesh(), elastic_shell_materials(scene, model)),
        rods_(backend, model.elastic_mesh(), model.segment_materials, model.directors),
        joints_(add_scene_forces(backend, scene, model, forces_)),
        solver_(std::move(solver)),
        local_solver_(make_local_solver(backend, scene.solver, model.is_slender())),
        stepper_(backend, step_setup(scene, model), model.calibration, *solver_,
                 local_solver_.get(), solids_, shells_, rods_, forces_),
        has_pins_(std::ranges::any_of(model.vertices,
                                      [](const Vertex& v) { return v.script != Vertex::kFree; })) {
    for (const Script& script : model.scripts) script_ids_.push_back(script.id);
    for (const SpreadLoad& spread : model.loads) loads_.push_back({spread.load, {}, {}});
  }

  StepOutcome step(double time, const ScriptPlan& plan, const Observer& observer,
                   StepReport& report) override {
    int substeps = 1;
    for (const int id : script_ids_) substeps = greater(substeps, plan.substeps(id));
    const ScriptsAt scripts = [&](const Substep& substep) {
      if (plan.before) plan.before(substep);
      std::vector<ScriptTarget> targets;
      for (const int id : script_ids_)
        targets.push_back(plan.target(id, substep.index, substep.count));
      return targets;
    };
    StepInputs given = inputs(substeps, scripts, observer);
    for (const SpreadLoad& load : loads_) given.is_smooth &= !load.breaks(time, scene_.dt);
    const StepOutcome outcome = stepper_.step(time, scene_.dt, given);
    report.solved_rows = stepper_.positions().size();
    try {
      if (outcome.failure) return outcome;
      measure(report);
      ledger_.record(stepper_);
    } catch (...) {
      stepper_.undo();
      throw;
    }
    return outcome;
  }
  void undo() override {
    stepper_.undo();
    ledger_.undo();
  }
  NewtonReport advance(double time, double dt, const std::vector<ScriptTarget>& targets) override {
    const ScriptsAt scripts = [&](const Substep&) { return targets; };
    return stepper_.advance({time, dt}, inputs(1, scripts, {}));
  }
  const std::vector<double>& eased_dhats() override { return stepper_.eased_dhats(); }

  std::vector<double> barrier_stiffnesses() override {
    return agipc::download(backend_, stepper_.contact().stiffnesses());
  }

  void watch(const Model& model, const std::vector<int>& bodies) override {
    meter_.emplace(backend_, step_setup(scene_, model), bodies);
  }
  std::vector<BodyMotion> motions() override {
    return meter_->measure(stepper_.positions(), stepper_.velocities(),
                           stepper_.earlier_velocities());
  }
  std::vector<double> download(const StateArray& array) override {
    return array.is_on_host ? std::vector(array.numbers.begin(), array.numbers.end())
                            : agipc::download(backend_, array.numbers);
  }

  void link(const IslandLinks& links) override { island_.emplace(backend_, links); }
  Span<const int> sources() override { return island_->sources(); }
  Span<const Push> pushes() override {
    if (!island_) return {};
    return island_->pushes(stepper_.contact().carried(), stepper_.contact_entries(),
                           array(Quantity::contact_gradient), array(Quantity::other_gradient));
  }
  void snap_obstacles(const ScriptPlan& plan) override {
    std::vector<ScriptTarget> targets;
    for (std::size_t s = 0; s < script_ids_.size(); ++s) {
      targets.push_back(plan.end(script_ids_[s]));
      targets.back().holds = scene_.bodies[scripted_.body_of(s)].type == BodyType::obstacle;
    }
    stepper_.contact().hold({});
    scripted_.snap(array(Quantity::positions), targets);
  }

  void measure(StepReport& report) override {
    const Span<const Vec3> x = stepper_.positions();
    report.contacts = stepper_.contact().active_pairs(x).size();
    const Later<Energies> totals = energies_later(-1);
    const Later<double> barrier = stepper_.contact().energy_later(x);
    report.least_distance = stepper_.contact().least_distance(x);
    report.barrier_energy = barrier();
    report.energies = totals();
  }

  Energies energies(int body) override { return energies_later(body)(); }

  std::optional<Intersection> find_intersection(Span<const Vec3> positions) override {
    probe_.upload(positions);
    return stepper_.contact().find_intersection(probe_);
  }

  std::vector<PlacedPair> near_pairs() override {
    return stepper_.contact().placed_pairs(stepper_.positions());
  }

  std::vector<Vec3> positions() override { return agipc::download(backend_, stepper_.positions()); }
  std::vector<Vec3> velocities() override {
    return agipc::download(backend_, stepper_.velocities());
  }
  Span<const Vec3> on_backend(Quantity quantity) override { return array(quantity); }
  Span<const Vec3> material_gradient(int) override { return stepper_.material_gradient(); }
  std::vector<int> aggregates() override {
    return agipc::download(backend_, solver_->aggregate_of());
  }

  BodyContact contact_between(int body, int other) override { return ledger_.between(body, other); }
  std::vector<BodyContact> contacts() override { return ledger_.all(); }
  void set_contacts(const std::vector<BodyContact>& list) override { ledger_.restore(list); }

  std::vector<JointReading> read_joints() override {
    if (joints_ == nullptr) return {};
    return joints_->read(stepper_.positions(), stepper_.velocities());
  }
  void set_motor(int joint, const Motor& motor) override { joints_->set_motor(joint, motor); }

  void add_term(UserTerm& term, const std::string& prefix) override {
    auto force = std::make_unique<UserForce<B>>(backend_, term, prefix, shown_.view());
    StateList state;
    force->register_state(state);
    stepper_.keep(state);
    forces_.items().push_back(std::move(force));
  }

  void set_positions(const std::vector<Vec3>& positions) override {
    probe_.upload(positions);
    stepper_.set_positions(probe_, scene_.gravity);
  }
  void settle(const std::vector<Vec3>& before) override {
    probe_.upload(before);
    stepper_.settle(probe_, scene_.gravity);
  }
  void set_velocities(Span<const Vec3> velocities) override {
    stepper_.set_velocities(island_ ? island_->gather(velocities, probe_) : velocities);
  }
  std::vector<Vec3> forces() override { return applied_.download(); }
  void set_forces(Span<const Vec3> forces) override {
    island_ ? void(island_->gather(forces, applied_)) : applied_.assign(forces);
  }

  const StateList& state() override { return stepper_.state(); }
  SavedState save() override { return stepper_.save(); }
  void restore(const SavedState& state) override { stepper_.restore(state); }

  AGIPC_PRIVATE_KERNELS
  Later<Energies> energies_later(int body) {
    const InBody counts{bodies_, body};
    const Span<const double> mass = stepper_.masses();
    const Span<const Vec3> x = stepper_.positions(), v = stepper_.velocities();
    const Vec3 g = scene_.gravity;
    const auto motion =
        AGIPC_KERNEL([=](int i) { return counts(i) ? mass[i] * squared_norm(v[i]) / 2 : 0.0; });
    const auto height =
        AGIPC_KERNEL([=](int i) { return counts(i) ? -mass[i] * dot(g, x[i]) : 0.0; });
    const Later<double> kinetic = sum_later(backend_, x.size(), motion);
    const Later<double> gravitational = sum_later(backend_, x.size(), height);
    Later<double> elastic =
        both(both(solids_.energy_later(x, counts), shells_.energy_later(x, counts)),
             rods_.energy_later(x, counts));
    for (const auto& term : forces_.items())
      elastic = both(elastic, term->stored_energy(x, counts));
    return [=] { return Energies{kinetic(), elastic(), gravitational()}; };
  }

 private:
  using ScriptsAt = std::function<std::vector<ScriptTarget>(const Substep&)>;

  /// A GPU's other solvers take as long for a few rows as for thousands, and rigid bodies alone
  /// have few neighbours each.
  static bool suits_a_factor(const Model& model) {
    constexpr int kFewRows = 128;
    return model.is_slender() ||
           (B::kHasWarps && (model.unknowns <= kFewRows || model.deformable() == 0));
  }

  Span<Vec3> array(Quantity quantity) {
    const Span<double> numbers = state().find(kQuantityNames[static_cast<int>(quantity)])->numbers;
    return {reinterpret_cast<Vec3*>(numbers.data()), numbers.size() / 3};
  }

  /// It refers to `scripts`.
  StepInputs inputs(int substeps, const ScriptsAt& scripts, const Observer& observer) {
    const auto pins = [this, &scripts](const Substep& substep) {
      const std::vector<ScriptTarget> targets = scripts(substep);
      return has_pins_ ? scripted_.aim(stepper_.positions(), targets) : Pins{};
    };
    return {.gravity = scene_.gravity,
            .forces = applied_,
            .pins = pins,
            .substeps = substeps,
            .air = scene_.air.value_or(Air{}),
            .observer = observer};
  }

  B backend_;
  const Scene& scene_;
  Buffer<Vec3, B> applied_, probe_;
  Buffer<int, B> bodies_, shown_;
  ContactLedger<B> ledger_;
  ScriptedPins<B> scripted_;
  std::optional<IslandRows<B>> island_;
  std::vector<int> script_ids_;
  std::vector<SpreadLoad> loads_;  ///< without their vertices
  std::optional<MotionMeter<B>> meter_;
  Solids<B> solids_;
  Shells<B> shells_;
  Rods<B> rods_;
  TermList<B> forces_;
  AnyJoints* joints_;
  std::unique_ptr<AnySolver<B>> solver_, local_solver_;
  TimeStepper<B, AnySolver<B>, Solids<B>, Shells<B>, Rods<B>, TermList<B>> stepper_;
  bool has_pins_;
};

}  // namespace agipc::detail
