// The whole time step, on any back end, linear solver and energy terms.
#pragma once

#include "agipc/energy/inertia.hpp"
#include "agipc/newton/local_newton.hpp"
#include "agipc/step/detail/easing.hpp"
#include "agipc/step/detail/embedding.hpp"
#include "agipc/step/detail/step_contact.hpp"
#include "agipc/step/detail/straight_pins.hpp"
#include "agipc/step/error_control.hpp"
#include "agipc/step/state_keeper.hpp"
#include "agipc/step/substeps.hpp"
#include "agipc/step/term_list.hpp"

namespace agipc {

/// Advances positions and velocities under inertia, contact, friction and your terms; `StepStart`
/// says what those may have. It calibrates the barrier, ends a step only when each part is in
/// balance, solves friction again, and undoes and divides a step that fails. `Simulator` is built
/// on it. See docs/stepper.md.
template <Backend B, LinearSolver<B> Solver, class... Terms>
class TimeStepper {
 public:
  /// Copies what it needs of `setup`. The solvers and the terms must outlive it. `local_solver` is
  /// a second one, for `LocalNewton`; there are no local iterations if it is null, or if a term has
  /// no `focus`. Throws `InputError` for a setup that is impossible or already intersects.
  TimeStepper(const B& backend, const StepSetup& setup, Solver& solver,
              std::type_identity_t<Solver>* local_solver, Terms&... terms)
      : TimeStepper(backend, setup, calibrate(on_host(backend, setup)), solver, local_solver,
                    terms...) {}

  /// The same, with a result of `calibrate` that you have adjusted.
  TimeStepper(const B& backend, const StepSetup& setup, const Calibration& calibration,
              Solver& solver, std::type_identity_t<Solver>* local_solver, Terms&... terms)
      : backend_(backend),
        options_(checked(on_host(backend, setup), calibration).options),
        newton_tolerance_(calibration.newton_tolerance),
        solver_(solver),
        terms_(terms...),
        x_(backend, setup.mesh.rest),
        v_(backend, setup.velocities),
        guess_(backend),
        probe_(backend),
        contact_gradient_(backend),
        other_gradient_(backend),
        inertia_(backend, masses_of(setup), options_.integrator),
        newton_(backend, x_.size(), EnergySum(terms...).couplings()),
        parts_(backend, calibration.parts, calibration.part_of, masses_of(setup),
               calibration.balance),
        local_newton_(backend, newton_, local_solver != nullptr ? *local_solver : solver,
                      local_options(setup, local_solver != nullptr)),
        straight_pins_(backend, setup.vertices),
        easing_(setup, calibration),
        usual_dt_(setup.dt),
        state_(backend) {
    detail::require(local_solver != &solver, "local_solver must not be the whole mesh's solver");
    const int n = x_.size();
    if (v_.size() == 0) detail::fill_zero(backend_, v_.resize(n));
    detail::fill_zero(backend_, contact_gradient_.resize(n));
    detail::fill_zero(backend_, other_gradient_.resize(n));
    contact_.emplace(backend, setup, calibration, vertex_stiffnesses(setup.dt), x_, parts_);
    if (detail::VertexLayout::of(setup.vertices).unknowns < n)
      embedding_.emplace(backend, setup.vertices, solver);
    if (options_.local_error) {
      error_control_.emplace(backend, n, *options_.local_error,
                             options_.integrator == Integrator::backward_euler ? 1 : 2,
                             options_.max_substeps);
    }
    check_positions(x_);
    register_all();
  }
  TimeStepper(const TimeStepper&) = delete;
  TimeStepper& operator=(const TimeStepper&) = delete;

  /// Takes the step from `time` to `time + dt`, in seconds. If it fails or throws, the state is as
  /// it was.
  [[nodiscard]] StepOutcome step(double time, double dt, const StepInputs& inputs = {}) {
    detail::require(dt > 0 && detail::is_finite(time + dt), "dt must be positive, and time finite");
    detail::require(inputs.substeps >= 1, "substeps must be at least 1");
    state_.mark();
    try {
      StepOutcome outcome = step_within_bound(time, dt, inputs);
      if (outcome.newton.status == NewtonStatus::converged) return outcome;
      outcome.failure = experimental::locate_failure(contact_->planes(), x_.download(),
                                                     contact().placed_pairs(x_),
                                                     download(backend_, newton_.direction()));
      undo();
      return outcome;
    } catch (...) {
      undo();
      throw;
    }
  }

