// Finds the pairs that have a primitive of a carried mesh.
#pragma once

#include "agipc/contact/detail/branch_pairs.hpp"
#include "agipc/contact/detail/sweep.hpp"

namespace agipc::detail {

/// A tree over the bodies finds those that may meet. Their own trees are then descended together, a
/// level of all of them at a time, and a node is placed in the world only when it is reached.
template <class B, class Filter>
class CarriedSearch {
 public:
  explicit CarriedSearch(const B& backend)
      : backend_(backend),
        placements_(backend),
        rows_(backend),
        bodies_(backend),
        front_(backend),
        next_(backend),
        found_(backend),
        earlier_(backend),
        kept_(backend),
        sorted_(backend),
        ranks_(backend),
        count_(backend) {}

  /// The pairs of nodes that all searches so far have tested.
  long long visits() const { return visits_; }

  /// Call it before each search. A body that is still near where the last one had it keeps its
  /// place in the sweep, and its pairs with planes and with others like it. Returns the flags for
  /// `Sweep::set`. `may_keep` is false if the margin has changed, or this search is of a region.
  Span<const Flag> keep_still_bodies(bool may_keep, const Sweep<B>& last, Span<const Vec3> x,
                                     Span<const Vec3> direction, double step) {
    if (!std::exchange(may_keep_, false) || !may_keep || !last.is_set()) return kept_.resize(0);
    const Span<Flag> kept = kept_.resize(x.size());
    fill(backend_, kept, Flag{0});
    const CarriedView carried = rules_.trees.surface.carried;
    const Span<const RigidShape> shapes = rules_.trees.shapes.shapes;
    const Span<const Vec3> start = last.start(), end = last.end();
    const double allowed = kKeptShare * rules_.pairs.margin;
    const auto judge = AGIPC_KERNEL([=](int body) {
      const Carrier& c = carried.carriers[body];
      for (int k = 0; k < RigidShape::kCorners; ++k) {
        const int corner = c.first + shapes[c.shape].vertices + k;
        const Vec3 now = carried.at(x, corner);
        const Vec3 move = step == 0 ? Vec3{} : step * carried.at(direction, corner);
        const Vec3 a = now - carried.at(start, corner), b = now - carried.at(end, corner);
        if (!(greater(greater(squared_norm(a), squared_norm(a + move)),
                      greater(squared_norm(b), squared_norm(b + move))) <= square(allowed)))
          return;
      }
      for (int k = 0; k < 4; ++k) kept[c.control + k] = 1;
    });
    backend_.for_each(carried.carriers.size(), judge);
    return kept;
  }

  /// `rows` are the trees of the rows' own surface, and `rough` has the rows on a CPU, and is
  /// otherwise empty.
  void search(const PairSearch<Filter>& pairs, const RigidShapesView& shapes,
              const Array<BvhView, 3>& rows, Span<const RoughPoint> rough, bool finds_crossings) {
    may_keep_ = false;
    rules_ = {{pairs.surface, shapes, placements_.resize(pairs.surface.carried.carriers.size()),
               rows_.resize(3), rough},
              pairs,
              finds_crossings ? Span<Flag>() : kept_.view(),
              finds_crossings};
    set_aside_kept_pairs();
    place(rows);
    const BranchPairs<Filter> rules = rules_;
    // Each round takes a level off one side at least.
    bool goes_on = seed(rows).inner > 0;
    for (int round = 0; goes_on && round < 2 * BvhView::kMaxLevels; ++round) {
      const Span<const BranchPair> front = front_;
      const auto descend = AGIPC_KERNEL(
          [=](int i, const Sink<BranchPair>& sink) { return rules.descend(front[i], sink); });
      goes_on = collect(front.size(), descend, next_).inner > 0;
      front_.swap(next_);
    }
    const Span<const BranchPair> lowest = front_;
    const auto test = AGIPC_KERNEL(
        [=](int i, const Sink<FoundPair>& sink) { return rules.test(lowest[i], sink); });
    collect(lowest.size(), test, found_);
    backend_.copy(found_.append(earlier_.size()).data(), earlier_.data(),
                  sizeof(FoundPair) * earlier_.size());
    const Span<const FoundPair> found = found_;
    sorted_.sort(backend_, found.size(), 2 * pairs.shift + 2,
                 AGIPC_KERNEL([=](int i) { return found[i].key; }));
    may_keep_ = pairs.region.is_whole() && !finds_crossings;
  }

