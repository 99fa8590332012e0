#include "sim/scene/weld.hpp"

#include "agipc/core/detail/disjoint_sets.hpp"
#include "contact/box_tree.hpp"

namespace agipc::detail {
namespace {

/// Points that differ by round-off alone, as the two ends of a sphere's meridian do, are the same.
double same_within(const Mesh& mesh) {
  constexpr double kRelativeError = 1e-13;  // of sines and a placement
  double largest = 0;
  for (const Vec3& x : mesh.vertices) largest = std::max(largest, max_norm(x));
  return kRelativeError * largest;
}

/// Calls `visit(a, b)` for enough of the coinciding pairs among `candidates` to link them all.
template <class Visit>
void for_coinciding(const Mesh& mesh, const std::vector<Flag>& candidates, const Visit& visit) {
  // No regular grid has two points at one height along this direction.
  const Vec3 slant{0.7548776662466927, 0.5698402909980532, 0.3247179572447460};
  constexpr int kLookBack = 64;  // bounds the work if many points do share a height
  const double tolerance = same_within(mesh);
  std::vector<std::pair<double, int>> heights;
  for (int v = 0; v < std::ssize(candidates); ++v) {
    if (candidates[v] != 0) heights.emplace_back(dot(slant, mesh.vertices[v]), v);
  }
  std::sort(heights.begin(), heights.end());
  for (int i = 1; i < std::ssize(heights); ++i) {
    for (int j = i - 1;
         j >= std::max(i - kLookBack, 0) && heights[i].first - heights[j].first <= 2 * tolerance;
         --j) {
      const int a = heights[j].second, b = heights[i].second;
      if (max_norm(mesh.vertices[a] - mesh.vertices[b]) > tolerance) continue;
      visit(a, b);
      break;
    }
  }
}

}  // namespace

std::vector<Edge> open_edges(const std::vector<Triangle>& triangles) {
  std::vector<Edge> edges, open;
  for (const Triangle& t : triangles) {
    for (int k = 0; k < 3; ++k) {
      if (t[k] != t[(k + 1) % 3]) edges.push_back(ordered_edge(t[k], t[(k + 1) % 3]));
    }
  }
  std::sort(edges.begin(), edges.end());
  for (const Edge& edge : edges) {
    !open.empty() && open.back() == edge ? open.pop_back() : open.push_back(edge);
  }
  return open;
}

void drop_inner_quadrilaterals(const std::vector<Vec3>& x, std::vector<Triangle>& boundary) {
  const Lists around = group(static_cast<int>(x.size()), [&](const auto& add) {
    for (int corner = 0; corner < 3 * std::ssize(boundary); ++corner)
      add(boundary[corner / 3][corner % 3], corner);
  });
  const auto corner_after = [&](int corner, int k) {
    return boundary[corner / 3][(corner + k) % 3];
  };
  const auto has = [&](int a, int b, int c) {
    return std::any_of(around[a].begin(), around[a].end(), [&](int corner) {
      return corner_after(corner, 1) == b && corner_after(corner, 2) == c;
    });
  };
  std::vector<Triangle> kept;
  for (const Triangle& t : boundary) {
    bool is_inner = false;
    for (int k = 0; k < 3; ++k) {
      const int a = t[k], b = t[(k + 1) % 3], c = t[(k + 2) % 3];
      for (const int corner : around[b]) {
        const int d = corner_after(corner, 2);
        if (corner_after(corner, 1) != a || !has(c, b, d) || !has(d, a, c)) continue;
        constexpr double kCoplanar =
            1e-20;  // the squared volume over the cube of the size, to round-off
        const Mat3 edges = edge_rows(x, {a, b, c, d});
        is_inner = is_inner || square(determinant(edges)) < kCoplanar * pow(squared_norm(edges), 3);
      }
    }
    if (!is_inner) kept.push_back(t);
  }
  boundary = kept;
}

std::vector<Flag> used_vertices(const Mesh& mesh) {
  std::vector<Flag> used(mesh.vertices.size(), 0);
  const auto mark = [&](const auto& cells) {
    for (const auto& cell : cells) {
      for (const int v : cell) used[v] = 1;
    }
  };
  mark(mesh.tets);
  mark(mesh.triangles);
  mark(mesh.segments);
  return used;
}

std::vector<int> find_splits(const Mesh& mesh) {
  std::vector<Flag> may_join = used_vertices(mesh);
  DisjointSets sets(mesh.vertices.size());
  const double tolerance = same_within(mesh);
  for (const Triangle& t : mesh.triangles) {
    for (int k = 0; k < 3; ++k) {
      may_join[t[k]] = 0;
      if (max_norm(mesh.vertices[t[k]] - mesh.vertices[t[(k + 1) % 3]]) <= tolerance)
        sets.join(t[k], t[(k + 1) % 3]);
    }
  }
  for (const Edge& edge : open_edges(mesh.triangles)) may_join[edge[0]] = may_join[edge[1]] = 1;
  for_coinciding(mesh, may_join, [&](int a, int b) { sets.join(a, b); });
  std::vector<int> lowest(mesh.vertices.size());
  for (int v = 0; v < std::ssize(lowest); ++v) lowest[v] = sets.root(v);
  return lowest;
}

double close_seams(Mesh& mesh, double distance) {
  constexpr std::size_t kMostPairs = 50'000'000;
  std::vector<Vec3>& x = mesh.vertices;
  std::vector<int> rim;
  for (const Edge& edge : open_edges(mesh.triangles))
    rim.insert(rim.end(), edge.begin(), edge.end());
  std::ranges::sort(rim);
  rim.erase(std::unique(rim.begin(), rim.end()), rim.end());
  const BoxTree tree(rim, [&](int v) { return Bounds::of(x[v]); });
  std::vector<std::pair<double, Edge>> pairs;
  for (const int a : rim) {
    tree.search(Bounds::of(x[a]), distance, [&](int b) {
      if (a < b) pairs.emplace_back(norm(x[a] - x[b]), Edge{a, b});
    });
    require(pairs.size() <= kMostPairs, "weld reaches far too many vertices; it is in metres");
  }
  std::sort(pairs.begin(), pairs.end());
  // By a set's lowest vertex: the triangles at its members, and how far those are from it at most.
  std::vector<std::vector<int>> faces(x.size());
  std::vector<double> spreads(x.size(), 0.0);
  for (int f = 0; f < std::ssize(mesh.triangles); ++f) {
    for (const int v : mesh.triangles[f]) faces[v].push_back(f);
  }
  DisjointSets sets(x.size());
  for (const auto& pair : pairs) {
    const auto [kept, joined] =
        ordered_edge(sets.root(pair.second[0]), sets.root(pair.second[1])).items;
    const double spread = spreads[joined] + norm(x[kept] - x[joined]);
    if (spread > 2 * distance ||
        std::ranges::find_first_of(faces[kept], faces[joined]) != faces[kept].end())
      continue;
    sets.join(kept, joined);
    faces[kept].insert(faces[kept].end(), faces[joined].begin(), faces[joined].end());
    spreads[kept] = std::max(spreads[kept], spread);
  }
  double longest = 0;
  for (const int v : rim) {
    longest = std::max(longest, norm(x[v] - x[sets.root(v)]));
    x[v] = x[sets.root(v)];
  }
  return longest;
}

std::vector<int> find_twins(const Mesh& mesh) {
  const std::vector<Flag> used = used_vertices(mesh);
  std::vector<int> twins(used.size());
  std::iota(twins.begin(), twins.end(), 0);
  if (std::count(used.begin(), used.end(), 0) == 0) return twins;
  DisjointSets sets(used.size());
  for_coinciding(mesh, std::vector<Flag>(used.size(), 1), [&](int a, int b) { sets.join(a, b); });
  std::vector<int> used_in_set(used.size(), -1);
  for (int v = 0; v < std::ssize(used); ++v) {
    if (used[v] != 0) used_in_set[sets.root(v)] = v;
  }
  for (int v = 0; v < std::ssize(used); ++v) {
    if (used[v] == 0 && used_in_set[sets.root(v)] >= 0) twins[v] = used_in_set[sets.root(v)];
  }
  return twins;
}

}  // namespace agipc::detail
