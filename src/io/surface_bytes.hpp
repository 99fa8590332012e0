// The surfaces that are shown, as a run's folder and Python's pickles keep them. docs/output.md
// gives the layout.
#pragma once

#include "sim/scene/appearance.hpp"

namespace agipc::detail {

std::string pack_surfaces(const std::vector<ShownSurface>& surfaces);

/// Throws `InputError`, with this name, if they are damaged. Indices are not checked.
std::vector<ShownSurface> unpack_surfaces(const std::string& name, std::string_view bytes);

}  // namespace agipc::detail
