// The barrier's stiffness, which adapts to the load on each vertex.
#pragma once

#include <unordered_map>

#include "agipc/backend/algorithms.hpp"
#include "agipc/contact/surface.hpp"

namespace agipc::detail {

struct StiffnessView {
  Span<const double> base, boost;
  /// The vertex whose boost each takes; empty if its own. A rigid body has one for all of it, or
  /// its repeated pairs would not cancel.
  Span<const int> owners;
  Firmness firmness;
  CarriedView carried;

  AGIPC_HD int owner(int v) const { return owners.empty() ? v : owners[v]; }
  AGIPC_HD double at(int v) const { return base[v] * boost[owner(v)]; }
  AGIPC_HD double of(const ContactPair& pair) const {
    const Cell<4> v = carried.bearers(pair.vertices);
    if (pair.kind == PairKind::point_plane) return at(v[0]);
    const bool has_edges = pair.kind == PairKind::edge_edge;
    const double first = has_edges ? (at(v[0]) + at(v[1])) / 2 : at(v[0]);
    const double second =
        has_edges ? (at(v[2]) + at(v[3])) / 2 : (at(v[1]) + at(v[2]) + at(v[3])) / 3;
    return firmness.is_firm(v[0], v)   ? second
           : firmness.is_firm(v[3], v) ? first
                                       : lesser(first, second);
  }
};

/// A pair's normal force, in newtons, at two sets of positions.
struct PairLoad {
  Cell<4> owners;  ///< of the factors on its vertices' stiffnesses
  double force, earlier;
};

/// A bit for each of +x, +y, +z, -x, -y and -z that a push is within 60 degrees of.
AGIPC_HD inline std::uint32_t sides_of(const Vec3& push) {
  std::uint32_t sides = 0;
  AGIPC_UNROLL
  for (int k = 0; k < 3; ++k) {
    if (4 * square(push[k]) > squared_norm(push)) sides |= (push[k] > 0 ? 1U : 8U) << k;
  }
  return sides;
}

AGIPC_HD inline bool has_opposite_sides(std::uint32_t sides) {
  return (sides & sides >> 3 & 7) != 0;
}

/// Gaps are shares of `dhat`. The bands between raising and lowering keep the stiffness from
/// flipping in each step.
struct StiffnessRule {
  /// Under this the barrier is so steep that every Newton direction is short.
  static constexpr double kTight = 0.03;
  /// A tight gap that an iteration scales by less or more than these is closing or opening.
  static constexpr double kClosing = 0.8, kOpening = 1.2;
  /// Between steps, a gap under the first is raised before it gets tight, and one over the second
  /// carries so little that it is lowered.
  static constexpr double kNarrow = 3 * kTight, kWide = 0.6;
  /// A shell or rod with such gaps on both sides is squeezed, or held at the stiffness that it has.
  static constexpr double kSqueezed = 0.5, kHeld = 0.85;
  /// The factors where a gap is closing or squeezed, narrow, and wide.
  static constexpr double kUrgentRaise = 4, kRaise = 2, kLower = 0.5;
  /// Of the factor between steps, where the caller gives no limits.
  static constexpr double kUsualLimit = 1024;
  /// Beyond this, a double no longer holds the material's stiffness beside the barrier's.
  static constexpr double kMaxBoost = 1e12, kMinBoost = 1 / kMaxBoost;
};

/// Bits for each corner of a pair.
using Marks = Array<std::uint32_t, 4>;

/// A vertex's stiffness is multiplied while one of its gaps is nearly closed, and falls back once
/// all are wide. A factor under 1 was set from outside, and lasts until the vertex touches nothing.
/// It is local, so one crushed contact changes nothing elsewhere.
template <class B>
class AdaptiveStiffness {
 public:
  AdaptiveStiffness(const B& backend, const ContactSetup& setup, const SurfaceView& surface)
      : backend_(backend),
        firmness_(surface.firmness),
        carried_(surface.carried),
        base_(backend),
        boost_(backend),
        limits_(backend, setup.stiffness_limits),
        owners_(backend),
        marks_(backend) {
    const int n = setup.mesh.rest.size();

    std::vector<double> base(setup.stiffnesses.begin(), setup.stiffnesses.end());
    base.resize(n, setup.stiffness);
    for (const double stiffness : base) require(stiffness > 0, "stiffness must be positive");
    base_.upload(base);
    boost_.upload(std::vector<double>(n, 1.0));
    require_per_vertex("stiffness_limits", setup.stiffness_limits.size(), n);
    for (const double limit : setup.stiffness_limits)
      require(limit >= 1, "stiffness_limits must be at least 1");

    std::unordered_map<int, int> first;
    std::vector<int> owners;
    for (const int body : setup.rigid_bodies) {
      const int v = static_cast<int>(owners.size());
      owners.push_back(body < 0 ? v : first.emplace(body, v).first->second);
    }
    owners_.upload(owners);
  }

  StiffnessView view() const {
    return {base_.view(), boost_.view(), owners_.view(), firmness_, carried_};
  }
  Span<double> boost() { return boost_; }

