#include "io/scanner.hpp"

#include <fmt/format.h>

#include <bit>
#include <charconv>

#include "agipc/core/error.hpp"
#include "io/files.hpp"
#include "io/real_from_chars.hpp"

namespace agipc::detail {
namespace {

constexpr long long kMaxCount = 1'000'000'000;

bool ends_line(char c) { return c == '\n' || c == '\r'; }
bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r') || c == '\x1a'; }

std::string_view without_plus(std::string_view text) {
  return text.size() > 1 && text[0] == '+' && text[1] != '-' ? text.substr(1) : text;
}

}  // namespace

std::string printable(std::string_view text) {
  std::string result(text.substr(0, 40));
  for (char& c : result) {
    if (c < ' ' || c > '~') c = '?';
  }
  return text.size() > 40 ? result + "..." : result;
}

void Scanner::fail(std::string_view message) const {
  if (place_) {
    throw InputError(fmt::format("{}: {} {}: {}", name_, place_->first, place_->second, message));
  }
  if (binary_) throw InputError(fmt::format("{}: byte {}: {}", name_, at_, message));
  long long line_number = 1;
  for (std::size_t i = 0; i < at_; ++i) {
    const bool lone_return = data_[i] == '\r' && (i + 1 == data_.size() || data_[i + 1] != '\n');
    if (data_[i] == '\n' || lone_return) ++line_number;
  }
  throw InputError(fmt::format("{}: line {}: {}", name_, line_number, message));
}

void Scanner::fail_expected(std::string_view what, std::string_view found) const {
  if (found.empty()) {
    fail(fmt::format("expected {}, but the {}", what,
                     remaining() == 0 ? "file ends; it may be cut short" : "line ends"));
  }
  const bool comma = found.find(',') != std::string_view::npos;
  fail(fmt::format("expected {}, found \"{}\"{}", what, printable(found),
                   comma ? "; use decimal points, and spaces between numbers, not commas" : ""));
}

void Scanner::skip_space(bool cross_lines) {
  while (at_ < data_.size()) {
    const char c = data_[at_];
    if (c == comment_ && c != 0) {
      while (at_ < data_.size() && !ends_line(data_[at_])) ++at_;
    } else if (c == '\\' && !cross_lines && remaining() > 1 && ends_line(data_[at_ + 1])) {
      line();
    } else if (is_space(c) && (cross_lines || !ends_line(c))) {
      ++at_;
    } else {
      return;
    }
  }
}

std::string_view Scanner::take_word() {
  const std::size_t first = at_;
  while (at_ < data_.size() && !is_space(data_[at_]) && (data_[at_] != comment_ || comment_ == 0)) {
    ++at_;
  }
  return data_.substr(first, at_ - first);
}

std::string_view Scanner::word() {
  skip_space(true);
  return take_word();
}

std::string_view Scanner::peek() {
  const std::size_t start = at_;
  const std::string_view next = word();
  at_ = start;
  return next;
}

std::string_view Scanner::word_in_line() {
  skip_space(false);
  return take_word();
}

std::string Scanner::words_in_line() {
  std::string words;
  for (std::string_view next; !(next = word_in_line()).empty();)
    words.append(words.empty() ? "" : " ").append(next);
  return words;
}

std::string_view Scanner::line() {
  const std::size_t first = at_;
  while (at_ < data_.size() && !ends_line(data_[at_])) ++at_;
  const std::string_view text = data_.substr(first, at_ - first);
  if (at_ < data_.size()) at_ += data_.substr(at_).starts_with("\r\n") ? 2 : 1;
  return text;
}

void Scanner::expect(std::string_view keyword) {
  const std::string_view found = word();
  if (lower_case(found) != lower_case(keyword)) fail_expected(keyword, found);
}

bool Scanner::skip_to(std::string_view text) {
  const std::size_t found = data_.find(text, at_);
  if (found != std::string_view::npos) at_ = found;
  return found != std::string_view::npos;
}

void Scanner::skip_bytes(std::size_t count) {
  binary_ = true;
  if (count > remaining()) fail("the file ends inside binary data; it may be cut short");
  at_ += count;
}

double Scanner::to_real(std::string_view text) const {
  const std::string_view digits = without_plus(text);
  double value = 0;
  const auto [end, error] = real_from_chars(digits, value);
  if (error != std::errc() || end != digits.data() + digits.size()) fail_expected("a number", text);
  if (!is_finite(value)) fail_expected("a finite number", text);
  return value;
}

long long Scanner::to_integer(std::string_view text) const {
  const std::string_view digits = without_plus(text);
  long long value = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  if (error != std::errc() || end != digits.data() + digits.size() || value > 1LL << 60 ||
      value < -(1LL << 60)) {
    fail_expected("a whole number", text);
  }
  return value;
}

std::uint64_t Scanner::take_bits(NumberType type) {
  skip_bytes(type.bytes);
  std::uint64_t bits = 0;
  for (int k = 0; k < type.bytes; ++k) {
    const std::size_t at = type.big_endian ? at_ - type.bytes + k : at_ - 1 - k;
    bits = bits << 8 | static_cast<unsigned char>(data_[at]);
  }
  return bits;
}

double Scanner::real(NumberType type) {
  if (type.kind == NumberType::kText) return to_real(word());
  if (type.kind != NumberType::kReal) return static_cast<double>(integer(type));
  const std::uint64_t bits = take_bits(type);
  const double value = type.bytes == 8 ? std::bit_cast<double>(bits)
                                       : std::bit_cast<float>(static_cast<std::uint32_t>(bits));
  if (!is_finite(value)) fail("a number is not finite");
  return value;
}

long long Scanner::integer(NumberType type) {
  if (type.kind == NumberType::kText) return to_integer(word());
  if (type.kind == NumberType::kReal) {
    const double value = real(type);
    if (value != floor(value) || fabs(value) > 1e18) fail("expected a whole number");
    return static_cast<long long>(value);
  }
  const int unused = 64 - 8 * type.bytes;
  const std::uint64_t bits = take_bits(type);
  const long long value = type.kind == NumberType::kSigned
                              ? static_cast<long long>(bits << unused) >> unused
                              : static_cast<long long>(bits);
  if (value > 1LL << 60 || value < -(1LL << 60)) fail("a number is absurdly large");
  return value;
}

void Scanner::skip_numbers(long long count, NumberType type) {
  checked_count(count);
  if (type.kind != NumberType::kText) return skip_bytes(count * type.bytes);
  for (long long i = 0; i < count; ++i) {
    if (word().empty()) fail_expected("a number", "");
  }
}

Vec3 Scanner::point(NumberType type) { return {real(type), real(type), real(type)}; }

Vec3 Scanner::point_in_line() {
  return {to_real(word_in_line()), to_real(word_in_line()), to_real(word_in_line())};
}

int Scanner::checked_count(long long value) const {
  if (value < 0) fail(fmt::format("a count of {} is negative", value));
  if (value > kMaxCount || static_cast<std::size_t>(value) > remaining()) {
    fail(fmt::format("a count of {} is more than the file holds; it may be cut short", value));
  }
  return static_cast<int>(value);
}

}  // namespace agipc::detail
