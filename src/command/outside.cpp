#include "command/outside.hpp"

#include <algorithm>

#include "command/skin.hpp"

namespace agipc::command {
namespace {

Anchor anchor_at(int v) { return {{v, v, v, v}}; }

}  // namespace

Outside::Outside(const Simulator& simulator, const std::vector<detail::ShownSurface>& surfaces,
                 int stride)
    : stride_(stride) {
  auto shown = surfaces.begin();
  for (int b = 0; b < std::ssize(simulator.scene().bodies); ++b) {
    const Body& body = simulator.scene().bodies[b];
    const VertexRange range = simulator.vertices_of(b);
    add_faces(body, b, range, shown != surfaces.end() && shown->body == b ? &*shown++ : nullptr);
    std::vector<int> drawn(range.count, -1);
    for (const Edge& segment : body.mesh.segments) {
      if (seen_++ % stride != 0) continue;
      for (const int v : segment)
        segments.push_back(drawn[v] =
                               drawn[v] < 0 ? draw(anchor_at(range.first + v), b) : drawn[v]);
    }
  }
  if (!uvs.empty()) uvs.resize(2 * vertices.size());
}

int Outside::draw(const Anchor& anchor, int body) {
  shading.push_back(static_cast<int>(vertices.size()));
  anchors.push_back(anchor);
  vertices.push_back(
      anchor.vertices[std::ranges::max_element(anchor.weights) - anchor.weights.begin()]);
  bodies.push_back(body);
  return shading.back();
}

void Outside::add_faces(const Body& body, int number, VertexRange range,
                        const detail::ShownSurface* shown) {
  const Appearance plain{.triangles =
                             shown ? std::vector<Triangle>() : detail::outer_faces(body.mesh)};
  const Appearance& a = shown ? shown->appearance : plain;
  std::vector<int> chosen;
  for (int f = 0; f < std::ssize(a.triangles); ++f) {
    if (seen_++ % stride_ == 0) chosen.push_back(f);
  }
  std::ranges::stable_sort(chosen, {}, [&](int f) { return a.paint_of(f); });
  const bool has_texture = !a.uvs.empty() && std::ranges::any_of(a.paints, [](const Paint& p) {
    return p.texture != nullptr;
  });
  std::vector<Triangle> faces;
  std::vector<Uv> corner_uvs;
  for (const int f : chosen) {
    faces.push_back(a.triangles[f]);
    for (int k = 0; k < 3 && has_texture; ++k) corner_uvs.push_back(a.uvs[3 * f + k]);
  }
  const std::vector<Vec3>& own = body.mesh.appearance.vertices;
  const Skin skin = Skin::of(own.empty() ? body.mesh.vertices : own, faces, corner_uvs);
  const int first = static_cast<int>(vertices.size());
  for (const int v : skin.sources)
    draw(shown ? shown->anchors[v] : anchor_at(range.first + v), number);
  if (has_texture) uvs.resize(2 * static_cast<std::size_t>(first));
  for (std::size_t v = 0; v < skin.uvs.size(); ++v) {
    uvs.insert(uvs.end(),
               {static_cast<float>(skin.uvs[v][0]), static_cast<float>(1 - skin.uvs[v][1])});
    shading[first + v] = first + skin.shading[v];
  }
  const bool is_glass = body.type == BodyType::obstacle && !has_texture;
  for (std::size_t f = 0; f < chosen.size(); ++f) {
    const int paint = a.paint_of(chosen[f]);
    if (paint >= 0 && !is_glass) {
      if (coats.empty() || coats.back().paint != &a.paints[paint])
        coats.push_back({static_cast<int>(triangles.size()), 0, &a.paints[paint]});
      coats.back().count += 3;
    }
    for (const int v : skin.triangles[f]) (is_glass ? glass : triangles).push_back(first + v);
  }
}

}  // namespace agipc::command
