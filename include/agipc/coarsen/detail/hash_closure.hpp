// Connected components inside groups of up to 32 nodes, from one word of neighbours a node.
#pragma once

#include "agipc/backend/detail/warp.hpp"

namespace agipc::detail {

/// Bit k of a node's hash says that it is joined to node k of its group. Each node gets the rank of
/// its component in the group, counted by lowest member, and each group its number of components.
/// A node whose hash is zero belongs to none and gets -1.
struct HashClosure {
  int group_size;
  Span<const std::uint32_t> hashes;
  Span<int> local_index;
  Span<int> group_counts;

  /// The CPU twin: floods one component after another.
  void close_group(int group) const {
    const int first = group * group_size, size = lesser(group_size, hashes.size() - first);
    std::uint32_t done = 0;
    int count = 0;
    for (int leader = 0; leader < size; ++leader) {
      if (hashes[first + leader] == 0) local_index[first + leader] = -1;
      if (hashes[first + leader] == 0 || (done >> leader & 1U) != 0) continue;
      for (std::uint32_t open = 1U << leader; open != 0;) {
        const int member = lowest_bit(open);
        done |= 1U << member;
        open = (open | hashes[first + member]) & ~done;
        local_index[first + member] = count;
      }
      ++count;
    }
    group_counts[group] = count;
  }

  /// The warp twin: a warp a group. Warshall's closure takes one shuffle a lane. The lowest bit of
  /// a closed hash is its leader, and the rank counts the leaders below *that* lane.
  template <class Thread>
  AGIPC_DEVICE void operator()(Thread& thread) const {
    const int group = item_of(thread, kWarpLanes), lane = lane_of(thread);
    if (group * group_size >= hashes.size()) return;
    const int node = group * group_size + lane;
    const bool present = lane < group_size && node < hashes.size();
    std::uint32_t hash = present ? hashes[node] : 0;
    for (int via = 0; via < group_size; ++via) {
      const std::uint32_t reached = thread.shuffle(kAllLanes, hash, via);
      if ((hash >> via & 1U) != 0) hash |= reached;
    }
    const int leader = hash != 0 ? lowest_bit(hash) : -1;
    const std::uint32_t leaders = thread.ballot(kAllLanes, leader == lane);
    if (present) local_index[node] = leader < 0 ? -1 : count_bits(leaders & bits_below(leader));
    if (lane == 0) group_counts[group] = count_bits(leaders);
  }
};

template <class B>
void close_hashes(const B& backend, const HashClosure& closure) {
  const int groups = closure.group_counts.size();
  if constexpr (B::kHasWarps) {
    backend.launch(blocks_for(groups, kWarpLanes), closure);
  } else {
    backend.for_each(groups, [=](int group) { closure.close_group(group); });
  }
}

}  // namespace agipc::detail
