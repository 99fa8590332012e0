// What Newton's method needs to know of each body as a whole.
#pragma once

#include "agipc/coarsen/galerkin.hpp"
#include "agipc/core/detail/load_levels.hpp"
#include "agipc/newton/detail/direction_size.hpp"
#include "agipc/newton/detail/part_motion.hpp"
#include "agipc/solve/detail/domain_kernels.hpp"
#include "agipc/solve/pcg.hpp"

namespace agipc {
namespace detail {

struct PartRules {
  /// Stiffness over inertia, times the squared turn. Below it, a straight move strains a part by
  /// too little to slow its turning.
  static constexpr double kArcStrain = 1e-3;
  /// A solve has missed a part if it leaves this many of its tolerances, and this share of its
  /// imbalance. Less would not cost a Newton iteration.
  static constexpr double kMissed = 0.3, kMissedShare = 0.05;
  /// PCG iterations on the rigid motions: if one domain holds them all, and so is exact, and if
  /// not.
  static constexpr int kFewIterations = 4, kManyIterations = 40;
};

struct PartsView {
  Span<const Part> parts;
  Span<PartState> states;
  Span<const int> part_of, members, starts;
  Span<const double> masses;
  Span<const Flag> fixed;
  Span<const Vec3> x;
  double dt, pin_weight;
  LocalError local;

  AGIPC_HD bool is_fixed(int v) const { return !fixed.empty() && fixed[v] != 0; }
  AGIPC_HD double weight(int v) const {
    return masses[v] + (is_fixed(v) ? pin_weight * parts[part_of[v]].mass : 0);
  }
  AGIPC_HD double error(int v) const {
    return local.extrapolated.empty() ? 0 : 0.5 * norm(x[v] - local.extrapolated[v]);
  }
  /// What its own error would multiply a vertex's tolerance by.
  AGIPC_HD double loosening(int v) const {
    return local.share * error(v) / (local.step_tolerance * parts[part_of[v]].tolerance_scale);
  }
  AGIPC_HD double stiffness(int p) const {
    return parts[p].squared_wave_speed * square(dt / parts[p].size);
  }
  /// Whether a straight move along its turn would stretch it enough to resist turning further.
  AGIPC_HD bool needs_arc(int p) const {
    return stiffness(p) > 1 && stiffness(p) * squared_norm(states[p].turn) > PartRules::kArcStrain;
  }
};

struct BalanceSource {
  using Value = PartSums;
  static constexpr int kMaxParts = 1;

  PartsView view;
  Span<const Vec3> forces, predicted;
  BalanceOptions options;
  LoadLevels loads;

  AGIPC_HD Vec3 origin(int p) const { return view.x[view.members[view.starts[p]]]; }
  AGIPC_HD int parts(int) const { return 1; }
  AGIPC_HD PartSums value(int entry, int) const {
    const int v = view.members[entry];
    const Vec3 arm = view.x[v] - origin(view.part_of[v]);
    const double weight = view.weight(v), free = view.is_fixed(v) ? 0 : 1;
    return {
        weight,
        weight * arm,
        weight * outer(arm, arm),
        Wrench::of(arm, free * square(view.dt) * forces[v]),
        Wrench::of(arm, free * weight * (view.x[v] - predicted[v])),
        view.is_fixed(v) ? ErrorSums{} : ErrorSums::of(weight, view.error(v), view.loosening(v))};
  }
  AGIPC_HD void store(int p, int, const PartSums& sums) const {
    const Part& part = view.parts[p];
    PartState state = PartState::of(part, origin(p), sums);
    const Vec3 mean = sums.first / sums.mass;
    state.tolerance = options.share * state.distance(part, sums.impulse.about(mean)) +
                      options.load_share * square(view.dt) * loads.force(p) / part.mass +
                      options.rate * part.size * view.dt + kRoundOff * max_norm(state.center);
    state.imbalance = state.distance(part, sums.residual.about(mean)) / state.tolerance;
    view.states[p] = state;
  }
};

/// With a `product`, sums what a linear solve has left of `field`; without, fits a motion to it.
struct FieldSource {
  using Value = Wrench;
  static constexpr int kMaxParts = 1;

