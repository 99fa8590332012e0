#include "contact/ways_out.hpp"

#include <map>
#include <queue>

namespace agipc::detail {
namespace {

/// Of `SurfacePiece::openness`: a figure with holes at its neck and wrists, and a short tube.
constexpr double kNearlyClosed = 0.05, kHasAnInside = 1;
/// The mean cosine between two surfaces, from which they count as lying along each other.
constexpr double kAlong = 0.5;
/// Of `Flood::agreement`.
constexpr double kRound = 0.5, kLeastAgreement = 0.03;

/// A curve of crossings. Its two sheets may be parts of one piece.
struct Contour {
  /// Of each sheet's edges with the other's faces.
  Array<std::vector<Crossing>, 2> crossings;
  Edge pieces{};
  double cosine = 0;  ///< the mean between the sheets' normals, by length
  Vec3 area{};        ///< that it bounds on the second sheet, as a vector
  bool is_settled = false;
};

/// Two triangles meet in a segment, whose ends are two crossings.
std::vector<Contour> find_contours(const Tangle& t, const std::vector<Crossing>& crossings) {
  std::map<Edge, std::vector<int>> ends;
  for (int c = 0; c < std::ssize(crossings); ++c) {
    for (const int f : t.faces_along[crossings[c].edge])
      ends[ordered_edge(f, crossings[c].face)].push_back(c);
  }
  std::vector<int> sheet_of(crossings.size(), -1);
  std::vector<Contour> contours;
  for (int first = 0; first < std::ssize(crossings); ++first) {
    if (sheet_of[first] >= 0) continue;
    const Crossing& origin = crossings[first];
    Contour& contour = contours.emplace_back();
    contour.pieces = {t.piece_of[t.edges[origin.edge][0]], t.piece_of[t.faces[origin.face][0]]};
    sheet_of[first] = 0;
    double length = 0;
    std::vector<int> found{first};
    for (std::size_t i = 0; i < found.size(); ++i) {
      const Crossing& here = crossings[found[i]];
      const int sheet = sheet_of[found[i]];
      contour.crossings[sheet].push_back(here);
      for (const int f : t.faces_along[here.edge]) {
        const Vec3 own = t.normal(f), other = t.normal(here.face);
        for (const int c : ends[ordered_edge(f, here.face)]) {
          // Each segment is met from both ends, which makes up for the half in its area.
          const Vec3 segment = crossings[c].place - here.place;
          const bool is_forward = (dot(segment, cross(other, own)) > 0) == (sheet == 0);
          contour.area += (is_forward ? 0.25 : -0.25) * cross(here.place - origin.place, segment);
          contour.cosine += norm(segment) * dot(own, other);
          length += norm(segment);
          if (sheet_of[c] >= 0) continue;
          sheet_of[c] = crossings[c].face == here.face ? sheet : 1 - sheet;
          found.push_back(c);
        }
      }
    }
    if (length > 0) contour.cosine /= length;
  }
  return contours;
}

/// One way to undo a contour: the floods of one sheet, or of both.
struct Way {
  int contour;
  std::vector<Flood> floods{};
  std::vector<int> sheets{};
  bool is_favoured = false;
  bool is_across = false;  ///< the sheets meet at a steep angle

  /// Pushing a sheet away from a pole on all sides sweeps little, but frees nothing.
  double rank() const {
    double sum = 0;
    for (const Flood& flood : floods) {
      const bool doubts = is_across && flood.is_done();
      sum += flood.cost / (doubts ? square(greater(flood.agreement(), kLeastAgreement)) : 1);
    }
    return is_favoured ? 0 : sum;
  }
};

/// All ways spread at once, the cheapest first, so that a dear one is never followed far.
class Race {
 public:
  Race(const Tangle& tangle, const std::vector<Crossing>& crossings, bool tries_rims)
      : t_(tangle), contours_(find_contours(tangle, crossings)) {
    for (int c = 0; c < std::ssize(contours_); ++c) {
      contours_[c].is_settled = tries_rims && leaves_over_a_rim(contours_[c]);
      const double cosine = contours_[c].cosine;
      for (const int side : {1, -1}) {
        if (fabs(cosine) > kAlong) {
          enter(c, {side, cosine > 0 ? -side : side});
        } else {
          enter(c, {side, 0});
          enter(c, {0, side});
        }
      }
    }
    for (const Crossing& c : crossings) {
      const Edge& edge = t_.edges[c.edge];
      for (const int v : edge) result_.tangled.add(v, t_.piece_of[t_.faces[c.face][0]]);
      for (const int v : t_.faces[c.face]) result_.tangled.add(v, t_.piece_of[edge[0]]);
    }
  }

  WaysOut run() && {
    // A way comes back only after it has spread, which ends, or once on losing its favour.
    while (!queue_.empty()) {
      const int number = queue_.top().second;
      queue_.pop();
      if (advance(ways_[number])) {
        queue_.emplace(ways_[number].rank(), number);
      } else {
        ways_[number].floods = {};
      }
    }
    for (const Contour& contour : contours_) {
      if (contour.is_settled || is_carried_along(contour) || leaves_over_a_rim(contour)) continue;
      for (const auto& list : contour.crossings)
        result_.too_deep.insert(result_.too_deep.end(), list.begin(), list.end());
    }
    return std::move(result_);
  }

