#include "sim/kinematics/poses.hpp"

namespace agipc::detail {
namespace {

/// The linear map that takes the edges of a tet at `from` to those at `to`.
Mat3 map_between(const Tet& tet, const std::vector<Vec3>& from, const std::vector<Vec3>& to) {
  return transpose(inverse(edge_rows(from, tet)) * edge_rows(to, tet));
}

Vec3 middle_of(const Tet& tet, const std::vector<Vec3>& values) {
  return (values[tet[0]] + values[tet[1]] + values[tet[2]] + values[tet[3]]) / 4;
}

Pose pose_of_body(const Model& model, const std::vector<Vec3>& x, int body) {
  const auto [first, count] = model.ranges[body];
  double total = 0;
  Vec3 from{}, to{};
  Mat3 spread{};
  std::optional<int> origin;
  for (const int v : Span<const int>(model.place).subspan(first, count)) {
    const Vertex& vertex = model.vertices[v];
    if (const int c = vertex.control; c >= 0) {
      const Tet tet{c, c + 1, c + 2, c + 3};
      const Mat3 turn = rotation_near(map_between(tet, model.rest, x));
      return {turn, middle_of(tet, x) - turn * middle_of(tet, model.rest)};
    }
    if (vertex.script == Vertex::kStill) continue;
    origin = origin.value_or(v);
    const double weight = vertex.mass > 0 ? vertex.mass : 1;  // an obstacle has none
    const Vec3 before = model.rest[v] - model.rest[*origin], after = x[v] - x[*origin];
    total += weight;
    from += weight * before;
    to += weight * after;
    spread += weight * outer(after, before);
  }
  if (!origin) return {};
  // A straight rod has no turn about itself, and takes the least.
  constexpr double kPadding = 1e-12;
  spread = spread - (1 / total) * outer(to, from);
  const Mat3 turn =
      rotation_near(spread + kPadding * sqrt(squared_norm(spread)) * Mat3::identity());
  return {turn, x[*origin] + to / total - turn * (model.rest[*origin] + from / total)};
}

}  // namespace

const Pose& checked(const Pose& pose) {
  constexpr double kSquaredError = 1e-6;
  const Mat3& r = pose.rotation;
  require(is_finite(squared_norm(r)) && is_finite(pose.translation), "pose is not finite");
  require(squared_norm(transpose(r) * r - Mat3::identity()) < kSquaredError && determinant(r) > 0,
          "pose.rotation is not a rotation: it stretches or mirrors");
  return pose;
}

Mat3 rotation_near(const Mat3& linear) {
  const Svd<> fit = svd(linear);
  return fit.sigma[0] > 0 ? transpose(fit.u) * fit.v : Mat3::identity();
}

std::vector<Pose> poses_at(const Model& model, const std::vector<Vec3>& x) {
  std::vector<Pose> poses;
  for (int b = 0; b < std::ssize(model.ranges); ++b) poses.push_back(pose_of_body(model, x, b));
  return poses;
}

std::vector<Vec3> moved_to(const Model& model, const std::vector<Vec3>& x,
                           const std::vector<Pose>& now,
                           const std::vector<std::optional<Pose>>& wanted) {
  std::vector<Vec3> result;
  for (std::size_t b = 0; b < wanted.size(); ++b) {
    const std::optional<Pose>& pose = wanted[b];
    const Pose move = pose ? composed(*pose, inverted(now[b])) : Pose{};
    const auto [first, count] = model.ranges[b];
    for (const int v : Span<const int>(model.place).subspan(first, count)) {
      const Vertex& vertex = model.vertices[v];
      result.push_back(!pose || vertex.script == Vertex::kStill ? x[v]
                       : vertex.control >= 0                    ? applied(*pose, model.rest[v])
                                                                : applied(move, x[v]));
    }
  }
  return result;
}

}  // namespace agipc::detail
