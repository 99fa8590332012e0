#include "command/tracks.hpp"

#include "sim/kinematics/poses.hpp"

namespace agipc::command {
namespace {

/// Of a body's size: the error that single precision has anyway, and twice the strain that an
/// affine body of the default rigidity may have.
constexpr double kUnseen = 1e-7, kAffineStrain = 2e-3;

std::vector<Vec3> points_of(const Track& track, const std::vector<Vec3>& frame) {
  std::vector<Vec3> points;
  for (const int v : track.vertices) points.push_back(frame[v]);
  return points;
}

Vec3 mean_point(const std::vector<Vec3>& points) {
  Vec3 sum{};
  for (const Vec3& point : points) sum += point;
  return sum / std::max(1.0, static_cast<double>(points.size()));
}

void follow(Track& track, const std::vector<Vec3>& rest, const std::vector<Vec3>& x, double slack) {
  const Vec3 center = mean_point(x);
  Mat3 spread{};
  for (std::size_t v = 0; v < x.size(); ++v) spread += outer(x[v] - center, rest[v] - track.center);
  const Pose pose{detail::rotation_near(spread), center};
  double reach = 0, moved = 0, strayed = 0;
  for (std::size_t v = 0; v < x.size(); ++v) {
    const Vec3 arm = rest[v] - track.center;
    reach = std::max(reach, norm(arm));
    moved = std::max(moved, norm(x[v] - rest[v]));
    strayed = std::max(strayed, norm(pose.rotation * arm + pose.translation - x[v]));
  }
  if (moved > kUnseen * reach) track.kind = Track::Kind::rigid;
  if (moved > kUnseen * reach && strayed > slack * reach) track.kind = Track::Kind::deforming;
  track.poses.push_back(pose);
}

}  // namespace

Tracks::Tracks(const Recording& run) {
  for (const Recording::Part& body : run.bodies) {
    Track& track = of_bodies.emplace_back();
    std::vector<int>& own = track.vertices;
    for (const Triangle& t : body.faces) own.insert(own.end(), t.begin(), t.end());
    for (const Edge& segment : body.segments) own.insert(own.end(), segment.begin(), segment.end());
    std::ranges::sort(own);
    own.erase(std::unique(own.begin(), own.end()), own.end());
    track.center = mean_point(points_of(track, run.rest));
  }
  for (const int step : run.steps) {
    const std::vector<Vec3> x = run.positions(step);
    for (const Vec3& point : x) box = box + detail::Bounds::of(point);
    for (std::size_t b = 0; b < of_bodies.size(); ++b) {
      Track& track = of_bodies[b];
      if (track.kind == Track::Kind::deforming || track.vertices.empty()) continue;
      follow(track, points_of(track, run.rest), points_of(track, x),
             run.bodies[b].is_affine ? kAffineStrain : kUnseen);
    }
  }
  for (Track& track : of_bodies) {
    if (track.kind != Track::Kind::rigid) track.poses = {};
  }
}

std::vector<Vec3> square_of(const Plane& plane, const detail::Bounds& box) {
  const Vec3 normal = plane.normal / norm(plane.normal), middle = (box.low + box.high) / 2;
  const Vec3 center = middle - dot(middle - plane.point, normal) * normal;
  const Vec3 u = norm(box.high - box.low) * detail::perpendicular(normal), v = cross(normal, u);
  return {center - u - v, center + u - v, center + u + v, center - u + v};
}

}  // namespace agipc::command
