#include "sim/model/state_transfer.hpp"

#include "sim/engine/script_paths.hpp"
#include "sim/model/flat_inverse.hpp"

namespace agipc::detail {

std::vector<Vec3> take_from_user(const Model& model, std::string_view argument,
                                 Span<const Vec3> values, std::optional<std::size_t> count) {
  require_size(argument, values.size(),
               static_cast<int>(count.value_or(model.scene_masses.size())));
  require_finite(argument, values);
  return to_model_order(model, values);
}

namespace {

/// Calls `visit(control, mesh, rest_mean, inverse_spread)` for each affine body.
template <class Visit>
void for_affine_meshes(const Model& model, const Visit& visit) {
  const Lists meshes = group(model.unknowns, [&](const auto& add) {
    for (int v = model.unknowns; v < model.size(); ++v) {
      if (model.vertices[v].control >= 0) add(model.vertices[v].control, v);
    }
  });
  for (int control = 0; control < model.unknowns; ++control) {
    const Span<const int> mesh = meshes[control];
    if (mesh.empty()) continue;
    Vec3 mean{};
    for (const int v : mesh) mean += model.rest[v] / mesh.size();
    Mat3 spread{};
    for (const int v : mesh) spread += outer(model.rest[v] - mean, model.rest[v] - mean);
    visit(control, mesh, mean, flat_inverse(spread));
  }
}

}  // namespace

std::vector<MeshShare> mesh_shares(const Model& model) {
  std::vector<MeshShare> shares;
  for_affine_meshes(
      model, [&](int control, Span<const int> mesh, const Vec3& mean, const FlatInverse& unspread) {
        for (const int v : mesh) {
          MeshShare share{v, control, model.vertices[v].weights, {}};
          const Vec3 slope = unspread.inverse * (model.rest[v] - mean);
          for (int k = 0; k < 4; ++k)
            share.fit[k] = 1.0 / mesh.size() + dot(model.rest[control + k] - mean, slope);
          shares.push_back(share);
        }
      });
  return shares;
}

void fit_affine_bodies(const Model& model, std::vector<Vec3>& values, bool are_positions) {
  for_affine_meshes(model, [&](int control, Span<const int> mesh, const Vec3& rest_mean,
                               const FlatInverse& unspread) {
    Vec3 mean{};
    for (const int v : mesh) mean += values[v] / mesh.size();
    Mat3 correlation{};
    for (const int v : mesh) correlation += outer(values[v] - mean, model.rest[v] - rest_mean);
    Mat3 linear = correlation * unspread.inverse;
    if (const Vec3 n = unspread.normal; are_positions && norm(n) > 0) {
      const Vec3 along = perpendicular(n);
      linear += outer(cross(linear * along, linear * cross(n, along)), n);
    }
    const auto fit = [&](int v) { values[v] = mean + linear * (model.rest[v] - rest_mean); };
    for (const int v : mesh) fit(v);
    for (int k = 0; k < 4; ++k) fit(control + k);
  });
}

void carry_hidden_vertices(const Model& model, const std::vector<Vec3>& before,
                           std::vector<Vec3>& x) {
  for (int v = 0; v < model.size(); ++v) {
    if (model.vertices[v].role == Role::frame) x[v] = before[v];
  }
  const Lists rods = group(static_cast<int>(model.calibration.parts.size()), [&](const auto& add) {
    for (int e = 0; e < std::ssize(model.directors); ++e) {
      if (model.directors[e] >= 0) add(model.calibration.part_of[model.directors[e]], e);
    }
  });
  for (int rod = 0; rod < rods.size(); ++rod) {
    std::vector<Vec3> from, to;
    for (const int e : rods[rod]) {
      for (const int v : model.segments[e]) {
        from.push_back(before[v]);
        to.push_back(x[v]);
      }
    }
    const Mat3 whole = nearest_rotation(from, to);
    for (const int e : rods[rod]) {
      const int a = model.segments[e][0], b = model.segments[e][1], director = model.directors[e];
      const Vec3 old = whole * (before[b] - before[a]), edge = x[b] - x[a],
                 normal = cross(old, edge);
      const Vec3 turn =
          norm(normal) > 0 ? atan2(norm(normal), dot(old, edge)) / norm(normal) * normal : Vec3{};
      x[director] = (x[a] + x[b]) / 2 +
                    rotation(turn) * (whole * (before[director] - (before[a] + before[b]) / 2));
    }
  }
}

void gather_affine_forces(const Model& model, std::vector<Vec3>& forces) {
  for (int v = model.unknowns; v < model.size(); ++v) {
    const Vertex& vertex = model.vertices[v];
    for (int k = 0; vertex.control >= 0 && k < 4; ++k) {
      forces[vertex.control + k] += vertex.weights[k] * forces[v];
    }
    forces[v] = {};
  }
}

}  // namespace agipc::detail
