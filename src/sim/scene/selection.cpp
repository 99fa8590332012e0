#include "sim/scene/selection.hpp"

#include <fmt/format.h>

#include "sim/scene/subdivision.hpp"
#include "sim/scene/weld.hpp"

namespace agipc::detail {

void complete_selection(const std::string& key, const Mesh& mesh, std::vector<int>& vertices) {
  if (vertices.empty()) return;
  const int count = static_cast<int>(mesh.vertices.size());
  const std::vector<int> twins = find_twins(mesh);
  std::vector<Flag> is_chosen(count, 0);
  for (const int v : vertices) {
    if (v < 0 || v >= count) {
      throw InputError(
          fmt::format("{}.vertices has {}, but the mesh's run from 0 to {}", key, v, count - 1));
    }
    is_chosen[v] = is_chosen[twins[v]] = 1;
  }
  for (const auto& [middle, a, b] : mid_edge_nodes(mesh))
    is_chosen[middle] |= is_chosen[a] & is_chosen[b];
  vertices.clear();
  for (int v = 0; v < count; ++v) {
    if (is_chosen[v] != 0) vertices.push_back(v);
  }
}

}  // namespace agipc::detail
