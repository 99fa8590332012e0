#include "io/decompress.hpp"

#include <zlib.h>

#include <new>

namespace agipc::detail {

bool append_zlib_block(std::string_view packed, std::size_t limit, std::string& out) {
  z_stream stream{};
  if (inflateInit(&stream) != Z_OK) throw std::bad_alloc();
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
  stream.avail_in = static_cast<uInt>(packed.size());
  int status = Z_OK;
  while (status == Z_OK && out.size() <= limit) {
    char chunk[1 << 15];
    stream.next_out = reinterpret_cast<Bytef*>(chunk);
    stream.avail_out = sizeof chunk;
    status = inflate(&stream, Z_NO_FLUSH);
    out.append(chunk, sizeof chunk - stream.avail_out);
  }
  inflateEnd(&stream);
  return status == Z_STREAM_END && out.size() <= limit;
}

// A block is a list of: a byte that holds two lengths, literal bytes, and how far back to copy
// from. The last entry ends after its literals.
bool append_lz4_block(std::string_view packed, std::size_t limit, std::string& out) {
  constexpr std::size_t kShortestCopy = 4;
  const std::size_t start = out.size();
  std::size_t at = 0;
  const auto next_byte = [&]() -> std::size_t {
    return ++at <= packed.size() ? static_cast<unsigned char>(packed[at - 1]) : 0;
  };
  const auto length = [&](std::size_t nibble) {
    std::size_t total = nibble;
    for (std::size_t more = nibble == 15 ? 255 : 0; more == 255; total += more) more = next_byte();
    return total;
  };
  while (at < packed.size()) {
    const std::size_t lengths = next_byte(), literals = length(lengths >> 4);
    if (at + literals > packed.size() || out.size() + literals > limit) return false;
    out.append(packed.substr(at, literals));
    at += literals;
    if (at == packed.size()) return true;
    const std::size_t low = next_byte(), distance = low | next_byte() << 8;
    const std::size_t copies = kShortestCopy + length(lengths & 15);
    if (distance == 0 || distance > out.size() - start || out.size() + copies > limit) return false;
    for (std::size_t k = 0; k < copies; ++k) out.push_back(out[out.size() - distance]);
  }
  return false;
}

}  // namespace agipc::detail
