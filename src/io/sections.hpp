// Binary files of eight letters, and then words and sections that start with their length.
#pragma once

#include <zlib.h>

#include <cstring>

#include "io/base64.hpp"
#include "io/scanner.hpp"

namespace agipc::detail {

inline constexpr NumberType kWord{NumberType::kUnsigned, 8};

inline void put_word(std::string& out, std::uint64_t word) { out += bytes_of(std::vector{word}); }

inline void put_section(std::string& out, std::string_view bytes) {
  put_word(out, bytes.size());
  out += bytes;
}

inline std::uint64_t checksum(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

class SectionReader {
 public:
  SectionReader(const std::string& name, std::string_view bytes) : bytes_(bytes), in_(name, bytes) {
    in_.skip_bytes(kMagicBytes);
  }

  long long word() { return in_.integer(kWord); }
  bool is_done() const { return in_.remaining() == 0; }

  template <class T>
  std::vector<T> section() {
    const auto size = static_cast<std::size_t>(word());
    in_.skip_bytes(size);
    if (size % sizeof(T) != 0) in_.fail("a section has the wrong length");
    std::vector<T> items(size / sizeof(T));
    if (size > 0)
      std::memcpy(items.data(), bytes_.data() + bytes_.size() - in_.remaining() - size, size);
    return items;
  }

 private:
  static constexpr std::size_t kMagicBytes = 8;

  std::string_view bytes_;
  Scanner in_;
};

}  // namespace agipc::detail
