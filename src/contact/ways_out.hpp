// Chooses, for each curve along which surfaces cross, which of their parts are on the wrong side.
#pragma once

#include "contact/flood.hpp"

namespace agipc::detail {

struct WaysOut {
  std::vector<Flood> floods;
  /// The vertices of those, and of all that crosses.
  Marks tangled;
  /// The crossings of the curves that have no shallow way out.
  std::vector<Crossing> too_deep;
};

/// The cheapest way may lead in a circle. `tries_rims` then puts the way over a rim first.
WaysOut find_ways_out(const Tangle& tangle, const std::vector<Crossing>& crossings,
                      bool tries_rims);

/// Whether the first may be worn on the second, which has no inside of its own to tell.
bool may_wear(const SurfacePiece& garment, const SurfacePiece& figure);

/// Whether a flood goes round what it is under.
bool goes_round(const Flood& flood);

}  // namespace agipc::detail
