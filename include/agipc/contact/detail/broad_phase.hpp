// Finds the pairs that may come within reach during a motion.
#pragma once

#include "agipc/contact/detail/carried_search.hpp"
#include "agipc/contact/detail/carriers.hpp"
#include "agipc/contact/detail/exposed_surface.hpp"
#include "agipc/contact/detail/quiet_points.hpp"
#include "agipc/contact/detail/tree_search.hpp"

namespace agipc::detail {

/// Keeps a sorted list of candidate pairs, found with a margin. While positions stay within the
/// margin of the motion that was searched, the list serves CCD, every line-search trial and later
/// Newton iterations with no new search. The margin narrows while motions are too large for it to
/// save any; no result depends on it. If only a part of the surface has left it, only that part is
/// searched from.
template <class B, class Filter>
class BroadPhase {
 public:
  BroadPhase(const B& backend, const ContactSetup& setup, Filter filter)
      : backend_(backend),
        filter_(filter),
        surface_(backend, setup),
        carriers_(backend, setup, surface_.view()),
        exposed_(backend, setup, surface_.view(), has_carried() ? Span<int>() : groups_of(filter)),
        carried_search_(backend),
        quiet_(backend),
        least_quiet_points_(setup.least_quiet_points.value_or(kLeastQuietPoints)),
        wide_margin_(widest_margin(setup.dhat)),
        whole_(backend),
        focused_(backend),
        boxes_(backend),
        rough_(backend),
        points_(backend),
        faces_(backend),
        edges_(backend),
        keys_(backend),
        unused_values_(backend),
        count_(backend, 1) {
    list_plane_pairs();
  }

  SurfaceView surface() const {
    SurfaceView view = surface_.view();
    view.carried = carriers_.view();
    return view;
  }
  const RigidShapesView& shapes() const { return carriers_.shapes(); }
  /// The part of it that the last search covered, and that the trees hold.
  SurfaceView searched() const { return exposed_.view(surface()); }
  int searches() const { return searches_; }
  int quiet_searches() const { return quiet_searches_; }
  long long node_visits() const { return carried_search_.visits(); }

  /// From now on, only pairs that touch the region are listed. The other vertices must not move.
  void focus(Region region) {
    if (!region.is_whole())
      require_array(backend_, "region.row_of", region.row_of, surface_.vertices());
    region_ = region;
    trees_are_focused_ = false;
    if (region.is_whole()) return;
    focused_.sweep.forget();
    list_plane_pairs();
  }

  /// Every pair that comes within its `dhat` of touching between x and x + step direction, and
  /// some others, in an order that does not depend on when the search ran.
  Span<const ContactPair> candidates(Span<const Vec3> x, Span<const Vec3> direction = {},
                                     double step = 0) {
    return candidates_at(deviation(x, direction, step)(), x, direction, step);
  }

  /// Rigid meshes that are driven through each other by many of their edges have far more pairs
  /// than it takes to find the first hit. Such a motion is first tried over so many parts of it,
  /// each `kStageGrowth` times the last.
  int stages(Span<const Vec3> direction, double limit) const {
    if (!has_carried() || !surface().points.empty() || carriers_.short_edge() == 0) return 0;
    double edges = limit * largest_component(backend_, direction) / carriers_.short_edge();
    int count = 0;
    for (; edges > kStageGrowth && count < kMostStages; edges /= kStageGrowth) ++count;
    return count;
  }
  static constexpr double kStageGrowth = 3;

  /// How far a motion is from the one that was searched. It holds until the next search.
  Later<double> deviation(Span<const Vec3> x, Span<const Vec3> direction = {}, double step = 0) {
    require_array(backend_, "positions", x, surface_.vertices());
    const SurfaceOutline points = outline();
    const Later<double> at_start = list().sweep.deviation(points, x, {}, 0);
    const Later<double> at_end =
        step == 0 ? at_start : list().sweep.deviation(points, x, direction, step);
    return [at_start, at_end] { return greater(at_start(), at_end()); };
  }

  /// The result of the last `candidates`.
  Span<const ContactPair> last_candidates() const { return list().pairs; }

