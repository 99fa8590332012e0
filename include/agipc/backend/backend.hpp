// What a back end supplies.
#pragma once

#include <concepts>
#include <cstddef>

#include "agipc/core/span.hpp"

namespace agipc {

/// What one index of a loop costs, which tells `Cpu` how to share the loop out.
enum class Work {
  light,  ///< a few operations
  even,   ///< many, alike for each index
  heavy   ///< many, and unequal
};

/// A cheap handle to a place where kernels run. Copies share scratch memory, so use them from one
/// thread at a time. Beside the members below, a back end has:
///
///     for_each(n, f, work)                    f(i) for i in [0, n), in any order
///     reduce(n, identity, map, combine, work) the combination of every map(i), on the host
///     reduce_then(n, identity, map, combine, finish)   the same, passed to a kernel `finish`
///
/// Reductions combine in an order that depends on `n` alone. If `kHasWarps` is true there is also
/// `launch(blocks, kernel)`: see detail/warp.hpp.
template <class B>
concept Backend = std::copyable<B> &&
    requires(const B backend, void* memory, std::size_t bytes, Span<int> items, Span<Key> keys) {
  { B::kHasWarps } -> std::convertible_to<bool>;
  { backend.allocate(bytes) } -> std::same_as<void*>;
  backend.deallocate(memory);
  backend.copy(memory, memory, bytes);
  backend.copy_from_host(memory, memory, bytes);
  backend.copy_to_host(memory, memory, bytes);
  backend.synchronize();
  // In place; returns the total.
  { backend.exclusive_scan(items) } -> std::same_as<int>;
  // Stable, on the given number of low bits; the higher bits are zero.
  backend.sort_by_key(keys, items, 64);
};

}  // namespace agipc
