// Tells Newton's next direction of the contacts that cut the last one short.
#pragma once

#include "agipc/contact/detail/stiffness.hpp"
#include "agipc/sparse/assembler.hpp"

namespace agipc::detail {

/// stiffness · (gap - target)² / 2, for a gap that is linearised where the pair was about to touch.
/// It is as stiff as the barrier: one much stiffer would hide the other forces from PCG.
struct GapSpring {
  ContactPair pair;
  Array<double, 4> weights;
  Vec3 normal;
  double target, stiffness;

  /// The gap at x, less the target.
  AGIPC_HD double excess(const CarriedView& carried, Span<const Vec3> x) const {
    double along = 0;
    AGIPC_UNROLL
    for (int k = 0; k < 4; ++k) {
      if (weights[k] != 0) along += weights[k] * dot(normal, carried.at(x, pair.vertices[k]));
    }
    return along - target;
  }

  AGIPC_HD Stencil stencil(const CarriedView& carried, Span<const Vec3> x) const {
    Stencil s{pair.vertices, {}};
    const Vec3 force = stiffness * excess(carried, x) * normal;
    const Mat3 block = stiffness * outer(normal, normal);
    AGIPC_UNROLL
    for (int k = 0; k < 4; ++k) {
      if (weights[k] == 0) s.vertices[k] = -1;
      s.derivatives.gradient[k] = weights[k] * force;
      AGIPC_UNROLL
      for (int l = 0; l < 4; ++l) {
        if (l >= k) s.derivatives.hessian(k, l) = weights[k] * weights[l] * block;
      }
    }
    return s;
  }
};

/// The barrier acts only within `dhat`, so each direction learns of a few more contacts, and CCD
/// cuts it at the next. This keeps a spring for each pair that is the first hit of one of its
/// vertices. Springs shape directions alone: they are no part of the energy.
template <class B>
class LookAhead {
 public:
  explicit LookAhead(const B& backend)
      : backend_(backend),
        springs_(backend),
        kept_(backend),
        found_(backend),
        steps_(backend),
        aim_(backend),
        first_hits_(backend),
        ranks_(backend) {}

  bool is_empty() const { return springs_.size() == 0; }
  void clear() {
    springs_.resize(0);
    found_.resize(0);
  }

  /// Room for the step that each pair allows.
  Span<double> steps(int pairs) { return steps_.resize(pairs); }

  /// After `steps` have been filled in for a direction, and `least` is the least of them.
  void note_hits(const SurfaceView& surface, const StiffnessView& stiffness,
                 Span<const ContactPair> pairs, Span<const Vec3> x, Span<const Vec3> direction,
                 double least, double limit) {
    found_.resize(0);
    const bool is_cut = least < limit && least < kDeepCut;
    allowed_ = least;
    if (is_empty() && !is_cut) return;
    const Span<Vec3> aim = aim_.resize(x.size());
    backend_.for_each(x.size(), AGIPC_KERNEL([=](int v) { aim[v] = x[v] + direction[v]; }));
    if (!is_cut) return;
    const Span<const double> steps = steps_;
    const Span<int> first = first_hits_.resize(x.size() + lesser(surface.carried.count(), +kSlots));
    const auto slot =
        AGIPC_KERNEL([=](int v) { return v < x.size() ? v : x.size() + (v - x.size()) % kSlots; });
    fill(backend_, first, +kTicks);
    // Zero for a pair that hits nothing, or that the barrier has already.
    const auto time_of = AGIPC_KERNEL([=](int i) {
      if (steps[i] >= limit || surface.is_within_reach(pairs[i], x)) return 0;
      return 1 + static_cast<int>(steps[i] / limit * (kTicks - 2));
    });
    const auto note = AGIPC_KERNEL([=](int i) {
      const int time = time_of(i);
      for (int k = 0; k < 4 && time > 0; ++k) {
        if (pairs[i].vertices[k] >= 0) atomic_lower(first[slot(pairs[i].vertices[k])], time);
      }
    });
    backend_.for_each(pairs.size(), note);
    const auto is_first = AGIPC_KERNEL([=](int i) {
      const int time = time_of(i);
      bool found = false;
      for (const int v : pairs[i].vertices) found = found || (v >= 0 && first[slot(v)] == time);
      return found;
    });

    const auto spring = AGIPC_KERNEL([=](int i) {
      const ContactPair& pair = pairs[i];
      GapSpring s{pair, {1, 0, 0, 0}, {}, pair.offset + 0.5 * pair.dhat, stiffness.of(pair)};
      if (pair.kind == PairKind::point_plane) {
        s.normal = surface.planes[pair.plane].normal;
        s.target += dot(s.normal, surface.planes[pair.plane].point);
        return s;
      }
      PairPoints hit = surface.gather(x, pair.vertices);
      const PairPoints move = surface.gather(direction, pair.vertices);
      AGIPC_UNROLL
      for (int k = 0; k < 4; ++k) hit[k] += steps[i] * move[k];
      const Closest closest = closest_points(pair.kind, hit);
      s.weights = closest.weights;
      s.normal = closest.gap / norm(closest.gap);
      return s;
    });
    compact(backend_, pairs.size(), is_first, spring, found_, ranks_);
    if (is_empty() && found_.size() < kLeastHits) found_.resize(0);
  }

