#include "sim/scene/edition.hpp"

#include <algorithm>

#include "sim/state_members.hpp"

namespace agipc::detail {
namespace {

bool has_other_cut(const Body& body) {
  return !body.other_cut.tets.empty() && body.other_cut.tets.size() == body.mesh.tets.size() &&
         body.other_cut.vertices == body.mesh.vertices.size();
}

}  // namespace

bool needs_other_edition(const Scene& scene, const SimulatorState& state) {
  if (state.model.empty() || state.model.contains(kFirstEdition) == scene.filled.is_first_edition)
    return false;
  const auto joins_two = [](const Attachment& a) { return a.second >= 0 && a.sew == 0; };
  return std::ranges::any_of(scene.bodies, has_other_cut) ||
         std::ranges::any_of(scene.attachments, joins_two);
}

void switch_edition(Scene& scene) {
  scene.filled.is_first_edition = !scene.filled.is_first_edition;
  for (Body& body : scene.bodies) {
    if (!has_other_cut(body)) continue;
    body.mesh.tets.swap(body.other_cut.tets);
    if (!body.other_cut.materials.empty()) body.element_materials.swap(body.other_cut.materials);
    for (Tet& tet : body.mesh.tets) {
      if (determinant(edge_rows(body.mesh.vertices, tet)) < 0) std::swap(tet[2], tet[3]);
    }
  }
}

}  // namespace agipc::detail