  /// `candidates`, for a motion whose `deviation` is known.
  Span<const ContactPair> candidates_at(double deviation, Span<const Vec3> x,
                                        Span<const Vec3> direction = {}, double step = 0) {
    const bool is_mostly_quiet = deviation > list().margin && finds_quiet(x, direction, step);
    // A wide margin makes a search dearer by half, so it pays if it saves one in three, or half of
    // each.
    if (is_mostly_quiet && deviation > wide_margin_) {
      list().credit = lesser(list().credit + 1, 3);
    } else if (deviation > wide_margin_) {
      list().credit = greater(list().credit - 1, -3);
    } else if (deviation > kNarrow * wide_margin_) {
      list().credit = lesser(list().credit + 2, 3);
    }
    if (deviation > list().margin) search(x, direction, step, is_mostly_quiet);
    return list().pairs;
  }

  /// An edge that passes through a face, as their vertices, or a first vertex of -1.
  Cell<5> find_crossing(Span<const Vec3> x) {
    require_array(backend_, "positions", x, surface_.vertices());
    list().sweep.deviation(outline(), x, {}, 0)();  // refuses what is not finite
    list().sweep.forget();                          // so that it becomes x exactly
    search(x, {}, 0, false);
    const SurfaceView s = searched();
    const BvhView faces = faces_.view(), edges = edges_.view();
    const Filter filter = filter_;
    constexpr Key kNone = ~Key{0};
    const auto first_crossing = AGIPC_KERNEL([=](int leaf) {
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
    });
    const Key found = backend_.reduce(s.edges.size(), kNone, first_crossing, Least{}, Work::heavy);
    if (found == kNone) {
      if (has_carried()) search_carried(true);
      const Cell<4> v = carried_search_.first();
      return {v[0], v[1], v[2], v[3], v[3]};
    }
    const Edge edge = read(backend_, s.edges, static_cast<int>(found >> 32));
    const Triangle face = read(backend_, s.faces, static_cast<int>(found & 0xffffffff));
    return {edge[0], edge[1], face[0], face[1], face[2]};
  }

  AGIPC_PRIVATE_KERNELS
  /// Planes do not move with the bodies, so their pairs with rows are always listed; they cost
  /// little.
  void list_plane_pairs() {
    const SurfaceView s = surface();
    const Filter filter = filter_;
    const int planes = s.planes.size();
    require(1LL * planes * s.points.size() < PairSink::kTooMany, "too many planes");
    const Region region = region_;
    const auto collides = AGIPC_KERNEL([=](int i) {
      const int v = s.points[i / planes];
      return region.row(v) >= 0 && filter(v, kPlaneVertex);
    });
    const auto pair =
        AGIPC_KERNEL([=](int i) { return s.make_plane_pair(s.points[i / planes], i % planes); });
    compact(backend_, planes * s.points.size(), collides, pair, list().pairs, unused_values_);
    list().plane_pairs = list().pairs.size();
  }

  void update_trees() {
    const SurfaceView s = searched();
    const Span<const Vec3> start = list().sweep.start(), end = list().sweep.end();
    const Span<MovingBox> boxes = boxes_.resize(start.size());
    const Span<RoughPoint> rough = rough_.resize(start.size());
    const double margin = list().margin;
    // While the focus lasts, the other vertices keep their boxes.
    const Region moved = trees_are_focused_ ? region_ : Region{};
    const auto pad_point = AGIPC_KERNEL([=](int i) {
      const int v = moved.is_whole() ? s.points[i] : moved.members[i];
      const Vec3 pad = s.padding(v, margin) * Vec3{1, 1, 1};
      boxes[v] = MovingBox::around(start[v] - pad, start[v] + pad, end[v] - pad, end[v] + pad);
      rough[v] = RoughPoint::of(start[v], end[v], pad[0]);
    });
    backend_.for_each(moved.rows(s.points.size()), pad_point);
    update_tree(points_, s.points.size(), AGIPC_KERNEL([=](int i) { return boxes[s.points[i]]; }));
    const auto face_box = AGIPC_KERNEL(
        [=](int f) { return boxes[s.faces[f][0]] + boxes[s.faces[f][1]] + boxes[s.faces[f][2]]; });
    update_tree(faces_, s.faces.size(), face_box);
    update_tree(edges_, s.edges.size(),
                AGIPC_KERNEL([=](int e) { return boxes[s.edges[e][0]] + boxes[s.edges[e][1]]; }));
    if (region_.is_whole() || trees_are_focused_) return;
    focus_trees(region_);
    trees_are_focused_ = true;
  }

