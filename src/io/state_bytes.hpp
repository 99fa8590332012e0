// A simulator's state in memory, in the checkpoint's format.
#pragma once

#include <string>
#include <string_view>

#include "agipc/sim/simulator.hpp"

namespace agipc::detail {

/// It describes no scene, so it goes with any that has the same vertices.
std::string encode_state(const SimulatorState& state);
SimulatorState decode_state(std::string_view bytes);

}  // namespace agipc::detail
