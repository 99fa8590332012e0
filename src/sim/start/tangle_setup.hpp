// A model, as `untangle` takes it.
#pragma once

#include "agipc/contact/untangle.hpp"
#include "sim/model/model.hpp"

namespace agipc::detail {

/// At its starting positions. It views both.
TangleSetup tangle_setup(const Scene& scene, const Model& model, int threads);

}  // namespace agipc::detail