  /// Goes back to before the last `step`.
  void undo() {
    contact().hold({});
    contact().relax_edges(false);  // an observer or a term may have thrown while it was on
    state_.undo();
  }

  /// One substep with no retry, for a rule of your own. If it does not converge, the state is only
  /// fit for `restore`.
  NewtonReport advance(const Substep& substep, const StepInputs& inputs = {}) {
    const double dt = substep.dt;
    gravity_ = inputs.gravity;
    contact().hold({x_});
    if (!inputs.is_smooth) inertia_.set_history_dt(0);
    inertia_.begin_step(x_, v_, dt, inputs.gravity, inputs.forces);
    parts_.begin_step(inertia_.predicted(), inertia_.effective_dt(),
                      {inertia_.extrapolated(), dt * newton_tolerance_,
                       options_.newton_tolerance ? 0 : options_.error_share});
    const StepStart start{x_, v_, substep.time, dt, inertia_.difference(), inputs.air};
    for_terms([&](auto& term) {
      detail::begin_step_of(term, start);
      if (options_.shortcuts) detail::keep_quiet_hessians_of(term, inertia_.stiffnesses());
    });
    contact_->begin_step(x_, dt);
    if constexpr (requires { solver_.begin_step(); }) solver_.begin_step();
    const Pins pins =
        inputs.pins ? inputs.pins(substep) : straight_pins_.aim(x_, inputs.targets, substep);
    if (options_.shortcuts) make_guess(dt, inputs.gravity, pins);

    const auto pass = [&](int done, int last) { return minimize(dt, pins, done, last, inputs); };
    const NewtonReport report = contact_->solve(x_, pins, options_, pass, contact_gradient_);
    if (report.status != NewtonStatus::converged) return report;
    if (error_control_) error_ = detail::greater(error_, parts_.largest_error(x_, pins.fixed));
    note_other_gradient();
    for_terms([&](auto& term) { detail::end_step_of(term, x_.view()); });
    inertia_.end_step(x_, v_, pins.fixed);
    if (!inputs.is_smooth) inertia_.set_history_dt(0);
    return report;
  }

  /// In back-end memory, like every array here, and always at the same address.
  Span<const Vec3> positions() const { return x_; }
  /// In m/s.
  Span<const Vec3> velocities() const { return v_; }
  /// Those before the last `step`.
  Span<const Vec3> earlier_velocities() const { return state_.marked("velocities"); }
  /// In kg.
  Span<const double> masses() const { return inertia_.masses(); }
  /// Minus the forces of barrier and friction at the end of the last step.
  Span<const Vec3> contact_gradient() const { return contact_gradient_; }
  /// On the host: where the last solve's contact pushed the carried meshes. `contact_gradient` has
  /// the same forces, on their control points. A vertex may be listed many times.
  std::vector<CarriedForce> carried_forces() const { return contact_->carried_forces(backend_); }
  /// \private
  Array<Span<const detail::VectorEntry>, 2> contact_entries() const {
    return contact_->last_entries();
  }
  /// \private
  int flat_friction_pairs() const { return contact_->flat_pairs(); }
  /// On the host: each vertex's `dhat`, if any was cut down to a gap at the start; otherwise empty.
  const std::vector<double>& eased_dhats() const { return contact_->eased_dhats(); }
  /// Minus all the forces at the end of the last step, inertia included. At a pin, that is the
  /// force which holds it. It lasts until the next call of any member.
  Span<const Vec3> gradient() {
    const Span<Vec3> sum = assemble(true).gradient();
    const Span<const Vec3> contact = contact_gradient_, other = other_gradient_;
    backend_.for_each(sum.size(), AGIPC_KERNEL([=](int v) { sum[v] += contact[v] + other[v]; }));
    return sum;
  }
  /// The part of that which is the materials'. It lasts as long.
  Span<const Vec3> material_gradient() { return assemble(true).gradient(); }
  /// The barrier, for its pairs, distances and energy.
  Contact<B, PairFilter>& contact() { return contact_->barrier(); }

