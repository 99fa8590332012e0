// Finds the pairs that may come within reach during a motion.
#pragma once

#include "agipc/contact/bvh.hpp"
#include "agipc/contact/surface.hpp"
#include "agipc/contact/sweep.hpp"

namespace agipc::detail {

/// Kernels append keys here. What does not fit is still counted, so the host can grow and rerun.
struct PairSink {
  Span<Key> keys;
  int* count;

  AGIPC_HD void add(Key key) const {
    const int place = atomic_add(*count, 1);
    if (place >= 0 && place < keys.size()) keys[place] = key;
    // Saturate: a count that wrapped round could pass for a small one.
    if (place >= kTooMany) atomic_add(*count, -1);
  }
  static constexpr int kTooMany = 1 << 28;
};

/// The tests that follow an overlap of boxes.
template <class Filter>
struct PairSearch {
  SurfaceView surface;
  Filter filter;
  Span<const Vec3> start, end;
  double margin;
  int shift;  ///< bits of a primitive's index in a key

  AGIPC_HD Key key(PairKind kind, int first, int second) const {
    return (static_cast<Key>(kind) << shift | first) << shift | second;
  }

  AGIPC_HD ContactPair pair_of(Key packed) const {
    const Key mask = (Key{1} << shift) - 1;
    const auto kind = static_cast<PairKind>(packed >> 2 * shift);
    return surface.make_pair(kind, vertices_of(kind, static_cast<int>(packed >> shift & mask),
                                               static_cast<int>(packed & mask)));
  }

  AGIPC_HD Cell<4> vertices_of(PairKind kind, int first, int second) const {
    if (kind == PairKind::edge_edge) {
      const Edge &a = surface.edges[first], &b = surface.edges[second];
      return {a[0], a[1], b[0], b[1]};
    }
    const Triangle& face = surface.faces[second];
    return {surface.points[first], face[0], face[1], face[2]};
  }

  AGIPC_HD bool may_collide(PairKind kind, const Cell<4>& v) const {
    const int inner = kind == PairKind::edge_edge ? v[1] : v[0];
    if (v[0] == v[1] || v[0] == v[2] || v[0] == v[3] || inner == v[2] || inner == v[3])
      return false;
    return filter(v[0], v[2]) || filter(v[0], v[3]) ||
           (kind == PairKind::edge_edge ? filter(v[1], v[2]) || filter(v[1], v[3])
                                        : filter(v[0], v[1]));
  }

  /// False if one plane keeps the two out of reach from start to end. This drops most neighbours
  /// on a surface, whose boxes always overlap.
  AGIPC_HD bool may_touch(PairKind kind, const Cell<4>& v) const {
    const PairPoints a = SurfaceView::gather(start, v), b = SurfaceView::gather(end, v);
    const double reach = surface.offset(kind, v) + surface.dhat + 2 * margin;
    const auto separates = [&](const Vec3& axis) {
      const double least = lesser(separation(kind, a, axis), separation(kind, b, axis));
      return least > 0 && least * least > reach * reach * squared_norm(axis);
    };
    const Vec3 between_centers =
        kind == PairKind::edge_edge ? a[0] + a[1] - a[2] - a[3] : 3 * a[0] - a[1] - a[2] - a[3];
    if (separates(between_centers)) return false;
    const Vec3 gap = closest_points(kind, a).gap;
    if (squared_norm(gap) <= reach * reach) return true;
    return !separates(gap) && !separates(closest_points(kind, b).gap);
  }

  AGIPC_HD void consider(PairKind kind, int first, int second, const PairSink& sink) const {
    const Cell<4> v = vertices_of(kind, first, second);
    if (may_collide(kind, v) && may_touch(kind, v)) sink.add(key(kind, first, second));
  }
};

/// Keeps a sorted list of candidate pairs, found with a margin. While positions stay within the
/// margin of the motion that was searched, the list serves CCD, every line-search trial and later
/// Newton iterations with no new search.
template <class B, class Filter>
class BroadPhase {
 public:
  BroadPhase(const B& backend, const ContactSetup& setup, Filter filter)
      : backend_(backend),
        filter_(filter),
        surface_(backend, setup),
        margin_(0.1 * surface_.short_edge()),
        sweep_(backend),
        boxes_(backend),
        faces_(backend),
        edges_(backend),
        keys_(backend),
        unused_values_(backend),
        count_(backend, 1),
        pairs_(backend) {
    list_plane_pairs();
  }

  SurfaceView surface() const { return surface_.view(); }
  int searches() const { return searches_; }

  /// Every pair that comes within its `dhat` of touching between x and x + step direction, and
  /// some others, in an order that does not depend on when the search ran.
  Span<const ContactPair> candidates(Span<const Vec3> x, Span<const Vec3> direction = {},
                                     double step = 0) {
    require_size("positions", x.size(), surface_.vertices());
    const Span<const int> points = surface().points;
    const bool covered = (step == 0 || sweep_.deviation(points, x, direction, step) <= margin_) &&
                         sweep_.deviation(points, x, {}, 0) <= margin_;
    if (!covered) search(x, direction, step);
    return pairs_;
  }