  /// Those of the last search, in the order of their keys.
  void append_to(Buffer<ContactPair, B>& list) const {
    const Span<const FoundPair> found = found_;
    const Span<const int> order = sorted_.order;
    const Span<ContactPair> out = list.append(found.size());
    const BranchPairs<Filter> rules = rules_;
    backend_.for_each(out.size(),
                      AGIPC_KERNEL([=](int i) { out[i] = rules.pair_of(found[order[i]]); }));
  }

  /// The vertices of the first, or -1.
  Cell<4> first() const {
    if (found_.size() == 0) return {-1, -1, -1, -1};
    return read(backend_, found_.view(), read(backend_, sorted_.order.view(), 0)).vertices;
  }

  AGIPC_PRIVATE_KERNELS
  void set_aside_kept_pairs() {
    const Span<const FoundPair> found = rules_.kept.empty() ? Span<FoundPair>() : found_.view();
    const Span<const Flag> kept = rules_.kept;
    const CarriedView carried = rules_.trees.surface.carried;
    const auto stays = AGIPC_KERNEL([=](int i) {
      const int first = found[i].vertices[0], second = found[i].vertices[3];
      return kept[carried.bearer(first)] != 0 && (second < 0 || kept[carried.bearer(second)] != 0);
    });
    compact(backend_, found.size(), stays, AGIPC_KERNEL([=](int i) { return found[i]; }), earlier_,
            ranks_);
  }

  void place(const Array<BvhView, 3>& rows) {
    const PlacedTrees trees = rules_.trees;
    const PairSearch<Filter> p = rules_.pairs;
    const Span<Placement> placements = placements_;
    const Span<BvhView> views = rows_;
    const BvhView points = rows[kPoints], edges = rows[kEdges], faces = rows[kFaces];
    const auto follow = AGIPC_KERNEL([=](int body) {
      const Carrier& c = trees.carrier(body);
      placements[body] = Placement::of(c, trees.shapes.shapes[c.shape].half, p.start, p.end,
                                       p.surface.padding(c.control, p.margin));
      if (body > 0) return;
      views[kPoints] = points;
      views[kEdges] = edges;
      views[kFaces] = faces;
    });
    backend_.for_each(placements.size(), follow);
    const auto box_of = AGIPC_KERNEL([=](int body) {
      const Branch root = trees.root(body, kPoints);
      MovingBox box = trees.box(root, 0);
      for (int c = 1; c < trees.children(root); ++c) box = box + trees.box(root, c);
      return box;
    });
    bodies_.update(placements.size(), box_of);
  }

  /// A body that is outside the region meets only the rows' nodes that move.
  Tally seed(const Array<BvhView, 3>& rows) {
    const BranchPairs<Filter> rules = rules_;
    const BvhView bodies = bodies_.view();
    const bool is_whole = rules.pairs.region.is_whole();
    const int count = bodies.order.size(), points = is_whole ? 0 : rows[kPoints].moving.size(),
              edges = is_whole ? 0 : rows[kEdges].moving.size(),
              faces = is_whole ? 0 : rows[kFaces].moving.size();
    const auto start = AGIPC_KERNEL([=](int i, const Sink<BranchPair>& sink) {
      if (i < count) return from_body(rules, bodies, i, sink);
      const int k = i - count, cells = k < points ? kPoints : k < points + edges ? kEdges : kFaces;
      const int place = k - (cells == kPoints ? 0 : cells == kEdges ? points : points + edges);
      return from_moving_rows(rules, bodies, cells, rules.trees.rows[cells].moving[place], sink);
    });
    return collect(count + points + edges + faces, start, front_);
  }

