#include "contact/tangle.hpp"

#include <map>
#include <numeric>

#include "agipc/core/detail/disjoint_sets.hpp"
#include "contact/geometry.hpp"

namespace agipc::detail {
namespace {

const TangleSetup& checked_tangle(const TangleSetup& setup) {
  const int n = validated(setup.mesh).rest.size();
  if (const auto& s = setup.surface)
    validated(MeshView{setup.mesh.rest, s->tets, s->triangles, s->segments});
  require_indices("lone_points", std::array{setup.lone_points}, n);
  require_indices("links", setup.links, n);
  require_per_vertex("gaps", setup.gaps.size(), n);
  require_per_vertex("radii", setup.radii.size(), n);
  require_per_vertex("freedoms", setup.freedoms.size(), n);
  require_per_vertex("rigid_bodies", setup.rigid_bodies.size(), n);
  require_per_vertex("solid", setup.solid.size(), n);
  const auto is_positive = [](double value) { return value > 0 && is_finite(value); };
  require(is_positive(setup.gap) && std::ranges::all_of(setup.gaps, is_positive),
          "gap and gaps must be positive");
  require(std::ranges::all_of(setup.radii, [](double r) { return r >= 0 && is_finite(r); }),
          "radii must be finite and not negative");
  require(is_positive(setup.depth_limit) && setup.max_rounds >= 0,
          "depth_limit must be positive, and max_rounds not negative");
  for (const Plane& plane : setup.planes) {
    require(is_finite(plane.point) && is_positive(norm(plane.normal)),
            "planes need a finite point and a normal that is not zero");
  }
  return setup;
}

bool runs_along(const Triangle& t, const Edge& edge) {
  for (int k = 0; k < 3; ++k) {
    if (t[k] == edge[0] && t[(k + 1) % 3] == edge[1]) return true;
  }
  return false;
}

}  // namespace

Tangle::Tangle(const TangleSetup& given)
    : setup(checked_tangle(given)), x(given.mesh.rest.begin(), given.mesh.rest.end()) {
  const MeshView& cells = setup.surface ? *setup.surface : setup.mesh;
  const MeshView surface{x, cells.tets, cells.triangles, cells.segments};
  faces = surface_triangles(surface);
  std::erase_if(faces,
                [](const Triangle& t) { return t[0] == t[1] || t[1] == t[2] || t[2] == t[0]; });
  faces = with_segments(std::move(faces), surface);
  edges = edges_of_faces(faces, static_cast<int>(x.size()));
  for (const int v : setup.lone_points) faces.push_back({v, v, v});
  link_cells();
  std::vector<int> points;
  for (const Triangle& t : faces) points.insert(points.end(), t.begin(), t.end());
  std::ranges::sort(points);
  points.erase(std::unique(points.begin(), points.end()), points.end());
  find_pieces(points);
  orient();
}

void Tangle::link_cells() {
  const int n = static_cast<int>(x.size());
  faces_at = group(n, [&](const auto& add) {
    for (int f = 0; f < std::ssize(faces) && is_triangle(f); ++f) {
      for (const int v : faces[f]) add(v, f);
    }
  });
  faces_along = group(static_cast<int>(edges.size()), [&](const auto& add) {
    for (int e = 0; e < std::ssize(edges); ++e) {
      for (const int f : faces_at[edges[e][0]]) {
        if (std::ranges::count(faces[f], edges[e][1]) > 0) add(e, f);
      }
    }
  });
  neighbours = group(n, [&](const auto& add) {
    for (const Edge& edge : edges) {
      add(edge[0], edge[1]);
      add(edge[1], edge[0]);
    }
  });
  is_on_rim.assign(n, 0);
  areas.assign(n, 0);
  for (int e = 0; e < std::ssize(edges); ++e) {
    for (const int v : edges[e]) {
      if (faces_along[e].size() == 1) is_on_rim[v] = 1;
      areas[v] += squared_norm(x[edges[e][0]] - x[edges[e][1]]) / neighbours[v].size();
    }
  }
}

void Tangle::find_pieces(const std::vector<int>& points) {
  const int n = static_cast<int>(x.size());
  DisjointSets sets(x.size());
  std::vector<Flag> is_used(n, 0), is_in_a_tet(n, 0);
  for (const int v : points) is_used[v] = 1;
  for (const Edge& edge : edges) sets.join(edge[0], edge[1]);
  for (const Tet& tet : setup.mesh.tets) {
    for (const int v : tet) {
      sets.join(tet[0], v);
      is_used[v] = is_in_a_tet[v] = 1;
    }
  }
  std::map<int, int> first_of_body;
  for (int v = 0; v < setup.rigid_bodies.size(); ++v) {
    if (setup.rigid_bodies[v] < 0) continue;
    sets.join(first_of_body.emplace(setup.rigid_bodies[v], v).first->second, v);
    is_used[v] = 1;
  }
  piece_of.assign(n, -1);
  for (int v = 0; v < n; ++v) {
    if (is_used[v] == 0) continue;
    int& number = piece_of[sets.root(v)];
    if (number < 0) {
      number = static_cast<int>(pieces.size());
      pieces.emplace_back();
    }
    SurfacePiece& piece = pieces[piece_of[v] = number];
    piece.vertices.push_back(v);
    piece.is_solid |= (setup.solid.empty() ? is_in_a_tet[v] : setup.solid[v]) != 0;
    piece.is_rigid |= !setup.rigid_bodies.empty() && setup.rigid_bodies[v] >= 0;
    piece.radius = greater(piece.radius, radius(v));
    piece.gap = greater(piece.gap, gap(v));
  }
  std::vector<Array<std::vector<int>, 3>> own(pieces.size());
  for (const int v : points) own[piece_of[v]][0].push_back(v);
  for (int e = 0; e < std::ssize(edges); ++e) own[piece_of[edges[e][0]]][1].push_back(e);
  for (int f = 0; f < std::ssize(faces); ++f) own[piece_of[faces[f][0]]][2].push_back(f);
  for (std::size_t p = 0; p < pieces.size(); ++p) {
    SurfacePiece& piece = pieces[p];
    piece.points = {own[p][0], [&](int v) { return Bounds::of(x[v]); }};
    piece.edges = {own[p][1], [&](int e) { return box_around(x, edges[e]); }};
    piece.faces = {own[p][2], [&](int f) { return box_around(x, faces[f]); }};
    if (piece.points.size() > 0) piece.size = norm(piece.box().high - piece.box().low);
    for (const int e : own[p][1])
      piece.edge += norm(x[edges[e][0]] - x[edges[e][1]]) / piece.edges.size();
    if (piece.edge == 0) piece.edge = piece.gap;
  }
}

void Tangle::orient() {
  const Lists sides = group(static_cast<int>(faces.size()), [&](const auto& add) {
    for (int e = 0; e < std::ssize(edges); ++e) {
      for (int k = 0; k < 2 && faces_along[e].size() == 2; ++k) add(faces_along[e][k], e);
    }
  });
  const auto turn_over = [&](int f) { std::swap(faces[f][1], faces[f][2]); };
  std::vector<Flag> is_seen(faces.size(), 0);
  std::vector<double> piece_areas(pieces.size(), 0.0), holes(pieces.size(), 0.0);
  for (int first = 0; first < std::ssize(faces) && is_triangle(first); ++first) {
    const int piece = piece_of[faces[first][0]];
    piece_areas[piece] += norm(doubled_area(x, faces[first])) / 2;
    if (pieces[piece].is_solid || std::exchange(is_seen[first], 1) != 0) continue;
    std::vector<int> shell{first};
    Vec3 sum{};
    for (std::size_t i = 0; i < shell.size(); ++i) {
      const int f = shell[i];
      sum += x[faces[f][0]];
      for (const int e : sides[f]) {
        const int next = faces_along[e][0] + faces_along[e][1] - f;
        if (std::exchange(is_seen[next], 1) != 0) continue;
        if (runs_along(faces[f], edges[e]) == runs_along(faces[next], edges[e])) turn_over(next);
        shell.push_back(next);
      }
    }
    const Vec3 center = sum / static_cast<double>(shell.size());
    double volume = 0;
    for (const int f : shell) volume += dot(x[faces[f][0]] - center, doubled_area(x, faces[f]));
    if (volume < 0) std::ranges::for_each(shell, turn_over);
  }
  // A rim spans a circle's area at most.
  DisjointSets loops(x.size());
  std::map<int, double> lengths;
  for (const bool measures : {false, true}) {
    for (int e = 0; e < std::ssize(edges); ++e) {
      if (faces_along[e].size() != 1) continue;
      const int a = edges[e][0], b = edges[e][1];
      measures ? void(lengths[loops.root(a)] += norm(x[a] - x[b])) : void(loops.join(a, b));
    }
  }
  for (const auto& [v, length] : lengths) holes[piece_of[v]] += square(length) / (4 * kPi);
  for (std::size_t p = 0; p < pieces.size(); ++p) {
    if (piece_areas[p] > 0) pieces[p].openness = holes[p] / piece_areas[p];
  }
}

Vec3 Tangle::normal(int face) const {
  const Vec3 area = doubled_area(x, faces[face]);
  return norm(area) > 0 ? area / norm(area) : Vec3{};
}

Foot Tangle::foot_on(int face, const Vec3& point) const {
  const Triangle& t = faces[face];
  const Closest c = closest_point_triangle({point, x[t[0]], x[t[1]], x[t[2]]});
  return {face, {-c.weights[1], -c.weights[2], -c.weights[3]}, c.gap};
}

double Tangle::depth_limit(int piece, int other) const {
  const double a = pieces[piece].size, b = pieces[other].size;
  return setup.depth_limit * (a > 0 && b > 0 ? lesser(a, b) : a + b);
}

bool Tangle::may_collide(Span<const int> first, Span<const int> second) const {
  if (std::ranges::find_first_of(first, second) != first.end()) return false;
  return !setup.filter || std::ranges::any_of(first, [&](int a) {
    return std::ranges::any_of(second, [&](int b) { return setup.filter(a, b); });
  });
}

std::vector<Edge> Tangle::near_pieces(const std::vector<Flag>& flags,
                                      const std::vector<double>& reaches) const {
  std::vector<int> all;
  for (int p = 0; p < std::ssize(pieces); ++p) {
    if (pieces[p].points.size() > 0) all.push_back(p);
  }
  const auto padded = [&](int p) {
    const Vec3 pad = reaches[p] * Vec3{1, 1, 1};
    return Bounds{pieces[p].box().low - pad, pieces[p].box().high + pad};
  };
  const BoxTree tree(all, padded);
  std::vector<Edge> pairs;
  for (const int a : all) {
    if (flags[a] == 0) continue;
    for (const int b : tree.within(padded(a), 0)) {
      const SurfacePiece &first = pieces[a], &second = pieces[b];
      if (first.is_rigid && second.is_rigid &&
          !may_collide({first.vertices.data(), 1}, {second.vertices.data(), 1}))
        continue;
      pairs.push_back({a, b});
      if (flags[b] == 0) pairs.push_back({b, a});
    }
  }
  return pairs;
}

double Tangle::winding_number(const SurfacePiece& piece, const Vec3& point) const {
  double angle = 0;
  for (const int f : piece.faces.within(piece.box(), 0))
    angle += solid_angle(x[faces[f][0]] - point, x[faces[f][1]] - point, x[faces[f][2]] - point);
  return angle / (4 * kPi);
}

void Tangle::refit(SurfacePiece& piece) const {
  piece.points.refit([&](int v) { return Bounds::of(x[v]); });
  piece.edges.refit([&](int e) { return box_around(x, edges[e]); });
  piece.faces.refit([&](int f) { return box_around(x, faces[f]); });
}

}  // namespace agipc::detail
