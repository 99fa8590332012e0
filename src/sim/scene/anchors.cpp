#include "agipc/sim/anchors.hpp"

#include <numeric>

#include "agipc/contact/distance.hpp"
#include "contact/box_tree.hpp"
#include "contact/geometry.hpp"
#include "sim/scene/appearance.hpp"
#include "sim/scene/weld.hpp"

namespace agipc {
namespace detail {
namespace {

Anchor anchor_in_tet(const std::vector<Vec3>& x, const Tet& tet, const Vec3& point) {
  const Vec3 w = transpose_times(inverse(edge_rows(x, tet)), point - x[tet[0]]);
  return {tet, {1 - w[0] - w[1] - w[2], w[0], w[1], w[2]}};
}

Anchor anchor_over(const std::vector<Vec3>& x, const Triangle& t, const Vec3& point) {
  const Vec3 area = doubled_area(x, t);
  const Mat3 axes{x[t[1]] - x[t[0]], x[t[2]] - x[t[0]], area / norm(area)};
  const Vec3 w = transpose_times(inverse(axes), point - x[t[0]]);
  return {{t[0], t[1], t[2], t[2]}, {1 - w[0] - w[1], w[0], w[1], 0}, w[2]};
}

/// Each corner is as far as can be from the span of those before it.
std::vector<Anchor> anchor_rigidly(const Mesh& mesh, Span<const Vec3> points) {
  constexpr double kFlat = 0.01;  // the tet's height over its length
  const std::vector<Vec3>& x = mesh.vertices;
  const std::vector<Flag> used = used_vertices(mesh);
  std::vector<int> all;
  for (int v = 0; v < std::ssize(x); ++v) {
    if (used[v] != 0 || !has_cells(mesh)) all.push_back(v);
  }
  require(!all.empty(), "it has no vertices for a surface to follow");
  const auto furthest = [&](const auto& measure) {
    return std::ranges::max(all, {}, [&](int v) { return measure(x[v]); });
  };
  const int a = furthest([&](const Vec3& p) { return norm(p - x[all[0]]); });
  const int b = furthest([&](const Vec3& p) { return norm(p - x[a]); });
  const int c = furthest([&](const Vec3& p) { return norm(cross(p - x[a], x[b] - x[a])); });
  const Vec3 area = doubled_area(x, {a, b, c});
  require(norm(area) > 0, "it lies in one line, so a surface cannot follow it");
  const int d = furthest([&](const Vec3& p) { return fabs(dot(p - x[a], area)); });
  const bool is_flat = fabs(dot(x[d] - x[a], area)) < kFlat * norm(area) * norm(x[b] - x[a]);
  std::vector<Anchor> anchors;
  for (const Vec3& p : points)
    anchors.push_back(is_flat ? anchor_over(x, {a, b, c}, p) : anchor_in_tet(x, {a, b, c, d}, p));
  return anchors;
}

template <int N>
BoxTree tree_of(const std::vector<Vec3>& x, const std::vector<Cell<N>>& cells) {
  std::vector<int> all(cells.size());
  std::iota(all.begin(), all.end(), 0);
  return {all, [&](int e) { return box_around(x, cells[e]); }};
}

std::vector<Anchor> anchor_in_cells(const Mesh& mesh, Span<const Vec3> points) {
  const std::vector<Vec3>& x = mesh.vertices;
  std::vector<Triangle> faces = outer_faces(mesh);
  std::erase_if(faces, [&](const Triangle& t) { return norm(doubled_area(x, t)) == 0; });
  require(!faces.empty(), "it has no tets or triangles for a surface to follow");
  const BoxTree tets = tree_of(x, mesh.tets), surface = tree_of(x, faces);
  std::vector<Anchor> anchors;
  for (const Vec3& p : points) {
    std::optional<Anchor> inside;
    tets.search(Bounds::of(p), 0, [&](int e) {
      const Anchor found = anchor_in_tet(x, mesh.tets[e], p);
      if (std::ranges::all_of(found.weights, [](double w) { return w >= -kRoundOff; }))
        inside = found;
    });
    double reach = inside ? 0 : kInfinity;
    int nearest = 0;
    surface.search(Bounds::of(p), reach, [&](int f) {
      const Triangle& t = faces[f];
      const double distance = norm(closest_point_triangle({p, x[t[0]], x[t[1]], x[t[2]]}).gap);
      if (distance < reach) std::tie(reach, nearest) = std::pair(distance, f);
    });
    anchors.push_back(inside ? *inside : anchor_over(x, faces[nearest], p));
  }
  return anchors;
}

}  // namespace
}  // namespace detail

std::vector<Anchor> anchor_points(const Body& body, Span<const Vec3> points) {
  detail::validated(body.mesh.view());
  detail::require_finite("points", points);
  return detail::keeps_its_shape(body) ? detail::anchor_rigidly(body.mesh, points)
                                       : detail::anchor_in_cells(body.mesh, points);
}

}  // namespace agipc
