// The faces around each vertex of a surface.
#pragma once

#include "agipc/core/math.hpp"
#include "agipc/core/span.hpp"

namespace agipc::detail {

/// Those of one vertex. The lists may be shared by copies of a mesh, and so number its vertices
/// from `shift`.
struct Fan {
  const Cell<3>* rings = nullptr;
  const Triangle* faces = nullptr;
  const Edge* along = nullptr;
  int size = 0, shift = 0;

  /// Corner 1 or 2 of face i, counted from this vertex.
  AGIPC_HD int wing(int i, int corner) const { return rings[i][corner] + shift; }
  AGIPC_HD bool has(int i, int v) const { return wing(i, 1) == v || wing(i, 2) == v; }
  /// With its corners in their own order.
  AGIPC_HD Triangle face(int i) const {
    return {faces[i][0] + shift, faces[i][1] + shift, faces[i][2] + shift};
  }
  /// Inside a straight crease or rim, its two neighbours along that; otherwise -1.
  AGIPC_HD Edge crease() const {
    return (*along)[0] < 0 ? *along : Edge{(*along)[0] + shift, (*along)[1] + shift};
  }
};

struct FansView {
  Span<const int> starts{};
  Span<const Cell<3>> rings{};
  Span<const Triangle> faces{};
  Span<const Edge> creases{};

  AGIPC_HD Fan at(int index, int shift = 0) const {
    if (starts.empty()) return {};
    const int first = starts[index];
    return {rings.data() + first, faces.data() + first, creases.data() + index,
            starts[index + 1] - first, shift};
  }
};

}  // namespace agipc::detail
