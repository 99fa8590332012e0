#include "contact/smooth_move.hpp"

#include "agipc/core/detail/disjoint_sets.hpp"

namespace agipc::detail {
namespace {

/// Stiffnesses, over that of an edge of a sheet: of a cluster of the usual size against sliding, of
/// an edge of a solid, and of a demand over the softest thing that it moves.
constexpr double kSliding = 30, kDenting = 300, kPenalty = 100;
/// On a sheet, a demand's force stops growing at this share of the deepest shortfall. Two that
/// oppose each other round a limb would otherwise shoot the sheet along it.
constexpr double kYielding = 0.04;
/// A sheet that would move by more than so many times the deepest shortfall has followed tangent
/// planes too far. It then moves by half of that shortfall.
constexpr double kTrusted = 1.3;
/// A sheet resists a push at one vertex about so much.
constexpr double kSheet = 3;
/// A cluster's stiffness goes with the square of its size, up to this factor either way.
constexpr double kSizeRange = 30;
/// A move fades over so many edges, or so many times its depth if that is more.
constexpr double kFadingEdges = 3, kFadingDepths = 4;
/// Of its first volume, a tet is asked to keep the first share, and never has under the second.
constexpr double kGuardedVolume = 0.3, kLeastVolume = 0.02;
constexpr int kGuardPasses = 4, kMostHalvings = 20;
/// Of conjugate gradients. What they leave is found again in the next round.
constexpr int kMostIterations = 400;
constexpr double kGradientDrop = 1e-4;

double volume_after(const std::vector<Vec3>& x, const std::vector<Vec3>& move, const Tet& tet) {
  return determinant(edge_rows(x, tet) + edge_rows(move, tet));
}

}  // namespace

/// Half of dᵀ K d, and of each demand's weight times its squared shortfall, on the pieces that
/// have a demand. Beyond its `most`, that
/// square goes on as a line. It is convex, with a continuous gradient.
class SmoothMove::Problem {
 public:
  Problem(const SmoothMove& owner, const std::vector<Demand>& demands,
          const std::vector<double>& depths)
      : o_(owner), own_(owner.t_.x.size(), -1), shared_(owner.t_.pieces.size(), -1) {
    const Tangle& t = o_.t_;
    std::vector<Flag> is_in(t.pieces.size(), 0);
    for (const Demand& demand : demands) {
      for (const int v : demand.vertices) {
        if (v >= 0 && std::exchange(is_in[t.piece_of[v]], 1) == 0)
          add_piece(t.piece_of[v], depths[t.piece_of[v]]);
      }
    }
    for (const Edge& spring : o_.springs_) add_spring(spring);
    for (const Demand& demand : demands) add_demand(demand, depths);
  }

  std::vector<Vec3> solve() const {
    const std::size_t n = anchors_.size();
    std::vector<Vec3> d(n, Vec3{}), kd = d, direction = d, gradient = d, scaled = d;
    std::vector<double> lacks, rates(rows_.size());
    for (const Row& row : rows_) lacks.push_back(row.shortfall);
    const std::vector<Mat3> inverses = inverse_diagonal();
    double first = 0, last = 0;
    for (int iteration = 0; iteration < kMostIterations; ++iteration) {
      gradient = kd;
      for (std::size_t r = 0; r < rows_.size(); ++r) {
        if (lacks[r] <= 0) continue;
        for (const auto& [i, slope] : terms_of(r))
          gradient[i] -= rows_[r].weight * lesser(lacks[r], rows_[r].most) * slope;
      }
      double size = 0, overlap = 0;
      for (std::size_t i = 0; i < n; ++i) {
        overlap += dot(gradient[i], scaled[i]);
        size += dot(gradient[i], scaled[i] = inverses[i] * gradient[i]);
      }
      if (iteration == 0) first = size;
      if (!(size > square(kGradientDrop) * first)) break;
      const double keep =
          iteration == 0 ? 0 : greater((size - overlap) / last, 0.0);  // Polak and Ribière
      last = size;
      for (std::size_t i = 0; i < n; ++i) direction[i] = keep * direction[i] - scaled[i];
      const std::vector<Vec3> change = times_stiffness(direction);
      double slope_at_zero = 0, curvature = 0;
      for (std::size_t i = 0; i < n; ++i) {
        slope_at_zero += dot(direction[i], kd[i]);
        curvature += dot(direction[i], change[i]);
      }
      for (std::size_t r = 0; r < rows_.size(); ++r) {
        rates[r] = 0;
        for (const auto& [i, slope] : terms_of(r)) rates[r] += dot(slope, direction[i]);
      }
      const double step = best_step(slope_at_zero, curvature, lacks, rates);
      for (std::size_t i = 0; i < n; ++i) {
        d[i] += step * direction[i];
        kd[i] += step * change[i];
      }
      for (std::size_t r = 0; r < rows_.size(); ++r) lacks[r] -= step * rates[r];
    }
    std::vector<Vec3> move(own_.size(), Vec3{});
    for (int v = 0; v < std::ssize(move); ++v) {
      for (const int i : unknowns_of(v)) move[v] += i < 0 ? Vec3{} : d[i];
    }
    return move;
  }

