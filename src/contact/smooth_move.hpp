// The least and smoothest move that meets some demands.
#pragma once

#include "contact/tangle.hpp"

namespace agipc::detail {

/// A vertex moves by its own part, which is smooth over its piece, and with its *cluster*: a solid
/// or some linked rigid bodies that nothing holds. Sheets and rods give way first, then clusters,
/// and only then does a solid dent.
class SmoothMove {
 public:
  explicit SmoothMove(const Tangle& tangle);

  /// The same for all pieces of a cluster.
  int cluster_of(int piece) const { return clusters_[piece]; }
  bool can_move(int v) const { return bends(v) || slides_[clusters_[t_.piece_of[v]]] != 0; }

  /// Lets go of the held vertices of a demand that the others could hardly meet, or have not.
  void release_for(const Demand& demand, bool is_overdue);

  /// Of each vertex. `depths` has the largest shortfall on each piece. No tet is inverted.
  std::vector<Vec3> solve(std::vector<Demand> demands, const std::vector<double>& depths) const;

 private:
  class Problem;

  bool bends(int v) const {
    return freedoms_[v] == Freedom::free && !t_.pieces[t_.piece_of[v]].is_rigid;
  }
  /// Adds a demand for each tet that the move would crush, and returns whether there is one.
  bool guard_tets(const std::vector<Vec3>& move, std::vector<Demand>& demands) const;

  const Tangle& t_;
  std::vector<Freedom> freedoms_;
  std::vector<int> clusters_;
  std::vector<Flag> slides_;
  std::vector<double> cluster_stiffnesses_;
  std::vector<Edge> springs_;
  std::vector<double> spacings_;  ///< the mean squared length of the springs at each vertex
};

}  // namespace agipc::detail
