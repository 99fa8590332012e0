// Lagged, smoothed Coulomb friction.
#pragma once

#include "agipc/contact/contact.hpp"
#include "agipc/contact/pair_filter.hpp"

namespace agipc {
namespace detail {

/// A frozen contact. Its energy is force · f(|u|) of the tangential slip u,
/// where f' rises as 2y/ε - y²/ε² to 1 at y = ε (Li et al. 2020).
struct FrictionPair {
  Cell<4> vertices;
  Array<double, 4> weights;
  Vec3 normal;
  double force;  ///< the friction coefficient times the normal force
  double slip_scale = 1;
  /// Newton's own estimate of the friction force, over `force`; see `follow`.
  Vec3 dual{};

  AGIPC_HD Vec3 slip(const CarriedView& carried, Span<const Vec3> start, Span<const Vec3> x) const {
    const auto moved = [=](int row) { return x[row] - start[row]; };
    Vec3 u{};
    AGIPC_UNROLL
    for (int k = 0; k < 4; ++k) {
      if (vertices[k] >= 0) u += weights[k] * carried.mix(vertices[k], moved);
    }
    return u - dot(u, normal) * normal;
  }

  AGIPC_HD double energy(const Vec3& u, double epsilon) const {
    const double y = norm(u), r = y / epsilon;
    return force * (r < 1 ? epsilon * (r * r * (1 - r / 3) + 1.0 / 3) : y);
  }

  /// The force over the slip: force · f'(y) / y.
  AGIPC_HD double secant(double y, double epsilon) const {
    return force * (y < epsilon ? (2 - y / epsilon) / epsilon : 1 / y);
  }

  /// y / f'(y) and its derivative.
  AGIPC_HD static double compliance(double y, double epsilon) {
    return y < epsilon ? epsilon / (2 - y / epsilon) : y;
  }
  AGIPC_HD static double compliance_slope(double y, double epsilon) {
    return y < epsilon ? 1 / square(2 - y / epsilon) : 1;
  }

  /// The exact Hessian is zero along a slip, so Newton's method throws a contact that should stick
  /// from side to side. The primal-dual method (Chan, Golub and Mulet 1999) does not: it treats the
  /// force as an unknown too, and moves it by the linear model. At the solution the two Hessians
  /// agree.
  AGIPC_HD void follow(const Vec3& before, const Vec3& u, double epsilon) {
    const double y = norm(before), along = y > 0 ? dot(before, u - before) / y : 0;
    dual = (u - compliance_slope(y, epsilon) * along * dual) / compliance(y, epsilon);
    if (squared_norm(dual) > 1) dual = dual / norm(dual);
  }

  /// The Hessian is positive semi-definite, and exact unless it `uses_dual`. A negative force only
  /// cancels part of others, and adds no stiffness.
  AGIPC_HD Stencil stencil(const Vec3& u, double epsilon, bool uses_dual = false) const {
    const double y = norm(u), across = secant(y, epsilon);
    Mat3 hessian = Mat3::identity() - outer(normal, normal);
    if (y > 0) {
      const Mat3 coupling = outer(uses_dual ? dual : u / compliance(y, epsilon), u / y);
      hessian = hessian - 0.5 * compliance_slope(y, epsilon) * (coupling + transpose(coupling));
    }
    hessian = greater(across, 0.0) * hessian;
    Stencil s{vertices, {}};
    AGIPC_UNROLL
    for (int k = 0; k < 4; ++k) {
      s.derivatives.gradient[k] = weights[k] * across * u;
      AGIPC_UNROLL
      for (int l = 0; l < 4; ++l) {
        if (l >= k) s.derivatives.hessian(k, l) = weights[k] * weights[l] * hessian;
      }
    }
    return s;
  }
};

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
/// the start of the step, or of the last `update`.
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
        pairs_(backend),
        earlier_(backend),
        focused_(backend),
        ranks_(backend),
        entries_(backend),
        reducer_(backend) {
    detail::require(common_ >= 0 && detail::is_finite(common_), "friction must not be negative");
    detail::require_per_vertex("frictions", setup.frictions.size(), setup.mesh.rest.size());
    detail::require_per_vertex("slip_scales", setup.slip_scales.size(), setup.mesh.rest.size());
    for (const double scale : setup.slip_scales)
      detail::require(scale > 0, "slip_scales must be positive");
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
    pairs_.swap(earlier_);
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
    detail::compact(backend_, b.pairs.size(), rough, frozen, pairs_, ranks_);
  }

  /// Takes back the last `update`.
  void undo_update() {
    pairs_.swap(earlier_);
    std::swap(has_duals_, had_duals_);
  }

