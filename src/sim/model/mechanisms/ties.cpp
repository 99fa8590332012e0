// Attachments, seams and soft pins all become ties.
#include <fmt/format.h>

#include "sim/model/mechanisms/nearest_cell.hpp"
#include "sim/model/mechanisms/stages.hpp"
#include "sim/scene/enclosure.hpp"
#include "sim/scene/prepare.hpp"

namespace agipc::detail {
namespace {

/// Of `dhat`. An attached vertex that overlaps by less only touches, and is parted at the start.
constexpr double kLeastOverlap = 1e-3;

std::vector<Cell<4>> surface_of(const Model& model, int body) {
  std::vector<Cell<4>> cells = filled_up(cells_of(model, model.surface_triangles, body));
  for (const Cell<4>& segment : filled_up(cells_of(model, model.surface_segments, body)))
    cells.push_back(segment);
  for (const int v : model.lone_points) {
    if (model.vertices[v].body == body) cells.push_back({v, -1, -1, -1});
  }
  return cells;
}

class Attacher {
 public:
  Attacher(const Scene& scene, int index, const Hold& hold, Model& model)
      : scene_(scene),
        a_(hold.attachment),
        key_(fmt::format("attachments.{}", index)),
        model_(model),
        held_(hold.vertices) {}

  void tie() {
    const Tie common = strength();
    const Tet whole = is_rigid() ? corners_of(scene_, model_, a_.second) : common.carrier;
    const NearestCell nearest(model_,
                              is_rigid() || a_.second < 0 ? std::vector<Cell<4>>() : carriers());
    for (const int v : with_directors()) {
      Tie& tie = model_.ties.emplace_back(common);
      tie.vertex = v;
      tie.carrier = nearest.empty() ? whole : nearest(model_.vertices[v].rest).cell;
      if (a_.sew > 0)
        tie.drawn_length = thickness(v, tie.carrier) + scene_.contact.dhat.value_or(0);
    }
  }

  /// Deeper than `part_touching_bodies` mends.
  Overlap overlap() const {
    Overlap found{{}, a_.second};
    if (a_.second < 0 || a_.second == a_.first || !a_.collide || a_.sew > 0) return found;
    // A garment is parted from what it is attached to, and a cord stays anchored inside it.
    if (scene_.contact.start == Start::resolve && scene_.bodies[a_.first].type == BodyType::shell)
      return found;
    const bool has_inside = !second().mesh.tets.empty() || second().type == BodyType::affine;
    const NearestCell nearest(model_, surface_of(model_, a_.second));
    const auto at = [&](int v) { return model_.vertices[v].rest; };
    for (const int v : held_) {
      const auto [t, distance, gap] = nearest(at(v));
      const bool is_inside = has_inside &&
                             dot(gap, cross(at(t[1]) - at(t[0]), at(t[2]) - at(t[0]))) < 0 &&
                             surrounds(at(v));
      if ((is_inside ? -distance : distance) - thickness(v, t) <
          -kLeastOverlap * scene_.contact.dhat.value_or(0))
        found.vertices = held_;
      if (!found.vertices.empty()) break;
    }
    return found;
  }

 private:
  const Body& second() const { return scene_.bodies[a_.second]; }
  bool is_rigid() const {
    return a_.second >= 0 && (second().type == BodyType::affine ||
                              (second().type == BodyType::obstacle && second().sequence.empty()));
  }
  bool holds(int v) const { return std::ranges::binary_search(held_, v); }
  double thickness(int v, const Cell<4>& cell) const {
    return model_.vertices[v].radius + model_.vertices[cell[0]].radius;
  }

  bool surrounds(const Vec3& point) const {
    const auto to = [&](int v) { return model_.vertices[v].rest - point; };
    double angle = 0;
    for (const Triangle& t : cells_of(model_, model_.surface_triangles, a_.second))
      angle += solid_angle(to(t[0]), to(t[1]), to(t[2]));
    return fabs(angle) > 2 * kPi;
  }

  /// A segment that is held at both ends is clamped. A tie that gives, or keeps only a distance,
  /// would pull the director onto its segment.
  std::vector<int> with_directors() const {
    std::vector<int> vertices = held_;
    if (a_.stiffness || (a_.second >= 0 && !is_rigid() && !second().mesh.segments.empty()))
      return vertices;
    const Span<const Edge> segments = cells_of(model_, model_.segments, a_.first);
    for (int e = 0; e < segments.size() && !model_.directors.empty(); ++e) {
      const int director = model_.directors[&segments[e] - model_.segments.data()];
      if (director >= 0 && holds(segments[e][0]) && holds(segments[e][1]))
        vertices.push_back(director);
    }
    return vertices;
  }

