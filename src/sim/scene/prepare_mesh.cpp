#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numeric>

#include "sim/scene/appearance.hpp"
#include "sim/scene/matter.hpp"
#include "sim/scene/prepare.hpp"
#include "sim/scene/subdivision.hpp"
#include "sim/scene/weld.hpp"

namespace agipc::detail {
namespace {

using Notes = std::vector<std::string>;

template <class T>
void erase_flagged(std::vector<T>& items, const std::vector<Flag>& erased) {
  if (items.size() != erased.size()) return;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (erased[i] == 0) items[kept++] = items[i];
  }
  items.resize(kept);
}

/// The cell's measure over that of a cube on its longest edge from corner 0.
template <int N>
double fullness(const std::vector<Vec3>& x, const Cell<N>& cell) {
  Mat3 e{};
  double longest = 0;
  for (int k = 1; k < N; ++k) {
    e[k - 1] = x[cell[k]] - x[cell[0]];
    longest = std::max(longest, norm(e[k - 1]));
  }
  if (longest == 0) return 0;
  e = (1 / longest) * e;
  return N == 4 ? fabs(determinant(e)) : N == 3 ? norm(cross(e[0], e[1])) : 1;
}

/// Refuses cells of no size, and removes repeated ones. Cells are counted from 1, as in files.
template <int N>
void mend_cells(Body& body, std::vector<Cell<N>>& cells, std::vector<int>& regions,
                const char* kind, Notes& notes) {
  const int count = static_cast<int>(cells.size());
  const bool elastic = body.type != BodyType::obstacle && body.type != BodyType::affine;
  for (int e = 0; e < count; ++e) {
    if (elastic && fullness(body.mesh.vertices, cells[e]) < kRoundOff) {
      throw InputError(fmt::format("{} {} of {} has zero {}; remove it or mesh the body again",
                                   kind, e + 1, count,
                                   N == 4   ? "volume"
                                   : N == 3 ? "area"
                                            : "length"));
    }

    if (repeats_a_vertex(cells[e])) {
      throw InputError(fmt::format("{} {} of {} repeats a vertex", kind, e + 1, count));
    }
  }
  std::vector<Flag> repeated(count, 0);
  for_equal_keys(
      static_cast<int>(body.mesh.vertices.size()), count, [&](int e) { return rising(cells[e]); },
      [&](int, int later) { repeated[later] = 1; });
  const auto repeats = std::count(repeated.begin(), repeated.end(), 1);
  if (repeats == 0) return;
  erase_flagged(cells, repeated);
  erase_flagged(regions, repeated);
  erase_flagged(body.element_materials, repeated);
  notes.push_back(fmt::format("removed {} repeated {}s", repeats, kind));
}

void orient_tets(Mesh& mesh, Notes& notes) {
  int reversed = 0;
  for (Tet& tet : mesh.tets) {
    if (determinant(edge_rows(mesh.vertices, tet)) >= 0) continue;
    std::swap(tet[2], tet[3]);
    ++reversed;
  }
  if (reversed > 0) notes.push_back(fmt::format("turned {} reversed tets the right way", reversed));
}

/// Two tets on the same side of a shared face overlap, which no reordering mends.
void require_unfolded(const Mesh& mesh) {
  const auto face_of = [&](int id) {
    const Triangle f = tet_face(mesh.tets[id / 4], id % 4);
    if (f[0] < f[1] && f[0] < f[2]) return f;
    return f[1] < f[2] ? Triangle{f[1], f[2], f[0]} : Triangle{f[2], f[0], f[1]};
  };
  for_equal_keys(static_cast<int>(mesh.vertices.size()), 4 * static_cast<int>(mesh.tets.size()),
                 face_of, [](int a, int b) {
                   throw InputError(
                       fmt::format("tets {} and {} overlap: one is inside out; mesh the body again",
                                   a / 4 + 1, b / 4 + 1));
                 });
}

void require_closed(const Mesh& mesh) {
  const std::vector<Edge> open = open_edges(mesh.triangles);
  if (open.empty()) return;
  throw InputError(fmt::format(
      "an affine body needs tets or a closed surface, but this surface is open at the edge between "
      "vertices {} and {}; give it a mass, take its hull, fill it with tets by `agipc mesh IN "
      "OUT.msh`, close it, or use the type \"shell\" or \"obstacle\"",
      open[0][0] + 1, open[0][1] + 1));
}

void join_splits(Mesh& mesh, Notes& notes) {
  const std::vector<int> lowest = find_splits(mesh);
  int joined = 0;
  for (int v = 0; v < std::ssize(lowest); ++v) joined += lowest[v] != v ? 1 : 0;
  if (joined == 0) return;
  const auto renumber = [&](auto& cells) {
    for (auto& cell : cells) {
      for (int& v : cell) v = lowest[v];
    }
  };
  renumber(mesh.tets);
  renumber(mesh.triangles);
  renumber(mesh.segments);
  notes.push_back(fmt::format("joined {} vertices to others at the same place", joined));
}

/// Takes out a triangle whose corners are in line, by splitting its neighbour at the middle corner.
/// Returns a flag for each that has no neighbour there, and so can simply go.
std::vector<Flag> split_caps(Mesh& mesh, Notes& notes) {
  std::vector<Triangle>& triangles = mesh.triangles;
  std::vector<Flag> lone(triangles.size(), 0);
  std::map<Edge, std::pair<int, int>> caps;  // by their long edge, with their middle corner
  for (int f = 0; f < std::ssize(triangles); ++f) {
    const Triangle& t = triangles[f];
    if (repeats_a_vertex(t) || fullness(mesh.vertices, t) >= kRoundOff) continue;
    lone[f] = 1;
    for (int k = 0; k < 3; ++k) {
      const int a = t[(k + 1) % 3], b = t[(k + 2) % 3];
      const Vec3& middle = mesh.vertices[t[k]];
      if (dot(mesh.vertices[a] - middle, mesh.vertices[b] - middle) < 0)
        caps[ordered_edge(a, b)] = {f, t[k]};
    }
  }
  int split = 0;
  for (int f = 0; f < std::ssize(triangles) && !caps.empty(); ++f) {
    for (int k = 0; k < 3 && lone[f] == 0 && !repeats_a_vertex(triangles[f]); ++k) {
      const auto found = caps.find(ordered_edge(triangles[f][k], triangles[f][(k + 1) % 3]));
      if (found == caps.end()) continue;
      const auto [cap, middle] = found->second;
      triangles[cap] = triangles[f];
      triangles[cap][k] = triangles[f][(k + 1) % 3] = middle;
      lone[cap] = 0;
      caps.erase(found);
      ++split;
    }
  }
  if (split > 0) notes.push_back(fmt::format("gave {} flat triangles half of a neighbour", split));
  return lone;
}

void drop_collapsed(Body& body, Notes& notes) {
  Mesh& mesh = body.mesh;
  std::vector<Flag> collapsed = body.type == BodyType::shell
                                    ? split_caps(mesh, notes)
                                    : std::vector<Flag>(mesh.triangles.size(), 0);
  for (std::size_t f = 0; f < collapsed.size(); ++f) {
    if (repeats_a_vertex(mesh.triangles[f])) collapsed[f] = 1;
  }
  const auto count = std::count(collapsed.begin(), collapsed.end(), 1);
  if (count == 0) return;
  require(count < std::ssize(collapsed), "every triangle has zero area");
  erase_flagged(mesh.triangles, collapsed);
  erase_flagged(mesh.triangle_regions, collapsed);
  erase_flagged(body.element_materials, collapsed);
  notes.push_back(fmt::format("removed {} collapsed triangles", count));
}

template <class Cells>
void drop_unused(Cells& cells, std::vector<int>& regions, const char* kind, Notes& notes) {
  if (!cells.empty())
    notes.push_back(fmt::format("does not use the mesh's {} {}", cells.size(), kind));
  cells.clear();
  regions.clear();
}

void select_cells(Body& body, Notes& notes) {
  Mesh& m = body.mesh;
  const char* fitting = !m.tets.empty() ? "it has tets: use \"solid\", \"affine\" or \"obstacle\""
                        : !m.triangles.empty()
                            ? "it has triangles: use \"shell\", \"affine\" or "
                              "\"obstacle\", or fill it with tets by `agipc mesh IN OUT.msh`"
                            : "it has segments: use \"rod\" or \"obstacle\"";
  require(body.type == BodyType::obstacle ? !m.vertices.empty() : has_cells(m),
          "the mesh has no cells");
  const auto need = [&](bool has, const char* what) {
    if (!has) throw InputError(fmt::format("{}, and the mesh has none; {}", what, fitting));
  };
  const BodyType type = body.type;
  if (type == BodyType::solid) need(!m.tets.empty(), "a solid needs tets");
  if (type == BodyType::shell) need(!m.triangles.empty(), "a shell needs triangles");
  if (type == BodyType::rod) need(!m.segments.empty(), "a rod needs segments");
  if (type == BodyType::affine) {
    need(!m.tets.empty() || !m.triangles.empty(), "an affine body needs tets or triangles");
  }
  if (type == BodyType::shell || type == BodyType::rod)
    drop_unused(m.tets, m.tet_regions, "tets", notes);
  if (!m.tets.empty() || type == BodyType::rod) {
    drop_unused(m.triangles, m.triangle_regions, "triangles", notes);
  }
  if (!m.tets.empty() || (type != BodyType::rod && type != BodyType::obstacle)) {
    drop_unused(m.segments, m.segment_regions, "segments", notes);
  }
}

void note_unused_vertices(const Mesh& mesh, Notes& notes) {
  if (!has_cells(mesh))
    return notes.push_back("the mesh has no cells, so its vertices collide as points");
  const std::vector<Flag> used = used_vertices(mesh);
  const std::vector<int> twins = find_twins(mesh);
  int unused = 0;
  for (int v = 0; v < std::ssize(used); ++v) unused += used[v] == 0 && twins[v] == v ? 1 : 0;
  if (unused > 0)
    notes.push_back(fmt::format("{} vertices are in no cell, and stay still", unused));
}

}  // namespace

