// Reads words, numbers and binary fields from a file in memory.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "agipc/core/math.hpp"

namespace agipc::detail {

/// How a number is stored.
struct NumberType {
  enum Kind { kText, kSigned, kUnsigned, kReal } kind = kText;
  int bytes = 0;
  bool big_endian = false;
};

inline constexpr NumberType kText{};

/// Every failure is an `InputError` that gives the file, and the line or byte. Numbers are read the
/// same in every locale.
class Scanner {
 public:
  /// `comment` starts a comment that runs to the end of its line; 0 for none.
  Scanner(std::string name, std::string_view data, char comment = 0)
      : name_(std::move(name)), data_(data), comment_(comment) {}

  [[noreturn]] void fail(std::string_view message) const;
  [[noreturn]] void fail_expected(std::string_view what, std::string_view found) const;

  /// Makes failures name an item, such as a cell, in place of a line.
  void set_place(const char* kind, long long number) { place_ = {kind, number}; }

  std::size_t remaining() const { return data_.size() - at_; }
  bool at_end() { return peek().empty(); }

  /// The next word, or an empty one at the end of the file.
  std::string_view word();
  std::string_view peek();
  /// The next word, or an empty one at the end of the line. A backslash continues a line.
  std::string_view word_in_line();
  /// All that `word_in_line` would give, with a space between each two.
  std::string words_in_line();
  /// The rest of the line, whose ending is consumed.
  std::string_view line();
  void expect(std::string_view keyword);
  /// Moves to the next `text`, and returns whether there is one.
  bool skip_to(std::string_view text);
  void skip_bytes(std::size_t count);

  double to_real(std::string_view text) const;
  long long to_integer(std::string_view text) const;
  double real(NumberType type = kText);
  long long integer(NumberType type = kText);
  /// Any value, finite or not, that the caller does not need.
  void skip_numbers(long long count, NumberType type);
  Vec3 point(NumberType type = kText);
  Vec3 point_in_line();

  /// A number of items that follow. Each takes a byte at least, so a header cannot ask for more
  /// memory or time than the file's size allows.
  int count(NumberType type = kText) { return checked_count(integer(type)); }
  int checked_count(long long value) const;

 private:
  void skip_space(bool cross_lines);
  std::string_view take_word();
  std::uint64_t take_bits(NumberType type);

  std::string name_;
  std::string_view data_;
  char comment_;
  std::size_t at_ = 0;
  bool binary_ = false;
  std::optional<std::pair<const char*, long long>> place_;
};

/// Shortened, and with control characters replaced, for a message.
std::string printable(std::string_view text);

}  // namespace agipc::detail
