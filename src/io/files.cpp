#include "io/files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <system_error>

#include "agipc/io/output.hpp"

namespace agipc::detail {
namespace {

namespace fs = std::filesystem;

std::string reason(int error) { return std::generic_category().message(error); }

void append_utf8(std::string& text, std::uint32_t code) {
  const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::uint32_t kLead[] = {0, 0xc0, 0xe0, 0xf0};
  text += static_cast<char>(kLead[more] | code >> 6 * more);
  for (int k = more - 1; k >= 0; --k) text += static_cast<char>(0x80 | (code >> 6 * k & 0x3f));
}

std::string from_wide(std::string_view bytes, std::size_t width, bool big_endian) {
  const auto unit = [&](std::size_t at) {
    std::uint32_t code = 0;
    for (std::size_t k = 0; k < width; ++k) {
      code = code << 8 | static_cast<unsigned char>(bytes[at + (big_endian ? k : width - 1 - k)]);
    }
    return code;
  };
  std::string text;
  for (std::size_t at = 0; at + width <= bytes.size(); at += width) {
    std::uint32_t code = unit(at);
    if (width == 2 && code >> 10 == 0x36 && at + 4 <= bytes.size()) {
      code = 0x10000 + ((code & 0x3ff) << 10 | (unit(at += 2) & 0x3ff));
    }
    append_utf8(text, std::min(code, 0x10ffffU));
  }
  return text;
}

/// Text with no mark is UTF-16 if it opens with characters whose other byte is zero.
bool opens_as_utf16(std::string_view bytes, std::size_t zero_at) {
  if (bytes.size() < 8) return false;
  for (std::size_t i = 0; i < 8; ++i) {
    if ((bytes[i] == 0) != (i % 2 == zero_at)) return false;
  }
  return true;
}

/// Returns errno, or 0. A failed write is cut back to the length that the file had.
int write_all(const fs::path& path, int flags, std::string_view bytes, Durability durability) {
  const int file = ::open(path.c_str(), flags | O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  if (file < 0) return errno;
  const off_t length = ::lseek(file, 0, SEEK_END);
  int error = 0;
  while (!bytes.empty() && error == 0) {
    const ssize_t written = ::write(file, bytes.data(), bytes.size());
    if (written > 0) {
      bytes.remove_prefix(written);
    } else {
      error = written == 0 ? ENOSPC : errno;
    }
  }
  if (error == 0 && durability == Durability::on_disk && ::fsync(file) != 0) error = errno;
  if (error != 0) std::ignore = ::ftruncate(file, length);
  if (::close(file) != 0 && error == 0) error = errno;
  return error;
}

[[noreturn]] void throw_unwritten(const fs::path& path, int error) {
  throw OutputError(fmt::format("cannot write {}: {}", path.string(), reason(error)));
}

}  // namespace

std::string read_file(const fs::path& path, std::size_t limit) {
  const auto refuse = [&](const std::string& why) {
    return InputError(fmt::format("cannot read {}: {}", path.string(), why));
  };
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (error) throw refuse(error.message());
  if (!fs::is_regular_file(status)) throw refuse("it is not a regular file");
  const std::uintmax_t size = fs::file_size(path, error);
  if (error) throw refuse(error.message());
  if (size > limit) throw refuse(fmt::format("it is larger than the limit of {} MiB", limit >> 20));
  std::ifstream stream(path, std::ios::binary);
  if (!stream) throw refuse(reason(errno));
  std::string bytes(size, '\0');
  if (!stream.read(bytes.data(), std::ssize(bytes))) throw refuse("it ended early");
  return bytes;
}

std::string decode_text(std::string bytes) {
  using namespace std::string_view_literals;
  const std::string_view view = bytes;
  if (view.starts_with("\xef\xbb\xbf")) return bytes.substr(3);
  if (view.starts_with("\xff\xfe\0\0"sv)) return from_wide(view.substr(4), 4, false);
  if (view.starts_with("\0\0\xfe\xff"sv)) return from_wide(view.substr(4), 4, true);
  if (view.starts_with("\xff\xfe")) return from_wide(view.substr(2), 2, false);
  if (view.starts_with("\xfe\xff")) return from_wide(view.substr(2), 2, true);
  if (opens_as_utf16(view, 1)) return from_wide(view, 2, false);
  if (opens_as_utf16(view, 0)) return from_wide(view, 2, true);
  return bytes;
}

void write_file(const fs::path& path, std::string_view bytes, Durability durability) {
  const fs::path partial = path.parent_path() / ("." + path.filename().string() + ".partial");
  int error = write_all(partial, O_TRUNC, bytes, durability);
  if (error == 0 && ::rename(partial.c_str(), path.c_str()) != 0) error = errno;
  if (error == 0) return;
  ::unlink(partial.c_str());
  throw_unwritten(path, error);
}

void append_file(const fs::path& path, std::string_view bytes, Durability durability) {
  const int error = write_all(path, O_APPEND, bytes, durability);
  if (error != 0) throw_unwritten(path, error);
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

}  // namespace agipc::detail
