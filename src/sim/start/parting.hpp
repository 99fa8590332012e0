// The stages of parting what intersects at the start.
#pragma once

#include "sim/model/model.hpp"

namespace agipc::detail {

/// Whether `untangle` would move anything.
bool is_tangled(const Scene& scene, const Model& model, int threads);

/// From rest to these positions, for each of the scene's vertices. A body that only round-off has
/// moved has none.
std::vector<Vec3> moves_to(const Model& model, const std::vector<Vec3>& positions);

/// The moves that free a model of intersections. Throws `IntersectionError` if there are none.
std::vector<Vec3> untangled_moves(const Scene& scene, const Model& model, int threads);

/// Makes the model start so far from rest. Its hidden vertices follow.
void shift_start(const std::vector<Vec3>& moves, Model& model);

/// The same bodies, with nothing to move them but their strain and their contacts.
Scene becalmed(Scene scene);

/// One for each body that has moved, the furthest first.
std::vector<std::string> notes_on_moves(const Scene& scene, const Model& model);

}  // namespace agipc::detail
