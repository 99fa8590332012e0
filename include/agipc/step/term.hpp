// What a time step tells its energy terms, and asks of them.
#pragma once

#include "agipc/core/state.hpp"
#include "agipc/energy/air.hpp"
#include "agipc/energy/integrator.hpp"

namespace agipc {

/// The start of a step or substep. Beside the members of an `EnergyTerm`, a term of a `TimeStepper`
/// may have:
/// - `begin_step(const StepStart&)`, or one that takes `(x, v, dt)`, `(x, time, dt)`,
///   `(x, v, time, dt, difference)`, `(difference)` or `(difference, v, air)`.
/// - `register_state(StateList&)`: lists all that it keeps from step to step.
/// - `end_step(x)`, if it has that list: changes that state, after a substep has converged.
/// - `reseat(x)`, if it has that list: fits that state to positions that were set.
/// - `keep_quiet_hessians(least_stiffness)`, which the shortcuts call; see `Solids`.
/// - `bool is_material()`: true if it is the bodies' own elasticity. It must then be ready before
///   any `begin_step`, and the barrier is made as stiff as it is.
/// - `bool is_constraint()`: true for stiff springs that hold bodies together. Newton's method then
///   takes some steps uphill, and the first guess leaves gravity out.
struct StepStart {
  Span<const Vec3> x;             ///< the positions
  Span<const Vec3> v;             ///< the velocities
  double time;                    ///< s
  double dt;                      ///< s
  BackwardDifference difference;  ///< see `Inertia::difference`
  Air air;                        ///< see `StepInputs::air`
};

namespace detail {

template <class Term>
void begin_step_of(Term& term, [[maybe_unused]] const StepStart& s) {
  if constexpr (requires { term.begin_step(s.x, s.v, s.dt); }) {
    term.begin_step(s.x, s.v, s.dt);
  } else if constexpr (requires { term.begin_step(s); }) {
    term.begin_step(s);
  } else if constexpr (requires { term.begin_step(s.x, s.v, s.time, s.dt, s.difference); }) {
    term.begin_step(s.x, s.v, s.time, s.dt, s.difference);
  } else if constexpr (requires { term.begin_step(s.x, s.time, s.dt); }) {
    term.begin_step(s.x, s.time, s.dt);
  } else if constexpr (requires { term.begin_step(s.difference); }) {
    term.begin_step(s.difference);
  } else if constexpr (requires { term.begin_step(s.difference, s.v, s.air); }) {
    term.begin_step(s.difference, s.v, s.air);
  } else {
    static_assert(
        !requires { &Term::begin_step; },
        "this term has a begin_step with other arguments than StepStart lists");
  }
}

template <class Term>
void keep_quiet_hessians_of(Term& term, [[maybe_unused]] Span<const double> least_stiffness) {
  if constexpr (requires { term.keep_quiet_hessians(least_stiffness); })
    term.keep_quiet_hessians(least_stiffness);
}

template <class Owner>
concept HasState = requires(Owner& owner, StateList& state) {
  owner.register_state(state);
};

template <class Owner>
void register_state_of(Owner& owner, [[maybe_unused]] StateList& state) {
  if constexpr (HasState<Owner>) {
    owner.register_state(state);
  } else {
    static_assert(
        !requires { &Owner::register_state; }, "register_state must take a StateList&");
  }
}

/// Only what is registered can be undone, so a term with no list is not asked to change.
template <class Term>
void end_step_of(Term& term, [[maybe_unused]] Span<const Vec3> x) {
  if constexpr (HasState<Term> &&
                (
                    requires { &Term::end_step; } || requires { term.end_step(x); }))
    term.end_step(x);
}

template <class Term>
void reseat_of(Term& term, [[maybe_unused]] Span<const Vec3> x) {
  if constexpr (HasState<Term> && requires { term.reseat(x); }) term.reseat(x);
}

template <class Term>
bool is_material(Term& term) {
  if constexpr (requires { term.is_material(); }) {
    return term.is_material();
  } else {
    return false;
  }
}

template <class Term>
bool is_constraint(Term& term) {
  if constexpr (requires { term.is_constraint(); }) {
    return term.is_constraint();
  } else {
    return false;
  }
}

}  // namespace detail
}  // namespace agipc
