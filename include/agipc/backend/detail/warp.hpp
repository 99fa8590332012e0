// Building blocks of warp kernels.
//
// A warp kernel is a struct with `template <class Thread> void operator()(Thread&) const`, run by
// `backend.launch(blocks, kernel)` in blocks of `kBlockThreads`, or of its own `kThreads`. It
// reaches the hardware through `Thread` alone, which is what lets the tests run the same body on
// the host:
//
//     block(), blocks(), index()          position in the grid and in the block
//     ballot(mask, p), shuffle(mask, v, lane), sync_warp(mask), sync_block(), fence()
//     shared<T>()                         the block's one object of type T, with no initial value
#pragma once

#include <cstddef>

#include "agipc/backend/detail/later.hpp"
#include "agipc/core/detail/scalar.hpp"
#include "agipc/core/span.hpp"

namespace agipc::detail {

inline constexpr int kWarpLanes = 32;
inline constexpr int kBlockThreads = 128;
inline constexpr int kBlockWarps = kBlockThreads / kWarpLanes;
inline constexpr std::uint32_t kAllLanes = 0xffffffffU;

template <class Kernel>
inline constexpr int kThreadsOf = kBlockThreads;
template <class Kernel>
requires(Kernel::kThreads > 0) inline constexpr int kThreadsOf<Kernel> = Kernel::kThreads;

/// Blocks needed to give each of `items` its own `lanes` threads.
inline int blocks_for(int items, int lanes = 1) { return ceil_div(items, kBlockThreads / lanes); }

template <class Thread>
AGIPC_DEVICE int lane_of(const Thread& thread) {
  return thread.index() % kWarpLanes;
}

/// The item of a thread when each item has `lanes` threads.
template <class Thread>
AGIPC_DEVICE int item_of(const Thread& thread, int lanes = 1) {
  return thread.block() * (kBlockThreads / lanes) + thread.index() / lanes;
}

/// Combines over each aligned group of `Lanes` lanes. Every lane of the warp must call it, and gets
/// its group's result.
template <int Lanes, class Thread, class T, class Combine>
AGIPC_DEVICE T reduce_lanes(Thread& thread, T value, Combine combine) {
  AGIPC_UNROLL
  for (int step = Lanes / 2; step > 0; step /= 2) {
    value = combine(value, thread.shuffle(kAllLanes, value, lane_of(thread) ^ step));
  }
  return value;
}

/// Combines over the block. Thread 0 gets the result.
template <class Thread, class T, class Combine>
AGIPC_DEVICE T reduce_block(Thread& thread, T value, Combine combine) {
  auto& of_warp = thread.template shared<Array<T, kBlockWarps>>();
  value = reduce_lanes<kWarpLanes>(thread, value, combine);
  if (lane_of(thread) == 0) of_warp[thread.index() / kWarpLanes] = value;
  thread.sync_block();
  if (thread.index() == 0) {
    for (int warp = 1; warp < kBlockWarps; ++warp) value = combine(value, of_warp[warp]);
  }
  return value;
}

template <class Map>
concept MaySkip = requires(const Map map) {
  map.skips();
};
template <class Map>
concept TakesThread = Map::kTakesThread;

/// A whole reduction in one launch: the last block to arrive combines the blocks' results in index
/// order, so the outcome does not depend on which block that is. `ticket` is zero before and after.
///
/// If the map has `skips()` and that is true, nothing happens. If it has `kTakesThread`, whole
/// blocks call `map(thread, i)` together, with indices that may pass n.
template <class T, class Map, class Combine, class Finish>
struct ReduceKernel {
  int n;
  T identity;
  Map map;
  Combine combine;
  Finish finish;
  Span<T> partial;
  int* ticket;

  struct Arrival {
    bool last;
  };

  template <class Thread>
  AGIPC_DEVICE void operator()(Thread& thread) const {
    if constexpr (MaySkip<Map>) {
      if (map.skips()) return;
    }
    T total = identity;
    const int stride = thread.blocks() * kBlockThreads;
    for (long long first = item_of(thread) - thread.index(); first < n; first += stride) {
      const int i = static_cast<int>(first) + thread.index();
      if constexpr (TakesThread<Map>) {
        total = combine(total, map(thread, i));
      } else if (i < n) {
        total = combine(total, map(i));
      }
    }
    total = reduce_block(thread, total, combine);
    auto& arrival = thread.template shared<Arrival>();
    if (thread.index() == 0) {
      partial[thread.block()] = total;
      thread.fence();
      arrival.last = atomic_add(*ticket, 1) == thread.blocks() - 1;
      thread.fence();
    }
    thread.sync_block();
    if (!arrival.last) return;
    total = identity;
    for (int i = thread.index(); i < thread.blocks(); i += kBlockThreads) {
      total = combine(total, partial[i]);
    }
    total = reduce_block(thread, total, combine);
    if (thread.index() == 0) {
      *ticket = 0;
      finish(total);
    }
  }
};

/// Device memory for reductions. It must start as zeros.
struct ReduceScratch {
  static constexpr int kMaxBlocks = 1024;
  static constexpr std::size_t kMaxBytes = 128;

  alignas(16) std::byte partial[kMaxBlocks * kMaxBytes];

  int ticket;
};

template <class B, class T, class Map, class Combine, class Finish>
void launch_reduce(const B& backend, ReduceScratch* scratch, int n, T identity, Map map,
                   Combine combine, Finish finish) {
  static_assert(sizeof(T) <= ReduceScratch::kMaxBytes, "this value is too large to reduce");
  const int blocks = clamp(blocks_for(n), 1, +ReduceScratch::kMaxBlocks);
  const Span<T> partial(reinterpret_cast<T*>(scratch->partial), blocks);
  backend.launch(blocks, ReduceKernel<T, Map, Combine, Finish>{n, identity, map, combine, finish,
                                                               partial, &scratch->ticket});
}

}  // namespace agipc::detail
