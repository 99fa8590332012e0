// The whole model's positions, velocities and forces on a GPU, put together from its islands.
#pragma once

#include "agipc/backend/algorithms.hpp"
#include "sim/engine/scripted_pins.hpp"
#include "sim/islands/obstacles.hpp"

namespace agipc::detail {

/// The twin of `LiveIsland::store`, `Obstacles::end_step` and `IslandEngine::add_pushes`.
template <class B>
class StateMirror {
 public:
  /// `bodies` must outlive it.
  StateMirror(const B& backend, const Bodies& bodies, std::shared_ptr<SequenceFrames<B>> frames)
      : backend_(backend),
        before_(backend, bodies.scene, bodies.model, frames),
        after_(backend, bodies.scene, bodies.model, frames),
        members_(backend, members_of(bodies)),
        place_(backend, bodies.model.place),
        stamps_(backend, bodies.model.size()),
        rates_(backend),
        sorted_(backend) {
    for (std::size_t q = 0; q < kQuantityNames.size(); ++q) arrays_.emplace_back(backend);
    fill(backend_, stamps_.view(), Flag{0});
  }

  Buffer<Vec3, B>& operator[](Quantity quantity) { return arrays_[static_cast<int>(quantity)]; }

  void take(Engine& island) {
    const Span<const int> sources = island.sources();
    const Span<const Member> members = members_;
    const Span<Flag> stamps = stamps_;
    Array<Span<const Vec3>, 4> from;
    Array<Span<Vec3>, 4> to;
    for (int q = 0; q < 4; ++q) {
      from[q] = island.on_backend(static_cast<Quantity>(q));
      to[q] = arrays_[q];
    }
    const auto put = AGIPC_KERNEL([=](int row) {
      const int v = sources[row];
      if (v < 0) return;
      AGIPC_UNROLL
      for (int q = 0; q < 4; ++q) to[q][v] = from[q][row];
      if (members[v].kind != Kind::carrier) return;
      to[static_cast<int>(Quantity::contact_gradient)][v] = {};
      stamps[v] = 1;
    });
    backend_.for_each(sources.size(), put);
  }

  /// Carried meshes follow the control points that were taken, and obstacles move.
  void end_step(const std::vector<ObstacleMove>& moves) {
    std::vector<ScriptTarget> befores, afters;
    std::vector<double> host_rates;
    for (const ObstacleMove& move : moves) {
      befores.push_back(move.before);
      afters.push_back(move.after);
      host_rates.push_back(1 / move.dt);
    }
    const ScriptedPlaces before = before_.places(befores), after = after_.places(afters);
    rates_.upload(host_rates);
    const Span<const double> rates = rates_;
    const Span<const Member> members = members_;
    const Span<const Flag> stamps = stamps_;
    const Span<Vec3> x = (*this)[Quantity::positions], v = (*this)[Quantity::velocities];
    const auto follow = AGIPC_KERNEL([=](int i) {
      const Member& m = members[i];
      const int c = m.control;
      if (m.kind == Kind::carried && c >= 0 && stamps[c] != 0) {
        x[i] = unfused_mix(edge_rows(x, {c, c + 1, c + 2, c + 3}), m.weights, x[c]);
        v[i] = unfused_mix(edge_rows(v, {c, c + 1, c + 2, c + 3}), m.weights, v[c]);
      }
      if (m.kind != Kind::obstacle) return;
      v[i] = {};
      if (!after.holds(i)) return;
      v[i] = rates[after.scripts[i]] * (after[i] - (before.holds(i) ? before[i] : x[i]));
      x[i] = after[i];
    });
    backend_.for_each(x.size(), follow);
    fill(backend_, stamps_.view(), Flag{0});
  }

  /// Sets both gradients of the vertices that have no rows of their own.
  void add_up(Span<const Push> pushes) {
    const Span<const Member> members = members_;
    const Span<const int> place = place_;
    const Span<Vec3> contact = (*this)[Quantity::contact_gradient];
    const Span<Vec3> other = (*this)[Quantity::other_gradient];
    const auto clear = AGIPC_KERNEL([=](int v) {
      if (members[v].kind == Kind::carried || members[v].kind == Kind::obstacle)
        contact[v] = other[v] = {};
    });
    backend_.for_each(members.size(), clear);
    sorted_.sort(backend_, pushes.size(), bit_width(members.size()),
                 AGIPC_KERNEL([=](int i) { return static_cast<Key>(place[pushes[i].vertex]); }));
    const Span<const Key> vertices = sorted_.keys;
    const Span<const int> order = sorted_.order;
    const auto add_run = AGIPC_KERNEL([=](int first) {
      if (first > 0 && vertices[first - 1] == vertices[first]) return;
      const int v = static_cast<int>(vertices[first]);
      for (int i = first; i < order.size() && vertices[i] == vertices[first]; ++i) {
        contact[v] += pushes[order[i]].contact_gradient;
        other[v] += pushes[order[i]].other_gradient;
      }
    });
    backend_.for_each(pushes.size(), add_run);
  }

  enum class Kind { row, carrier, carried, obstacle };
  struct Member {
    Kind kind;
    int control;
    Vec3 weights;
  };

 private:
  static std::vector<Member> members_of(const Bodies& bodies) {
    std::vector<Member> members;
    for (const Vertex& v : bodies.model.vertices) {
      const Kind kind = bodies.is_obstacle(v.body) ? Kind::obstacle
                        : bodies.mesh[v.body] < 0  ? Kind::row
                        : v.role == Role::scene    ? Kind::carried
                        : v.role == Role::control  ? Kind::carrier
                                                   : Kind::row;
      members.push_back({kind, v.control, {v.weights[1], v.weights[2], v.weights[3]}});
    }
    return members;
  }

  B backend_;
  std::vector<Buffer<Vec3, B>> arrays_;  ///< by `Quantity`
  ScriptedPins<B> before_, after_;
  Buffer<Member, B> members_;
  Buffer<int, B> place_;
  Buffer<Flag, B> stamps_;  ///< of the control points that this step has moved
  Buffer<double, B> rates_;
  SortedIndices<B> sorted_;
};

}  // namespace agipc::detail
