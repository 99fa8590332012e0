#include "contact/tangle_search.hpp"

#include <set>

namespace agipc::detail {
namespace {

template <int N>
Span<const int> corners(const Cell<N>& cell) {
  return {&cell[0], N};
}

/// Joins the lists that `find(item, list)` fills, in the items' order.
template <class T, class Find>
void gather_found(const Cpu& cpu, const std::vector<int>& items, std::vector<T>& all,
                  const Find& find) {
  std::vector<std::vector<T>> lists(items.size());
  cpu.for_each(
      static_cast<int>(items.size()), [&](int i) { find(items[i], lists[i]); }, Work::heavy);
  for (const std::vector<T>& list : lists) all.insert(all.end(), list.begin(), list.end());
}

class NearSearch {
 public:
  NearSearch(const Tangle& tangle, const Edge& pair, double reach, const Marks& marks)
      : t_(tangle), own_(pair[0]), other_(pair[1]), reach_(reach), marks_(marks) {}

  void from_point(int v, std::vector<NearPair>& found) const {
    from(Cell<1>{v}, t_.pieces[other_].faces, t_.faces, found);
  }
  void from_edge(int e, std::vector<NearPair>& found) const {
    from(t_.edges[e], t_.pieces[other_].edges, t_.edges, found);
  }

 private:
  /// Two suit a fold, or a corner between two walls.
  static constexpr int kPerPrimitive = 2;
  /// A pair hides those that are this share of its distance away, or more, in its direction.
  static constexpr double kHidden = 0.5;

  template <int N, int M>
  void from(const Cell<N>& own, const BoxTree& tree, const std::vector<Cell<M>>& cells,
            std::vector<NearPair>& found) const {
    constexpr PairKind kKind = N == 1 ? PairKind::point_triangle : PairKind::edge_edge;
    if (marks_.has_any(corners(own), other_)) return;
    for (int pass = 0; pass < kPerPrimitive && std::ssize(found) == pass; ++pass) {
      NearPair best;
      int best_cell = -1;
      double reach = reach_;
      tree.search(box_around(t_.x, own), reach, [&](int c) {
        if (std::ranges::find_first_of(own, cells[c]) != own.end()) return;
        Cell<4> v{};
        std::ranges::copy(cells[c], std::ranges::copy(own, v.begin()).out);
        const Closest closest =
            closest_points(kKind, {t_.x[v[0]], t_.x[v[1]], t_.x[v[2]], t_.x[v[3]]});
        const double distance = norm(closest.gap);
        if (distance > reach || distance == best.distance || !counts(kKind, v, closest)) return;
        if (pass > 0 && dot(closest.gap, found[0].direction) >= kHidden * found[0].distance) return;
        if (marks_.has_any(corners(cells[c]), own_) ||
            !t_.may_collide(corners(own), corners(cells[c])))
          return;
        best = {v, closest, {}, reach = distance};
        best_cell = c;
      });
      if (best_cell >= 0) found.push_back(completed(kKind, best, best_cell));
    }
  }

  /// Edges that are closest at an end are left to that point.
  bool counts(PairKind kind, const Cell<4>& v, const Closest& closest) const {
    const auto unused = std::ranges::count(closest.weights, 0.0);
    if (kind == PairKind::edge_edge) return unused == 0;
    return own_ != other_ || unused == (v[2] == v[3] ? 1 : 0) ||
           norm(closest.gap) < kSelfTouch * lesser(t_.gap(v[0]), t_.pieces[own_].edge);
  }

  NearPair completed(PairKind kind, NearPair pair, int cell) const {
    const Cell<4>& v = pair.vertices;
    SurfaceView lists{};
    lists.radii = t_.setup.radii;
    pair.offset = lists.offset(kind, v);
    pair.gap = lesser(t_.gap(v[0]), t_.gap(v[3]));
    pair.is_within_a_piece = own_ == other_;
    const Vec3 across = kind == PairKind::edge_edge
                            ? cross(t_.x[v[1]] - t_.x[v[0]], t_.x[v[3]] - t_.x[v[2]])
                            : t_.normal(cell);
    const Vec3 away = pair.distance > 0  ? pair.closest.gap
                      : norm(across) > 0 ? across
                                         : Vec3{0, 1, 0};
    pair.direction = away / norm(away);
    return pair;
  }

  const Tangle& t_;
  int own_, other_;
  double reach_;
  const Marks& marks_;
};

}  // namespace

std::vector<Crossing> find_crossings(const Cpu& cpu, const Tangle& t,
                                     const std::vector<Edge>& pairs) {
  std::vector<Crossing> all;
  for (const Edge& pair : pairs) {
    const BoxTree& faces = t.pieces[pair[1]].faces;
    const auto find = [&](int e, std::vector<Crossing>& found) {
      const Vec3 &p = t.x[t.edges[e][0]], &q = t.x[t.edges[e][1]];
      faces.search(box_around(t.x, t.edges[e]), 0, [&](int f) {
        const Triangle& face = t.faces[f];
        if (!segment_crosses_triangle(p, q, t.x[face[0]], t.x[face[1]], t.x[face[2]]) ||
            !t.may_collide(corners(t.edges[e]), corners(face)))
          return;
        const double along = dot(t.normal(f), t.x[face[0]] - p) / dot(t.normal(f), q - p);
        found.push_back({e, f, along, p + along * (q - p)});
      });
    };
    gather_found(cpu, t.pieces[pair[0]].edges.within(faces.box(), 0), all, find);
  }
  return all;
}

std::vector<NearPair> find_near_pairs(const Cpu& cpu, const Tangle& tangle, const Edge& pair,
                                      double reach, const Marks& marks) {
  const SurfacePiece& own = tangle.pieces[pair[0]];
  const Bounds other = tangle.pieces[pair[1]].box();
  const NearSearch search(tangle, pair, reach, marks);
  std::vector<NearPair> all;
  gather_found(cpu, own.points.within(other, reach), all,
               [&](int v, std::vector<NearPair>& found) { search.from_point(v, found); });
  gather_found(cpu, own.edges.within(other, reach), all,
               [&](int e, std::vector<NearPair>& found) { search.from_edge(e, found); });
  return all;
}

std::vector<Edge> find_buried(
    const Tangle& t, const std::vector<Edge>& pairs, const std::vector<Crossing>& crossings,
    const std::function<bool(const SurfacePiece&, const SurfacePiece&)>& counts) {
  std::set<Edge> crossed;
  for (const Crossing& c : crossings)
    crossed.insert(ordered_edge(t.piece_of[t.edges[c.edge][0]], t.piece_of[t.faces[c.face][0]]));
  std::vector<Edge> buried;
  for (const Edge& pair : pairs) {
    const SurfacePiece &inner = t.pieces[pair[0]], &outer = t.pieces[pair[1]];
    if (pair[0] == pair[1] || !counts(inner, outer) || !outer.box().contains(inner.box().low) ||
        !outer.box().contains(inner.box().high) || crossed.contains(ordered_edge(pair[0], pair[1])))
      continue;
    // Some of a piece may be allowed through, and then the rest may be on either side.
    const auto collides = [&](int v) { return t.may_collide({&v, 1}, {outer.vertices.data(), 1}); };
    if (!std::ranges::all_of(inner.vertices, collides)) continue;
    const int probe = inner.points.within(inner.box(), 0)[0];
    if (fabs(t.winding_number(outer, t.x[probe])) > 0.5) buried.push_back(pair);
  }
  return buried;
}

}  // namespace agipc::detail