  /// Throws `InputError`, and changes nothing, if they intersect. The mesh of an affine body must
  /// be where its control points put it. It then calls `settle`, with the last step's gravity.
  void set_positions(Span<const Vec3> positions) { set_positions(positions, gravity_); }
  /// The same, with the gravity that the next step will have.
  void set_positions(Span<const Vec3> positions, const Vec3& gravity) {
    detail::require_array(backend_, "positions", positions, x_.size());
    check_positions(positions);
    contact().hold({});
    Buffer<Vec3, B> before(backend_);
    before.assign(x_);
    x_.assign(positions);
    inertia_.set_history_dt(0);
    settle(before, gravity);
  }
  /// Brings the rest of the state in line with positions that have jumped from `before`: terms are
  /// told to `reseat`, and a contact that has closed pushes no harder than its body's weight.
  void settle(Span<const Vec3> before, const Vec3& gravity) {
    detail::require_array(backend_, "before", before, x_.size());
    for_terms([&](auto& term) { detail::reseat_of(term, x_.view()); });
    // With no gravity, a push that a step does not notice.
    easing_.apply(backend_, contact(), before, x_,
                  detail::greater(norm(gravity), newton_tolerance_ / usual_dt_));
  }
  /// The next step is then the first of its integrator.
  void set_velocities(Span<const Vec3> velocities) {
    detail::require_array(backend_, "velocities", velocities, v_.size());
    v_.assign(velocities);
    inertia_.set_history_dt(0);
  }

  /// Its own arrays, and those that the solver and the terms have registered.
  const StateList& state() const { return state_.list(); }
  /// Adds arrays of your own to those.
  void keep(const StateList& more) { state_.keep(more); }
  /// All that the next step depends on, beside its arguments.
  SavedState save() const { return state_.save(); }
  /// Steps after this give the same bits as they did after `save`. See `StateKeeper::restore`.
  void restore(const SavedState& saved) {
    const auto given = saved.find("positions");
    if (options_.checks_positions && given != saved.end()) {
      state().find("positions")->check("positions", given->second);
      probe_.upload({reinterpret_cast<const Vec3*>(given->second.data()), x_.size()});
      check_positions(probe_);
    }
    contact().hold({});
    state_.restore(saved);
  }

  AGIPC_PRIVATE_KERNELS
  /// Gravity belongs in it only while nothing holds anything up.
  void make_guess(double dt, const Vec3& gravity, Pins pins) {
    const bool is_free =
        pins.fixed.empty() && !has_constraints() && contact().active_pairs(x_).empty();
    const Vec3 gain = is_free ? dt * gravity : Vec3{};
    const Span<Vec3> guess = guess_.resize(x_.size());
    const Span<const Vec3> v = v_;
    backend_.for_each(v.size(), AGIPC_KERNEL([=](int i) { guess[i] = dt * (v[i] + gain); }));
  }

  /// That of inertia and of the terms that are not materials, which only this step can give.
  void note_other_gradient() {
    bool has_others = false;
    for_terms([&](auto& term) { has_others = has_others || !detail::is_material(term); });
    const double dt = inertia_.effective_dt();
    const Span<const Vec3> x = x_, predicted = inertia_.predicted();
    const Span<const Vec3> rest = has_others ? assemble(false).gradient() : Span<Vec3>();
    const Span<const double> masses = inertia_.masses();
    const Span<Vec3> out = other_gradient_;
    const auto sum = AGIPC_KERNEL([=](int v) {
      out[v] = masses[v] / (dt * dt) * (x[v] - predicted[v]) + (rest.empty() ? Vec3{} : rest[v]);
    });
    backend_.for_each(x.size(), sum);
  }

  /// The stiffness of each vertex in its softest direction, from inertia and the materials.
  std::vector<double> vertex_stiffnesses(double dt) {
    Assembler<B>& assembler = newton_.assembler();
    inertia_.begin_step(x_, v_, dt, {});
    assembler.clear();
    inertia_.assemble(x_, assembler);
    add_terms(true, assembler);
    const BlockMatrixView hessian = assembler.finish().view();
    Buffer<double, B> stiffnesses(backend_, x_.size());
    const Span<double> out = stiffnesses;
    const auto softest = AGIPC_KERNEL([=](int i) {
      const Mat3& block = hessian.diagonal(i);
      out[i] = trace(block) > 0 ? 1 / trace(inverse(block)) : detail::kInfinity;
    });
    backend_.for_each(out.size(), softest);
    return stiffnesses.download();
  }