  /// Raises the stiffness at nearly closed gaps that the step from `before` closed further. Returns
  /// whether any such gap is still changing.
  bool tighten(const SurfaceView& surface, Span<const ContactPair> pairs, Span<const Vec3> before,
               Span<const Vec3> x) {
    if (pairs.empty()) return false;
    const auto closing = AGIPC_KERNEL([=](const ContactPair& pair) {
      const double gap = surface.gap(pair, x);
      if (gap >= Rule::kTight * pair.dhat) return Marks{};
      const double earlier = surface.gap(pair, before);
      const std::uint32_t bits = gap < Rule::kClosing * earlier   ? kRaise
                                 : gap > Rule::kOpening * earlier ? kKeep
                                                                  : 0U;
      return Marks{bits, bits, bits, bits};
    });
    const Span<const std::uint32_t> marks = mark(pairs, closing);
    const Span<double> boost = boost_;
    const auto raise = AGIPC_KERNEL([=](int v) {
      if ((marks[v] & kRaise) != 0)
        boost[v] = lesser(Rule::kUrgentRaise * boost[v], Rule::kMaxBoost);
      return marks[v] != 0 ? 1 : 0;
    });
    return backend_.reduce(boost.size(), 0, raise, Plus{}) > 0;
  }

  /// Between steps: doubles it where a gap has settled nearly closed, and halves it where all are
  /// wide. A shell or rod that is pressed from both sides has no thickness to give way in, so there
  /// the barrier stands in for it, and stiffens at wider gaps. The limit ends both where a gap
  /// cannot open.
  void rebalance(const SurfaceView& surface, Span<const ContactPair> pairs, Span<const Vec3> x) {
    const auto judge = AGIPC_KERNEL([=](const ContactPair& pair) {
      const Closest closest = surface.closest(pair, x);
      const double gap = (norm(closest.gap) - pair.offset) / pair.dhat;
      const std::uint32_t bits = kTouched | (gap < Rule::kNarrow ? kRaise
                                             : gap < Rule::kWide ? kKeep
                                                                 : 0U);
      Marks marks{bits, bits, bits, bits};
      AGIPC_UNROLL
      for (int k = 0; k < 4; ++k) {
        const int v = surface.carried.bearer(pair.vertices[k]);
        if (gap < Rule::kHeld && v >= 0 && surface.radius(v) != 0 && pair.weight >= 0)
          marks[k] |= sides_of(closest.weights[k] * closest.gap)
                      << (gap < Rule::kSqueezed ? kPressed : kHeld);
      }
      return marks;
    });
    const Span<const std::uint32_t> marks = mark(pairs, judge);
    const Span<double> boost = boost_;
    const Span<const double> limits = limits_;
    const auto adjust = AGIPC_KERNEL([=](int v) {
      const std::uint32_t pressed = marks[v] >> kPressed, held = pressed | marks[v] >> kHeld;
      const double factor = has_opposite_sides(pressed) ? Rule::kUrgentRaise
                            : (marks[v] & kRaise) != 0  ? Rule::kRaise
                            : (marks[v] & kKeep) != 0 || has_opposite_sides(held) ? 1
                                                                                  : Rule::kLower;
      const double limit = limits.empty() ? Rule::kUsualLimit : lesser(limits[v], Rule::kMaxBoost);
      const double least = marks[v] != 0 ? lesser(boost[v], 1.0) : 1;
      boost[v] = clamp(factor * boost[v], least, greater(boost[v], limit));
    });
    backend_.for_each(boost.size(), adjust);
  }

  AGIPC_PRIVATE_KERNELS
  /// Gives each vertex the union of its corners' `bits_of(pair)`.
  template <class BitsOf>
  Span<const std::uint32_t> mark(Span<const ContactPair> pairs, BitsOf bits_of) {
    const Span<std::uint32_t> marks = marks_.resize(boost_.size());
    fill(backend_, marks, 0U);
    const StiffnessView stiffness = view();
    const auto mark_pair = AGIPC_KERNEL([=](int i) {
      const Marks bits = bits_of(pairs[i]);
      AGIPC_UNROLL
      for (int k = 0; k < 4; ++k) {
        const int v = stiffness.carried.bearer(pairs[i].vertices[k]);
        if (v >= 0 && bits[k] != 0) atomic_or(marks[stiffness.owner(v)], bits[k]);
      }
    });
    backend_.for_each(pairs.size(), mark_pair);
    return marks;
  }

 private:
  using Rule = StiffnessRule;

  static constexpr std::uint32_t kKeep = 1, kRaise = 2, kTouched = 1 << 14;
  /// Where a mark has the `sides_of` its narrow gaps, and of its wider ones.
  static constexpr int kPressed = 2, kHeld = 8;

  B backend_;
  Firmness firmness_;
  CarriedView carried_;
  Buffer<double, B> base_, boost_, limits_;
  Buffer<int, B> owners_;
  Buffer<std::uint32_t, B> marks_;
};

}  // namespace agipc::detail
