// Runs that release 1.1.0 or an earlier one has stored go on with the model that they had.
#pragma once

#include "agipc/sim/simulator.hpp"

namespace agipc::detail {

/// The first edition cut every brick of a `box` the same way, and always held the vertices of an
/// attachment's first body. Returns whether the scene has either, and the state is of the edition
/// that the scene is not.
bool needs_other_edition(const Scene& scene, const SimulatorState& state);

/// Makes a prepared scene that of the other edition. Twice is the same as never.
void switch_edition(Scene& scene);

}  // namespace agipc::detail
