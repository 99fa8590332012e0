// Lagged, smoothed Coulomb friction.
#pragma once

#include "agipc/contact/contact.hpp"
#include "agipc/contact/detail/frozen_pairs.hpp"
#include "agipc/contact/detail/rolling.hpp"
#include "agipc/contact/pair_filter.hpp"

namespace agipc {
namespace detail {

struct FrictionCoefficients {
  double common;
  Span<const double> own;
  PairTableView of_pairs;

  AGIPC_HD double of(const ContactPair& pair, const SurfaceView& surface) const {
    const Cell<4> v = surface.carried.bearers(pair.vertices);
    const double chosen = pair.plane >= 0 ? -1 : of_pairs.find(v[0], v[3]);
    if (chosen >= 0) return chosen;
    const double a = own.empty() ? -1 : own[v[0]];
    const double b = pair.plane >= 0 ? surface.planes[pair.plane].friction
                     : own.empty()   ? -1
                                     : own[v[3]];
    if (a < 0 && b < 0) return common;
    return a < 0 || b < 0 ? greater(a, b) : sqrt(a * b);
  }
};

}  // namespace detail

/// The work of friction over a time step, in joules. Normal forces and tangent planes are those of
/// the start of the step, or of the last `update`. On a rod or a thick shell it acts at the
/// surface.
template <Backend B>
class Friction {
 public:
  /// Takes the same setup as its `Contact`. With carried meshes, that must outlive it.
  Friction(const B& backend, const ContactSetup& setup)
      : backend_(backend),
        common_(setup.friction),
        own_(backend, setup.frictions),
        slip_scales_(backend, setup.slip_scales),
        of_pairs_(backend, setup, [](const BodyPair& pair) { return pair.friction.value_or(-1); }),
        start_(backend),
        witnesses_(backend),
        flat_(backend),
        rolling_(backend),
        entries_(backend),
        reducer_(backend) {
    detail::require(common_ >= 0 && detail::is_finite(common_), "friction must not be negative");
    detail::require_per_vertex("frictions", setup.frictions.size(), setup.mesh.rest.size());
    detail::require_per_vertex("slip_scales", setup.slip_scales.size(), setup.mesh.rest.size());
    for (const double scale : setup.slip_scales)
      detail::require(scale > 0, "slip_scales must be positive");
    detail::require_per_vertex("radii", setup.radii.size(), setup.mesh.rest.size());
    detail::validated(detail::on_host(backend, setup).mesh);
    witnesses_.upload(detail::find_witnesses(setup));
  }

  /// Freezes the contacts at x. A slip below `static_slip` metres over the step counts as sticking:
  /// give the friction velocity times dt.
  template <class Filter>
  void begin_step(Contact<B, Filter>& contact, Span<const Vec3> x, double static_slip) {
    detail::require(static_slip > 0, "static_slip must be positive");
    detail::require_readable(backend_, "positions", x);
    epsilon_ = static_slip;
    start_.assign(x);
    update(contact, x);
  }

  /// Freezes the contacts again, at a later x of the same step. Minimising again then gives an
  /// impact the friction of its own normal force.
  template <class Filter>
  void update(Contact<B, Filter>& contact, Span<const Vec3> x) {
    detail::require_array(backend_, "positions", x, start_.size());
    detail::require(!is_focused_, "friction cannot be updated while it is focused on a region");
    had_duals_ = std::exchange(has_duals_, false);
    const Span<const detail::Witnesses> witnesses = witnesses_;
    const Span<const double> scales = slip_scales_;
    const auto b = contact.barriers(x);
    carried_ = b.surface.carried;
    const detail::FrictionCoefficients mu{common_, own_.view(), of_pairs_.view()};
    const auto rough = AGIPC_KERNEL([=](int i) {
      if (!(mu.of(b.pairs[i], b.surface) > 0)) return false;
      // As in IPC, nearly parallel edges have none: where they touch is ill defined.
      const detail::PairBarrier barrier = b[i];
      return barrier.normal_force() != 0 && !barrier.mollifier.active();
    });
    const auto frozen = AGIPC_KERNEL([=](int i) {
      const detail::PairBarrier barrier = b[i];
      const Closest& closest = barrier.closest;
      detail::FrictionPair pair{b.pairs[i].vertices, closest.weights,
                                closest.gap / norm(closest.gap),
                                mu.of(b.pairs[i], b.surface) * barrier.normal_force()};
      if (!scales.empty()) {
        const Cell<4> v = b.surface.carried.bearers(pair.vertices);
        pair.slip_scale = detail::lesser(scales[v[0]], scales[v[3] < 0 ? v[0] : v[3]]);
      }
      AGIPC_UNROLL
      for (int k = 0; k < 4; ++k) {
        if (closest.weights[k] == 0) pair.vertices[k] = -1;
      }
      return pair;
    });
    const auto rolls = AGIPC_KERNEL(
        [=](int i) { return detail::RollingPair::suits(b.surface, witnesses, b.pairs[i]); });
    flat_.freeze(b.pairs.size(), AGIPC_KERNEL([=](int i) { return !rolls(i) && rough(i); }),
                 frozen);
    if (witnesses.empty()) return;
    const auto frozen_rolling = AGIPC_KERNEL([=](int i) {
      return detail::RollingPair::of(frozen(i), b.surface, witnesses, b.pairs[i],
                                     norm(b[i].closest.gap), x);
    });
    rolling_.freeze(b.pairs.size(), AGIPC_KERNEL([=](int i) { return rolls(i) && rough(i); }),
                    frozen_rolling);
  }

