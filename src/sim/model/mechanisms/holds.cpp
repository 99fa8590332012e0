// Decides which vertices each attachment holds, whichever body it names first.
#include <fmt/format.h>

#include "contact/geometry.hpp"
#include "sim/model/mechanisms/nearest_cell.hpp"
#include "sim/model/mechanisms/stages.hpp"
#include "sim/scene/prepare.hpp"
#include "sim/scene/weld.hpp"

namespace agipc::detail {
namespace {

class HoldFinder {
 public:
  HoldFinder(const Scene& scene, const Model& model, const Attachment& given)
      : scene_(scene), model_(model), hold_{given, in_box(given, given.first)} {}

  Hold find(int index) && {
    const Attachment& a = hold_.attachment;
    const bool may_turn = a.sew == 0 && a.second >= 0 && a.second != a.first;
    const bool is_first_edition = scene_.filled.is_first_edition;
    if (a.sew > 0) keep_the_rim();
    if (may_turn && !is_first_edition && a.vertices.empty()) prefer_the_finer_side();
    require(!hold_.vertices.empty(),
            fmt::format("attachments.{}.{}", index,
                        selects_none(a, (a.sew > 0 ? " of the rim of " : " of ") +
                                            body_label(scene_, a.first))));
    const BodyType first = type(a.first);
    if (may_turn && type(a.second) == BodyType::rod &&
        (first == BodyType::affine || (first == BodyType::solid && !is_first_edition)))
      take_the_rods_nearest();
    return std::move(hold_);
  }

 private:
  /// A sheet along a coarse rod is held at its own vertices if it has this many times the rod's.
  static constexpr std::size_t kFinerSheet = 4;

  BodyType type(int body) const { return scene_.bodies[body].type; }
  const Vec3& at(int v) const { return model_.vertices[v].rest; }
  std::vector<int> in_box(const Attachment& a, int body) const {
    return vertices_in(scene_, model_, body, a);
  }

  /// A body can carry those of a lower rank in all that they can do.
  static int rank(BodyType type) {
    return type == BodyType::rod      ? 0
           : type == BodyType::shell  ? 1
           : type == BodyType::solid  ? 2
           : type == BodyType::affine ? 3
                                      : 4;
  }

  /// Whether `count` vertices of a body are better held than `others` of another.
  bool is_finer(int body, std::size_t count, int other, std::size_t others) const {
    const int mine = rank(type(body)), theirs = rank(type(other));
    if (mine == theirs) return count != others ? count > others : body < other;
    if (mine + theirs == 1)
      return mine == 1 ? count > kFinerSheet * others : others <= kFinerSheet * count;
    return mine < theirs;
  }

  /// Whether the vertices all lie at the other body, to within an edge of their own. If not, the
  /// box was not drawn for them.
  bool lie_at(const std::vector<int>& vertices, int other) const {
    const Mesh& own = scene_.bodies[model_.vertices[vertices[0]].body].mesh;
    const double reach =
        short_edge_of(own.vertices, mesh_edges(own.view())) + model_.vertices[vertices[0]].radius;
    Bounds box = box_around(scene_.bodies[other].mesh.vertices);
    box = {box.low - reach * Vec3{1, 1, 1}, box.high + reach * Vec3{1, 1, 1}};
    return std::ranges::all_of(vertices, [&](int v) { return box.contains(at(v)); });
  }

  void prefer_the_finer_side() {
    Attachment& a = hold_.attachment;
    std::vector<int> others = in_box(a, a.second);
    if (others.empty()) return;
    if (!hold_.vertices.empty() &&
        !(is_finer(a.second, others.size(), a.first, hold_.vertices.size()) &&
          lie_at(others, a.first)))
      return;
    hold_.vertices = std::move(others);
    std::swap(a.first, a.second);
  }

  /// Many fixed distances from a solid would leave a rod no regular way to comply, so the rod's
  /// nearest vertices are tied to the solid instead.
  void take_the_rods_nearest() {
    Attachment& a = hold_.attachment;
    std::vector<int>& held = hold_.vertices;
    const NearestCell nearest(model_,
                              filled_up(cells_of(model_, model_.surface_segments, a.second)));
    for (int& v : held) {
      const Cell<4> s = nearest(at(v)).cell;
      v = norm(at(s[0]) - at(v)) <= norm(at(s[1]) - at(v)) ? s[0] : s[1];
    }
    std::ranges::sort(held);
    held.erase(std::unique(held.begin(), held.end()), held.end());
    std::swap(a.first, a.second);
  }

  void keep_the_rim() {
    std::vector<int> on_rim;
    for (const Edge& edge : rim_of(model_, hold_.attachment.first))
      on_rim.insert(on_rim.end(), edge.begin(), edge.end());
    std::ranges::sort(on_rim);
    std::erase_if(hold_.vertices, [&](int v) { return !std::ranges::binary_search(on_rim, v); });
  }

  const Scene& scene_;
  const Model& model_;
  Hold hold_;
};

}  // namespace

std::vector<Edge> rim_of(const Model& model, int body) {
  const Span<const Triangle> triangles = cells_of(model, model.surface_triangles, body);
  return open_edges({triangles.begin(), triangles.end()});
}

std::vector<Hold> find_holds(const Scene& scene, const Model& model) {
  std::vector<Hold> holds;
  for (int i = 0; i < std::ssize(scene.attachments); ++i)
    holds.push_back(HoldFinder(scene, model, scene.attachments[i]).find(i));
  return holds;
}

}  // namespace agipc::detail
