// Moves values between the user and an engine, without leaving the back end.
#pragma once

#include "sim/engine/engine.hpp"

namespace agipc::detail {

/// The arrays of `AnyEngine::on_backend`, and the materials' gradient, which may be empty.
struct Balance {
  Span<const Vec3> x, contact, other, material;
};

/// Of one model, which must outlive it. Spans are in back-end memory, and those that it returns
/// last until its next call.
class Transfer {
 public:
  virtual ~Transfer() = default;

  /// From the model's order to the scene's. A gradient becomes a force.
  virtual void publish(Quantity quantity, Span<const Vec3> values, Span<Vec3> out) = 0;
  /// Each checks the user's list, and puts it in the model's order. An affine body gets the motion
  /// that fits best, or has its forces moved to its control points.
  virtual Span<const Vec3> take_velocities(Span<const Vec3> given) = 0;
  virtual Span<const Vec3> take_forces(Span<const Vec3> given) = 0;

  /// Minus the sum over a body.
  virtual Vec3 force_on(int body, Span<const Vec3> gradient) = 0;
  virtual Reaction reaction(int script, const Vec3& center, const Balance& balance) = 0;
};

}  // namespace agipc::detail
