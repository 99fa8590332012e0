// Base64, as VTU files and the report embed it.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace agipc::detail {

inline constexpr std::string_view kBase64Digits =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

template <class T>
std::string_view bytes_of(const std::vector<T>& items) {
  return {reinterpret_cast<const char*>(items.data()), items.size() * sizeof(T)};
}

inline std::string to_base64(std::string_view bytes) {
  std::string text((bytes.size() + 2) / 3 * 4, '=');
  for (std::size_t i = 0; i < bytes.size(); i += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - i);
    std::uint32_t group = 0;
    for (std::size_t k = 0; k < count; ++k) {
      group |= static_cast<std::uint32_t>(static_cast<unsigned char>(bytes[i + k])) << (16 - 8 * k);
    }
    for (std::size_t k = 0; k <= count; ++k)
      text[i / 3 * 4 + k] = kBase64Digits[group >> (18 - 6 * k) & 63];
  }
  return text;
}

/// Skips white space, and allows padding in the middle, where VTK joins two encoded pieces. Stops
/// at any other character.
inline std::string from_base64(std::string_view text) {
  std::array<int, 256> value{};
  value.fill(-1);
  for (int digit = 0; digit < 64; ++digit)
    value[static_cast<unsigned char>(kBase64Digits[digit])] = digit;
  std::string bytes;
  std::uint32_t group = 0;
  int bits = 0;
  for (const char c : text) {
    const int digit = value[static_cast<unsigned char>(c)];
    if (c == '=') bits = 0;
    if (c == '=' || c == ' ' || c == '\n' || c == '\r' || c == '\t') continue;
    if (digit < 0) break;
    group = group << 6 | digit;
    bits += 6;
    if (bits >= 8) bytes += static_cast<char>(group >> (bits -= 8) & 255);
  }
  return bytes;
}

}  // namespace agipc::detail
