// Runs the same cases on two back ends, and compares what they give.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "sim/engine/platform.hpp"

namespace agipc::selftest {

using Values = std::vector<double>;

struct Case {
  std::string name;
  /// Allowed difference, relative to the largest value; 0 for integers.
  double tolerance;
  std::function<Values()> run;
  bool is_large = false;
};

using MakeEngine =
    std::function<std::unique_ptr<detail::Engine>(const Scene&, const detail::Model&)>;

/// Whole steps with every kind of body, contact and friction, for each method.
std::vector<Case> step_cases(const MakeEngine& make_engine);

/// `all_cases` of kernel_cases.hpp.
std::vector<Case> cpu_cases();
/// Throws `BackendError` if there is no GPU.
std::vector<Case> cuda_cases();

/// Runs `tested` twice and `reference` once. Returns what is wrong, or nothing if the two runs have
/// the same bits and are near the reference.
std::string check(const Case& tested, const Case& reference);

}  // namespace agipc::selftest
