#include "sim/model/start.hpp"

#include <fmt/format.h>

#include "agipc/step/barrier_calibration.hpp"
#include "sim/scene/prepare.hpp"

namespace agipc::detail {
namespace {

constexpr double kTouching = experimental::BarrierCalibration::kTouching;
/// How far a surface is drawn back, over `dhat`. Two of them leave a gap that the barrier can ease.
constexpr double kInset = 0.25;
/// An inset may strain a cell, or close an edge, by this much.
constexpr double kLargestStrain = 0.2;
/// Of the spread of a vertex's normals: it picks the shortest move where faces are nearly parallel.
constexpr double kNormalPadding = 0.003;
/// Over the inset. A cube's corner needs √3, and a spike would need any amount.
constexpr double kLongestMove = 1.9;

BodyType type_at(const Scene& scene, const Model& model, int v) {
  return scene.bodies[model.vertices[v].body].type;
}

bool is_within_a_body(const Model& model, const ContactPair& pair) {
  return pair.plane < 0 &&
         model.vertices[pair.vertices[0]].body == model.vertices[pair.vertices[3]].body;
}

/// For each vertex, the move that takes all of its faces inwards by 1, as nearly as can be.
std::vector<Vec3> inward_moves(const Model& model) {
  std::vector<Mat3> spreads(model.size(), Mat3{});
  std::vector<Vec3> moves(model.size(), Vec3{});
  for (const Triangle& t : model.surface_triangles) {
    const Vec3 area =
        cross(model.rest[t[1]] - model.rest[t[0]], model.rest[t[2]] - model.rest[t[0]]);
    if (!(norm(area) > 0)) continue;
    for (const int v : t) {
      spreads[v] += outer(area, area / squared_norm(area));
      moves[v] -= area / norm(area);
    }
  }
  for (int v = 0; v < model.size(); ++v) {
    // Further passes remove the bias of the padding.
    const double padding = kNormalPadding * trace(spreads[v]);
    if (padding == 0) continue;
    const Mat3 solve = inverse(spreads[v] + padding * Mat3::identity());
    const Vec3 sum = moves[v];
    moves[v] = solve * (sum + padding * (solve * (sum + padding * (solve * sum))));
    moves[v] = lesser(1.0, kLongestMove / norm(moves[v])) * moves[v];
  }
  return moves;
}

/// Shortens each body's inset until its cells keep their shape, and its thin parts most of their
/// bulk.
void limit_insets(const Model& model, const std::vector<Vec3>& moves, std::vector<double>& insets) {
  const auto limit = [&](int v, double most) {
    double& inset = insets[model.vertices[v].body];
    inset = lesser(inset, most);
  };
  for (const Tet& tet : model.tets) {
    const double rate = squared_norm(inverse(edge_rows(model.rest, tet)) * edge_rows(moves, tet));
    if (rate > 0) limit(tet[0], kLargestStrain / sqrt(rate));
  }
  for (const Triangle& t : model.surface_triangles) {
    for (int k = 0; k < 3 && model.vertices[t[0]].control >= 0; ++k) {
      const int a = t[k], b = t[(k + 1) % 3];
      const double closing = dot(model.rest[a] - model.rest[b], moves[b] - moves[a]);
      if (closing > 0)
        limit(a, kLargestStrain * squared_norm(model.rest[a] - model.rest[b]) / closing);
    }
  }
}

void move_rest(Model& model, int v, const Vec3& move) {
  Vertex& vertex = model.vertices[v];
  vertex.rest = model.rest[v] += move;
  if (const int c = vertex.control; c >= 0) {
    const Vec3 change =
        transpose_times(inverse(edge_rows(model.rest, {c, c + 1, c + 2, c + 3})), move);
    for (int k = 0; k < 3; ++k) {
      vertex.weights[k + 1] += change[k];
      vertex.weights[0] -= change[k];
    }
  }
}

}  // namespace

bool part_touching_bodies(const Scene& scene, const std::vector<PlacedPair>& pairs, Model& model) {
  const std::vector<double>& dhats = model.calibration.dhats;
  std::vector<double> insets(scene.bodies.size(), 0.0);
  std::vector<Vec3> lifts(scene.bodies.size(), Vec3{});
  for (const PlacedPair& placed : pairs) {
    const ContactPair& pair = placed.pair;
    if (is_within_a_body(model, pair)) continue;
    const int first = pair.vertices[0], second = pair.plane < 0 ? pair.vertices[3] : first;
    const double dhat = lesser(dhats[first], dhats[second]), gap = placed.gap(scene.planes);
    if (pair.plane >= 0 && pair.offset > 0 && fabs(gap + pair.offset) <= kTouching * dhat) {
      // A sheet or rod whose middle lies in the plane.
      const Vec3 normal = scene.planes[pair.plane].normal / norm(scene.planes[pair.plane].normal);
      Vec3& lift = lifts[model.vertices[first].body];
      lift += greater(kInset * dhat - gap - dot(lift, normal), 0.0) * normal;
    } else if (fabs(gap) <= kTouching * dhat) {
      for (const int v : {first, second}) {
        double& inset = insets[model.vertices[v].body];
        if (type_at(scene, model, v) != BodyType::obstacle)
          inset = kInset * (inset > 0 ? lesser(dhat, inset / kInset) : dhat);
      }
    }
  }
  const auto moves_body = [&](std::size_t b) { return insets[b] > 0 || norm(lifts[b]) > 0; };
  bool any = false;
  for (std::size_t b = 0; b < insets.size(); ++b) any = any || moves_body(b);
  if (!any) return false;
  const std::vector<Vec3> moves = inward_moves(model);
  limit_insets(model, moves, insets);
  for (int v = 0; v < model.size(); ++v) {
    Vertex& vertex = model.vertices[v];
    if (!moves_body(vertex.body) || model.calibration.part_of[v] < 0) continue;
    move_rest(model, v, vertex.radius > 0 ? lifts[vertex.body] : insets[vertex.body] * moves[v]);
    vertex.radius -= lesser(insets[vertex.body], vertex.radius / 2);
  }
  for (int b = 0; b < std::ssize(insets); ++b) {
    if (!moves_body(b)) continue;
    model.notes.push_back(
        insets[b] > 0
            ? fmt::format(
                  "{}: it starts touching something, so its surface is drawn back by {:.3g} m",
                  body_label(scene, b), insets[b])
            : fmt::format("{}: it lies in a plane, so it is lifted by {:.3g} m",
                          body_label(scene, b), norm(lifts[b])));
  }
  return true;
}

}  // namespace agipc::detail
