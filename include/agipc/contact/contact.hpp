// The barrier term, with its step bound and intersection test.
#pragma once

#include <optional>

#include "agipc/contact/ccd.hpp"
#include "agipc/contact/detail/active_pairs.hpp"
#include "agipc/contact/detail/barrier.hpp"
#include "agipc/contact/detail/lone_points.hpp"
#include "agipc/contact/detail/look_ahead.hpp"
#include "agipc/contact/detail/stiffness.hpp"
#include "agipc/contact/intersection.hpp"
#include "agipc/core/detail/load_levels.hpp"
#include "agipc/core/state.hpp"

namespace agipc {

template <Backend B>
class Friction;

/// IPC's barrier between all primitives of a surface, in joules. Any finite positions may be given
/// to any member at any time: the broad phase runs again when it has to.
template <Backend B, CollisionFilter Filter = GroupFilter>
class Contact {
 public:
  /// Copies what it needs of `setup`.
  Contact(const B& backend, const ContactSetup& setup, Filter filter = {})
      : backend_(backend),
        broad_phase_(backend, detail::completed(backend, setup, filter), filter),
        stiffness_(backend, setup, broad_phase_.surface()),
        active_(backend, setup, broad_phase_.surface(), broad_phase_.shapes().fans),
        ahead_(backend),
        entries_(backend),
        reducer_(backend) {}

  /// With `ContactSetup::rigid_bodies` or `firm_bodies`, call it first in each time step: it notes
  /// which side of their surfaces everything is on.
  void begin_step(Span<const Vec3> x) {
    detail::require_array(backend_, "positions", x, broad_phase_.surface().rest.size());
    active_.begin_step(x);
  }

  /// See `EnergySum::focus`.
  void focus(Region region) {
    broad_phase_.focus(region);
    active_.forget();
    ahead_.clear();
  }

  /// Off by default. If on, the contacts that cut a step short in `max_step` become springs in
  /// `adapt`, which `assemble` adds so that the next direction makes room for them. They are no
  /// part of the energy, and `adapt` returns true after a direction that had any. Each call drops
  /// those there are.
  void look_ahead(bool is_on) {
    looks_ahead_ = is_on;
    ahead_.clear();
  }

  /// Off by default. If on, the edges of rigid and firm bodies act on the edges of others within a
  /// fifth of `dhat`, so a vertex can slide past a rim that would wedge it. That changes the
  /// energy: use it to find a start, and finish with it off. CCD is the same either way.
  void relax_edges(bool is_on) { active_.relax_edges(is_on); }

  /// The pairs with a gap under their `dhat`. The list lasts until the next call of any member.
  Span<const ContactPair> active_pairs(Span<const Vec3> x) {
    detail::require_readable(backend_, "positions", x);
    if (!active_.is_listed_at(x)) list(broad_phase_.candidates(x), x);
    return active_.pairs();
  }

  /// Infinite if a pair touches.
  double energy(Span<const Vec3> x) { return sum_barriers(barriers(x))(); }

  /// Adds the barrier's gradient, and a positive semi-definite Hessian.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler) {
    detail::require_room(assembler, x);
    const Barriers b = barriers(x);
    assembler.add_stencils(b.pairs.size(), detail::ProjectedStencils<Barriers>{b},
                           b.surface.carried);
    ahead_.assemble(b.surface.carried, x, assembler);
  }

  /// Like `assemble`, but with the true Hessian, which may be indefinite.
  void assemble_exact(Span<const Vec3> x, Assembler<B>& assembler) {
    detail::require_room(assembler, x);
    const Barriers b = barriers(x);
    assembler.add_stencils(b.pairs.size(),
                           AGIPC_KERNEL([=](int i) { return b[i].exact(b.pairs[i]); }),
                           b.surface.carried);
  }

  /// Adds the gradient alone: minus the contact forces.
  void add_gradient(Span<const Vec3> x, Span<Vec3> gradient) {
    detail::require_array(backend_, "gradient", gradient, x.size());
    const Barriers b = barriers(x);
    const Span<detail::VectorEntry> entries = entries_.resize(4 * b.pairs.size());
    const auto write = AGIPC_KERNEL([=](int i) {
      const detail::PairBarrier barrier = b[i];
      AGIPC_UNROLL
      for (int k = 0; k < 4; ++k)
        entries[4 * i + k] = {b.pairs[i].vertices[k], barrier.gradient(k)};
    });
    backend_.for_each(b.pairs.size(), write);
    reducer_.add(b.surface.carried, entries, gradient);
  }

  /// The largest t up to `limit` for which nothing touches on the way from x to x + t direction.
  double max_step(Span<const Vec3> x, Span<const Vec3> direction, double limit = 1) {
    check_motion(x, direction, limit);
    for (int stage = broad_phase_.stages(direction, limit); stage > 0; --stage) {
      const double part = limit / pow(broad_phase_.kStageGrowth, stage);
      const double step =
          least_step(broad_phase_.candidates(x, direction, part), x, direction, part);
      if (step < part) return step;
    }
    return least_step(broad_phase_.candidates(x, direction, limit), x, direction, limit);
  }

