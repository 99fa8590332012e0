// The forces that a scene asks for, behind types that need none of their kernels.
#pragma once

#include "agipc/step/term_list.hpp"
#include "sim/model/model.hpp"

namespace agipc::detail {

/// See `Joints`.
class AnyJoints {
 public:
  virtual ~AnyJoints() = default;
  virtual void set_motor(int joint, const Motor& motor) = 0;
  virtual std::vector<JointReading> read(Span<const Vec3> x, Span<const Vec3> v) = 0;
};

/// Defined in force_factory.hpp. The scene must outlive the forces, which read it at each step.
/// Returns the joints among them, or null.
template <class B>
AnyJoints* add_scene_forces(const B& backend, const Scene& scene, const Model& model,
                            TermList<B>& forces);

}  // namespace agipc::detail
