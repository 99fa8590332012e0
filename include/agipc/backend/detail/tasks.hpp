// Ordinary host code on a CPU's threads.
#pragma once

#include <exception>
#include <functional>
#include <vector>

#include "agipc/backend/cpu.hpp"

namespace agipc::detail {

/// Calls `task(k)` for each k below `count`. Unlike a kernel, a task may throw: the exception of
/// the lowest k is passed on, whatever the number of threads.
inline void share_tasks(const Cpu& cpu, int count, const std::function<void(int)>& task) {
  std::vector<std::exception_ptr> errors(count);
  const auto attempt = [&](int k) {
    try {
      task(k);
    } catch (...) {
      errors[k] = std::current_exception();
    }
  };
  cpu.for_each(count, attempt, Work::heavy);
  for (const std::exception_ptr& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

}  // namespace agipc::detail