  void focus_trees(Region region) {
    const SurfaceView s = searched();
    points_.focus(AGIPC_KERNEL([=](int i) { return region.row(s.points[i]) >= 0; }));
    faces_.focus(AGIPC_KERNEL([=](int f) { return region.touches(s.faces[f]); }));
    edges_.focus(AGIPC_KERNEL([=](int e) { return region.touches(s.edges[e]); }));
  }

  template <class BoxOf>
  void update_tree(Bvh<B>& tree, int count, BoxOf box_of) {
    if (trees_are_focused_) return tree.update_moving(box_of);
    tree.update(count, box_of);
  }

  int collect(const PairSearch<Filter>& pairs) {
    const PairSink sink{keys_.resize(keys_.capacity()), count_.data()};
    fill(backend_, count_.view(), 0);
    TreeSearch<B, Filter>{backend_, pairs, points_.view(), faces_.view(), edges_.view(),
                          rough_,   sink}
        .run();
    return read(backend_, count_.view(), 0);
  }

  bool finds_quiet(Span<const Vec3> x, Span<const Vec3> direction, double step) {
    const Span<const int> points = surface().points;
    return region_.is_whole() && whole_.sweep.is_set() && points.size() >= least_quiet_points_ &&
           !points.empty() &&
           quiet_.find(whole_.sweep, points, x, direction, step, kQuietReach * wide_margin_) >=
               kMostlyQuiet;
  }

  /// With `is_mostly_quiet`, the quiet points keep their pairs if the margin stays wide.
  void search(Span<const Vec3> x, Span<const Vec3> direction, double step, bool is_mostly_quiet) {
    ++searches_;
    // Carried meshes list no neighbours of their own, so only the rows gain from a narrow margin.
    const double margin =
        (list().credit < 0 && !surface().points.empty() ? kNarrow : 1) * wide_margin_;
    const bool has_margin = std::exchange(list().margin, margin) == margin;
    trees_are_focused_ = trees_are_focused_ && has_margin;
    try {
      list().sweep.set(x, direction, step,
                       carried_search_.keep_still_bodies(has_margin && region_.is_whole(),
                                                         list().sweep, x, direction, step));
      bool keeps_quiet = is_mostly_quiet && has_margin && margin == wide_margin_;
      if (keeps_quiet) quiet_.hold(surface().points, whole_.sweep);
      if (exposed_.update(surface(), list().sweep.start(), list().sweep.end(), margin)) {
        trees_are_focused_ = false;
        whole_.has_keys = false;  // they number the primitives of the old lists
      }
      keeps_quiet = keeps_quiet && whole_.has_keys;
      update_trees();
      if (keeps_quiet) focus_trees(quiet_.others());
      list_pairs(keeps_quiet);
      if (!has_carried()) return;
      search_carried(false);
      carried_search_.append_to(list().pairs);
    } catch (...) {
      list().sweep.forget();  // or the old list would be taken for this motion's
      throw;
    }
  }

  void list_pairs(bool keeps_quiet) {
    const SurfaceView s = searched();
    const int shift = bit_width(greater(s.points.size(), greater(s.edges.size(), s.faces.size())));
    const PairSearch<Filter> pairs{s,
                                   filter_,
                                   list().sweep.start(),
                                   list().sweep.end(),
                                   list().margin,
                                   shift,
                                   keeps_quiet ? quiet_.others() : region_};
    int count = collect(pairs);
    if (count >= PairSink::kTooMany) throw BackendError("more than 2^28 pairs may collide");
    if (count > keys_.capacity()) {
      keys_.resize(count + count / 2);
      collect(pairs);
    }
    keys_.resize(count);
    if (keeps_quiet) count += append_quiet_keys(pairs);
    const Span<Key> keys = keys_;
    fill(backend_, unused_values_.resize(count), 0);
    backend_.sort_by_key(keys, unused_values_, 2 * shift + 1);
    list().pairs.resize(list().plane_pairs);
    const Span<ContactPair> found = list().pairs.append(count);
    backend_.for_each(count, AGIPC_KERNEL([=](int i) { found[i] = pairs.pair_of(keys[i]); }));
    if (!region_.is_whole() || surface().points.size() < least_quiet_points_) return;
    whole_.keys.assign(keys);
    whole_.has_keys = true;
  }