  /// An edge that passes through a face, as their vertices, or a first vertex of -1.
  Cell<5> find_crossing(Span<const Vec3> x) {
    require_size("positions", x.size(), surface_.vertices());
    sweep_.deviation(surface().points, x, {}, 0);  // refuses what is not finite
    search(x, {}, 0);
    const SurfaceView s = surface();
    const BvhView faces = faces_.view(), edges = edges_.view();
    const Filter filter = filter_;
    constexpr Key kNone = ~Key{0};
    const auto first_crossing = [=] AGIPC_HD(int leaf) {
      const int e = edges.order[leaf], p = s.edges[e][0], q = s.edges[e][1];
      Key found = kNone;
      faces.traverse(edges.leaf_box(leaf), 0, [&](int hit) {
        const Triangle f = s.faces[faces.order[hit]];
        bool allowed = false;
        for (const int v : f) {
          if (v == p || v == q) return;
          allowed = allowed || filter(p, v) || filter(q, v);
        }
        if (allowed && segment_crosses_triangle(x[p], x[q], x[f[0]], x[f[1]], x[f[2]])) {
          found = lesser(found, static_cast<Key>(e) << 32 | faces.order[hit]);
        }
      });
      return found;
    };
    const Key found = backend_.reduce(s.edges.size(), kNone, first_crossing, Least{}, Work::heavy);
    if (found == kNone) return {-1, -1, -1, -1, -1};
    const Edge edge = read(backend_, s.edges, static_cast<int>(found >> 32));
    const Triangle face = read(backend_, s.faces, static_cast<int>(found & 0xffffffff));
    return {edge[0], edge[1], face[0], face[1], face[2]};
  }

  AGIPC_PRIVATE_KERNELS
  /// Planes do not move with the bodies, so their pairs are always listed; they cost little.
  void list_plane_pairs() {
    const SurfaceView s = surface();
    const Filter filter = filter_;
    const int planes = s.planes.size();
    require(1LL * planes * s.points.size() < PairSink::kTooMany, "too many planes");
    const auto collides = [=] AGIPC_HD(int i) {
      return filter(s.points[i / planes], kPlaneVertex);
    };
    const auto pair = [=] AGIPC_HD(int i) {
      const int v = s.points[i / planes];
      return ContactPair{{v, -1, -1, -1}, PairKind::point_plane, i % planes, s.radius(v), s.dhat};
    };
    compact(backend_, planes * s.points.size(), collides, pair, pairs_, unused_values_);
    plane_pairs_ = pairs_.size();
  }

  void update_trees() {
    const SurfaceView s = surface();
    const Span<const Vec3> start = sweep_.start(), end = sweep_.end();
    const Span<MovingBox> boxes = boxes_.resize(start.size());
    const double padding = 0.5 * s.dhat + margin_;
    backend_.for_each(s.points.size(), [=] AGIPC_HD(int i) {
      const int v = s.points[i];
      const Vec3 pad = (padding + s.radius(v)) * Vec3{1, 1, 1};
      boxes[v] = MovingBox::around(start[v] - pad, start[v] + pad, end[v] - pad, end[v] + pad);
    });
    faces_.update(s.faces.size(), [=] AGIPC_HD(int f) {
      return boxes[s.faces[f][0]] + boxes[s.faces[f][1]] + boxes[s.faces[f][2]];
    });
    edges_.update(s.edges.size(),
                  [=] AGIPC_HD(int e) { return boxes[s.edges[e][0]] + boxes[s.edges[e][1]]; });
  }

  int collect(const PairSearch<Filter>& pairs) {
    const PairSink sink{keys_.resize(keys_.capacity()), count_.data()};
    fill(backend_, count_.view(), 0);
    const BvhView faces = faces_.view(), edges = edges_.view();
    const Span<const MovingBox> boxes = boxes_;
    const auto from_point = [=] AGIPC_HD(int point) {
      faces.traverse(boxes[pairs.surface.points[point]], 0, [&](int leaf) {
        pairs.consider(PairKind::point_triangle, point, faces.order[leaf], sink);
      });
    };
    const auto from_edge = [=] AGIPC_HD(int leaf) {
      const int a = edges.order[leaf];
      edges.traverse(edges.leaf_box(leaf), leaf + 1, [&](int other) {
        const int b = edges.order[other];
        pairs.consider(PairKind::edge_edge, lesser(a, b), greater(a, b), sink);
      });
    };
    backend_.for_each(pairs.surface.points.size(), from_point, Work::heavy);
    backend_.for_each(edges.order.size(), from_edge, Work::heavy);
    return read(backend_, count_.view(), 0);
  }

  void search(Span<const Vec3> x, Span<const Vec3> direction, double step) {
    ++searches_;
    sweep_.set(x, direction, step);
    try {
      update_trees();
      list_pairs();
    } catch (...) {
      sweep_.forget();  // or the old list would be taken for this motion's
      throw;
    }
  }

  void list_pairs() {
    const SurfaceView s = surface();
    const int shift = bit_width(greater(s.points.size(), greater(s.edges.size(), s.faces.size())));
    const PairSearch<Filter> pairs{s, filter_, sweep_.start(), sweep_.end(), margin_, shift};
    const int count = collect(pairs);
    if (count >= PairSink::kTooMany) throw BackendError("more than 2^28 pairs may collide");
    if (count > keys_.capacity()) {
      keys_.resize(count + count / 2);
      collect(pairs);
    }
    const Span<Key> keys = keys_.resize(count);
    fill(backend_, unused_values_.resize(count), 0);
    backend_.sort_by_key(keys, unused_values_, 2 * shift + 1);
    pairs_.resize(plane_pairs_);
    const Span<ContactPair> found = pairs_.append(count);
    backend_.for_each(count, [=] AGIPC_HD(int i) { found[i] = pairs.pair_of(keys[i]); });
  }

 private:
  B backend_;
  Filter filter_;
  Surface<B> surface_;
  double margin_;
  Sweep<B> sweep_;
  Buffer<MovingBox, B> boxes_;
  Bvh<B> faces_, edges_;
  Buffer<Key, B> keys_;
  Buffer<int, B> unused_values_, count_;
  Buffer<ContactPair, B> pairs_;
  int plane_pairs_ = 0;
  int searches_ = 0;
};

}  // namespace agipc::detail
