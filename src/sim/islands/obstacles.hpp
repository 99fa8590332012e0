// Moves the obstacles, which many islands may share, on the host.
#pragma once

#include <optional>

#include "sim/islands/bodies.hpp"

namespace agipc::detail {

/// The last substep of an obstacle. `after` holds if it moves, and `before` if that is not its
/// first.
struct ObstacleMove {
  ScriptTarget before{{}, false}, after{{}, false};
  double dt = 1;
};

/// The arrays of positions and velocities are the whole model's.
class Obstacles {
 public:
  /// At rest. `bodies` must outlive it.
  explicit Obstacles(const Bodies& bodies);

  /// The bodies that are obstacles.
  const std::vector<int>& all() const { return all_; }
  /// Whether its vertices have been put where no known pose has them, so that they need rows.
  bool is_loose(int body) const { return bodies_.is_obstacle(body) && !states_[body].pose; }
  /// The identity if it is loose.
  Pose pose(int body) const { return states_[body].pose.value_or(Pose{}); }
  /// One of four that carry its mesh, at rest.
  Vec3 control_point(int body, int k) const;

  /// The first of `likely`, its pose now and the identity that puts a body at x.
  std::optional<Pose> pose_at(int body, Span<const Vec3> x, const Pose& likely) const;
  /// After the vertices have been put at x.
  void place(int body, Span<const Vec3> x, const Pose& likely);

  /// Finds which of them move in this step.
  void begin_step(const ScriptPlan& plan, Span<const Vec3> x);
  bool moves(int body) const { return states_[body].moves; }
  /// The box that it stays in, if the step has so many substeps.
  BoundingBox sweep(int body, const ScriptPlan& plan, int substeps) const;
  /// One for each script of the model.
  std::vector<ObstacleMove> last_moves(const ScriptPlan& plan, double dt) const;
  /// After their velocities were set.
  void note_speeds();
  void end_step(const ScriptPlan& plan, double dt, Span<Vec3> x, Span<Vec3> v);

 private:
  struct State {
    std::optional<Pose> pose;
    BoundingBox rest_box, box;
    bool moves = false;
    bool has_speed = true;  ///< its velocities may not be zero
  };

  int script_of(int body) const { return bodies_.scripts[body][0]; }
  /// Of its visible vertices and then its hidden ones.
  std::vector<Vec3> positions(int body, const ScriptTarget& target) const;
  ObstacleMove last_move(int body, const ScriptPlan& plan, double dt) const;
  BoundingBox box_at(int body, const ScriptTarget& target) const;

  const Bodies& bodies_;
  std::vector<int> all_;
  std::vector<State> states_;  ///< by body
};

}  // namespace agipc::detail
