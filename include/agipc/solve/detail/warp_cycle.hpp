// A pass down and up a hierarchy on a GPU, in few launches.
#pragma once

#include <optional>

#include "agipc/solve/detail/hierarchy.hpp"
#include "agipc/sparse/multiply.hpp"

namespace agipc::detail {

/// The `kBlockThreads` threads that work on one domain, eight to a row.
struct Team {
  static_assert(kDomainRows * kRowLanes == kBlockThreads);

  int domain, index;
  DomainStaging* staging;

  AGIPC_HD int row() const { return domain * kDomainRows + index / kRowLanes; }
  AGIPC_HD int lane() const { return index % kRowLanes; }
};

/// One level's stages. Every thread of a block calls each, even if its domain is past the end.
struct LevelStages {
  CoarseSpaceView space;
  MemberLists members;
  BlockMatrixView matrix;
  Span<const DomainFactor> factors;  ///< empty if the level is factored whole
  /// `smoothed` is z before the second smoothing, and is z itself if there is none.
  Span<Vec3> r, smoothed, residual, z;
  double weight;

  AGIPC_HD bool smooths_twice() const { return smoothed.data() != z.data(); }
  /// What the next level restricts.
  AGIPC_HD PendingResidual passed_down() const { return {smooths_twice() ? residual : r}; }

  /// r = U finer, and smoothed = weight D⁻¹ r.
  template <class Thread>
  AGIPC_DEVICE void descend(Thread& thread, Team team, const PendingResidual& finer) const {
    const int row = team.row();
    Vec3 sum{};
    if (row < r.size()) {
      const int a = aggregate_at(row), k = row - space.first_row[a];
      for (int m = members.starts[a] + team.lane(); m < members.starts[a + 1]; m += kRowLanes) {
        sum += space.load(members.items[m], k, finer[members.items[m]]);
      }
    }
    sum = reduce_lanes<kRowLanes>(thread, sum, Plus{});
    if (row < r.size() && team.lane() == 0) r[row] = sum;
    if (!factors.empty()) solve_domain(thread, team, sum, {}, smoothed);
  }

  template <class Thread>
  AGIPC_DEVICE void store_residual(Thread& thread, Team team) const {
    const Vec3 value = find_residual(thread, team);
    if (team.row() < r.size() && team.lane() == 0) residual[team.row()] = value;
  }

  template <class Thread>
  AGIPC_DEVICE void smooth_again(Thread& thread, Team team) const {
    solve_domain(thread, team, find_residual(thread, team), smoothed, z);
  }

  /// finer += Uᵀ z, for the aggregates that own the rows from `first` to `end`.
  AGIPC_HD void prolongate(int first, int end, int thread, int threads, Span<Vec3> finer) const {
    const int last = members.starts[aggregate_at(end - 1) + 1];
    for (int m = members.starts[aggregate_at(first)] + thread; m < last; m += threads) {
      finer[members.items[m]] += space.interpolate(z, members.items[m]);
    }
  }

  /// If so, no aggregate has rows in two domains.
  AGIPC_HD bool has_even_widths() const { return space.rigid || space.aggregates() == r.size(); }

  AGIPC_HD int aggregate_at(int row) const {
    if (has_even_widths()) return space.rigid ? row / 2 : row;
    return lower_bound(space.first_row, 0, space.aggregates(), row + 1) - 1;
  }

  template <class Thread>
  AGIPC_DEVICE Vec3 find_residual(Thread& thread, Team team) const {
    const Vec3 product = product_row(thread, matrix, smoothed, team.row());
    return team.row() < r.size() ? r[team.row()] - product : Vec3{};
  }

  /// out = base + weight D⁻¹ value, where each row's lanes all hold its value.
  template <class Thread>
  AGIPC_DEVICE void solve_domain(Thread& thread, Team team, const Vec3& value,
                                 Span<const Vec3> base, Span<Vec3> out) const {
    const bool live = team.domain < factors.size();
    const DomainFactor& factor = factors[live ? team.domain : 0];
    DomainStaging& staging = *team.staging;
    if (const int c = team.lane(), i = 3 * (team.index / kRowLanes) + c; c < 3) {
      staging.in[i] = static_cast<float>(factor.scale[i] * (c == 0   ? value[0]
                                                            : c == 1 ? value[1]
                                                                     : value[2]));
    }
    thread.sync_block();
    const int i = team.index, row = team.domain * kDomainRows + i / 3;
    if (live && i < kDomainSize) staging.half[i] = factor.times(staging.in, i);
    thread.sync_block();
    if (i >= kDomainSize || row >= out.size()) return;
    out[row][i % 3] = weight * factor.scale[i] * factor.transpose_times(staging.half, i) +
                      (base.empty() ? 0 : base[row][i % 3]);
  }
};

enum class Stage { descend, residual, ascend };

/// One stage of a large level: a block a domain.
template <Stage Which>
struct LargeLevel {
  LevelStages level;
  PendingResidual input;
  Span<Vec3> finer{};  ///< where `ascend` prolongates to, if anywhere

