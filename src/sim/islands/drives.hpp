// Notices when anything that drives a body has changed.
#pragma once

#include <cstring>

#include "sim/islands/bodies.hpp"

namespace agipc::detail {

/// Of a list of numbers. It is itself a number, so that it can be saved with the state.
class Fingerprint {
 public:
  AGIPC_HD Fingerprint& operator<<(double value) {
    const double plain = value == 0 ? 0 : value;  // with no sign on a zero
    Key bits = 0;
    memcpy(&bits, &plain, sizeof bits);
    hash_ = (hash_ ^ bits) * kMix;
    hash_ = (hash_ ^ hash_ >> 32) * kMix;
    hash_ ^= hash_ >> 29;
    return *this;
  }
  AGIPC_HD Fingerprint& operator<<(const Vec3& v) { return *this << v[0] << v[1] << v[2]; }

  AGIPC_HD Key bits() const { return hash_; }
  /// Never zero, which stands for none.
  AGIPC_HD static double value_of(Key bits) { return static_cast<double>(bits >> 12) + 1; }
  double value() const { return value_of(hash_); }

 private:
  static constexpr Key kMix = 0x9E3779B97F4A7C15U;

  Key hash_ = kMix;
};

/// What the setters have given, for the whole model.
struct Controls {
  std::vector<Motor> motors;
  Span<const Vec3> forces;           ///< in back-end memory; empty for none
  std::vector<double> force_prints;  ///< of each body's; zero for none
};

/// Of all that acts on a free body in the step from `time`, but for contact.
double drive_of(const Bodies& bodies, int body, const Controls& controls, const ScriptPlan& plan,
                double time);

}  // namespace agipc::detail