  PartsView view;
  Span<const Vec3> field, product;

  AGIPC_HD int parts(int) const { return 1; }
  AGIPC_HD Wrench value(int entry, int) const {
    const int v = view.members[entry];
    return Wrench::of(
        view.x[v] - view.states[view.part_of[v]].center,
        product.empty() ? view.weight(v) * field[v] : square(view.dt) * (field[v] - product[v]));
  }
  AGIPC_HD void store(int p, int, const Wrench& sum) const {
    PartState& state = view.states[p];
    if (product.empty()) return state.fit(sum);
    state.remainder = state.distance(view.parts[p], sum) / state.tolerance;
  }
};

/// Gives each vertex's tolerance, and keeps it if there is a list.
struct PartTolerance {
  PartsView view;
  double step_tolerance;
  Span<double> list;

  AGIPC_HD double operator()(int v) const {
    const int p = view.part_of[v];
    const double factor = p < 0 ? 1
                                : view.parts[p].tolerance_scale *
                                      greater(view.states[p].loosening, view.loosening(v));
    if (!list.empty()) list[v] = greater(factor, 1.0) * step_tolerance;
    return factor * step_tolerance;
  }
};

}  // namespace detail

/// The connected parts of a system, for `Newton::minimize`. A short direction does not show that a
/// step is solved: a stretched stiff body resists turning, a sticking contact resists sliding, and
/// PCG overlooks a light body beside a heavy one. Given these, Newton's method turns stiff parts
/// along arcs, solves for the rigid motions that PCG missed, and stops only when every part is in
/// balance.
template <Backend B>
class Parts {
 public:
  /// `host_part_of` is -1 for a vertex that is in no part. Every part has a vertex with mass.
  Parts(const B& backend, Span<const Part> host_parts, Span<const int> host_part_of,
        Span<const double> host_masses, BalanceOptions options = {})
      : backend_(backend),
        options_(options),
        parts_(backend, host_parts),
        states_(backend, host_parts.size()),
        part_of_(backend, host_part_of),
        masses_(backend, host_masses),
        sorted_(backend),
        sums_(backend),
        space_(backend),
        galerkin_(backend),
        domains_(backend),
        pcg_(backend),
        product_(backend),
        coarse_rhs_(backend),
        coarse_motion_(backend),
        chord_(backend),
        tolerances_(backend),
        loads_(backend) {
    detail::require_size("host_masses", host_masses.size(), host_part_of.size());
    for (const Part& part : host_parts) {
      detail::require(part.mass > 0 && part.size > 0 && part.tolerance_scale > 0,
                      "host_parts need a positive mass, size and tolerance_scale");
      greatest_rate_ =
          detail::greater(greatest_rate_, part.squared_wave_speed / detail::square(part.size));
    }
    for (const int p : host_part_of)
      detail::require(p >= -1 && p < host_parts.size(), "host_part_of is out of range");
    list_members();
  }

  /// Of the whole mesh.
  int vertices() const { return part_of_.size(); }

  /// `predicted` is `Inertia::predicted()`, and must last through the step.
  void begin_step(Span<const Vec3> predicted, double dt) { begin_step(predicted, dt, {}); }
  /// The same, for a step whose tolerances follow its local error.
  void begin_step(Span<const Vec3> predicted, double dt, const LocalError& local) {
    detail::require_array(backend_, "predicted", predicted, vertices());
    if (!local.extrapolated.empty())
      detail::require_array(backend_, "extrapolated", local.extrapolated, vertices());
    detail::require(local.step_tolerance > 0 && local.share >= 0 && local.share <= 1,
                    "step_tolerance must be positive, and share from 0 to 1");
    loads_.resize(0);
    predicted_ = predicted;
    dt_ = dt;
    local_ = local;
    tolerances_.resize(local.extrapolated.empty() || local.share == 0 ? 0 : vertices());
  }

