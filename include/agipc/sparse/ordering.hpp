// Orders vertices so that neighbours in the mesh are neighbours in memory.
#pragma once

#include <vector>

#include "agipc/core/math.hpp"
#include "agipc/core/span.hpp"

namespace agipc {

/// Returns the old index of each new position. Connected components stay together, and each is
/// bisected recursively so that every aligned range of 16, 32, 64, ... positions is compact: those
/// ranges are the groups of `WarpHashAggregator`. The result is repeatable.
std::vector<int> partition_order(int vertices, Span<const Edge> host_edges);

/// The same from the vertices' positions too, which is several times faster. The
/// order does not depend on `threads`, which is as for `Cpu`.
std::vector<int> partition_order(Span<const Vec3> host_positions, Span<const Edge> host_edges,
                                 int threads = 0);

/// The inverse of a permutation.
std::vector<int> invert_order(Span<const int> host_order);

}  // namespace agipc