  template <class Thread>
  AGIPC_DEVICE void operator()(Thread& thread) const {
    if (input.gate.is_closed()) return;
    const Team team{thread.block(), thread.index(), &thread.template shared<DomainStaging>()};
    if constexpr (Which == Stage::descend) {
      level.descend(thread, team, input);
    } else if constexpr (Which == Stage::residual) {
      level.store_residual(thread, team);
    } else {
      if (level.smooths_twice()) level.smooth_again(thread, team);
      if (finer.empty()) return;
      thread.sync_block();
      const int first = team.domain * kDomainRows;
      level.prolongate(first, lesser(first + kDomainRows, level.r.size()), team.index,
                       kBlockThreads, finer);
    }
  }
};

/// The last levels, down and up again, in one block: barriers take the place of launches.
struct SmallLevels {
  static constexpr int kTeams = 4, kThreads = kTeams * kBlockThreads;
  static constexpr int kMaxLevels = 4;
  static_assert(kThreads >= kSmallLevelRows);

  Array<LevelStages, kMaxLevels> levels;
  int count;
  PendingResidual input;
  Span<Vec3> finer;
  SolveEnvelope exact;  ///< of the last level; it has no rows unless that is factored

  template <class Thread>
  AGIPC_DEVICE void operator()(Thread& thread) const {
    if (input.gate.is_closed()) return;
    const int own = thread.index() / kBlockThreads;
    DomainStaging* staging = &thread.template shared<Array<DomainStaging, kTeams>>()[own];
    const auto for_domains = [&](const LevelStages& level, const auto& stage) {
      for (int first = 0; first * kDomainRows < level.r.size(); first += kTeams) {
        stage(Team{first + own, thread.index() % kBlockThreads, staging});
      }
      thread.sync_block();
    };
    for (int l = 0; l < count; ++l) {
      const LevelStages& level = levels[l];
      const PendingResidual above = l == 0 ? input : levels[l - 1].passed_down();
      for_domains(level, [&](Team team) { level.descend(thread, team, above); });
      if (l + 1 == count || !level.smooths_twice()) continue;
      for_domains(level, [&](Team team) { level.store_residual(thread, team); });
    }
    if (exact.envelope.rows() > 0) {
      exact.run(thread, thread.index() / kWarpLanes);
      thread.sync_block();
    }
    for (int l = count - 1; l >= 0; --l) {
      const LevelStages& level = levels[l];
      if (level.smooths_twice())
        for_domains(level, [&](Team team) { level.smooth_again(thread, team); });
      const Span<Vec3> target = l == 0 ? finer : levels[l - 1].smoothed;
      if (!target.empty()) level.prolongate(0, level.r.size(), thread.index(), kThreads, target);
      thread.sync_block();
    }
  }
};

/// Leaves the coarse correction for `input` in the first level's z. With a `damping` it is a
/// V-cycle, of three launches a large level; with none, the sum of each level's domain solves, of
/// two. All small levels take one launch.
template <class B>
void warp_cycle(const B& backend, Hierarchy<B>& hierarchy, const PendingResidual& input,
                std::optional<double> damping) {
  const auto stages = [&](int l) {
    auto& level = hierarchy[l];
    const bool twice = damping && level.r.size() > kDomainRows && !hierarchy.is_factored(l);
    return LevelStages{
        level.space.view(),
        level.space.members(),
        level.galerkin.matrix().view(),
        hierarchy.is_factored(l) ? Span<const DomainFactor>() : level.domains.factors(),
        level.r,
        twice ? level.smoothed.resize(level.r.size()) : level.z.view(),
        level.residual,
        level.z,
        twice ? *damping : 1};
  };
  const auto input_of = [&](int l) {
    return l == 0 ? input : PendingResidual{.r = stages(l - 1).passed_down().r, .gate = input.gate};
  };
  const auto finer_than = [&](int l) { return l == 0 ? Span<Vec3>() : stages(l - 1).smoothed; };

  const int levels = hierarchy.levels();
  int l = 0;
  for (; l < levels; ++l) {
    const LevelStages level = stages(l);
    if (level.r.size() <= kSmallLevelRows && levels - l <= SmallLevels::kMaxLevels) break;
    backend.launch(level.factors.size(), LargeLevel<Stage::descend>{level, input_of(l)});
    if (l + 1 == levels || !level.smooths_twice()) continue;
    backend.launch(level.factors.size(), LargeLevel<Stage::residual>{level, input});
  }
  if (l < levels) {
    SmallLevels small{{}, levels - l, input_of(l), finer_than(l), {}};
    if (auto& last = hierarchy[levels - 1]; hierarchy.is_factored(levels - 1))
      small.exact = hierarchy.cholesky().solver(last.r, last.z);
    for (int k = 0; k < small.count; ++k) small.levels[k] = stages(l + k);
    backend.launch(1, small);
  }
  while (--l >= 0) {
    const LevelStages level = stages(l);
    const Span<Vec3> finer = level.has_even_widths() ? finer_than(l) : Span<Vec3>();
    if (level.smooths_twice() || !finer.empty()) {
      backend.launch(level.factors.size(), LargeLevel<Stage::ascend>{level, input, finer});
    }
    if (l > 0 && finer.empty()) hierarchy[l].space.add_prolongated(level.z, finer_than(l));
  }
}

}  // namespace agipc::detail
