// The ways that pins and obstacles take through a time step.
#pragma once

#include <optional>
#include <vector>

#include "sim/engine/engine.hpp"

namespace agipc::detail {

/// The rotation that takes points most nearly to their targets, each about their mean. Points in a
/// line leave the turn about it open, and get the least.
Mat3 nearest_rotation(const std::vector<Vec3>& points, const std::vector<Vec3>& targets);

/// A steady turn about a fixed line, with a steady slide along it. Any rigid move is one.
struct Screw {
  Vec3 turn{}, pivot{}, slide{};

  /// The one that takes points most nearly to their targets, by at most half a turn.
  static Screw between(const std::vector<Vec3>& points, const std::vector<Vec3>& targets);
  /// The pose from which `share` of this screw leads to `end`.
  Pose before(const Pose& end, double share) const;
};

/// Scripted vertices move in straight lines, which follow a turn only if it is small. This cuts a
/// step into substeps with small turns.
class ScriptPaths {
 public:
  explicit ScriptPaths(const Model& model) : poses(model.scripts.size()), reached_(poses.size()) {}

  /// What `move_pin` and `move_obstacle` have put in place of each script.
  std::vector<std::optional<Pose>> poses;

  /// Plans the step that starts at `time`. The result refers to this and to the model.
  ScriptPlan plan(const Model& model, AnyEngine& engine, double time, double dt);
  /// After the step has succeeded.
  void arrive() { reached_ = poses; }
  /// After the vertices have been put somewhere else.
  void forget_places() { reached_.assign(poses.size(), std::nullopt); }

 private:
  ScriptTarget target(const Script& script, int part, int parts) const;

  double time_ = 0, dt_ = 0;
  bool has_turns_ = false;
  std::vector<int> substeps_;
  std::vector<Screw> screws_;
  /// Only saves a look at the positions, so no result depends on it.
  std::vector<std::optional<Pose>> reached_;
};

}  // namespace agipc::detail