  /// How many there are.
  int size() const { return parts_.size(); }

  /// \private
  detail::LoadLevels clear_loads() {
    detail::fill(backend_, loads_.resize(size()), +detail::LoadLevels::kNone);
    return {loads_.view(), part_of_.view()};
  }

  /// The largest of the parts' local errors at x, each the root mean square by mass, in metres.
  double largest_error(Span<const Vec3> x, Span<const Flag> fixed = {}) {
    detail::require_array(backend_, "positions", x, vertices());
    sum_states(x, x, fixed, 0);  // no force enters the errors
    const Span<const detail::PartState> states = states_;
    return backend_.reduce(states.size(), 0.0, AGIPC_KERNEL([=](int p) { return states[p].error; }),
                           detail::Largest{});
  }

  /// The most that these forces on the free vertices would move any part, over its tolerance. Pins
  /// are not taken to hold a part back.
  double effect_of(Span<const Vec3> forces, Span<const Vec3> x, Span<const Flag> fixed = {}) {
    detail::require_array(backend_, "forces", forces, vertices());
    detail::require_array(backend_, "positions", x, vertices());
    return imbalance(forces, x, fixed, 0)();
  }

  // The rest is for `Newton`, which calls `imbalance` first at each x.
  /// \private
  detail::Later<double> imbalance(Span<const Vec3> forces, Span<const Vec3> x,
                                  Span<const Flag> fixed,
                                  double pin_weight = detail::PartState::kPinWeight) {
    sum_states(forces, x, fixed, pin_weight);
    const Span<const detail::PartState> states = states_;
    return detail::reduce_later(backend_, states.size(), 0.0,
                                AGIPC_KERNEL([=](int p) { return states[p].imbalance; }),
                                detail::Largest{});
  }

  /// \private
  detail::Later<detail::DirectionSize> measure(Span<const Vec3> direction, double step_tolerance) {
    return detail::measure_direction(backend_, direction, step_tolerance,
                                     detail::PartTolerance{view_, step_tolerance, tolerances_});
  }
  /// For `NewtonOptions::tolerances`: those of the last direction, or empty if none follow the
  /// error.
  Span<const double> tolerances() const { return tolerances_; }

  /// Adds the rigid motions that an inexact solve has left out, if they matter to any part.
  void complete(const BlockMatrix<B>& matrix, Span<const Vec3> rhs, Span<Vec3> direction) {
    // PCG alone balances a single soft part, to the default rate.
    if (parts_.size() < 2 && !has_stiff_part() && options_.rate >= BalanceOptions().rate) return;
    const Span<Vec3> product = product_.resize(rhs.size());
    multiply(matrix, direction, product);
    sums_.sum(detail::FieldSource{view_, rhs, product});
    const detail::PartsView view = view_;
    const auto is_missed = AGIPC_KERNEL([=](int p) {
      const double allowed = detail::greater(
          detail::PartRules::kMissed, detail::PartRules::kMissedShare * view.states[p].imbalance);
      return view.states[p].remainder > allowed ? 1 : 0;
    });
    if (backend_.reduce(parts_.size(), 0, is_missed, detail::Plus{}) == 0) return;
    backend_.for_each(rhs.size(), AGIPC_KERNEL([=](int v) { product[v] = rhs[v] - product[v]; }));
    const Span<const Vec3> motion = solve_rigid(matrix, product);
    const CoarseSpaceView space = space_.view();
    const auto add = AGIPC_KERNEL([=](int v) {
      if (!view.is_fixed(v)) direction[v] += space.interpolate(motion, v);
    });
    backend_.for_each(rhs.size(), add);
  }