  /// The least gap between surfaces, thickness taken off; infinite if none is under its `dhat`.
  double least_distance(Span<const Vec3> x) {
    const Span<const ContactPair> pairs = active_pairs(x);
    const detail::SurfaceView surface = broad_phase_.surface();
    const auto gap = AGIPC_KERNEL([=](int i) { return surface.gap(pairs[i], x); });
    return backend_.reduce(pairs.size(), detail::kInfinity, gap, detail::Least{});
  }

  /// Finds an edge through a face, a pair that touches, or a vertex behind a plane. A surface
  /// wholly inside another is not an intersection of surfaces. A carried mesh is named by its first
  /// control point.
  std::optional<Intersection> find_intersection(Span<const Vec3> x) {
    const Cell<5> crossing = broad_phase_.find_crossing(x);
    if (crossing[0] >= 0) return Intersection{bearer(crossing[0]), bearer(crossing[2]), -1};
    const Span<const ContactPair> pairs = active_pairs(x);
    const detail::SurfaceView surface = broad_phase_.surface();
    const auto touching = AGIPC_KERNEL([=](int i) {
      const double noise =
          detail::kRoundOff * detail::max_norm(surface.carried.at(x, pairs[i].vertices[0]));
      return surface.gap(pairs[i], x) <= noise ? i : pairs.size();
    });
    const int first = backend_.reduce(pairs.size(), pairs.size(), touching, detail::Least{});
    if (first == pairs.size()) return std::nullopt;
    const ContactPair pair = detail::read(backend_, pairs, first);
    return Intersection{bearer(pair.vertices[0]), bearer(pair.vertices[3]), pair.plane};
  }

  /// Stiffens the barrier where gaps are nearly closed, and returns whether such a gap is changing.
  /// Call it after each step from `before` to x, and do not stop while it is true: such a gap makes
  /// every Newton direction small, however far the minimum is. `Newton` does both.
  bool adapt(Span<const Vec3> before, Span<const Vec3> x) {
    detail::require_array(backend_, "before", before, x.size());
    const bool had_springs = !ahead_.is_empty();
    ahead_.advance(broad_phase_.surface(), before, x);
    return stiffness_.tighten(broad_phase_.surface(), active_pairs(x), before, x) || had_springs;
  }
  /// Stiffens it at tight gaps and on squeezed shells and rods, up to `stiffness_limits`, and
  /// softens it at wide gaps. Call it once a time step, after `Friction::begin_step`.
  void rebalance(Span<const Vec3> x) {
    stiffness_.rebalance(broad_phase_.surface(), active_pairs(x), x);
  }
  /// The factor that `adapt` has put on each vertex's stiffness: all the state that there is.
  Span<double> stiffness_factors() { return stiffness_.boost(); }
  /// What those multiply: `ContactSetup::stiffnesses`, in N/m.
  Span<const double> stiffnesses() const { return stiffness_.view().base; }
  /// Lists the factors.
  void register_state(StateList& state) {
    state.add("stiffness_factors", stiffness_factors(),
              StateRule::at_least(detail::StiffnessRule::kMinBoost, StateIndex::vertices));
  }

  /// How often the broad phase has searched.
  int searches() const { return broad_phase_.searches(); }
  /// How many of those left out the pairs within a part of the surface that had hardly moved.
  int partial_searches() const { return broad_phase_.quiet_searches(); }
  /// How many pairs of nodes those searches have tested in the trees of carried meshes.
  long long node_visits() const { return broad_phase_.node_visits(); }

  /// \private
  detail::CarriedView carried() const { return broad_phase_.surface().carried; }
  /// What the last `add_gradient` found, by the vertices of the pairs.
  Span<const detail::VectorEntry> last_gradient() const { return entries_; }
  /// The active pairs, on the host.
  std::vector<detail::PlacedPair> placed_pairs(Span<const Vec3> x) {
    const Span<const ContactPair> pairs = active_pairs(x);
    const detail::CarriedView view = carried();
    Buffer<detail::PlacedPair, B> placed(backend_, pairs.size());
    const Span<detail::PlacedPair> out = placed;
    const auto place = AGIPC_KERNEL([=](int i) {
      out[i].pair = pairs[i];
      out[i].pair.vertices = view.bearers(pairs[i].vertices);
      for (int k = 0; k < 4; ++k)
        out[i].at[k] = view.at(x, detail::greater(pairs[i].vertices[k], 0));
    });
    backend_.for_each(out.size(), place);
    return placed.download();
  }

