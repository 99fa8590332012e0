// The vertices that a pin, a load or an attachment acts on.
#pragma once

#include <algorithm>

#include "agipc/sim/scene.hpp"

namespace agipc::detail {

/// Whether it has vertex v of this mesh. Its list must be complete.
template <class Holder>
bool selects(const Holder& holder, const Mesh& mesh, int v) {
  return holder.vertices.empty() ? Bounds{holder.low, holder.high}.contains(mesh.vertices[v])
                                 : std::ranges::binary_search(holder.vertices, v);
}

/// The end of the message for one that has none.
template <class Holder>
std::string selects_none(const Holder& holder, const std::string& of = "") {
  return holder.vertices.empty()
             ? "box holds no vertex" + of + "; it is [low corner, high corner], after placement"
             : "vertices names none" + of + " that is in a cell";
}

/// Checks and sorts a list for a mesh that is prepared. It gains the vertices that its own were
/// joined to, and the mid-edge nodes between two of its own.
void complete_selection(const std::string& key, const Mesh& mesh, std::vector<int>& vertices);

}  // namespace agipc::detail
