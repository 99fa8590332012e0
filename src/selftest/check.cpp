#include <fmt/format.h>

#include "selftest/selftest.hpp"

namespace agipc::selftest {
namespace {

std::string compare(const Values& found, const Values& expected, double tolerance) {
  if (found.size() != expected.size()) {
    return fmt::format("{} values, expected {}", found.size(), expected.size());
  }
  double scale = 0;
  for (const double value : expected) scale = std::max(scale, fabs(value));
  for (std::size_t i = 0; i < found.size(); ++i) {
    if (fabs(found[i] - expected[i]) <= tolerance * scale) continue;
    return fmt::format("value {} is {}, expected {}", i, found[i], expected[i]);
  }
  return {};
}

}  // namespace

std::string check(const Case& tested, const Case& reference) {
  try {
    const Values found = tested.run();
    std::string wrong = compare(found, reference.run(), tested.tolerance);
    if (!wrong.empty()) return wrong;
    const std::string changed = compare(tested.run(), found, 0);
    return changed.empty() ? changed : "a second run differs: " + changed;
  } catch (const std::exception& error) {
    return error.what();
  }
}

}  // namespace agipc::selftest