 private:
  /// See `NewtonOptions::uphill_iterations`: enough to close the joints of a long chain again.
  static constexpr int kUphillIterations = 10;
  /// A step with none before it is of backward Euler, and a short one loses less.
  static constexpr int kFreshSubsteps = 4;
  static constexpr bool kCanFocus = (detail::HasFocus<Terms> && ...);

  static const StepSetup& on_host(const B& backend, const StepSetup& setup) {
    detail::on_host(backend, setup.mesh);
    if (setup.surface) detail::on_host(backend, *setup.surface);
    detail::on_host(backend, "vertices", setup.vertices);
    detail::on_host(backend, "velocities", setup.velocities);
    return setup;
  }

  static const StepSetup& checked(const StepSetup& setup, const Calibration& c) {
    const int n = detail::validated(setup).vertices.size();
    detail::require(std::ssize(c.part_of) == n && std::ssize(c.bodies) == n &&
                        std::ssize(c.dhats) == n && std::ssize(c.slip_scales) == n &&
                        (c.eased_dhats.empty() || std::ssize(c.eased_dhats) == n),
                    "calibration is not of this setup");
    return setup;
  }

  static std::vector<double> masses_of(const StepSetup& setup) {
    std::vector<double> masses;
    for (const StepVertex& v : setup.vertices) masses.push_back(v.mass);
    return masses;
  }

  static LocalOptions local_options(const StepSetup& setup, bool has_solver) {
    const bool is_on = has_solver && setup.options.shortcuts;
    return {.movable = is_on ? detail::VertexLayout::of(setup.vertices).deformable : 0,
            .least_vertices = setup.options.least_local_vertices};
  }

  template <class Visit>
  void for_terms(const Visit& visit) {
    std::apply([&](auto&... term) { (detail::visit_terms(term, visit), ...); }, terms_);
  }

  bool has_constraints() {
    bool any = false;
    for_terms([&](auto& term) { any = any || detail::is_constraint(term); });
    return any;
  }

  void add_terms(bool materials, Assembler<B>& assembler) {
    for_terms([&](auto& term) {
      if (detail::is_material(term) == materials) term.assemble(positions(), assembler);
    });
  }

  /// The gradient of the materials, or of the other terms.
  Assembler<B>& assemble(bool materials) {
    Assembler<B>& assembler = newton_.assembler();
    assembler.clear_gradient();
    add_terms(materials, assembler);
    assembler.finish();
    return assembler;
  }

  void register_all() {
    StateList list;
    list.add("positions", x_, {StateIndex::vertices});
    list.add("velocities", v_, {StateIndex::vertices});
    list.add("contact_gradient", contact_gradient_, {StateIndex::vertices});
    list.add("other_gradient", other_gradient_, {StateIndex::vertices});
    inertia_.register_state(list);
    if (error_control_) error_control_->register_state(list);
    contact().register_state(list);
    detail::register_state_of(solver_, list);
    for_terms([&](auto& term) { detail::register_state_of(term, list); });
    state_.keep(list);
  }

  void check_positions(Span<const Vec3> x) {
    if (!options_.checks_positions) return;
    detail::require(detail::is_finite(largest_component(backend_, x)), "positions are not finite");
    const std::optional<Intersection> hit = contact().find_intersection(x);
    if (!hit) return;
    throw InputError("the surface at vertex " + std::to_string(hit->vertex) +
                     " intersects or touches " +
                     (hit->plane >= 0 ? "plane " + std::to_string(hit->plane)
                                      : "that at vertex " + std::to_string(hit->other_vertex)));
  }

  /// Takes the step again in more substeps for as long as `local_error` refuses it.
  StepOutcome step_within_bound(double time, double dt, const StepInputs& inputs) {
    int planned = detail::greater(inputs.substeps, error_control_ ? error_control_->planned() : 1);
    NewtonReport total;
    // `planned` grows with each refusal, and none comes at `max_substeps`.
    for (;; undo()) {
      StepOutcome outcome = experimental::retry_in_substeps(
          planned, options_.max_substeps,
          [&](int count) { return attempt(time, dt, count, inputs); }, [&] { undo(); });
      outcome.newton = total += outcome.newton;
      if (!error_control_ || total.status != NewtonStatus::converged) return outcome;
      if (error_control_->accepts(error_, taken_)) {
        error_control_->note(error_, taken_);
        return outcome;
      }
      planned = error_control_->needed(error_, taken_);
    }
  }