 private:
  struct Term {
    int unknown;
    Vec3 slope;
  };
  struct Row {
    int first, count;  ///< of `terms_`
    double shortfall, weight, most;
  };
  struct Spring {
    Edge ends;
    double stiffness;
  };

  Span<const Term> terms_of(std::size_t r) const {
    return {terms_.data() + rows_[r].first, rows_[r].count};
  }
  /// Its own, and its cluster's; -1 for none.
  Edge unknowns_of(int v) const {
    const int piece = o_.t_.piece_of[v];
    return {own_[v], piece < 0 ? -1 : shared_[o_.clusters_[piece]]};
  }
  double hardness(int v) const { return o_.t_.pieces[o_.t_.piece_of[v]].is_thin() ? 1 : kDenting; }
  int add_unknown(double anchor, double ease) {
    anchors_.push_back(anchor);
    eases_.push_back(ease);
    return static_cast<int>(anchors_.size()) - 1;
  }

  void add_piece(int number, double depth) {
    const int cluster = o_.clusters_[number];
    const double stiffness = o_.cluster_stiffnesses_[cluster];
    if (o_.slides_[cluster] != 0 && shared_[cluster] < 0)
      shared_[cluster] = add_unknown(stiffness, stiffness);
    for (const int v : o_.t_.pieces[number].vertices) {
      if (!o_.bends(v)) continue;
      const double spacing = o_.spacings_[v];
      const double fading = spacing > 0 ? spacing / greater(square(kFadingEdges) * spacing,
                                                            square(kFadingDepths * depth))
                                        : 1;
      own_[v] = add_unknown(hardness(v) * fading, kSheet * hardness(v));
    }
  }

  /// Within a piece, the cluster's share cancels. A link to what is not solved for is an anchor.
  void add_spring(const Edge& spring) {
    const bool is_link = o_.t_.piece_of[spring[0]] != o_.t_.piece_of[spring[1]];
    const auto end = [&](int v) { return is_link && own_[v] < 0 ? unknowns_of(v)[1] : own_[v]; };
    const int a = end(spring[0]), b = end(spring[1]);
    const double stiffness = lesser(hardness(spring[0]), hardness(spring[1]));
    if (a >= 0 && b >= 0) {
      springs_.push_back({{a, b}, stiffness});
    } else if (a >= 0 || b >= 0) {
      anchors_[greater(a, b)] += stiffness;
    }
  }

  void add_demand(const Demand& demand, const std::vector<double>& depths) {
    const int first = static_cast<int>(terms_.size());
    for (int k = 0; k < 5; ++k) {
      if (demand.vertices[k] < 0) continue;
      for (const int i : unknowns_of(demand.vertices[k])) {
        if (i < 0) continue;
        const auto same =
            std::ranges::find(terms_.begin() + first, terms_.end(), i, &Term::unknown);
        same == terms_.end() ? terms_.push_back({i, demand.slopes[k]})
                             : void(same->slope += demand.slopes[k]);
      }
    }
    constexpr double kCancelled = 1e-9;
    terms_.erase(std::remove_if(terms_.begin() + first, terms_.end(),
                                [](const Term& term) { return norm(term.slope) < kCancelled; }),
                 terms_.end());
    const int count = static_cast<int>(terms_.size()) - first;
    double softest = kInfinity;
    for (int k = 0; k < count; ++k) softest = lesser(softest, eases_[terms_[first + k].unknown]);
    if (count == 0) return;
    double depth = 0;
    bool is_on_a_sheet = false;
    for (const int v : demand.vertices) {
      if (v < 0) continue;
      const SurfacePiece& piece = o_.t_.pieces[o_.t_.piece_of[v]];
      depth = greater(depth, depths[o_.t_.piece_of[v]] + piece.gap);
      is_on_a_sheet |= piece.is_thin() && own_[v] >= 0;
    }
    rows_.push_back({first, count, demand.shortfall, kPenalty * greater(softest, kSheet),
                     is_on_a_sheet ? kYielding * depth : kInfinity});
  }

