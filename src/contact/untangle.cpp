#include "agipc/contact/untangle.hpp"

#include <set>

#include "contact/intersections.hpp"
#include "contact/kinks.hpp"
#include "contact/smooth_move.hpp"
#include "contact/ways_out.hpp"

namespace agipc {
namespace detail {
namespace {

/// Of a pair's gap: under this, it is parted.
constexpr double kNarrowGap = 0.25;
/// The gap that is asked for halves in so many rounds, down to this share, so that a tight fit
/// ends too.
constexpr double kRoundsToHalve = 15, kLeastShare = 0.1;
/// After the first so many rounds, held vertices give way to what is still caught under them, and
/// kinks are flattened. After the second with no new low in the number of faults, it gives up.
constexpr int kPatientRounds = 3, kIdleRounds = 50;
/// After each so many of those idle rounds, it tries other ways out for two.
constexpr int kCirclingRounds = 6;
/// Of a gap or an edge: a nudge that leaves no two faces in one plane.
constexpr double kNudge = 0.005;
/// What is within so many edges of a piece, or twice its depth if that is less, keeps its side.
constexpr double kWatchedEdges = 3;

/// Always the same, with components between -1 and 1.
Vec3 scattered(int number) {
  const Vec3 steps{0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
  Vec3 v = (number + 1.0) * steps;
  for (double& part : v.items) part = 2 * (part - floor(part)) - 1;
  return v;
}

/// What one round has found.
struct Round {
  std::vector<Demand> demands;
  std::vector<double> depths;  ///< the largest shortfall on each piece
  std::vector<PlacedIntersection> faults, too_deep;
};

class Untangler {
 public:
  explicit Untangler(const TangleSetup& setup)
      : cpu_(setup.threads), t_(setup), mover_(t_), is_awake_(t_.pieces.size(), 0) {}

  Untangled run() && {
    wake();
    if (std::ranges::count(is_awake_, 1) == 0) return {std::move(t_.x), {}, 0};
    std::vector<PlacedIntersection> first;
    std::size_t fewest = 0;
    for (int number = 0, best = 0;; ++number) {
      share_ = greater(exp2(-number / kRoundsToHalve), kLeastShare);
      Round round =
          survey(number, number - best >= kCirclingRounds && (number - best) % kCirclingRounds < 2);
      if (number == 0 && !round.too_deep.empty())
        return {std::move(t_.x), std::move(round.too_deep), 1};
      if (number == 0) first = round.faults;
      if (number == 0 || round.faults.size() < fewest)
        std::tie(fewest, best) = std::pair(round.faults.size(), number);
      const bool gives_up = number == t_.setup.max_rounds || number - best == kIdleRounds;
      if (is_distorted()) return {std::move(t_.x), std::move(first), number + 1};
      if (round.faults.empty() || gives_up || !move(std::move(round.demands), round.depths, number))
        return {std::move(t_.x), as_at_first(round.faults, first), number + 1};
    }
  }

 private:
  /// Whether a piece has changed its shape by more than a shallow overlap could explain.
  bool is_distorted() const {
    constexpr double kSpareGaps = 4;
    const auto moved = [&](int v) { return t_.x[v] - t_.setup.mesh.rest[v]; };
    for (int p = 0; p < std::ssize(t_.pieces); ++p) {
      if (is_awake_[p] == 0) continue;
      const SurfacePiece& piece = t_.pieces[p];
      Vec3 mean{};
      for (const int v : piece.vertices)
        mean += moved(v) / static_cast<double>(piece.vertices.size());
      const double most = t_.depth_limit(p, p) + kSpareGaps * (piece.gap + piece.radius);
      if (std::ranges::any_of(piece.vertices, [&](int v) { return norm(moved(v) - mean) > most; }))
        return true;
    }
    return false;
  }

  /// For each pair of pieces that has a fault: its first ones, whose places the caller knows.
  std::vector<PlacedIntersection> as_at_first(const std::vector<PlacedIntersection>& last,
                                              const std::vector<PlacedIntersection>& first) const {
    const auto pair_of = [&](const PlacedIntersection& f) {
      return ordered_edge(t_.piece_of[f.vertex],
                          f.plane >= 0 ? -1 - f.plane : t_.piece_of[f.other_vertex]);
    };
    std::set<Edge> left, known;
    for (const PlacedIntersection& fault : last) left.insert(pair_of(fault));
    std::vector<PlacedIntersection> faults;
    std::ranges::copy_if(first, std::back_inserter(faults),
                         [&](const auto& f) { return left.contains(pair_of(f)); });
    for (const PlacedIntersection& fault : faults) known.insert(pair_of(fault));
    std::ranges::copy_if(last, std::back_inserter(faults),
                         [&](const auto& f) { return !known.contains(pair_of(f)); });
    return faults;
  }

  /// The floods of what is wholly under a surface: of a solid, or of a figure that it is worn on.
  std::vector<Flood> buried(const std::vector<Edge>& pairs, const std::vector<Crossing>& crossings,
                            bool finds_garments) const {
    const auto counts = [&](const SurfacePiece& inner, const SurfacePiece& outer) {
      return outer.is_solid || (finds_garments && may_wear(inner, outer));
    };
    std::vector<Flood> floods;
    for (const Edge& pair : find_buried(t_, pairs, crossings, counts)) {
      Flood flood(t_, pair[0], pair[1], 1);
      flood.start_anywhere();
      if (t_.pieces[pair[1]].is_solid || (!flood.is_too_deep() && goes_round(flood)))
        floods.push_back(std::move(flood));
    }
    return floods;
  }

  void wake() {
    std::vector<Flag> meets_itself(t_.pieces.size(), 0);
    for (const PlacedIntersection& fault : list_intersections(cpu_, t_)) {
      const int a = t_.piece_of[fault.vertex],
                b = fault.plane >= 0 ? a : t_.piece_of[fault.other_vertex];
      is_awake_[a] = is_awake_[b] = 1;
      if (a == b && fault.plane < 0) meets_itself[a] = 1;
    }
    const std::vector<Edge> pairs = t_.near_pieces(std::vector<Flag>(t_.pieces.size(), 1),
                                                   std::vector<double>(t_.pieces.size(), 0.0));
    for (const Flood& flood : buried(pairs, {}, true)) is_awake_[flood.piece] = 1;
    std::vector<double> nudges(t_.pieces.size(), 0.0);
    for (int p = 0; p < std::ssize(t_.pieces); ++p) {
      if (is_awake_[p] != 0)
        nudges[mover_.cluster_of(p)] = kNudge * lesser(t_.pieces[p].gap, t_.pieces[p].edge);
    }
    std::vector<Vec3> moves(t_.x.size(), Vec3{});
    for (int p = 0; p < std::ssize(t_.pieces); ++p) {
      const int cluster = mover_.cluster_of(p);
      for (const int v : t_.pieces[p].vertices) {
        if (!mover_.can_move(v)) continue;
        moves[v] = nudges[cluster] * scattered(meets_itself[p] != 0 ? v : cluster);
      }
    }
    apply(moves);
  }

  void add(Round& round, const Demand& demand) const {
    round.demands.push_back(demand);
    for (const int v : demand.vertices) {
      if (v < 0) continue;
      double& depth = round.depths[t_.piece_of[v]];
      depth = greater(depth, demand.shortfall);
    }
  }

  /// A narrow gap is opened, and any other may close to the usual one.
  double shortfall(double gap, double usual) const {
    const double wanted = share_ * usual;
    return gap < kNarrowGap * wanted ? wanted - gap : lesser(gap, wanted) - gap;
  }

  Round survey(int number, bool tries_rims) const {
    Round round{{}, std::vector<double>(t_.pieces.size(), 0.0), {}, {}};
    const std::vector<Edge> pairs = t_.near_pieces(is_awake_, round.depths);
    const std::vector<Crossing> crossings = find_crossings(cpu_, t_, pairs);
    WaysOut ways = find_ways_out(t_, crossings, tries_rims);
    for (const Crossing& c : crossings) round.faults.push_back(placed(t_, c));
    for (const Crossing& c : ways.too_deep) {
      if (!is_kink(t_, c)) round.too_deep.push_back(placed(t_, c));
    }
    for (Flood& flood : buried(pairs, crossings, number == 0)) {
      round.faults.push_back(placed_inside(t_, {flood.piece, flood.other}));
      if (flood.is_too_deep()) {
        round.too_deep.push_back(round.faults.back());
        continue;
      }
      for (const Flood::Sample& sample : flood.samples)
        ways.tangled.add(sample.ends[0], flood.other);
      ways.floods.push_back(std::move(flood));
    }
    for (const Crossing& c : crossings) {
      if (number < kPatientRounds || !is_kink(t_, c)) continue;
      for (const Demand& demand : flatten_kink(t_, c)) add(round, demand);
    }
    std::set<Edge> sunk;
    for (const Flood& flood : ways.floods) {
      if (number >= kPatientRounds && flood.is_kinked) continue;
      for (const Flood::Sample& sample : flood.samples) add(round, flood.demand(sample, share_));
      if (flood.piece != flood.other && !t_.pieces[flood.piece].is_thin() &&
          !t_.pieces[flood.other].is_thin())
        sunk.insert(ordered_edge(flood.piece, flood.other));
    }
    add_planes(round);
    add_near_pairs(round, ways.tangled, sunk);
    return round;
  }

  void add_planes(Round& round) const {
    for (int p = 0; p < std::ssize(t_.pieces); ++p) {
      if (is_awake_[p] == 0) continue;
      for_plane_gaps(t_, t_.pieces[p], [&](int v, int plane, double gap) {
        const Vec3& normal = t_.setup.planes[plane].normal;
        if (gap < 2 * t_.depth_limit(p, p) + t_.gap(v))
          add(round, {{v, -1, -1, -1, -1}, {normal / norm(normal)}, shortfall(gap, t_.gap(v))});
        if (gap < least_gap(Cell<1>{v}, t_.gap(v)))
          round.faults.push_back({{v, -1, plane}, t_.x[v]});
        if (gap + t_.radius(v) < -t_.depth_limit(p, p) - t_.gap(v))
          round.too_deep.push_back(round.faults.back());
      });
    }
  }

  /// What cannot move need only be apart.
  template <int N>
  double least_gap(const Cell<N>& vertices, double usual) const {
    const bool moves = std::ranges::any_of(vertices, [&](int v) { return mover_.can_move(v); });
    return moves ? kLeastGap * usual : kRoundOff * max_norm(t_.x[vertices[0]]);
  }

  /// Those of two bodies that are `sunk` into each other would hold them there.
  void add_near_pairs(Round& round, const Marks& tangled, const std::set<Edge>& sunk) const {
    std::vector<double> reaches;
    for (std::size_t p = 0; p < t_.pieces.size(); ++p) {
      const SurfacePiece& piece = t_.pieces[p];
      const double watched = lesser(2 * round.depths[p], kWatchedEdges * piece.edge);
      reaches.push_back(2 * piece.radius + piece.gap + watched);
    }
    for (const Edge& p : t_.near_pieces(is_awake_, reaches)) {
      if (sunk.contains(ordered_edge(p[0], p[1]))) continue;
      const SurfacePiece& own = t_.pieces[p[0]];
      const double reach =
          p[0] == p[1] ? lesser(reaches[p[0]], own.edge) : reaches[p[0]] + reaches[p[1]];
      for (NearPair near : find_near_pairs(cpu_, t_, p, reach, tangled)) {
        double least = least_gap(near.vertices, near.gap);
        if (near.is_within_a_piece) {  // `Contact` thins a piece where it starts near itself
          least = lesser(least, kSelfTouch * lesser(near.gap, own.edge));
          near.gap = lesser(std::exchange(near.offset, 0) + near.gap, kNarrowGap * own.edge);
        }
        const double gap = near.distance - near.offset;
        Demand demand{{-1, -1, -1, -1, -1}, {}, shortfall(gap, near.gap)};
        for (int k = 0; k < 4; ++k) {
          demand.vertices[k] = near.vertices[k];
          demand.slopes[k] = near.closest.weights[k] * near.direction;
        }
        add(round, demand);
        if (gap < least) round.faults.push_back(placed(t_, near));
      }
    }
  }

  /// Returns whether anything has moved.
  bool move(std::vector<Demand> demands, const std::vector<double>& depths, int round) {
    for (const Demand& demand : demands) {
      if (demand.shortfall > 0) mover_.release_for(demand, round >= kPatientRounds);
    }
    return apply(mover_.solve(std::move(demands), depths));
  }

  bool apply(const std::vector<Vec3>& moves) {
    bool any = false;
    for (std::size_t p = 0; p < t_.pieces.size(); ++p) {
      SurfacePiece& piece = t_.pieces[p];
      if (std::ranges::all_of(piece.vertices, [&](int v) { return moves[v] == Vec3{}; })) continue;
      for (const int v : piece.vertices) t_.x[v] += moves[v];
      t_.refit(piece);
      is_awake_[p] = 1;
      any = true;
    }
    return any;
  }

  Cpu cpu_;
  Tangle t_;
  SmoothMove mover_;
  /// The pieces that have intersected something, or have moved. Only their pairs are searched.
  std::vector<Flag> is_awake_;
  double share_ = 1;  ///< of each gap, that this round asks for
};

}  // namespace
}  // namespace detail

Untangled untangle(const TangleSetup& setup) { return detail::Untangler(setup).run(); }

}  // namespace agipc
