// The keys that put a mesh in its place.
#pragma once

#include "agipc/sim/mesh.hpp"
#include "contact/geometry.hpp"
#include "io/json_fields.hpp"

namespace agipc::detail {

/// "fit", "scale", "rotate" and "translate", for the mesh that "fit" measures.
class MeshPlacement {
 public:
  MeshPlacement(const Field& field, const Mesh& mesh) {
    if (const auto fit = field.find("fit")) {
      if (!(fit->number() > 0)) fit->fail("must be positive");
      const Bounds box = box_around(mesh.vertices);
      const double factor = fit->number() / max_norm(box.high - box.low);
      maps_.emplace_back(factor * Mat3::identity(), -0.5 * factor * (box.low + box.high));
    }
    Vec3 scale{1, 1, 1}, angles{}, translation{};
    if (const auto given = field.find("scale")) {
      scale = given->vector_or_number();
      if (scale[0] == 0 || scale[1] == 0 || scale[2] == 0) given->fail("must not be zero");
    }
    field.read_angles("rotate", angles);
    field.read("translate", translation);
    maps_.emplace_back(rotation_xyz(angles) * Mat3::diagonal(scale), translation);
  }

  void apply(Mesh& mesh) const {
    for (const auto& [linear, translation] : maps_) mesh.transform(linear, translation);
  }
  void apply(std::vector<Vec3>& points) const {
    Mesh mesh{std::move(points)};
    apply(mesh);
    points = std::move(mesh.vertices);
  }

 private:
  std::vector<std::pair<Mat3, Vec3>> maps_;
};

}  // namespace agipc::detail