  /// Takes the step in `count` substeps, or in more if it has no history. It stops at one whose
  /// error is refused.
  NewtonReport attempt(double time, double dt, int count, const StepInputs& inputs) {
    if (!inputs.is_smooth) inertia_.set_history_dt(0);
    if (inertia_.starts_afresh(dt / count)) count = detail::greater(count, kFreshSubsteps);
    taken_ = count;
    error_ = 0;
    NewtonReport total;
    for (int k = 0; k < count; ++k) {
      total += advance({time + k * (dt / count), dt / count, k, count}, inputs);
      if (total.status != NewtonStatus::converged) return total;
      if (error_control_ && !error_control_->accepts(error_, count)) return total;
    }
    // The next step is likely to have the planned substeps, and needs a history of their length.
    if (count > inputs.substeps && !error_control_ && inputs.is_smooth)
      inertia_.join_steps(state_.marked("positions"), state_.marked("velocities"), dt);
    return total;
  }

  /// Goes on from `done` iterations of the same substep, up to `last`.
  NewtonReport minimize(double dt, Pins pins, int done, int last, const StepInputs& inputs) {
    const auto counting_on = [&](NewtonIteration iteration) {
      iteration.index += done;
      // A lone part has no load but its own, and a step that was cut ends nothing.
      if (parts_.size() > 1 || !pins.fixed.empty()) {
        const detail::LoadLevels loads = parts_.clear_loads();
        if (iteration.step == 1) contact().add_loads(x_, loads);
      }
      if (inputs.observer) inputs.observer(iteration);
    };
    const NewtonOptions options{
        .step_tolerance = dt * newton_tolerance_,
        .max_iterations = last - done,
        .secant = options_.secant,
        .observer = counting_on,
        .guess = done == 0 ? guess_.view() : Span<Vec3>(),
        .uphill_iterations = has_constraints() ? kUphillIterations : 0,
        .refresh = [&] { return options_.shortcuts && contact_->refresh(x_, pins); },
        .least_stiffness = inertia_.stiffnesses(),
        // A GPU would pay for a test that fails with more launches than the others save.
        .leaves_hessian = B::kHasWarps};
    contact().look_ahead(options_.shortcuts);
    const NewtonReport report = embedding_ ? minimize_with(embedding_->solver, options, pins)
                                           : minimize_with(solver_, options, pins);
    // Newton's updates add round-off to each vertex on its own, which would warp flat faces in
    // time.
    if (embedding_) embedding_->refit(x_);
    contact().hold({x_});  // until Newton's method moves it, or `undo` or a setter does
    return report;
  }

  template <class AnySolver>
  NewtonReport minimize_with(AnySolver& solver, const NewtonOptions& options, Pins pins) {
    const auto sum = [&](Terms&... terms) {
      return EnergySum(inertia_, terms..., contact_->friction(), contact());
    };
    Parts<B>* parts = options_.balances_parts ? &parts_ : nullptr;
    if constexpr (kCanFocus) {
      return local_newton_.minimize(std::apply(sum, terms_), solver, x_, options, pins, parts);
    } else {
      return newton_.minimize(std::apply(sum, terms_), solver, x_, options, pins, parts);
    }
  }

  B backend_;
  StepOptions options_;
  double newton_tolerance_;
  Solver& solver_;
  std::tuple<Terms&...> terms_;
  Buffer<Vec3, B> x_, v_, guess_, probe_, contact_gradient_, other_gradient_;
  Inertia<B> inertia_;
  Newton<B> newton_;
  Parts<B> parts_;
  LocalNewton<B, Solver> local_newton_;
  detail::StraightPins<B> straight_pins_;
  detail::Easing easing_;
  double usual_dt_;
  Vec3 gravity_ = StepInputs{}.gravity;  ///< of the last step
  StateKeeper<B> state_;
  std::optional<detail::StepContact<B>> contact_;
  std::optional<detail::Embedding<B, Solver>> embedding_;
  std::optional<ErrorControl<B>> error_control_;
  /// Of the last attempt: the largest local error so far, and its substeps.
  double error_ = 0;
  int taken_ = 1;
};

}  // namespace agipc
