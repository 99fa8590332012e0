#include "sim/islands/obstacles.hpp"

namespace agipc::detail {
namespace {

bool are_equal(const Pose& a, const Pose& b) {
  return a.rotation == b.rotation && a.translation == b.translation;
}

}  // namespace

Obstacles::Obstacles(const Bodies& bodies) : bodies_(bodies), states_(bodies.size()) {
  for (int b = 0; b < bodies.size(); ++b) {
    if (!bodies.is_obstacle(b)) continue;
    all_.push_back(b);
    const BoundingBox box = bodies.bounds(b, bodies.model.rest);
    states_[b] = {Pose{}, box, box};
  }
}

Vec3 Obstacles::control_point(int body, int k) const {
  const BoundingBox& box = states_[body].rest_box;
  const double size = box.low == box.high ? bodies_.model.scene_size : max_norm(box.high - box.low);
  Vec3 point = (box.low + box.high) / 2;
  if (k > 0) point[k - 1] += size / 2;
  return point;
}

std::vector<Vec3> Obstacles::positions(int body, const ScriptTarget& target) const {
  const Body& given = bodies_.scene.bodies[body];
  const ShapeBlend shape = given.sequence.empty() ? ShapeBlend{} : shape_at(given, -1, target.time);
  const Span<const int> vertices = bodies_.vertices[body];
  std::vector<Vec3> x(vertices.size());
  for (int k = 0; k < vertices.size(); ++k) {
    const Vertex& vertex = bodies_.model.vertices[vertices[k]];
    const Vec3 point = k < shape.to.size() ? shape[k] : bodies_.model.rest[vertices[k]];
    x[k] = vertex.script == Vertex::kStill ? vertex.rest : posed(target.pose, point);
  }
  return x;
}

std::optional<Pose> Obstacles::pose_at(int body, Span<const Vec3> x, const Pose& likely) const {
  const Span<const int> vertices = bodies_.vertices[body];
  for (const Pose& guess : {likely, pose(body), Pose{}}) {
    const auto is_there = [&](int v) {
      const Vertex& vertex = bodies_.model.vertices[v];
      return vertex.script == Vertex::kStill || x[v] == posed(guess, vertex.rest);
    };
    if (std::ranges::all_of(vertices, is_there)) return guess;
  }
  return std::nullopt;
}

void Obstacles::place(int body, Span<const Vec3> x, const Pose& likely) {
  State& state = states_[body];
  state.has_speed = true;
  if (!bodies_.scene.bodies[body].sequence.empty()) {
    state.pose = likely;
    state.box = bodies_.bounds(body, x);
    return;
  }
  state.pose = pose_at(body, x, likely);
  state.box = state.pose ? box_at(body, {*state.pose, true}) : bodies_.bounds(body, x);
}

BoundingBox Obstacles::box_at(int body, const ScriptTarget& target) const {
  BoundingBox box = BoundingBox::none();
  if (bodies_.mesh[body] >= 0) {
    for (const Vec3& x : bodies_.meshes->cover(bodies_.mesh[body]))
      box = box + BoundingBox::of(posed(target.pose, x));
    return box;
  }
  const std::vector<Vec3> x = positions(body, target);
  const Span<const int> visible = bodies_.visible(body);
  for (int k = 0; k < visible.size(); ++k) {
    if (bodies_.model.vertices[visible[k]].script != Vertex::kStill)
      box = box + BoundingBox::of(x[k]);
  }
  return box;
}

void Obstacles::begin_step(const ScriptPlan& plan, Span<const Vec3> x) {
  for (const int body : all_) {
    State& state = states_[body];
    const int script = script_of(body);
    const ScriptTarget end = plan.target(script, 0, 1);
    state.moves = !state.pose || !are_equal(*state.pose, end.pose) || plan.substeps(script) > 1;
    if (state.moves || bodies_.scene.bodies[body].sequence.empty()) continue;
    state.moves = !std::ranges::equal(positions(body, end), bodies_.vertices[body], {}, {},
                                      [&](int v) { return x[v]; });
  }
}

BoundingBox Obstacles::sweep(int body, const ScriptPlan& plan, int substeps) const {
  BoundingBox box = states_[body].box;
  for (int k = 0; k < substeps && moves(body); ++k)
    box = box + box_at(body, plan.target(script_of(body), k, substeps));
  return bodies_.padded(body, box);
}

ObstacleMove Obstacles::last_move(int body, const ScriptPlan& plan, double dt) const {
  const int script = script_of(body), substeps = plan.substeps(script);
  ObstacleMove move{plan.target(script, greater(substeps - 2, 0), substeps), plan.end(script),
                    dt / substeps};
  move.before.holds = substeps > 1;
  move.after.holds = moves(body);
  return move;
}

std::vector<ObstacleMove> Obstacles::last_moves(const ScriptPlan& plan, double dt) const {
  std::vector<ObstacleMove> list(bodies_.model.scripts.size());
  for (const int body : all_) list[script_of(body)] = last_move(body, plan, dt);
  return list;
}

void Obstacles::note_speeds() {
  for (const int body : all_) states_[body].has_speed = true;
}

void Obstacles::end_step(const ScriptPlan& plan, double dt, Span<Vec3> x, Span<Vec3> v) {
  for (const int body : all_) {
    State& state = states_[body];
    const Span<const int> vertices = bodies_.vertices[body];
    if (std::exchange(state.has_speed, state.moves)) {
      for (const int i : vertices) v[i] = {};
    }
    if (!state.moves) continue;
    // The velocity is that of the last substep, which for a straight move is the whole step's.
    const ObstacleMove move = last_move(body, plan, dt);
    const std::vector<Vec3> after = positions(body, move.after);
    const std::vector<Vec3> before =
        move.before.holds ? positions(body, move.before) : std::vector<Vec3>();
    for (int k = 0; k < vertices.size(); ++k) {
      const int i = vertices[k];
      if (bodies_.model.vertices[i].script == Vertex::kStill) continue;
      v[i] = (after[k] - (move.before.holds ? before[k] : x[i])) / move.dt;
      x[i] = after[k];
    }
    place(body, x, move.after.pose);
  }
}

}  // namespace agipc::detail
