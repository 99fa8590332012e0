// Finds the closed surface that each pressure acts in.
#include <fmt/format.h>

#include <map>
#include <set>

#include "agipc/core/detail/disjoint_sets.hpp"
#include "sim/model/mechanisms/stages.hpp"
#include "sim/scene/enclosure.hpp"
#include "sim/scene/prepare.hpp"
#include "sim/scene/weld.hpp"

namespace agipc::detail {
namespace {

/// Turned round, so that they face away from what they hold.
std::vector<Triangle> cavities_of(const Model& model, int body) {
  const Span<const Triangle> surface = cells_of(model, model.surface_triangles, body);
  std::vector<Triangle> faces(surface.begin(), surface.end()), walls = take_cavities(model, faces);
  for (Triangle& t : walls) std::swap(t[1], t[2]);
  require(!walls.empty(), "pressure acts in the cavities of a solid, and this has none");
  return walls;
}

/// The vertices on the shortest way along a rim, from `to` back to `from`; empty if it is far.
std::vector<int> way_back(const std::multimap<int, int>& rim, int from, int to) {
  // Vertices to look at. A seam leaves gaps of a few edges, and a longer way is an opening.
  constexpr std::size_t kFurthest = 64;
  std::map<int, int> previous{{from, -1}};
  std::vector<int> reached{from}, way;
  for (std::size_t i = 0; i < lesser(reached.size(), +kFurthest) && !previous.contains(to); ++i) {
    for (auto [next, end] = rim.equal_range(reached[i]); next != end; ++next) {
      if (previous.emplace(next->second, reached[i]).second) reached.push_back(next->second);
    }
  }
  for (int v = previous.contains(to) ? to : -1; v >= 0; v = previous[v]) way.push_back(v);
  return way;
}

/// Adds a strip of triangles across each seam.
void bridge_seams(const Model& model, std::vector<Triangle>& faces) {
  std::map<int, int> partners;
  for (const Tie& tie : model.ties) {
    if (tie.draw_time == 0) continue;
    const auto distance = [&](int k) {
      return norm(model.vertices[tie.carrier[k]].rest - model.vertices[tie.vertex].rest);
    };
    partners[tie.vertex] = tie.carrier[distance(0) <= distance(1) ? 0 : 1];
  }
  const std::vector<Edge> open = open_edges(faces);
  std::multimap<int, int> rim;
  for (const Edge& edge : open) rim.insert({{edge[0], edge[1]}, {edge[1], edge[0]}});
  std::set<Edge> bridged;
  for (const Edge& edge : open) {
    const int a = edge[0], b = edge[1];
    if (!partners.contains(a) || !partners.contains(b) || bridged.contains(ordered_edge(a, b)))
      continue;
    const std::vector<int> way = way_back(rim, partners[a], partners[b]);
    if (!way.empty()) faces.push_back({a, b, way[0]});
    for (std::size_t i = 1; i < way.size(); ++i) {
      faces.push_back({a, way[i - 1], way[i]});
      bridged.insert(ordered_edge(way[i - 1], way[i]));
    }
  }
}

std::vector<Triangle> enclosed_by(const Model& model, const std::vector<int>& shells) {
  Mesh surface{model.column(&Vertex::rest)};
  for (const int b : shells) {
    for (const Triangle& t : cells_of(model, model.surface_triangles, b))
      surface.triangles.push_back(t);
  }
  bridge_seams(model, surface.triangles);
  const std::vector<Edge> open = open_edges(surface.triangles);
  if (!open.empty()) {
    const Vec3& x = surface.vertices[open[0][0]];
    throw InputError(
        fmt::format("pressure needs a closed surface, and this is open near ({:.6g}, {:.6g}, "
                    "{:.6g}); close it, or sew it shut",
                    x[0], x[1], x[2]));
  }
  try {
    return enclose(surface).triangles;
  } catch (const InputError&) {
    throw InputError(
        "pressure needs a surface with an inside, and neither its winding nor its edges show one");
  }
}

}  // namespace

std::vector<Triangle> take_cavities(const Model& model, std::vector<Triangle>& faces) {
  const auto at = [&](int v) { return model.vertices[v].rest; };
  DisjointSets pieces(model.vertices.size());
  for (const Triangle& t : faces) {
    for (const int v : t) pieces.join(t[0], v);
  }
  std::map<int, double> volumes;
  for (const Triangle& t : faces) {
    const Vec3 origin = at(pieces.root(t[0]));
    volumes[pieces.root(t[0])] +=
        determinant({at(t[0]) - origin, at(t[1]) - origin, at(t[2]) - origin});
  }
  const auto is_wall = [&](const Triangle& t) { return volumes[pieces.root(t[0])] < 0; };
  std::vector<Triangle> walls;
  std::ranges::copy_if(faces, std::back_inserter(walls), is_wall);
  std::erase_if(faces, is_wall);
  return walls;
}

void add_chambers(const Scene& scene, Model& model) {
  DisjointSets sewn(scene.bodies.size());
  for (const Attachment& seam : scene.attachments) {
    if (seam.sew > 0) sewn.join(seam.first, seam.second);
  }
  const int count = static_cast<int>(scene.bodies.size());
  const Lists members = group(count, [&](const auto& add) {
    for (int b = 0; b < count; ++b) add(sewn.root(b), b);
  });
  Chambers& chambers = model.chambers;
  std::set<int> filled;
  for (int b = 0; b < count; ++b) {
    const Body& body = scene.bodies[b];
    if (!has_pressure(body)) continue;
    try {
      require(filled.insert(sewn.root(b)).second,
              "it is sewn to a body that has a pressure already; give the pressure once");
      const Span<const int> shells = members[sewn.root(b)];
      for (const Triangle& t : body.type == BodyType::solid
                                   ? cavities_of(model, b)
                                   : enclosed_by(model, {shells.begin(), shells.end()}))
        chambers.faces.push_back(t);
    } catch (const InputError& error) {
      throw InputError(body_label(scene, b) + ": " + error.what());
    }
    chambers.of_face.resize(chambers.faces.size(), static_cast<int>(chambers.bodies.size()));
    chambers.bodies.push_back(b);
  }
}

}  // namespace agipc::detail
