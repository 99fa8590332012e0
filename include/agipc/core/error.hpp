// The exceptions that the library throws.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

namespace agipc {

/// Base of every exception thrown here.
struct Error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A file, key or argument is wrong. The message names it.
struct InputError : Error {
  using Error::Error;
};

/// A back end is missing, out of memory, or reported a fault.
struct BackendError : Error {
  using Error::Error;
};

namespace detail {

inline void require(bool holds, std::string_view message) {
  if (!holds) throw InputError(std::string(message));
}

inline void require_size(std::string_view argument, int size, int expected) {
  if (size == expected) return;
  throw InputError(std::string(argument) + " has " + std::to_string(size) + " entries, expected " +
                   std::to_string(expected));
}

/// Checks every index of a host list of cells against [0, limit).
template <class Cells>
void require_indices(std::string_view argument, const Cells& cells, int limit) {
  int position = 0;
  for (const auto& cell : cells) {
    for (const int index : cell) {
      if (index >= 0 && index < limit) continue;
      throw InputError(std::string(argument) + "[" + std::to_string(position) + "] holds index " +
                       std::to_string(index) + ", outside [0, " + std::to_string(limit) + ")");
    }
    ++position;
  }
}

}  // namespace detail
}  // namespace agipc
