// A model's terms and solvers around a `TimeStepper`, for any back end.
#pragma once

#include "agipc/energy/shells.hpp"
#include "agipc/energy/solids.hpp"
#include "agipc/step/time_stepper.hpp"
#include "sim/engine/any_solver.hpp"
#include "sim/engine/engine.hpp"
#include "sim/engine/forces/scene_forces.hpp"
#include "sim/engine/forces/user_force.hpp"
#include "sim/engine/scripted_pins.hpp"

namespace agipc::detail {

template <class B>
class BackendEngine : public Engine {
 public:
  BackendEngine(const B& backend, const Scene& scene, const Model& model)
      : BackendEngine(backend, scene, model,
                      make_solver(backend, scene.solver, model.unknowns_mesh(),
                                  {model.is_slender(), stiff_rows(model)})) {}

  BackendEngine(const B& backend, const Scene& scene, const Model& model,
                std::unique_ptr<AnySolver<B>> solver)
      : backend_(backend),
        scene_(scene),
        applied_(backend),
        probe_(backend),
        bodies_(backend, model.column(&Vertex::body)),
        shown_(backend, model.shown),
        place_(backend, {model.place.data(), static_cast<int>(model.scene_masses.size())}),
        scripted_(backend, scene, model),
        nudged_(backend),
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
      if (!outcome.failure) measure(report);
    } catch (...) {
      stepper_.undo();
      throw;
    }
    return outcome;
  }
  void undo() override { stepper_.undo(); }
  NewtonReport advance(double time, double dt, const std::vector<ScriptTarget>& targets) override {
    const ScriptsAt scripts = [&](const Substep&) { return targets; };
    return stepper_.advance({time, dt}, inputs(1, scripts, {}));
  }
  std::vector<CarriedForce> carried_forces() override { return stepper_.carried_forces(); }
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
  void nudge(const std::vector<int>& vertices, const std::vector<Vec3>& positions) override {
    nudged_.upload(vertices);
    probe_.upload(positions);
    const Span<const int> rows = nudged_;
    const Span<const Vec3> places = probe_;
    Vec3* x = reinterpret_cast<Vec3*>(state().find("positions")->numbers.data());
    stepper_.contact().hold({});
    backend_.for_each(rows.size(), AGIPC_KERNEL([=](int i) { x[rows[i]] = places[i]; }));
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
  std::vector<Vec3> gradient() override { return agipc::download(backend_, stepper_.gradient()); }
  std::vector<int> aggregates() override {
    return agipc::download(backend_, solver_->aggregate_of());
  }
  std::vector<Vec3> contact_forces() override {
    std::vector<Vec3> forces = agipc::download(backend_, stepper_.contact_gradient());
    for (Vec3& force : forces) force = Vec3{} - force;
    return forces;
  }

  void publish(Quantity quantity, Span<Vec3> out) override {
    const bool negated = quantity == Quantity::contact_forces;
    const Span<const Vec3> values = negated                           ? stepper_.contact_gradient()
                                    : quantity == Quantity::positions ? stepper_.positions()
                                                                      : stepper_.velocities();
    const Span<const int> place = negated ? place_ : shown_;
    const auto reorder = AGIPC_KERNEL(
        [=](int i) { out[i] = negated ? Vec3{} - values[place[i]] : values[place[i]]; });
    backend_.for_each(out.size(), reorder);
  }

  std::vector<JointReading> read_joints() override {
    return joints_ ? joints_->read(stepper_.positions()) : std::vector<JointReading>();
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
  void set_velocities(const std::vector<Vec3>& velocities) override {
    probe_.upload(velocities);
    stepper_.set_velocities(probe_);
  }
  std::vector<Vec3> forces() override { return applied_.download(); }
  void set_forces(const std::vector<Vec3>& forces) override { applied_.upload(forces); }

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
  Buffer<int, B> bodies_, shown_, place_;
  ScriptedPins<B> scripted_;
  Buffer<int, B> nudged_;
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
