// Whether a simulation may start from given positions.
#pragma once

#include "sim/engine/engine.hpp"

namespace agipc::detail {

/// How messages name a place.
std::string near_place(const Vec3& x);

/// Throws `InputError`, naming the bodies and the place, if anything intersects, lies inside
/// something else, or is inverted and must not be. The positions are in the model's order.
void require_feasible(const Scene& scene, const Model& model, AnyEngine& engine,
                      const std::vector<Vec3>& positions);

/// Says where a step that has just failed is stuck, and what to change.
std::string describe_failure(const Scene& scene, const Model& model, const StepFailure& failure);

}  // namespace agipc::detail
