// One scene that holds several copies of another, in one place.
#pragma once

#include "agipc/sim/scene.hpp"

namespace agipc::detail {

/// Whether copies can be one simulator's islands, and so go by its clock, and still be reset or
/// stopped one by one. Only motors may then follow a schedule.
bool can_share_a_clock(const Scene& scene);

/// Each copy's bodies, joints and attachments follow those of the one before, in a world of its
/// own.
Scene with_copies(const Scene& scene, int count);

/// A motor whose keyframes start at that time, and not at 0.
Motor delayed(Motor motor, double start);

}  // namespace agipc::detail