  /// How many parts the direction turns so far that they need `chord`.
  detail::Later<int> count_arcs(Span<const Vec3> direction) {
    if (!has_stiff_part()) return detail::known(0);
    sums_.sum(detail::FieldSource{view_, direction, {}});
    const detail::PartsView view = view_;
    return detail::reduce_later(backend_, parts_.size(), 0,
                                AGIPC_KERNEL([=](int p) { return view.needs_arc(p) ? 1 : 0; }),
                                detail::Plus{});
  }

  /// The move to where `step` times the direction leads along arcs.
  Span<const Vec3> chord(Span<const Vec3> direction, double step) {
    const detail::PartsView view = view_;
    const Span<Vec3> chord = chord_.resize(direction.size());
    const auto follow = AGIPC_KERNEL([=](int v) {
      const int p = view.part_of[v];
      const bool is_straight = p < 0 || view.is_fixed(v) || !view.needs_arc(p);
      chord[v] =
          is_straight ? step * direction[v] : view.states[p].chord(view.x[v], direction[v], step);
    });
    backend_.for_each(chord.size(), follow);
    return chord;
  }

  AGIPC_PRIVATE_KERNELS
  void list_members() {
    const Span<const int> part_of = part_of_;
    const int count = parts_.size();
    const auto key =
        AGIPC_KERNEL([=](int v) { return static_cast<Key>(part_of[v] < 0 ? count : part_of[v]); });
    sorted_.sort(backend_, part_of.size(), detail::bit_width(count), key);
    detail::require(sums_.find_runs(sorted_.keys, count).count() == count,
                    "host_parts has a part with no vertex");
  }

 private:
  bool has_stiff_part() const { return greatest_rate_ * dt_ * dt_ > 1; }

  void sum_states(Span<const Vec3> forces, Span<const Vec3> x, Span<const Flag> fixed,
                  double pin_weight) {
    detail::require(predicted_.size() == vertices(), "Parts::begin_step has not been called");
    view_ = {parts_, states_, part_of_,   sorted_.order, sums_.runs().starts, masses_, fixed,
             x,      dt_,     pin_weight, local_};
    sums_.sum(detail::BalanceSource{view_, forces, predicted_, options_, {loads_.view(), {}}});
  }

  /// It runs for a fixed count, since any norm of the residual would hide the light parts again.
  Span<const Vec3> solve_rigid(const BlockMatrix<B>& matrix, Span<const Vec3> residual) {
    if (space_.fine_rows() == vertices()) {
      space_.move({view_.x});
    } else {
      space_.build({part_of_, parts_.size()}, {view_.x}, {.rigid = true});
    }
    const BlockMatrix<B>& coarse = galerkin_.assemble(matrix, space_);
    space_.restrict_to_coarse(residual, coarse_rhs_.resize(coarse.rows()));
    domains_.setup(coarse);
    pcg_.solve(coarse, coarse_rhs_, coarse_motion_.resize(coarse.rows()), domains_,
               {0, coarse.rows() <= detail::kDomainRows ? detail::PartRules::kFewIterations
                                                        : detail::PartRules::kManyIterations});
    return coarse_motion_;
  }

  B backend_;
  BalanceOptions options_;
  Buffer<Part, B> parts_;
  Buffer<detail::PartState, B> states_;
  Buffer<int, B> part_of_;
  Buffer<double, B> masses_;
  detail::SortedIndices<B> sorted_;
  detail::SegmentedSum<B> sums_;
  CoarseSpace<B> space_;
  GalerkinAssembler<B> galerkin_;
  detail::DomainInverses<B> domains_;
  Pcg<B> pcg_;
  Buffer<Vec3, B> product_, coarse_rhs_, coarse_motion_, chord_;
  Buffer<double, B> tolerances_;
  Buffer<int, B> loads_;
  Span<const Vec3> predicted_;
  LocalError local_{};
  detail::PartsView view_{};
  double dt_ = 1, greatest_rate_ = 0;
};

}  // namespace agipc
