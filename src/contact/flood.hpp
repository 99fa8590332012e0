// The part of a surface that is on the wrong side of another.
#pragma once

#include "contact/tangle_search.hpp"

namespace agipc::detail {

/// It spreads from the edges that cross, over the vertices that are under the other surface. Each
/// finds its nearest point there by walking on from its neighbour's, so a sheet can be under
/// itself, and what has gone right through a thin part is still under the side that it entered.
class Flood {
 public:
  /// A point on an edge, or a vertex if the ends are the same.
  struct Sample {
    Edge ends;
    double along;
    Foot foot;
    Vec3 direction;  ///< out
    double depth;
  };

  /// It is to end on the side that the other's normals face if `side` is 1, and behind if -1.
  Flood(const Tangle& tangle, int own_piece, int other_piece, int wanted_side)
      : piece(own_piece), other(other_piece), side(wanted_side), t_(&tangle) {}

  int piece, other, side;
  std::vector<Sample> samples;
  /// The ends of the crossing edges that are on the right side.
  std::vector<int> kept;
  double cost = 0;  ///< a volume to be swept
  double depth = 0;
  bool is_kinked = false;  ///< it starts at a kink

  void start_at(const Crossing& crossing);
  /// For a piece that is under the other throughout.
  void start_anywhere();
  /// In place of `start_at`: the crossing is to leave over the other's nearest rim.
  void start_towards_rim(const Crossing& crossing);
  bool is_done() const { return next_ == samples.size(); }
  /// Visits the neighbours of one more sample.
  void spread();
  bool is_too_deep() const { return depth > t_->depth_limit(piece, other); }
  /// 1 if all of it leaves the same way, and near 0 if it goes round the other.
  double agreement() const { return area_ > 0 ? norm(pull_) / area_ : 1; }

  /// Makes all leave a closed surface in one direction, if none is too deep that way.
  void aim(const Vec3& direction);
  /// `share` is of the gap.
  Demand demand(const Sample& sample, double share) const;

 private:
  Vec3 place_of(const Edge& ends, double along) const;
  Foot walk(const Vec3& point, int face, const Edge& ends) const;
  std::optional<Sample> sample_at(const Edge& ends, double along, int face) const;
  void add(const Sample& sample);

  const Tangle* t_;
  std::unordered_set<int> flooded_;
  std::size_t next_ = 0;
  Vec3 pull_{};
  double area_ = 0;
};

}  // namespace agipc::detail