  /// Takes back the last `update`.
  void undo_update() {
    for_kinds(*this, [](auto& kind) { kind.undo_freeze(); });
    std::swap(has_duals_, had_duals_);
  }

  /// See `EnergySum::focus`.
  void focus(Region region) {
    is_focused_ = !region.is_whole();
    for_kinds(*this, [&](auto& kind) { kind.focus(carried_, region); });
  }

  /// The number of frozen contacts.
  int size() const { return flat_.size() + rolling_.size(); }

  /// \private
  int flat_pairs() const { return flat_.size(); }

  /// Call it after each step from `before` to x, as `Newton` does, for a Hessian that converges
  /// better. The energy stays the same, so it returns false.
  bool adapt(Span<const Vec3> before, Span<const Vec3> x) {
    if (size() == 0) return false;
    detail::require_array(backend_, "before", before, start_.size());
    const detail::SlipFrame frame = frame_for(x);
    const bool is_first = !std::exchange(has_duals_, true);
    for_kinds(*this, [&](auto& kind) { kind.follow(frame, before, x, is_first); });
    return false;
  }

  /// The work that friction takes from the motion since `begin_step`, in joules.
  double energy(Span<const Vec3> x) const { return energy_later(x)(); }

  /// \private
  using Deferring = Friction;
  /// \private
  detail::Later<double> energy_later(Span<const Vec3> x) const {
    const detail::Later<double> flat = flat_.energy(frame_for(x), x);
    return rolling_.size() == 0 ? flat : detail::both(flat, rolling_.energy(frame_for(x), x));
  }

  /// Adds its gradient, and a positive semi-definite Hessian.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler) const {
    detail::require_room(assembler, x);
    for_kinds(*this, [&](auto& kind) { kind.assemble(frame_for(x), x, has_duals_, assembler); });
  }

  /// Adds the gradient alone: minus the friction forces.
  void add_gradient(Span<const Vec3> x, Span<Vec3> gradient) {
    detail::require_array(backend_, "gradient", gradient, x.size());
    entries_.resize(0);
    for_kinds(*this, [&](auto& kind) { kind.append_gradient(frame_for(x), x, entries_); });
    reducer_.add(carried_, entries_, gradient);
  }
  /// What the last `add_gradient` found, by the vertices of the pairs.
  Span<const detail::VectorEntry> last_gradient() const { return entries_; }

 private:
  detail::SlipFrame frame_for(Span<const Vec3> x) const {
    if (size() > 0) detail::require_array(backend_, "positions", x, start_.size());
    return {start_.view(), epsilon_, carried_};
  }

  template <class Self, class Visit>
  static void for_kinds(Self& self, const Visit& visit) {
    visit(self.flat_);
    if (self.witnesses_.size() > 0) visit(self.rolling_);
  }

  B backend_;
  double common_, epsilon_ = 1;
  bool has_duals_ = false, had_duals_ = false, is_focused_ = false;
  Buffer<double, B> own_, slip_scales_;
  detail::PairTable<B> of_pairs_;
  Buffer<Vec3, B> start_;
  Buffer<detail::Witnesses, B> witnesses_;
  detail::FrozenPairs<B, detail::FrictionPair> flat_;
  detail::FrozenPairs<B, detail::RollingPair> rolling_;
  detail::CarriedView carried_;
  Buffer<detail::VectorEntry, B> entries_;
  detail::VectorReducer<B> reducer_;
};

}  // namespace agipc