  /// See `EnergySum::focus`.
  void focus(Region region) {
    is_focused_ = !region.is_whole();
    if (!is_focused_) return;
    const Span<const detail::FrictionPair> pairs = pairs_;
    const detail::CarriedView carried = carried_;
    detail::compact(backend_, pairs.size(),
                    AGIPC_KERNEL([=](int i) { return carried.touches(region, pairs[i].vertices); }),
                    AGIPC_KERNEL([](int i) { return i; }), focused_, ranks_);
  }

  /// The number of frozen contacts.
  int size() const { return pairs_.size(); }

  /// Call it after each step from `before` to x, as `Newton` does, for a Hessian that converges
  /// better. The energy stays the same, so it returns false.
  bool adapt(Span<const Vec3> before, Span<const Vec3> x) {
    if (size() == 0) return false;
    detail::require_array(backend_, "before", before, start_.size());
    const View v = view(x);
    const Span<detail::FrictionPair> pairs = pairs_;
    const bool is_first = !std::exchange(has_duals_, true);
    const auto follow = AGIPC_KERNEL([=](int i) {
      detail::FrictionPair& pair = pairs[v.index(i)];
      const Vec3 u = v.slip(i, before);
      if (is_first) pair.dual = u / detail::FrictionPair::compliance(norm(u), v.epsilon(i));
      pair.follow(u, v.slip(i, x), v.epsilon(i));
    });
    backend_.for_each(v.count, follow);
    return false;
  }

  /// The work that friction takes from the motion since `begin_step`, in joules.
  double energy(Span<const Vec3> x) const { return energy_later(x)(); }

  /// \private
  using Deferring = Friction;
  /// \private
  detail::Later<double> energy_later(Span<const Vec3> x) const {
    const View v = view(x);
    const auto pair_energy =
        AGIPC_KERNEL([=](int i) { return v[i].energy(v.slip(i, x), v.epsilon(i)); });
    return detail::sum_later(backend_, v.count, pair_energy);
  }

  /// Adds its gradient, and a positive semi-definite Hessian.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler) const {
    detail::require_room(assembler, x);
    const View v = view(x);
    const bool has_duals = has_duals_;
    const auto pair_stencil =
        AGIPC_KERNEL([=](int i) { return v[i].stencil(v.slip(i, x), v.epsilon(i), has_duals); });
    assembler.add_stencils(v.count, pair_stencil, carried_);
  }

  /// Adds the gradient alone: minus the friction forces.
  void add_gradient(Span<const Vec3> x, Span<Vec3> gradient) {
    detail::require_array(backend_, "gradient", gradient, x.size());
    const View v = view(x);
    const Span<detail::VectorEntry> entries = entries_.resize(4 * v.count);
    const auto write = AGIPC_KERNEL([=](int i) {
      const detail::FrictionPair& pair = v[i];
      const Vec3 u = v.slip(i, x), drag = pair.secant(norm(u), v.epsilon(i)) * u;
      for (int k = 0; k < 4; ++k) entries[4 * i + k] = {pair.vertices[k], pair.weights[k] * drag};
    });
    backend_.for_each(v.count, write);
    reducer_.add(carried_, entries, gradient);
  }
  /// What the last `add_gradient` found, by the vertices of the pairs.
  Span<const detail::VectorEntry> last_gradient() const { return entries_; }

  AGIPC_PRIVATE_KERNELS
  struct View {
    Span<const detail::FrictionPair> pairs;
    Span<const Vec3> start;
    double static_slip;
    /// The pairs that count; empty if they are the first `count`.
    Span<const int> chosen;
    int count;
    detail::CarriedView carried;

    AGIPC_HD Vec3 slip(int i, Span<const Vec3> x) const {
      return (*this)[i].slip(carried, start, x);
    }
    AGIPC_HD int index(int i) const { return chosen.empty() ? i : chosen[i]; }
    AGIPC_HD const detail::FrictionPair& operator[](int i) const { return pairs[index(i)]; }
    AGIPC_HD double epsilon(int i) const { return static_slip * pairs[index(i)].slip_scale; }
  };

 private:
  View view(Span<const Vec3> x) const {
    if (pairs_.size() > 0) detail::require_array(backend_, "positions", x, start_.size());
    return {pairs_.view(),
            start_.view(),
            epsilon_,
            is_focused_ ? focused_.view() : Span<int>(),
            is_focused_ ? focused_.size() : pairs_.size(),
            carried_};
  }

  B backend_;
  double common_, epsilon_ = 1;
  bool has_duals_ = false, had_duals_ = false, is_focused_ = false;
  Buffer<double, B> own_, slip_scales_;
  detail::PairTable<B> of_pairs_;
  Buffer<Vec3, B> start_;
  Buffer<detail::FrictionPair, B> pairs_, earlier_;
  Buffer<int, B> focused_, ranks_;
  detail::CarriedView carried_;
  Buffer<detail::VectorEntry, B> entries_;
  detail::VectorReducer<B> reducer_;
};

}  // namespace agipc
