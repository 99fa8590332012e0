#include <gtest/gtest.h>

#include "io/real_from_chars.hpp"

namespace agipc::testing {
namespace {

TEST(RealByStrtod, AgreesWithTheStandardLibrary) {
  for (const std::string_view text :
       {"0.1", "-2.5e-3,", "1e400", "1e-400", "4.9e-324", "+1", " 1", "0x10", "1e", ".5", "5.", "-",
        "", "inf", "-Infinity", "1,5", "0.30000000000000004", "1e+5 2"}) {
    double found = 7, expected = 7;
    const auto ours = detail::real_by_strtod(text, found);
    const auto theirs = detail::real_from_chars(text, expected);
    EXPECT_EQ(ours.ec, theirs.ec) << text;
    EXPECT_EQ(ours.ptr - text.data(), theirs.ptr - text.data()) << text;
    EXPECT_EQ(found, expected) << text;
  }
}

}  // namespace
}  // namespace agipc::testing
