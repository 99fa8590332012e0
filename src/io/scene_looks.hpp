// The keys of a scene file that say how a body looks.
#pragma once

#include "io/scene_meshes.hpp"

namespace agipc::detail {

/// Whether a body is shown with the UVs and materials of its own mesh.
inline Looks own_looks(const Field& body) {
  return body.find("surface") ? Looks::ignored : Looks::kept;
}

/// "surface", "color" and "texture", for a mesh that is not placed yet.
void read_looks(const Field& body, const SceneMeshes& meshes, Mesh& mesh);

}  // namespace agipc::detail
