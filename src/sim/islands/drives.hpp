// Notices when anything that drives a body has changed.
#pragma once

#include <bit>

#include "sim/islands/bodies.hpp"

namespace agipc::detail {

/// Of a list of numbers. It is itself a number, so that it can be saved with the state.
class Fingerprint {
 public:
  Fingerprint& operator<<(double value) {
    hash_ = (hash_ ^ std::bit_cast<Key>(value + 0.0)) * kMix;
    hash_ = (hash_ ^ hash_ >> 32) * kMix;
    hash_ ^= hash_ >> 29;
    return *this;
  }
  Fingerprint& operator<<(const Vec3& v) { return *this << v[0] << v[1] << v[2]; }

  /// Never zero, which stands for none.
  double value() const { return static_cast<double>(hash_ >> 12) + 1; }

 private:
  static constexpr Key kMix = 0x9E3779B97F4A7C15U;

  Key hash_ = kMix;
};

/// What the setters have given, for the whole model.
struct Controls {
  std::vector<Motor> motors;
  std::vector<Vec3> forces;          ///< empty for none
  std::vector<double> force_prints;  ///< of each body's; zero for none
};

/// Of all that acts on a free body in the step from `time`, but for contact.
double drive_of(const Bodies& bodies, int body, const Controls& controls, const ScriptPlan& plan,
                double time);

}  // namespace agipc::detail
