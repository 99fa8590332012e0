// Notes on what a scene's mesh or integrator will get wrong.
#pragma once

#include "sim/model/model.hpp"

namespace agipc::detail {

/// At most one for each kind of fault. It names the worst body, and the key to change.
std::vector<std::string> advise(const Scene& prepared_scene, const Model& model);

/// The same for a motor that is set during a run.
std::optional<std::string> advise_on_motor(const Scene& prepared_scene, int joint,
                                           const Motor& motor);

}  // namespace agipc::detail
