// What a load or a pressure amounts to in one step.
#pragma once

#include <vector>

#include "agipc/sim/scene.hpp"

namespace agipc::detail {

/// Of a step: a time that is nearer than this to its end is at its end.
inline constexpr double kSameInstant = 1e-9;

struct SpreadLoad {
  Load load;
  std::vector<int> vertices;
  std::vector<double> shares;

  /// Its share of the force in the step from `time`. That is its value at the step's end, which is
  /// what a body that keeps up with it shows. But the mean, which has the right impulse, serves in
  /// the step in which it ends, and at first order throughout a pulse.
  double level(double time, double dt, bool is_first_order = true) const {
    const double end = time + dt;
    if (load.until <= time + kSameInstant * dt) return 0;
    if (load.until >= end - kSameInstant * dt && !(is_first_order && is_pulse(dt)))
      return lesser(end / load.ramp, 1.0);
    return (impulse(lesser(end, load.until)) - impulse(time)) / dt;
  }

  /// Whether it jumps in that step, or bends too sharply to extrapolate over.
  bool breaks(double time, double dt) const {
    const auto holds = [&](double t) {
      return t > time + kSameInstant * dt && t <= time + (1 + kSameInstant) * dt;
    };
    return holds(load.until) || (load.ramp < lesser(load.until, kSharp * dt) && holds(load.ramp));
  }

 private:
  /// In steps: a pulse is over within the first, and rises within the second.
  static constexpr double kShort = 25, kSharp = 3;

  bool is_pulse(double dt) const {
    return load.until < kShort * dt && lesser(load.ramp, load.until) < kSharp * dt;
  }
  double impulse(double t) const {
    return t < load.ramp ? t * t / (2 * load.ramp) : t - load.ramp / 2;
  }
};

/// In the step from `time`: that at its end, or the mean if a keyframe lies inside it.
inline double pressure_in(const Body& body, double time, double dt) {
  const std::vector<TimedValue>& keys = body.pressure_keyframes;
  const double end = time + dt, last = value_at(keys, end);
  TimedValue from{time, value_at(keys, time)};
  double impulse = 0;
  for (const TimedValue& key : keys) {
    if (key.time <= time + kSameInstant * dt || key.time >= end - kSameInstant * dt) continue;
    impulse += (key.time - from.time) * (from.value + key.value) / 2;
    from = key;
  }
  if (from.time == time) return body.pressure + last;
  return body.pressure + (impulse + (end - from.time) * (from.value + last) / 2) / dt;
}

}  // namespace agipc::detail