  /// \private
  void add_loads(Span<const Vec3> x, detail::LoadLevels loads) {
    const Barriers b = barriers(x);
    const auto add = AGIPC_KERNEL([=](int i) {
      const Cell<4> v = b.surface.carried.bearers(b.pairs[i].vertices);
      if (v[3] < 0 || loads.part_of[v[0]] != loads.part_of[v[3]])
        loads.add(v[0], v[3], b[i].normal_force() / b.pairs[i].weight);
    });
    backend_.for_each(b.pairs.size(), add);
  }
  /// \private
  std::vector<detail::PairLoad> pair_loads(Span<const Vec3> before, Span<const Vec3> x) {
    const Barriers now = barriers(x), earlier{now.surface, now.stiffness, now.pairs, before};
    Buffer<detail::PairLoad, B> loads(backend_, now.pairs.size());
    const Span<detail::PairLoad> out = loads;
    const auto weigh = AGIPC_KERNEL([=](int i) {
      out[i] = {now.surface.carried.bearers(now.pairs[i].vertices), now[i].normal_force(),
                earlier[i].normal_force()};
      for (int& v : out[i].owners) v = v < 0 ? v : now.stiffness.owner(v);
    });
    backend_.for_each(out.size(), weigh);
    return loads.download();
  }

  /// \private
  using Deferring = Contact;
  /// \private
  void hold(detail::HeldPositions held) { active_.hold(held); }

  /// A GPU does not wait to learn whether the candidates still serve: it goes on as if they did,
  /// which in a line search is so, and starts again if not.
  detail::Later<double> energy_later(Span<const Vec3> x) {
    if (!B::kHasWarps || active_.is_held(x) || active_.has_seams())
      return sum_barriers(barriers(x));
    const detail::Later<double> deviation = broad_phase_.deviation(x);
    const detail::Later<int> length =
        active_.begin_list(broad_phase_.surface(), broad_phase_.last_candidates(), x);
    const detail::Later<double> sum =
        sum_barriers({broad_phase_.surface(), stiffness_.view(), active_.pairs(), x});
    return [=, this, stamp = active_.stamp(), searched = searches()] {
      if (stamp != active_.stamp() || searched != searches()) return energy(x);
      const Span<const ContactPair> candidates = broad_phase_.candidates_at(deviation(), x);
      if (searched == searches()) {
        active_.end_list(length(), x);
        return sum();
      }
      list(candidates, x);
      return sum_barriers({broad_phase_.surface(), stiffness_.view(), active_.pairs(), x})();
    };
  }

  /// \private
  detail::StepBound max_step_later(Span<const Vec3> x, Span<const Vec3> direction,
                                   double limit) requires(B::kHasWarps) {
    check_motion(x, direction, limit);
    return [=, this, deviation = broad_phase_.deviation(x, direction, limit),
            searched = searches()](double left) {
      if (left != limit || searched != searches()) return max_step(x, direction, left);
      return least_step(broad_phase_.candidates_at(deviation(), x, direction, limit), x, direction,
                        limit);
    };
  }

  AGIPC_PRIVATE_KERNELS
  friend class Friction<B>;

  double least_step(Span<const ContactPair> pairs, Span<const Vec3> x, Span<const Vec3> direction,
                    double limit) {
    const detail::SurfaceView surface = broad_phase_.surface();
    const double least = detail::least_pair_step(backend_, surface, pairs, x, direction, limit,
                                                 ahead_.steps(looks_ahead_ ? pairs.size() : 0));
    if (looks_ahead_)
      ahead_.note_hits(surface, stiffness_.view(), pairs, x, direction, least, limit);
    return least;
  }

  /// The barriers of the active pairs, for kernels.
  struct Barriers {
    detail::SurfaceView surface;
    detail::StiffnessView stiffness;
    Span<const ContactPair> pairs;
    Span<const Vec3> x;

    AGIPC_HD detail::PairBarrier operator[](int i) const {
      return detail::PairBarrier::of(surface, pairs[i], x, stiffness.of(pairs[i]));
    }
  };
  Barriers barriers(Span<const Vec3> x) {
    return {broad_phase_.surface(), stiffness_.view(), active_pairs(x), x};
  }

  /// The list may have room to spare, which adds zeros and changes no bit.
  detail::Later<double> sum_barriers(const Barriers& b) const {
    const int* count = active_.count();
    const auto barrier = AGIPC_KERNEL([=](int i) { return i < *count ? b[i].energy() : 0.0; });
    return detail::sum_later(backend_, b.pairs.size(), barrier);
  }

 private:
  void list(Span<const ContactPair> candidates, Span<const Vec3> x) {
    active_.end_list(active_.begin_list(broad_phase_.surface(), candidates, x)(), x);
  }

  int bearer(int v) const {
    const detail::CarriedView view = carried();
    if (!view.has(v)) return v;
    const int index = detail::read(backend_, view.of_block, (v - view.first) / view.kBlock);
    return detail::read(backend_, view.carriers, index).control;
  }

  void check_motion(Span<const Vec3> x, Span<const Vec3> direction, double limit) const {
    detail::require_array(backend_, "direction", direction, x.size());
    detail::require(limit >= 0 && detail::is_finite(limit), "limit must be finite, and at least 0");
  }

  B backend_;
  detail::BroadPhase<B, Filter> broad_phase_;
  detail::AdaptiveStiffness<B> stiffness_;
  detail::ActivePairs<B> active_;
  detail::LookAhead<B> ahead_;
  bool looks_ahead_ = false;
  Buffer<detail::VectorEntry, B> entries_;
  detail::VectorReducer<B> reducer_;
};

}  // namespace agipc
