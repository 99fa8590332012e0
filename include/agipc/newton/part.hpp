// One connected piece of a system, and when it counts as balanced.
#pragma once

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
/// step is below `share` of what contact adds, plus `rate` times its size.
struct BalanceOptions {
  double share = 2e-3;  ///< a fraction
  double rate = 2e-5;   ///< per second
};

}  // namespace agipc
