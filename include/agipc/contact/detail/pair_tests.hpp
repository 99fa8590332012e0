// What is asked of every candidate pair: whether it is within reach, and how far it may move.
#pragma once

#include "agipc/backend/algorithms.hpp"
#include "agipc/contact/detail/pair_lanes.hpp"

namespace agipc::detail {

/// Leaves in `ranks` how many of the pairs before each are within reach, and then how many in all.
template <class B>
Span<const int> rank_near_pairs(const B& backend, const SurfaceView& surface,
                                Span<const ContactPair> pairs, Span<const Vec3> x,
                                Buffer<int, B>& ranks) {
  const auto is_near = AGIPC_KERNEL([=](int i) { return surface.is_within_reach(pairs[i], x); });
#ifndef __CUDACC__
  if constexpr (!B::kHasWarps) {
    constexpr int kCount = PairLanes::kCount;
    const Span<int> flags = ranks.resize(pairs.size() + 1);
    backend.for_each(ceil_div(pairs.size(), kCount), [=](int group) {
      const int first = kCount * group;
      Lanes within = 0, beyond = 0;
      if (PairLanes::suits(pairs, first)) {
        const PairLanes four(surface, &pairs[first], x);
        within = four.within_reach();
        beyond = four.beyond_reach();
      }
      for (int i = first; i < lesser(first + kCount, pairs.size()); ++i)
        flags[i] = within[i - first] > 0 || (!(beyond[i - first] > 0) && is_near(i)) ? 1 : 0;
    });
    flags[pairs.size()] = 0;
    scan(backend, flags);
    return flags;
  }
#endif
  return offsets_of(backend, pairs.size(), is_near, ranks);
}

AGIPC_HD inline double step_of_pair(const SurfaceView& surface, const ContactPair& pair,
                                    Span<const Vec3> x, Span<const Vec3> direction, double limit) {
  // A pair that never gets within dhat never cuts a step, so it need not be a candidate.
  const CcdOptions options{pair.offset, CcdRules::kEnoughGap * pair.dhat, limit};
  if (pair.kind != PairKind::point_plane) {
    return safe_step(pair.kind, surface.gather(x, pair.vertices),
                     surface.gather(direction, pair.vertices), options);
  }
  const double gap = surface.height(pair, x) - pair.offset;
  const double fall =
      -dot(surface.planes[pair.plane].normal, surface.carried.at(direction, pair.vertices[0]));
  const double room = gap - lesser(CcdRules::kKeptShare * gap, options.enough_gap);
  return gap <= 0 ? 0 : limit * fall > room ? room / fall : limit;
}

/// The least step that any pair allows. `steps` is empty, or is given that of each.
template <class B>
double least_pair_step(const B& backend, const SurfaceView& surface, Span<const ContactPair> pairs,
                       Span<const Vec3> x, Span<const Vec3> direction, double limit,
                       Span<double> steps) {
  const auto step = AGIPC_KERNEL([=](int i, bool is_free) {
    const double allowed = is_free ? limit : step_of_pair(surface, pairs[i], x, direction, limit);
    if (!steps.empty()) steps[i] = allowed;
    return allowed;
  });
#ifndef __CUDACC__
  if constexpr (!B::kHasWarps) {
    constexpr int kCount = PairLanes::kCount;
    const auto of_four = [=](int group) {
      const int first = kCount * group;
      const Lanes room = PairLanes::suits(pairs, first)
                             ? PairLanes(surface, &pairs[first], x).is_free(direction, limit)
                             : Lanes(0);
      double least = limit;
      for (int i = first; i < lesser(first + kCount, pairs.size()); ++i)
        least = lesser(least, step(i, room[i - first] > 0));
      return least;
    };
    return backend.reduce(ceil_div(pairs.size(), kCount), limit, of_four, Least{}, Work::heavy);
  }
#endif
  return backend.reduce(pairs.size(), limit, AGIPC_KERNEL([=](int i) { return step(i, false); }),
                        Least{}, Work::heavy);
}

}  // namespace agipc::detail
