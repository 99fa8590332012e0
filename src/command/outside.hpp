// What a report draws: the outside of each body, on the vertices that it needs.
#pragma once

#include "agipc/sim/simulator.hpp"
#include "sim/scene/appearance.hpp"

namespace agipc::command {

struct Outside {
  /// Some of `triangles` that have one paint.
  struct Coat {
    int first, count;  ///< of their corners
    const Paint* paint;
  };

  /// With every `stride`-th cell. The surfaces must outlive it.
  Outside(const Simulator& simulator, const std::vector<detail::ShownSurface>& surfaces,
          int stride);

  /// For each vertex that is drawn: its place, the simulated one whose values it shows, its body,
  /// and the drawn one whose normal it shares.
  std::vector<Anchor> anchors;
  std::vector<int> vertices, bodies, shading;
  std::vector<float> uvs;  ///< empty, or two for each
  std::vector<int> triangles, glass, segments;
  std::vector<Coat> coats;

 private:
  int draw(const Anchor& anchor, int body);
  void add_faces(const Body& body, int number, VertexRange range,
                 const detail::ShownSurface* shown);

  int stride_;
  long long seen_ = 0;
};

}  // namespace agipc::command