  std::vector<Cell<4>> carriers() const {
    std::vector<Cell<4>> cells;
    if (a_.sew > 0) {
      cells = filled_up<2>(rim_of(model_, a_.second));
    } else if (second().type == BodyType::solid) {
      for (const Tet& tet : second().mesh.tets)
        cells.push_back(shifted(tet, model_.ranges[a_.second].first));
    } else {
      cells = surface_of(model_, a_.second);
    }
    std::erase_if(cells, [&](const Cell<4>& cell) {
      return std::ranges::any_of(cell, [&](int v) { return holds(v); });
    });
    require(!cells.empty(), fmt::format("{}: {} has no {} to attach to{}", key_,
                                        body_label(scene_, a_.second), a_.sew > 0 ? "rim" : "cell",
                                        a_.first == a_.second ? " outside the box" : ""));
    return cells;
  }

  /// A hard one starts stiff enough to carry the lighter body at 3 g.
  Tie strength() const {
    constexpr double kTolerance = 3e-5, kAcceleration = 30;
    double lightest = kInfinity, smallest = kInfinity;
    for (const int b : {a_.first, a_.second}) {
      if (b < 0 || scene_.bodies[b].type == BodyType::obstacle) continue;
      Bounds box = Bounds::none();
      double mass = 0;
      for (int v = model_.ranges[b].first; v < model_.ranges[b].first + model_.ranges[b].count;
           ++v) {
        box = box + Bounds::of(model_.vertices[v].rest);
        mass += model_.scene_masses[v];
      }
      lightest = lesser(lightest, mass);
      smallest = lesser(smallest, norm(box.high - box.low));
    }
    const double tolerance = kTolerance * smallest;
    return {.stiffness = a_.stiffness.value_or(kAcceleration * lightest / tolerance) /
                         static_cast<double>(held_.size()),
            .tolerance = a_.stiffness ? kInfinity : tolerance,
            .until = a_.until,
            .draw_time = a_.sew};
  }

  const Scene& scene_;
  const Attachment& a_;
  std::string key_;
  Model& model_;
  const std::vector<int>& held_;
};

}  // namespace

void add_soft_pins(const Scene& scene, Model& model) {
  const int scripts = static_cast<int>(model.scripts.size());
  const auto stiffness = [&](int s) {
    const Script& script = model.scripts[s];
    return script.pin < 0 ? 0 : scene.bodies[script.body].pins[script.pin].stiffness.value_or(0);
  };
  const Lists held = group(scripts, [&](const auto& add) {
    for (int v = 0; v < model.size(); ++v) {
      const int s = model.vertices[v].script;
      if (s >= 0 && stiffness(s) > 0) add(s, v);
    }
  });
  for (int s = 0; s < scripts; ++s) {
    if (stiffness(s) == 0) continue;
    const Tet frame = frame_of(scene, model, s);
    // The frame has no mass, so it is the ties that let go.
    const double until = std::exchange(model.scripts[s].until, kInfinity);
    const auto count = std::ranges::count_if(
        held[s], [&](int v) { return model.vertices[v].role == Role::scene; });
    for (const int v : held[s]) {
      model.vertices[v].script = Vertex::kFree;
      if (model.vertices[v].role == Role::scene)
        model.ties.push_back(
            {v, frame, stiffness(s) / static_cast<double>(count), kInfinity, until});
    }
  }
}

std::vector<Overlap> add_attachments(const Scene& scene, const std::vector<Hold>& holds,
                                     Model& model) {
  std::vector<Overlap> overlaps;
  for (int i = 0; i < std::ssize(scene.attachments); ++i) {
    Attacher attacher(scene, i, holds[i], model);
    attacher.tie();
    Overlap overlap = attacher.overlap();
    if (overlap.vertices.empty()) continue;
    model.notes.push_back(
        fmt::format("attachments.{}: it starts inside {}, so the cells at its vertices do not "
                    "collide with that",
                    i, body_label(scene, overlap.body)));
    overlaps.push_back(std::move(overlap));
  }
  return overlaps;
}

}  // namespace agipc::detail
