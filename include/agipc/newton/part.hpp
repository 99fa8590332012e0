// One connected piece of a system, and when it counts as balanced.
#pragma once

#include "agipc/core/math.hpp"
#include "agipc/core/span.hpp"

namespace agipc {

/// A connected piece of a body.
struct Part {
  double mass;  ///< kg
  double size;  ///< the diagonal of its box, in metres
  /// The most that its stiffness over its density is anywhere, in m²/s².
  double squared_wave_speed;
  /// Multiplies the step tolerance on its vertices.
  double tolerance_scale = 1;
};

/// When a part counts as balanced: the velocity that its net force and torque would add over the
/// step is below `share` of what contact adds, plus `rate` times its size, plus `load_share` of
/// what its heaviest contact alone would add.
struct BalanceOptions {
  double share = 2e-3;  ///< a fraction
  double rate = 2e-5;   ///< per second
  /// A light part under a heavy one has contacts that all but cancel. Without this, their sum would
  /// have to be right to its own weight.
  double load_share = 2e-4;
};

/// Lets Newton's method stop where the time step's own error begins; see docs/method.md.
struct LocalError {
  /// The default `share`.
  static constexpr double kDefaultShare = 0.5;

  /// `Inertia::extrapolated()`. A vertex's local error is half its distance from there.
  Span<const Vec3> extrapolated{};
  /// That of `NewtonOptions`, which holds wherever the error is small.
  double step_tolerance = 1;
  /// A direction ends the step if it moves no vertex by more than this share of its error.
  double share = kDefaultShare;
};

}  // namespace agipc
