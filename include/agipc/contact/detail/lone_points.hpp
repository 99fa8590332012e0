// Finds the vertices that collide although they are in no cell.
#pragma once

#include "agipc/contact/detail/broad_phase.hpp"
#include "agipc/contact/pair_filter.hpp"

namespace agipc::detail {

/// But for control points.
inline std::vector<int> vertices_in_no_cell(const ContactSetup& setup) {
  const MeshView& mesh = setup.mesh;
  std::vector<Flag> used(validated(mesh).rest.size(), 0);
  const auto mark = [&](const auto& cells) {
    for (const auto& cell : cells) {
      for (const int v : cell) used[v] = 1;
    }
  };
  mark(mesh.tets);
  mark(mesh.triangles);
  mark(mesh.segments);
  for (const CarriedMesh& carried : setup.carried) std::fill_n(&used[carried.control], 4, 1);
  std::vector<int> lone;
  for (int v = 0; v < mesh.rest.size(); ++v) {
    if (used[v] == 0) lone.push_back(v);
  }
  return lone;
}

/// Checks a setup and its filter, and fills in the default `lone_points`.
template <class B, class Filter>
ContactSetup completed(const B& backend, ContactSetup setup, const Filter& filter) {
  const int n = on_host(backend, setup).mesh.rest.size();
  const auto check = [&](Span<const int> groups) {
    if (!groups.empty() && groups.size() < n) require_size("groups", groups.size(), n);
    require_readable(backend, "groups", groups);
  };
  if constexpr (std::same_as<Filter, GroupFilter>) check(filter.groups);
  if constexpr (std::same_as<Filter, PairFilter>) check(filter.groups.groups);
  check_carried(setup.carried, setup.rigid_meshes, n);
  if (!setup.finds_lone_points || !setup.lone_points.empty()) return setup;
  std::vector<int> lone = vertices_in_no_cell(setup);
  if (lone.empty()) return setup;
  setup.lone_points = lone;
  ContactSetup rows = setup;
  rows.carried = {};
  BroadPhase<B, Filter> search(backend, rows, filter);
  const std::vector<ContactPair> pairs =
      download(backend, search.candidates(search.surface().rest));
  const std::vector<Plane> planes = download(backend, search.surface().planes);
  const SurfaceView host{{}, {}, {}, planes, {}, {}, {}, setup.dhat};
  // Of `dhat`, and of a position that was stored as a float.
  constexpr double kTouching = 1e-6, kStoredError = 1e-7;
  std::vector<Flag> touches(n, 0);
  for (const ContactPair& pair : pairs) {
    const double gap = host.gap(pair, setup.mesh.rest);
    if (gap <= kTouching * pair.dhat + kStoredError * max_norm(setup.mesh.rest[pair.vertices[0]]))
      touches[pair.vertices[0]] = 1;
  }
  std::erase_if(lone, [&](int v) { return touches[v] != 0; });
  setup.lone_points = std::move(lone);
  return setup;
}

}  // namespace agipc::detail
