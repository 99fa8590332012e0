// What the air reaches of a model.
#pragma once

#include "agipc/energy/drag.hpp"
#include "sim/model/model.hpp"

namespace agipc::detail {

/// It views the model. The air reaches neither a cavity, nor the inside of shells that hold a
/// pressure.
DragSetup drag_setup(const Scene& prepared_scene, const Model& model);

}  // namespace agipc::detail
