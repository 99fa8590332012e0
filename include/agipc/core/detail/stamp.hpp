// Tells whether something is still what a cache was built from.
#pragma once

#include <atomic>
#include <cstdint>

namespace agipc::detail {

/// A new stamp equals its copies and no other.
class Stamp {
 public:
  Stamp() {
    static std::atomic<std::uint64_t> next{0};
    value_ = ++next;
  }
  bool operator==(const Stamp&) const = default;

 private:
  std::uint64_t value_;
};

}  // namespace agipc::detail
