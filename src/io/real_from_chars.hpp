// `std::from_chars` for doubles, which libc++ lacks before version 20.
#pragma once

#include <cerrno>
#include <charconv>
#include <clocale>
#include <cmath>
#include <cstdlib>
#include <string>
#include <string_view>

#ifdef __APPLE__
#include <xlocale.h>
#endif

namespace agipc::detail {

/// The same result from `strtod`, which alone would also take spaces, a plus and hexadecimal.
inline std::from_chars_result real_by_strtod(std::string_view text, double& value) {
  static const locale_t kPlain = newlocale(LC_ALL_MASK, "C", locale_t{});
  const std::string digits(text.substr(0, text.find_first_of("xX \t\n\v\f\r")));
  char* end = nullptr;
  errno = 0;
  const double found = strtod_l(digits.c_str(), &end, kPlain);
  if (end == digits.c_str() || digits[0] == '+') return {text.data(), std::errc::invalid_argument};
  const char* last = text.data() + (end - digits.c_str());
  if (errno == ERANGE && (found == 0 || std::isinf(found)))
    return {last, std::errc::result_out_of_range};
  value = found;
  return {last, std::errc()};
}

inline std::from_chars_result real_from_chars(std::string_view text, double& value) {
#ifdef __cpp_lib_to_chars
  return std::from_chars(text.data(), text.data() + text.size(), value);
#else
  return real_by_strtod(text, value);
#endif
}

}  // namespace agipc::detail
