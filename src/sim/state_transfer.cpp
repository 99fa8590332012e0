#include "sim/state_transfer.hpp"

namespace agipc::detail {

std::vector<Vec3> take_from_user(const Model& model, std::string_view argument,
                                 Span<const Vec3> values) {
  require_size(argument, values.size(), static_cast<int>(model.scene_masses.size()));
  require_finite(argument, values);
  return to_model_order(model, values);
}

void fit_affine_bodies(const Model& model, std::vector<Vec3>& values) {
  const Lists meshes = group(model.unknowns, [&](const auto& add) {
    for (int v = model.unknowns; v < model.size(); ++v) {
      if (model.vertices[v].control >= 0) add(model.vertices[v].control, v);
    }
  });
  for (int control = 0; control < model.unknowns; ++control) {
    const Span<const int> mesh = meshes[control];
    if (mesh.empty()) continue;
    Vec3 rest_mean{}, mean{};
    for (const int v : mesh) {
      rest_mean += model.rest[v] / mesh.size();
      mean += values[v] / mesh.size();
    }
    Mat3 spread{}, correlation{};
    for (const int v : mesh) {
      spread += outer(model.rest[v] - rest_mean, model.rest[v] - rest_mean);
      correlation += outer(values[v] - mean, model.rest[v] - rest_mean);
    }
    const Mat3 linear = correlation * inverse(spread);
    const auto fit = [&](int v) { values[v] = mean + linear * (model.rest[v] - rest_mean); };
    for (const int v : mesh) fit(v);
    for (int k = 0; k < 4; ++k) fit(control + k);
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