  /// Those of the last search that have no point of `pairs.region`.
  int append_quiet_keys(const PairSearch<Filter>& pairs) {
    const Span<const Key> old = whole_.keys;
    const Span<const ContactPair> listed =
        whole_.pairs.view().subspan(whole_.plane_pairs, old.size());
    const Region moving = pairs.region;
    const Span<const int> rank = offsets_of(
        backend_, old.size(),
        AGIPC_KERNEL([=](int i) { return !moving.touches(listed[i].vertices); }), unused_values_);
    const Span<Key> kept = keys_.append(read(backend_, rank, old.size()));
    const auto keep = AGIPC_KERNEL([=](int i) {
      if (rank[i + 1] > rank[i]) kept[rank[i]] = old[i];
    });
    backend_.for_each(old.size(), keep);
    ++quiet_searches_;
    return kept.size();
  }

 private:
  /// Of a short edge. A wider margin saves searches, but lists the neighbours of every primitive.
  static constexpr double kMargin = 0.1;
  /// Of `dhat`, with only carried meshes: where those are coarse, a search costs less than a long
  /// list.
  static constexpr double kCarriedMargin = 0.5;
  static constexpr int kMostStages = 4;
  /// Of the margin, while motions are too large for it to save a search.
  static constexpr double kNarrow = 1.0 / 16;

  /// Of the margin; the rest is left for the moves that follow.
  static constexpr double kQuietReach = 0.5;
  /// With fewer of the points, most nodes of a tree hold one that moves.
  static constexpr double kMostlyQuiet = 0.6;
  /// See `ContactSetup::least_quiet_points`.
  static constexpr int kLeastQuietPoints = B::kHasWarps ? 100000 : 200;

  /// The result of a search.
  struct Listing {
    Sweep<B> sweep;
    Buffer<ContactPair, B> pairs;  ///< those with planes come first
    Buffer<Key, B> keys;           ///< of the pairs between rows, which come next
    bool has_keys = false;
    int plane_pairs = 0;
    double margin = 0;
    int credit = 1;

    explicit Listing(const B& backend) : sweep(backend), pairs(backend), keys(backend) {}
  };

  double widest_margin(double dhat) const {
    if (surface_.short_edge() > 0 || !has_carried()) return kMargin * surface_.short_edge();
    return lesser(kMargin * carriers_.short_edge(), kCarriedMargin * dhat);
  }

  bool has_carried() const { return !carriers_.view().empty(); }

  /// A carried mesh is searched against the planes too, so its list does not outlast a translation.
  SurfaceOutline outline() const {
    return {has_carried() ? carriers_.outline() : surface().points, carriers_.view(),
            !has_carried() || surface().planes.empty()};
  }

  void search_carried(bool finds_crossings) {
    const SurfaceView s = surface();
    const int shift = bit_width(greater(carriers_.cells(), s.planes.size()));
    carried_search_.search(
        {s, filter_, list().sweep.start(), list().sweep.end(), list().margin, shift, region_},
        shapes(), {points_.view(), edges_.view(), faces_.view()},
        B::kHasWarps ? Span<RoughPoint>() : rough_.view(), finds_crossings);
  }

  Listing& list() { return region_.is_whole() ? whole_ : focused_; }
  const Listing& list() const { return region_.is_whole() ? whole_ : focused_; }

  B backend_;
  Filter filter_;
  Surface<B> surface_;
  Carriers<B> carriers_;
  ExposedSurface<B> exposed_;
  CarriedSearch<B, Filter> carried_search_;
  QuietPoints<B> quiet_;
  int least_quiet_points_;
  double wide_margin_;
  Region region_;
  /// The whole surface's list is kept meanwhile, and may still serve afterwards.
  Listing whole_, focused_;
  bool trees_are_focused_ = false;
  Buffer<MovingBox, B> boxes_;
  Buffer<RoughPoint, B> rough_;
  Bvh<B> points_, faces_, edges_;
  Buffer<Key, B> keys_;
  Buffer<int, B> unused_values_, count_;

  int searches_ = 0, quiet_searches_ = 0;
};

}  // namespace agipc::detail
