// What a time step is given, and what it reports.
#pragma once

#include <functional>
#include <optional>

#include "agipc/energy/air.hpp"
#include "agipc/newton/pins.hpp"
#include "agipc/newton/report.hpp"

namespace agipc {

/// One of the equal pieces of a step.
struct Substep {
  double time;    ///< at its start, in s
  double dt;      ///< its own length
  int index = 0;  ///< the first is 0
  int count = 1;  ///< in this attempt at the step
};

/// What acts on one step. Arrays are in back-end memory, and are empty or have an entry a vertex.
struct StepInputs {
  Vec3 gravity{0, -9.81, 0};  ///< m/s²
  Span<const Vec3> forces{};  ///< in newtons, on vertices with mass
  /// Where pins and obstacles end the step; they go there in straight lines. If empty, they stay.
  Span<const Vec3> targets{};
  /// If given, it replaces `targets`: the pins of each substep, which may follow curves or let go.
  std::function<Pins(const Substep&)> pins{};
  int substeps = 1;  ///< the fewest to take, as for pins that turn far
  Air air{};         ///< for a `Drag` among the terms
  /// Called after each Newton iteration. If it throws, the step is undone and the exception passes.
  std::function<void(const NewtonIteration&)> observer{};
  /// False if a force jumps in this step. It is then of backward Euler, which keeps impulses, and
  /// the next step extrapolates from nothing before it.
  bool is_smooth = true;
};

/// A force of contact on a vertex that has no row.
struct CarriedForce {
  int carried;  ///< the index in `StepSetup::carried`
  int vertex;   ///< in that mesh
  Vec3 force;   ///< N
};

/// Where the last attempt at a step was stuck.
struct StepFailure {
  /// True if a gap was nearly closed at `vertex`. If not, that vertex had furthest to go.
  bool is_jammed = false;
  int vertex = 0;         ///< see `is_jammed`
  int other_vertex = -1;  ///< across that gap, or -1 for a plane
  int plane = -1;         ///< or -1
  Vec3 place{};           ///< where the vertex was
};

/// How a step went.
struct StepOutcome {
  int substeps = 1;                      ///< of the last attempt
  NewtonReport newton{};                 ///< totals, failed attempts included
  std::optional<StepFailure> failure{};  ///< if set, the state is as it was before the step
};

}  // namespace agipc
