#include "command/gltf_materials.hpp"

namespace agipc::command {

int GltfMaterials::painted(int paint, bool has_uvs) {
  const auto [entry, is_new] = numbers_.emplace(std::pair(paint, has_uvs), 0);
  return is_new ? entry->second = add(paints_[paint], has_uvs) : entry->second;
}

int GltfMaterials::of_body(const std::string& name, int number) {
  Paint paint{name};
  for (int k = 0; k < 3; ++k) {
    const double hue = 0.58 + 0.382 * number - k / 3.0;
    paint.color[k] = pow((165 + 85 * cos(2 * detail::kPi * hue)) / 255, 2.2);
  }
  return add(paint, false);
}

int GltfMaterials::add(const Paint& paint, bool has_uvs) {
  detail::Json material{{"name", paint.name}, {"doubleSided", true}};
  detail::Json surface{{"baseColorFactor", paint.color.items},
                       {"metallicFactor", paint.metallic},
                       {"roughnessFactor", paint.roughness}};
  const auto map = [&](detail::Json& owner, const char* key, const Image& image) {
    if (image && has_uvs) owner[key] = {{"index", file_.add_image(image)}};
  };
  map(surface, "baseColorTexture", paint.texture);
  map(surface, "metallicRoughnessTexture", paint.roughness_map);
  map(material, "normalTexture", paint.normal_map);
  map(material, "emissiveTexture", paint.emissive_map);
  map(material, "occlusionTexture", paint.occlusion_map);
  material["pbrMetallicRoughness"] = std::move(surface);
  if (paint.emissive != Vec3{}) material["emissiveFactor"] = paint.emissive.items;
  if (paint.is_transparent) material["alphaMode"] = "BLEND";
  file_.json["materials"].push_back(std::move(material));
  return static_cast<int>(file_.json["materials"].size()) - 1;
}

}  // namespace agipc::command
