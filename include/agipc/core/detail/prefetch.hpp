// Asks a CPU for memory before it is needed.
#pragma once

#include <cstdint>

namespace agipc::detail {

/// The cache line some bytes after `here`, which need not exist.
inline void prefetch(const void* here, std::uintptr_t bytes) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): a pointer may not leave its array
  __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(here) + bytes));
  // GCC deletes a function that does nothing else.
  asm volatile("");
}

/// The first and last lines of an object.
template <class T>
void prefetch(const T& object) {
  prefetch(&object, 0);
  prefetch(&object, sizeof(T) - 1);
}

}  // namespace agipc::detail
