// Checks, joins and binds the surfaces that are shown.
#pragma once

#include "agipc/sim/anchors.hpp"

namespace agipc::detail {

inline bool keeps_its_shape(const Body& body) {
  return body.type == BodyType::affine ||
         (body.type == BodyType::obstacle && body.sequence.empty());
}

/// The boundary of its tets, or if it has none, its triangles.
std::vector<Triangle> outer_faces(const Mesh& mesh);

/// Throws `InputError` unless the lists fit together, on so many vertices and triangles by default.
void check_appearance(const Appearance& appearance, std::size_t vertices, std::size_t triangles);

/// How a mesh looks, as a surface that has its own vertices and triangles.
Appearance standing_alone(const Mesh& mesh);

/// Both stand alone.
void append_appearance(const Appearance& part, Appearance& whole);

/// Before a body's mesh is mended: its appearance keeps the triangles as they are. One that no
/// longer fits its mesh is dropped, with a note.
void settle_appearance(Body& body, std::vector<std::string>& notes);

/// What is shown for a body: an appearance with its triangles, on anchors in place of vertices.
struct ShownSurface {
  int body = 0;
  Appearance appearance;
  std::vector<Anchor> anchors;  ///< in the numbering of the whole scene
};

/// For each body of a prepared scene that has an appearance.
std::vector<ShownSurface> shown_surfaces(const Scene& scene);

}  // namespace agipc::detail