  std::vector<Mat3> inverse_diagonal() const {
    std::vector<Mat3> blocks;
    for (const double anchor : anchors_) blocks.push_back(anchor * Mat3::identity());
    for (const Spring& spring : springs_) {
      for (const int i : spring.ends) blocks[i] += spring.stiffness * Mat3::identity();
    }
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      if (rows_[r].shortfall < 0) continue;
      for (const auto& [i, slope] : terms_of(r)) blocks[i] += rows_[r].weight * outer(slope, slope);
    }
    for (Mat3& block : blocks) block = inverse(block);
    return blocks;
  }

  std::vector<Vec3> times_stiffness(const std::vector<Vec3>& d) const {
    std::vector<Vec3> product(d.size());
    for (std::size_t i = 0; i < d.size(); ++i) product[i] = anchors_[i] * d[i];
    for (const auto& [ends, stiffness] : springs_) {
      const Vec3 pull = stiffness * (d[ends[0]] - d[ends[1]]);
      product[ends[0]] += pull;
      product[ends[1]] -= pull;
    }
    return product;
  }

  /// Newton's method on a slope that is piecewise linear, kept within a bracket.
  double best_step(double slope_at_zero, double curvature, const std::vector<double>& lacks,
                   const std::vector<double>& rates) const {
    constexpr int kTrials = 12;
    constexpr double kSettled = 0.01;
    double step = 0, low = 0, high = kInfinity;
    for (int trial = 0; trial < kTrials; ++trial) {
      double slope = slope_at_zero + step * curvature, bend = curvature;
      for (std::size_t r = 0; r < rows_.size(); ++r) {
        const double lack = lacks[r] - step * rates[r];
        if (lack <= 0) continue;
        slope -= rows_[r].weight * lesser(lack, rows_[r].most) * rates[r];
        // Of a parabola that lies above it, so that a step never overshoots far.
        bend += rows_[r].weight * lesser(1.0, rows_[r].most / lack) * square(rates[r]);
      }
      (slope < 0 ? low : high) = step;
      const double next = step - slope / bend;
      if (fabs(next - step) <= kSettled * step) return next;
      step = next > low && next < high ? next : (low + high) / 2;
    }
    return step;
  }

  const SmoothMove& o_;
  std::vector<int> own_, shared_;
  /// For each unknown: its stiffness against the world, and about that of a push on it.
  std::vector<double> anchors_, eases_;
  std::vector<Spring> springs_;
  std::vector<Term> terms_;
  std::vector<Row> rows_;
};

