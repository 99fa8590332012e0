#include "contact/flood.hpp"

#include "contact/kinks.hpp"

namespace agipc::detail {
namespace {

constexpr int kLongestWalk = 256;  ///< in faces
/// A point is under a face, and not beside it, if the cosine to its normal is this at least.
constexpr double kUnder = 0.3;
/// An edge whose end is not under is tried at 1/2, 1/4, ... of the way there, so many times.
constexpr int kEdgeSamples = 6;

}  // namespace

Vec3 Flood::place_of(const Edge& ends, double along) const {
  return t_->x[ends[0]] + along * (t_->x[ends[1]] - t_->x[ends[0]]);
}

/// Of the faces that share the nearest point, the one that faces it most tells the side.
Foot Flood::walk(const Vec3& point, int face, const Edge& ends) const {
  constexpr double kSame = 1e-9;
  Foot best = t_->foot_on(face, point);
  const auto facing = [&](const Foot& foot) { return fabs(dot(t_->normal(foot.face), foot.gap)); };
  for (int step = 0, from = -1; step < kLongestWalk && best.face != from; ++step) {
    from = best.face;
    for (const int corner : t_->faces[from]) {
      for (const int f : t_->faces_at[corner]) {
        if (f == from || std::ranges::find_first_of(ends, t_->faces[f]) != ends.end()) continue;
        const Foot foot = t_->foot_on(f, point);
        const double distance = norm(foot.gap), least = norm(best.gap);
        if (distance < (1 - kSame) * least ||
            (distance <= (1 + kSame) * least && facing(foot) > facing(best)))
          best = foot;
      }
    }
  }
  return best;
}

std::optional<Flood::Sample> Flood::sample_at(const Edge& ends, double along, int face) const {
  const Foot foot = walk(place_of(ends, along), face, ends);
  const Vec3 direction = side * t_->normal(foot.face);
  const double below = -dot(direction, foot.gap);
  if (!(below > kUnder * norm(foot.gap))) return std::nullopt;
  bool is_at_rim = true;
  for (int k = 0; k < 3; ++k)
    is_at_rim &= foot.weights[k] == 0 || t_->is_on_rim[t_->faces[foot.face][k]] != 0;
  const double beside = norm(foot.gap + below * direction);
  if (is_at_rim && beside > t_->radius(ends[0]) + t_->gap(ends[0])) return std::nullopt;
  return Sample{ends, along, foot, direction, below};
}

void Flood::add(const Sample& sample) {
  constexpr double kEdgeShare = 0.25;  // of a vertex's area
  const int v = sample.ends[0];
  const bool is_vertex = v == sample.ends[1];
  if (is_vertex && !flooded_.insert(v).second) return;
  const double area = (is_vertex ? 1 : kEdgeShare) * t_->areas[v];
  samples.push_back(sample);
  cost += area * (sample.depth + t_->gap(v));
  depth = greater(depth, sample.depth);
  pull_ += area * sample.direction;
  area_ += area;
}

void Flood::start_at(const Crossing& crossing) {
  const Edge& edge = t_->edges[crossing.edge];
  const Vec3 out = side * t_->normal(crossing.face);
  const int under = dot(out, t_->x[edge[1]] - t_->x[edge[0]]) < 0 ? 1 : 0;
  is_kinked |= is_kink(*t_, crossing);
  kept.push_back(edge[1 - under]);
  if (const auto end = sample_at({edge[under], edge[under]}, 0, crossing.face)) return add(*end);
  Sample deepest{edge, crossing.along, t_->foot_on(crossing.face, crossing.place), out, 0};
  for (int k = 1; k <= kEdgeSamples; ++k) {
    const auto found =
        sample_at(edge, crossing.along + ldexp(under - crossing.along, -k), crossing.face);
    if (found && found->depth > deepest.depth) deepest = *found;
  }
  add(deepest);
}

void Flood::start_anywhere() {
  const SurfacePiece& own = t_->pieces[piece];
  for (const int v : own.points.within(own.box(), 0)) {
    double reach = kInfinity;
    int nearest = -1;
    t_->pieces[other].faces.search(Bounds::of(t_->x[v]), reach, [&](int f) {
      const double distance = norm(t_->foot_on(f, t_->x[v]).gap);
      if (distance >= reach || !t_->is_triangle(f)) return;
      reach = distance;
      nearest = f;
    });
    if (const auto found = nearest < 0 ? std::nullopt : sample_at({v, v}, 0, nearest)) add(*found);
    if (is_too_deep()) break;
  }
  next_ = samples.size();
}

void Flood::start_towards_rim(const Crossing& crossing) {
  double reach = t_->depth_limit(piece, other);
  std::optional<Foot> nearest;
  t_->pieces[other].edges.search(Bounds::of(crossing.place), reach, [&](int e) {
    if (t_->faces_along[e].size() != 1) return;
    const Edge& rim = t_->edges[e];
    const double along =
        project_on_segment(crossing.place - t_->x[rim[0]], t_->x[rim[1]] - t_->x[rim[0]]);
    const Vec3 point = place_of(rim, along), gap = crossing.place - point;
    if (norm(gap) > reach || norm(gap) == 0) return;
    reach = norm(gap);
    nearest = t_->foot_on(t_->faces_along[e][0], point);
    nearest->gap = gap;
  });
  if (!nearest) {
    depth = kInfinity;
    return;
  }
  add({t_->edges[crossing.edge], crossing.along, *nearest, -nearest->gap / reach, reach});
}

void Flood::spread() {
  const Sample from = samples[next_++];
  if (from.ends[0] != from.ends[1]) return;
  for (const int v : t_->neighbours[from.ends[0]]) {
    const Triangle& face = t_->faces[from.foot.face];
    if (flooded_.contains(v) || !t_->may_collide({&v, 1}, {&face[0], 3})) continue;
    if (const auto found = sample_at({v, v}, 0, from.foot.face)) add(*found);
  }
}

void Flood::aim(const Vec3& direction) {
  constexpr double kOnEdge = 1e-9;  // of the ray's length, so that none slips between two faces
  const double limit = t_->depth_limit(piece, other);
  std::vector<Sample> aimed;
  for (Sample sample : samples) {
    const Vec3 point = place_of(sample.ends, sample.along);
    // One that is on the surface has no depth, whichever way that faces.
    double least = sample.depth > 0 ? kInfinity : 0;
    const Bounds ray = Bounds::of(point) + Bounds::of(point + limit * direction);
    t_->pieces[other].faces.search(ray, 0, [&](int f) {
      const Vec3 normal = t_->normal(f);
      if (!(dot(normal, direction) > 0) ||
          std::ranges::find_first_of(sample.ends, t_->faces[f]) != sample.ends.end())
        return;
      const double length = dot(normal, t_->x[t_->faces[f][0]] - point) / dot(normal, direction);
      if (length < 0 || length >= least) return;
      const Foot foot = t_->foot_on(f, point + length * direction);
      if (norm(foot.gap) > kOnEdge * limit) return;
      least = length;
      sample.foot = foot;
    });
    if (least > limit) return;
    aimed.push_back({sample.ends, sample.along, sample.foot, direction, least});
  }
  samples = std::move(aimed);
  for (const Sample& sample : samples) depth = greater(depth, sample.depth);
}

Demand Flood::demand(const Sample& s, double share) const {
  const Triangle& face = t_->faces[s.foot.face];
  const Vec3 &out = s.direction, &w = s.foot.weights;
  const int v = s.ends[0];
  return {
      {v, s.ends[1], face[0], face[1], face[2]},
      {(1 - s.along) * out, s.along * out, -w[0] * out, -w[1] * out, -w[2] * out},
      s.depth + t_->radius(v) + t_->radius(face[0]) + share * lesser(t_->gap(v), t_->gap(face[0]))};
}

}  // namespace agipc::detail