std::vector<std::string> prepare_mesh(Body& body) {
  Mesh& mesh = body.mesh;
  validated(mesh.view());
  for (const Vec3& x : mesh.vertices) {
    require(max_norm(x) < kLargestSetting, "the mesh reaches beyond 1e30 m; check its scale");
  }
  // They have served to set the materials, and would go stale as cells are removed.
  mesh.more_tet_regions = mesh.more_triangle_regions = mesh.more_segment_regions = {};
  Notes notes;
  check_matter(body);
  settle_appearance(body, notes);
  if (mark_shapeless(body)) return notes;
  select_cells(body, notes);
  if (!body.element_materials.empty()) {
    require(body.type != BodyType::affine && body.type != BodyType::obstacle,
            "only solids, shells and rods can vary their material");
    require_size("element_materials", static_cast<int>(body.element_materials.size()),
                 static_cast<int>(mesh.tets.size() + mesh.triangles.size() + mesh.segments.size()));
  }
  require(body.order == 1 || (body.order == 2 && body.type == BodyType::solid),
          "order must be 1, or 2 for a solid");
  if (!mesh.mid_nodes.empty() && !mesh.tets.empty()) {
    subdivide_body(body);
    if (body.type == BodyType::solid && body.order == 1)
      notes.emplace_back(
          "its quadratic tets are each taken as eight linear ones; give it \"order\": 2 to use "
          "them as they are");
  }
  // Checkpoints hold a digest of the cells, so a mesh that works as it is stays as it is.
  const bool is_rigid = body.type == BodyType::affine || body.type == BodyType::obstacle;
  mend_cells(body, mesh.tets, mesh.tet_regions, "tet", notes);
  require(body.weld >= 0 && body.weld <= kLargestSetting, "weld must be zero or positive");
  require(body.weld == 0 || body.type == BodyType::shell, "weld is for a shell");
  if (const double moved = body.weld > 0 ? close_seams(mesh, body.weld) : 0; moved > 0)
    notes.push_back(fmt::format("weld has moved vertices of its rims by up to {:.3g} m", moved));
  if (!is_rigid || (body.type == BodyType::affine && !open_edges(mesh.triangles).empty()))
    join_splits(mesh, notes);
  drop_collapsed(body, notes);
  mend_cells(body, mesh.triangles, mesh.triangle_regions, "triangle", notes);
  mend_cells(body, mesh.segments, mesh.segment_regions, "segment", notes);
  orient_tets(mesh, notes);
  if (body.type == BodyType::solid) require_unfolded(mesh);
  if (body.order == 2 && !mesh.is_subdivided) subdivide_body(body);
  if (body.type == BodyType::affine && !body.mass) require_closed(mesh);
  note_unused_vertices(mesh, notes);
  return notes;
}

}  // namespace agipc::detail
