// Refuses a start that intersects.
#pragma once

#include "agipc/contact/untangle.hpp"
#include "sim/engine/engine.hpp"

namespace agipc::detail {

/// Throws `IntersectionError`, with the advice after the pairs.
[[noreturn]] void refuse_start(const Scene& scene, const Model& model,
                               const std::vector<PlacedIntersection>& found,
                               std::string_view advice);

/// `require_feasible` at the start, where it lists every pair.
void require_free_start(const Scene& scene, const Model& model, AnyEngine& engine, int threads);

}  // namespace agipc::detail