SmoothMove::SmoothMove(const Tangle& tangle)
    : t_(tangle),
      freedoms_(tangle.setup.freedoms.begin(), tangle.setup.freedoms.end()),
      slides_(tangle.pieces.size(), 1),
      cluster_stiffnesses_(tangle.pieces.size(), 0.0),
      springs_(tangle.edges),
      spacings_(tangle.x.size(), 0.0) {
  const int n = static_cast<int>(t_.x.size());
  freedoms_.resize(n, Freedom::free);
  append_edges<4>(t_.setup.mesh.tets, springs_);
  springs_ = unique_edges(springs_, n);
  std::vector<int> counts(n, 0);
  for (const Edge& spring : springs_) {
    for (const int v : spring)
      spacings_[v] +=
          (squared_norm(t_.x[spring[0]] - t_.x[spring[1]]) - spacings_[v]) / ++counts[v];
  }
  DisjointSets sets(t_.pieces.size());
  for (const Edge& link : t_.setup.links) {
    const int a = t_.piece_of[link[0]], b = t_.piece_of[link[1]];
    if (a < 0 || b < 0) continue;
    t_.pieces[a].is_rigid&& t_.pieces[b].is_rigid ? void(sets.join(a, b))
                                                  : springs_.push_back(link);
  }
  for (int p = 0; p < std::ssize(t_.pieces); ++p) {
    const SurfacePiece& piece = t_.pieces[p];
    clusters_.push_back(sets.root(p));
    cluster_stiffnesses_[clusters_[p]] += square(greater(piece.size, piece.gap));
    const auto is_held = [&](int v) { return freedoms_[v] != Freedom::free; };
    if (piece.is_thin() || std::ranges::any_of(piece.vertices, is_held)) slides_[clusters_[p]] = 0;
  }
  double logarithms = 0, count = 0;
  for (int p = 0; p < std::ssize(t_.pieces); ++p) {
    if (clusters_[p] != p || slides_[p] == 0) continue;
    logarithms += log(cluster_stiffnesses_[p]);
    ++count;
  }
  const double usual = exp(logarithms / greater(count, 1.0));
  for (double& stiffness : cluster_stiffnesses_)
    stiffness = kSliding * clamp(stiffness / usual, 1 / kSizeRange, +kSizeRange);
}

void SmoothMove::release_for(const Demand& demand, bool is_overdue) {
  constexpr double kLeastLeverage = 0.3;
  double leverage = 0;
  for (int k = 0; k < 5; ++k) {
    if (demand.vertices[k] >= 0 && can_move(demand.vertices[k])) leverage += norm(demand.slopes[k]);
  }
  for (int k = 0; k < 5 && (is_overdue || leverage < kLeastLeverage); ++k) {
    const int v = demand.vertices[k];
    if (v >= 0 && freedoms_[v] == Freedom::held && norm(demand.slopes[k]) > 0)
      freedoms_[v] = Freedom::free;
  }
}

bool SmoothMove::guard_tets(const std::vector<Vec3>& move, std::vector<Demand>& demands) const {
  const std::size_t before = demands.size();
  for (const Tet& tet : t_.setup.mesh.tets) {
    const double first = determinant(edge_rows(t_.setup.mesh.rest, tet));
    if (first == 0 || volume_after(t_.x, move, tet) / first >= kGuardedVolume / 2) continue;
    const Mat3 e = edge_rows(t_.x, tet);
    Array<Vec3, 5> slopes{Vec3{}, cross(e[1], e[2]), cross(e[2], e[0]), cross(e[0], e[1]), Vec3{}};
    slopes[0] = -(slopes[1] + slopes[2] + slopes[3]);
    double largest = 0;
    for (const Vec3& slope : slopes) largest = greater(largest, norm(slope));
    const double scale = (first > 0 ? 1 : -1) / largest;
    for (Vec3& slope : slopes) slope = scale * slope;
    demands.push_back({{tet[0], tet[1], tet[2], tet[3], -1},
                       slopes,
                       scale * (kGuardedVolume * first - determinant(e))});
  }
  return demands.size() > before;
}

std::vector<Vec3> SmoothMove::solve(std::vector<Demand> demands,
                                    const std::vector<double>& depths) const {
  std::vector<Vec3> move = Problem(*this, demands, depths).solve();
  for (int pass = 0; pass < kGuardPasses && guard_tets(move, demands); ++pass)
    move = Problem(*this, demands, depths).solve();
  double overshoot = 0;
  const double deepest = std::ranges::max(depths);
  for (const SurfacePiece& piece : t_.pieces) {
    for (const int v : piece.vertices)
      overshoot = greater(overshoot, piece.is_thin() ? norm(move[v]) / (deepest + piece.gap) : 0);
  }
  if (overshoot > kTrusted) {
    for (Vec3& step : move) step = step / (2 * overshoot);
  }
  const auto is_crushed = [&](const Tet& tet) {
    const double first = determinant(edge_rows(t_.setup.mesh.rest, tet));
    return first != 0 && volume_after(t_.x, move, tet) / first < kLeastVolume;
  };
  for (int halving = 0; std::ranges::any_of(t_.setup.mesh.tets, is_crushed); ++halving) {
    if (halving == kMostHalvings) return std::vector<Vec3>(move.size(), Vec3{});
    for (Vec3& step : move) step = step / 2;
  }
  return move;
}

}  // namespace agipc::detail
