// Whole files in and out.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace agipc::detail {

inline constexpr std::size_t kMaxFileBytes = std::size_t{4} << 30;

/// Throws `InputError` unless `path` is a readable regular file of at most `limit` bytes.
std::string read_file(const std::filesystem::path& path, std::size_t limit = kMaxFileBytes);

/// Drops a byte-order mark, and turns UTF-16 or UTF-32 into UTF-8. Other bytes pass unchanged.
std::string decode_text(std::string bytes);

enum class Durability { until_crash, on_disk };

/// Writes beside `path`, then renames. Throws `OutputError`.
void write_file(const std::filesystem::path& path, std::string_view bytes,
                Durability durability = Durability::until_crash);

/// Appends all of `bytes` or nothing. Throws `OutputError`.
void append_file(const std::filesystem::path& path, std::string_view bytes,
                 Durability durability = Durability::until_crash);

std::string lower_case(std::string_view text);

}  // namespace agipc::detail
