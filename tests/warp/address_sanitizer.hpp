// Tells the address sanitizer of stacks and allocations that it cannot see. Without it, these do
// nothing.
#pragma once

#include <cstddef>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

namespace agipc::testing::asan {

struct Stack {
  const void* bottom = nullptr;
  std::size_t size = 0;
};

#ifdef __SANITIZE_ADDRESS__
inline void forbid(const void* first, std::size_t bytes) {
  __asan_poison_memory_region(first, bytes);
}
inline void allow(const void* first, std::size_t bytes) {
  __asan_unpoison_memory_region(first, bytes);
}

/// `saved` keeps this fiber's state for `arrive`. It is null if the fiber is ending.
inline void leave_for(Stack next, void** saved) {
  __sanitizer_start_switch_fiber(saved, next.bottom, next.size);
}
/// Returns the stack that was left.
inline Stack arrive(void* saved) {
  Stack left;
  __sanitizer_finish_switch_fiber(saved, &left.bottom, &left.size);
  return left;
}
#else
inline void forbid(const void*, std::size_t) {}
inline void allow(const void*, std::size_t) {}
inline void leave_for(Stack, void**) {}
inline Stack arrive(void*) { return {}; }
#endif

}  // namespace agipc::testing::asan
