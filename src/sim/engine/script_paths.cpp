#include "sim/engine/script_paths.hpp"

#include "agipc/core/detail/decompose.hpp"

namespace agipc::detail {
namespace {

/// In a substep. The chord of this turn shortens a radius by 2%.
constexpr double kLargestTurn = kPi / 8;
/// A turn that is a whole number of those, but for round-off, takes no further substep.
constexpr double kTurnSlack = 1e-9;
/// Bounds the work of a step, whatever the script.
constexpr double kMostSubsteps = 4096;
/// Of the spread of the points: it picks the least turn where they leave one open.
constexpr double kPadding = 1e-5;

/// The axis times the angle.
Vec3 turn_of(const Mat3& r) {
  const Vec3 sines{r[2][1] - r[1][2], r[0][2] - r[2][0], r[1][0] - r[0][1]};
  const double angle = atan2(norm(sines), trace(r) - 1);
  if (angle < 2) return angle > 0 ? angle / norm(sines) * sines : Vec3{};
  const Vec3 axis = eigenvectors(r + transpose(r))[0];
  return (dot(axis, sines) < 0 ? -angle : angle) * axis;
}

Vec3 mean_of(const std::vector<Vec3>& points) {
  Vec3 mean{};
  for (const Vec3& point : points) mean += point / static_cast<double>(points.size());
  return mean;
}

}  // namespace

Mat3 nearest_rotation(const std::vector<Vec3>& points, const std::vector<Vec3>& targets) {
  const Vec3 from = mean_of(points), to = mean_of(targets);
  Mat3 spread{};
  for (std::size_t i = 0; i < points.size(); ++i)
    spread += outer(targets[i] - to, points[i] - from);
  const Svd<> fit = svd(spread + kPadding * sqrt(squared_norm(spread)) * Mat3::identity());
  return fit.sigma[0] > 0 ? transpose(fit.u) * fit.v : Mat3::identity();
}

Screw Screw::between(const std::vector<Vec3>& points, const std::vector<Vec3>& targets) {
  const Vec3 from = mean_of(points), to = mean_of(targets);
  const Vec3 turn = turn_of(nearest_rotation(points, targets));
  if (norm(turn) <= kLargestTurn) return {};
  const Vec3 axis = turn / norm(turn), slide = dot(axis, to - from) * axis,
             across = to - from - slide;
  return {turn, from + 0.5 * (across + cross(axis, across) / tan(norm(turn) / 2)), slide};
}

Pose Screw::before(const Pose& end, double share) const {
  const Mat3 back = rotation(-share * turn);
  return {back * end.rotation, back * (end.translation - pivot) + pivot - share * slide};
}

ScriptPlan ScriptPaths::plan(const Model& model, AnyEngine& engine, double time, double dt) {
  time_ = time;
  dt_ = dt;
  screws_.assign(poses.size(), {});
  substeps_.assign(poses.size(), 1);
  has_turns_ = false;
  std::vector<Vec3> x, points, ends;
  for (int s = 0; s < std::ssize(poses); ++s) {
    const Script& script = model.scripts[s];
    if (time + dt / 2 >= script.until) continue;
    const std::optional<Pose>&pose = poses[s], &reached = reached_[s];
    double angle = 0;
    if (!pose) {
      angle = script.turn_between(time, time + dt);
    } else if (!reached ||
               squared_norm(pose->rotation - reached->rotation) > square(kLargestTurn / 2)) {
      if (x.empty()) x = engine.positions();
      points.clear();
      ends.clear();
      const VertexRange range = model.ranges[script.body];
      const Span<const int> moved =
          script.frame[0] >= 0 ? Span<const int>(&script.frame[0], 4)
                               : Span<const int>(model.place).subspan(range.first, range.count);
      for (const int v : moved) {
        if (model.vertices[v].script != s) continue;
        points.push_back(x[v]);
        ends.push_back(pose->rotation * model.vertices[v].start() + pose->translation);
      }
      screws_[s] = Screw::between(points, ends);
      angle = norm(screws_[s].turn);
    }
    substeps_[s] =
        static_cast<int>(clamp(ceil(angle / kLargestTurn - kTurnSlack), 1.0, kMostSubsteps));
    has_turns_ = has_turns_ || substeps_[s] > 1;
  }
  return {
      [this](int s) { return substeps_[s]; },
      [this, &model](int s, int part, int parts) { return target(model.scripts[s], part, parts); }};
}

ScriptTarget ScriptPaths::target(const Script& script, int part, int parts) const {
  const double done = (part + 1.0) / parts;
  const ScriptTarget end = script_target(script, time_, dt_);
  const std::optional<Pose>& pose = poses[script.id];
  const Screw& screw = screws_[script.id];
  if (!pose && has_turns_)
    return {script.pose_at(time_ + done * dt_), end.holds, 1, time_ + done * dt_};
  if (pose && norm(screw.turn) > 0 && part + 1 < parts)
    return {screw.before(*pose, 1 - done), end.holds, 1, time_ + done * dt_};
  return {pose.value_or(end.pose), end.holds, 1.0 / (parts - part), time_ + dt_};
}

}  // namespace agipc::detail
