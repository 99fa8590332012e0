// A number that changes with time.
#pragma once

#include <string>
#include <vector>

#include "agipc/core/detail/scalar.hpp"
#include "agipc/core/error.hpp"

namespace agipc {

/// One point of a schedule. A list of them, by rising time, is interpolated linearly from zero at
/// time 0, and its last value is held.
struct TimedValue {
  double time = 0;   ///< s
  double value = 0;  ///< then
};

namespace detail {

inline double value_at(const std::vector<TimedValue>& keys, double time) {
  TimedValue last;
  for (const TimedValue& next : keys) {
    if (next.time > time)
      return last.value + (time - last.time) / (next.time - last.time) * (next.value - last.value);
    last = next;
  }
  return last.value;
}

inline void check_schedule(const std::string& key, const std::vector<TimedValue>& keys) {
  double earlier = -1;
  for (const TimedValue& next : keys) {
    require(next.time >= 0 && next.time > earlier, key + " need times that rise from 0 or more");
    require(is_finite(next.time + next.value), key + " must be finite");
    earlier = next.time;
  }
}

}  // namespace detail
}  // namespace agipc