  /// After a step from `before` to x. Drops the springs that pulled and those whose pair the
  /// barrier has now, and takes up the new ones.
  void advance(const SurfaceView& surface, Span<const Vec3> before, Span<const Vec3> x) {
    if (is_empty() && found_.size() == 0) return;
    // The energy has disagreed with this direction, so what was learnt from it is of no use.
    if (!(step_taken(before, x) > kAgreed * allowed_)) return clear();
    const int old = springs_.size();
    const Span<const GapSpring> springs = springs_, found = found_;
    const Span<const Vec3> aim = aim_;
    const auto at = AGIPC_KERNEL([=](int i) { return i < old ? springs[i] : found[i - old]; });
    const auto serves = AGIPC_KERNEL([=](int i) {
      const GapSpring s = at(i);
      return s.excess(surface.carried, aim) < 0 && s.excess(surface.carried, x) > 0 &&
             !surface.is_within_reach(s.pair, x);
    });
    compact(backend_, old + found.size(), serves, at, kept_, ranks_);
    springs_.swap(kept_);
    found_.resize(0);
  }

  void assemble(const CarriedView& carried, Span<const Vec3> x, Assembler<B>& assembler) const {
    if (is_empty()) return;
    const Span<const GapSpring> springs = springs_;
    assembler.add_stencils(springs.size(),
                           AGIPC_KERNEL([=](int i) { return springs[i].stencil(carried, x); }),
                           carried);
  }

  AGIPC_PRIVATE_KERNELS
  double step_taken(Span<const Vec3> before, Span<const Vec3> x) const {
    const Span<const Vec3> aim = aim_;
    const auto lengths = AGIPC_KERNEL([=](int v) {
      return Vec3{squared_norm(x[v] - before[v]), squared_norm(aim[v] - before[v]), 0};
    });
    const Vec3 sums = backend_.reduce(aim.size(), Vec3{}, lengths, Plus{});
    return sqrt(sums[0] / sums[1]);
  }

 private:
  /// Of the step that CCD allowed. A line search that takes less has halved it three times.
  static constexpr double kAgreed = 0.2;
  static constexpr int kTicks = 1 << 30;
  /// Carried vertices share this many first hits. Two that meet in one only lose a spring.
  static constexpr int kSlots = 8191;
  /// A step that is longer than this makes enough progress as it is.
  static constexpr double kDeepCut = 0.5;
  /// The barrier learns of fewer than this soon enough, and more surely.
  static constexpr int kLeastHits = 32;

  B backend_;
  Buffer<GapSpring, B> springs_, kept_, found_;
  Buffer<double, B> steps_;
  Buffer<Vec3, B> aim_;  ///< where the last direction led
  Buffer<int, B> first_hits_, ranks_;
  double allowed_ = 1;
};

}  // namespace agipc::detail