  AGIPC_HD static bool moves(const BranchPairs<Filter>& rules, int body) {
    const int c = rules.trees.carrier(body).control;
    return rules.pairs.region.touches(Cell<4>{c, c + 1, c + 2, c + 3});
  }

  AGIPC_HD static bool is_kept(const BranchPairs<Filter>& rules, int body) {
    return !rules.kept.empty() && rules.kept[rules.trees.carrier(body).control] != 0;
  }

  AGIPC_CALLS_ANY_LAMBDA
  AGIPC_HD static Tally from_body(const BranchPairs<Filter>& rules, const BvhView& bodies, int leaf,
                                  const Sink<BranchPair>& sink) {
    const PlacedTrees& trees = rules.trees;
    const int body = bodies.order[leaf], control = trees.carrier(body).control;
    Tally tally{};
    bodies.traverse(bodies.leaf_box(leaf), leaf + 1, [&](int hit) {
      const int other = bodies.order[hit];
      if ((moves(rules, body) || moves(rules, other)) &&
          !(is_kept(rules, body) && is_kept(rules, other)) &&
          rules.pairs.filter(control, trees.carrier(other).control))
        tally = tally + rules.open(body, other, sink);
    });
    if (!moves(rules, body)) return tally;
    if (!rules.finds_crossings && !is_kept(rules, body) &&
        rules.pairs.filter(control, kPlaneVertex)) {
      for (int p = 0; p < trees.surface.planes.size(); ++p) {
        tally = tally +
                rules.add({trees.root(body, kPoints), {Branch::kFirstPlane - p, 0, 0, 0}}, sink);
      }
    }
    return tally + rules.open(body, Branch::kRows, sink);
  }

  AGIPC_CALLS_ANY_LAMBDA
  AGIPC_HD static Tally from_moving_rows(const BranchPairs<Filter>& rules, const BvhView& bodies,
                                         int cells, int node, const Sink<BranchPair>& sink) {
    const Branch own{Branch::kRows, node, static_cast<std::int16_t>(cells), 0};
    Tally tally{};
    bodies.traverse(rules.trees.rows[cells].node_box(node), 0, [&](int hit) {
      if (moves(rules, bodies.order[hit])) return;
      const Branch other = rules.trees.root(bodies.order[hit], kFaces - cells);
      tally = tally +
              rules.add(cells == kFaces ? BranchPair{other, own} : BranchPair{own, other}, sink);
    });
    return tally;
  }

  /// Fills `list` by `produce(i, sink)` for each i below n.
  template <class Produce, class T>
  Tally collect(int n, Produce produce, Buffer<T, B>& list) {
    visits_ += n;
    const auto run = [&] {
      fill(backend_, count_.resize(1), 0);
      return produce_all(n, produce, Sink<T>{list.resize(list.capacity()), count_.data()});
    };
    const Tally tally = run();
    if (tally.items >= PairSink::kTooMany) throw BackendError("more than 2^28 pairs may collide");
    const int items = static_cast<int>(tally.items);
    if (items > list.capacity()) {
      list.resize(items + items / 2);
      run();
    }
    list.resize(items);
    return tally;
  }

  template <class Produce, class T>
  Tally produce_all(int n, Produce produce, Sink<T> sink) const {
    return backend_.reduce(n, Tally{}, AGIPC_KERNEL([=](int i) { return produce(i, sink); }),
                           Plus{}, Work::heavy);
  }

 private:
  /// Of the margin. A body that is nearer its end would soon ask for another search.
  static constexpr double kKeptShare = 0.7;

  B backend_;
  BranchPairs<Filter> rules_{};
  Buffer<Placement, B> placements_;
  Buffer<BvhView, B> rows_;
  Bvh<B> bodies_;
  Buffer<BranchPair, B> front_, next_;
  Buffer<FoundPair, B> found_, earlier_;
  Buffer<Flag, B> kept_;  ///< for each row; empty if no body keeps its pairs
  bool may_keep_ = false;
  SortedIndices<B> sorted_;
  Buffer<int, B> ranks_, count_;
  long long visits_ = 0;
};

}  // namespace agipc::detail
