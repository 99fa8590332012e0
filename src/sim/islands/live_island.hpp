// An island with its engine, and how its state relates to the whole model's.
#pragma once

#include "sim/islands/drives.hpp"
#include "sim/islands/excerpt.hpp"

namespace agipc::detail {

class LiveIsland {
 public:
  /// Its state is that of the start. The first two must outlive it.
  LiveIsland(const Bodies& bodies, const Obstacles& obstacles, const Platform& platform,
             Island members);
  /// With an engine of the whole model, of which it must be all.
  LiveIsland(const Bodies& bodies, const Obstacles& obstacles, Island members,
             std::unique_ptr<Engine> whole);

  /// Whether it is the model as it is, so that it needs no excerpt.
  static bool is_whole(const Bodies& bodies, const Island& island);
  bool is_whole() const { return is_whole(bodies_, members_); }

  const Island& members() const { return members_; }
  Engine& engine() { return *engine_; }
  int rows() const { return rows_; }
  /// A vertex of the whole model, on the same body if the row has none of its own.
  int source(int row) const;
  /// Whether its obstacles have rows if and only if they need them now.
  bool suits_obstacles() const;

  /// The rows' values, from those of the whole model. `pose_of(body)` places carried obstacles.
  std::vector<Vec3> positions_from(Span<const Vec3> x,
                                   const std::function<Pose(int)>& pose_of) const;
  void load(const SavedState& whole, double history_dt);
  void load(const Controls& controls);
  /// The joint is the whole model's, and one of its own.
  void set_motor(int joint, const Motor& motor);

  /// Writes the items of its free bodies to one of the whole model's arrays.
  void store(const std::string& name, std::vector<double>& whole) const;
  /// The same for `Engine::aggregates`, with numbers from `first` on. If it was at rest, each row
  /// is its own.
  void store_aggregates(std::vector<int>& whole, int first, bool was_solved) const;
  void store_joints(std::vector<JointReading>& whole) const;
  double history_dt() const;

 private:
  /// Calls `visit(own, whole, length)` with the first indices of each of its free bodies' items.
  template <class Visit>
  void for_items(const StateArray& array, int whole_size, const Visit& visit) const;
  bool is_free(int row) const;
  IslandLinks links() const;
  void follow_controls(Span<Vec3> values) const;

  const Bodies& bodies_;
  const Obstacles& obstacles_;
  Island members_;
  Sources sources_;  ///< empty if it is whole
  int rows_;
  std::unique_ptr<Engine> engine_;
};

}  // namespace agipc::detail