 private:
  /// A side of 0 leaves that sheet out.
  void enter(int number, const Edge& sides) {
    const Contour& contour = contours_[number];
    Way way{.contour = number, .is_across = sides[0] * sides[1] == 0};
    for (const int sheet : {0, 1}) {
      const int piece = contour.pieces[sheet], other = contour.pieces[1 - sheet];
      if (sides[sheet] < 0 && t_.pieces[other].is_solid) return;
      way.is_favoured |= sides[sheet] > 0 && may_wear(t_.pieces[piece], t_.pieces[other]);
      if (sides[sheet] == 0 || contour.crossings[sheet].empty()) continue;
      Flood& flood = way.floods.emplace_back(t_, piece, other, sides[sheet]);
      way.sheets.push_back(sheet);
      for (const Crossing& crossing : contour.crossings[sheet]) flood.start_at(crossing);
    }
    if (way.floods.empty()) return;
    queue_.emplace(way.rank(), static_cast<int>(ways_.size()));
    ways_.push_back(std::move(way));
  }

  /// Returns whether it is still in the race.
  bool advance(Way& way) {
    Contour& contour = contours_[way.contour];
    if (contour.is_settled || std::ranges::any_of(way.floods, &Flood::is_too_deep)) return false;
    if (!std::ranges::all_of(way.floods, &Flood::is_done)) {
      for (Flood& flood : way.floods) {
        if (!flood.is_done()) flood.spread();
      }
      if (checked_[way.contour] != result_.floods.size())
        contour.is_settled = is_carried_along(contour);
      checked_[way.contour] = result_.floods.size();
      return true;
    }
    if (way.is_favoured && !is_worn(way)) {
      way.is_favoured = false;
      return true;
    }
    contour.is_settled = true;
    // One that would undo a cheaper one's work waits for the next round.
    if (!is_carried_along(contour) && !clashes(way)) accept(way, contour);
    return false;
  }

  /// For what passes right through a sheet near its rim.
  bool leaves_over_a_rim(const Contour& contour) {
    for (const int sheet : {0, 1}) {
      Flood flood(t_, contour.pieces[sheet], contour.pieces[1 - sheet], 1);
      for (const Crossing& crossing : contour.crossings[sheet]) flood.start_towards_rim(crossing);
      if (flood.samples.empty() || flood.is_too_deep() || goes_round(flood)) continue;
      result_.floods.push_back(std::move(flood));
      return true;
    }
    return false;
  }

  bool is_worn(const Way& way) const {
    return std::ranges::any_of(way.floods, [&](const Flood& flood) {
      const SurfacePiece& figure = t_.pieces[flood.other];
      return may_wear(t_.pieces[flood.piece], figure) &&
             (goes_round(flood) ? !way.is_across : figure.openness < kNearlyClosed);
    });
  }

  /// Whether a way that was accepted moves one of its edges.
  bool is_carried_along(const Contour& contour) const {
    for (const int sheet : {0, 1}) {
      for (const Crossing& c : contour.crossings[sheet]) {
        if (moved_.has_any({&t_.edges[c.edge][0], 2}, contour.pieces[1 - sheet])) return true;
      }
    }
    return false;
  }

  bool clashes(const Way& way) const {
    return std::ranges::any_of(way.floods, [&](const Flood& flood) {
      return std::ranges::any_of(flood.samples, [&](const Flood::Sample& s) {
        return s.ends[0] == s.ends[1] && kept_.has(s.ends[0], flood.other);
      });
    });
  }

  void accept(Way& way, const Contour& contour) {
    for (std::size_t k = 0; k < way.floods.size(); ++k) {
      Flood& flood = way.floods[k];
      const auto is_bulky = [&](int p) {
        return !t_.pieces[p].is_thin() && t_.pieces[p].openness < kNearlyClosed;
      };
      // The nearest face of a block may be one that is flush with the other's. The contour's area
      // is the direction in which their common volume shrinks fastest.
      if (flood.side > 0 && is_bulky(flood.piece) && is_bulky(flood.other) &&
          norm(contour.area) > 0)
        flood.aim((way.sheets[k] == 0 ? 1 : -1) / norm(contour.area) * contour.area);
      for (const int v : flood.kept) kept_.add(v, flood.other);
      for (const Flood::Sample& sample : flood.samples) {
        result_.tangled.add(sample.ends[0], flood.other);
        if (sample.ends[0] == sample.ends[1]) moved_.add(sample.ends[0], flood.other);
      }
      result_.floods.push_back(std::move(flood));
    }
  }

  using Entry = std::pair<double, int>;

  const Tangle& t_;
  std::vector<Contour> contours_;
  /// For each: how many floods had been accepted when it was last found not to be carried along.
  std::vector<std::size_t> checked_ = std::vector<std::size_t>(contours_.size(), 0);
  std::vector<Way> ways_;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue_;
  Marks moved_, kept_;
  WaysOut result_;
};

}  // namespace

bool may_wear(const SurfacePiece& garment, const SurfacePiece& figure) {
  return garment.is_thin() && figure.is_rigid && !figure.is_solid && figure.openness < kHasAnInside;
}

bool goes_round(const Flood& flood) { return flood.agreement() < kRound; }

WaysOut find_ways_out(const Tangle& tangle, const std::vector<Crossing>& crossings,
                      bool tries_rims) {
  return Race(tangle, crossings, tries_rims).run();
}

}  // namespace agipc::detail
