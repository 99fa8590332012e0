#include "sim/start/refusal.hpp"

#include <fmt/format.h>

#include <map>

#include "sim/feasibility.hpp"
#include "sim/scene/prepare.hpp"
#include "sim/start/tangle_setup.hpp"

namespace agipc::detail {
namespace {

std::vector<BodyIntersection> by_bodies(const Model& model,
                                        const std::vector<PlacedIntersection>& found) {
  std::map<Cell<3>, BodyIntersection> pairs;
  for (const PlacedIntersection& hit : found) {
    const int a = model.vertices[hit.vertex].body;
    const int b = hit.plane >= 0 ? a : model.vertices[hit.other_vertex].body;
    const Edge bodies = ordered_edge(a, b);
    const BodyIntersection first = hit.plane >= 0  ? BodyIntersection{a, -1, hit.plane}
                                   : hit.is_inside ? BodyIntersection{a, b, -1, true}
                                                   : BodyIntersection{bodies[0], bodies[1]};
    pairs.emplace(Cell<3>{bodies[0], bodies[1], hit.plane}, first)
        .first->second.places.push_back(hit.place);
  }
  std::vector<BodyIntersection> list;
  for (auto& entry : pairs) list.push_back(std::move(entry.second));
  return list;
}

std::string sentence_for(const Scene& scene, const BodyIntersection& pair) {
  const std::string other = pair.plane >= 0           ? fmt::format("plane {}", pair.plane)
                            : pair.other == pair.body ? "itself"
                                                      : body_label(scene, pair.other);
  const std::size_t more = pair.places.size() - 1;
  return fmt::format("{} {} {} {}{}", body_label(scene, pair.body),
                     pair.is_inside ? "is inside" : "intersects or touches", other,
                     near_place(pair.places[0]),
                     more > 0 ? fmt::format(", and at {} more places", more) : "");
}

}  // namespace

void refuse_start(const Scene& scene, const Model& model,
                  const std::vector<PlacedIntersection>& found, std::string_view advice) {
  constexpr std::size_t kMostLines = 10'000;
  std::vector<BodyIntersection> pairs = by_bodies(model, found);
  std::string text = fmt::format("{}; {}", sentence_for(scene, pairs[0]), advice);
  if (pairs.size() > 1) {
    text = fmt::format("{} pairs intersect at the start; {}", pairs.size(), advice);
    for (std::size_t p = 0; p < std::min(pairs.size(), kMostLines); ++p)
      text += "\n  " + sentence_for(scene, pairs[p]);
    if (pairs.size() > kMostLines)
      text += fmt::format("\n  and {} more", pairs.size() - kMostLines);
  }
  IntersectionError error(text);
  error.pairs = std::move(pairs);
  throw IntersectionError(error);
}

void require_free_start(const Scene& scene, const Model& model, AnyEngine& engine, int threads) {
  try {
    require_feasible(scene, model, engine, model.start());
  } catch (const InputError&) {
    const std::vector<PlacedIntersection> found =
        find_intersections(tangle_setup(scene, model, threads));
    if (found.empty()) throw;
    const auto may_be_a_seam = [&](const PlacedIntersection& hit) {
      const int body = model.vertices[hit.vertex].body;
      return hit.plane < 0 && model.vertices[hit.other_vertex].body == body &&
             scene.bodies[body].type == BodyType::shell;
    };
    refuse_start(scene, model, found,
                 fmt::format("leave a gap, beyond any thickness or radius, {}or set contact.start "
                             "to \"resolve\"",
                             std::ranges::any_of(found, may_be_a_seam)
                                 ? "join a shell's seams by its \"weld\", "
                                 : ""));
  }
}

}  // namespace agipc::detail
