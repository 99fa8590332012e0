#include "io/json_fields.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <charconv>
#include <numeric>
#include <set>

#include "io/files.hpp"
#include "io/scanner.hpp"

namespace agipc::detail {
namespace {

constexpr int kMaxDepth = 64;
constexpr std::size_t kMaxKeys = 10000;

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replaced = diagonal + (c == b[j - 1] ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({replaced, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

std::string_view nearest(std::string_view word, const Names& names) {
  const std::string lower = lower_case(word.substr(0, 100));
  const auto cost = [&](std::string_view name) {
    const bool part = lower.size() > 2 && (lower.starts_with(name) || name.starts_with(lower));
    return part ? 1 : edit_distance(lower, name);
  };
  return *std::min_element(names.begin(), names.end(),
                           [&](auto a, auto b) { return cost(a) < cost(b); });
}

/// Refuses repeated keys and deep nesting. The parser's own callback would do, but takes a time
/// that is quadratic in the length of a list.
class Watcher : public nlohmann::json_sax<Json> {
 public:
  bool null() override { return true; }
  bool boolean(bool) override { return true; }
  bool number_integer(number_integer_t) override { return true; }
  bool number_unsigned(number_unsigned_t) override { return true; }
  bool number_float(number_float_t, const string_t&) override { return true; }
  bool string(string_t&) override { return true; }
  bool binary(binary_t&) override { return true; }
  bool start_object(std::size_t) override { return open(); }
  bool start_array(std::size_t) override { return open(); }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }
  bool parse_error(std::size_t, const std::string&, const Json::exception&) override {
    return false;
  }

  bool key(string_t& name) override {
    if (!keys_.back().insert(name).second)
      throw InputError("the key \"" + printable(name) + "\" is given twice");
    require(keys_.back().size() <= kMaxKeys, "an object has more than 10000 keys");
    return true;
  }

 private:
  bool open() {
    require(std::ssize(keys_) <= kMaxDepth, "values are nested more than 64 deep");
    keys_.emplace_back();
    return true;
  }
  bool close() {
    keys_.pop_back();
    return true;
  }

  std::vector<std::set<std::string>> keys_;
};

/// Blanks each comma that ends a list or an object, so that lines and columns stay.
std::string without_trailing_commas(std::string text) {
  std::size_t comma = std::string::npos;
  char last = '[';
  const auto end_of = [&](std::size_t found) { return std::min(found, text.size()); };
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (text.compare(at, 2, "//") == 0) {
      at = end_of(text.find_first_of("\r\n", at));
    } else if (text.compare(at, 2, "/*") == 0) {
      at = end_of(text.find("*/", at + 2)) + 1;
    } else if (c != ' ' && (c < '\t' || c > '\r')) {
      if ((c == ']' || c == '}') && comma != std::string::npos) text[comma] = ' ';
      comma = c == ',' && last != '[' && last != '{' ? at : std::string::npos;
      last = c;
      while (c == '"' && ++at < text.size() && text[at] != '"') at += text[at] == '\\' ? 1 : 0;
    }
  }
  return text;
}

}  // namespace

Json parse_json(const std::string& text) {
  require(text.find('\0') == std::string::npos, "it holds a zero byte, so it is not JSON text");
  const std::string plain = without_trailing_commas(text);
  try {
    Watcher watcher;
    Json::sax_parse(plain, &watcher, Json::input_format_t::json, true, true);
    return Json::parse(plain, nullptr, true, true);
  } catch (const Json::exception& error) {
    std::string message = error.what();
    message = message.substr(message.find(' ') + 1, 300);
    if (message.find("UTF-8") != std::string::npos) message += "; save the file as UTF-8";
    throw InputError(message);
  }
}

void apply_override(Json& root, const std::string& assignment) {
  const auto refuse = [&](const std::string& why) {
    return InputError(fmt::format("--set {}: {}", assignment, why));
  };
  const std::size_t equals = assignment.find('=');
  if (equals == std::string::npos || equals == 0) throw refuse("expected KEY=VALUE");
  Json* node = &root;
  for (std::size_t start = 0, depth = 0; start <= equals; ++depth) {
    const std::size_t end = std::min(assignment.find('.', start), equals);
    const std::string key = assignment.substr(start, end - start);
    if (depth == kMaxDepth) throw refuse("the key is too deep");
    if (node->is_array()) {
      std::size_t index = 0;
      const auto parsed = std::from_chars(key.data(), key.data() + key.size(), index);
      if (parsed.ec != std::errc() || parsed.ptr != key.data() + key.size() ||
          index >= node->size()) {
        throw refuse(fmt::format("\"{}\" is no index into a list of {}", key, node->size()));
      }
      node = &(*node)[index];
    } else if (node->is_object() || node->is_null()) {
      // A body has a mesh or a shape, so giving one replaces the other.
      if (node->is_object() && (key == "mesh" || key == "shape")) {
        node->erase(key == "mesh" ? "shape" : "mesh");
      }
      node = &(*node)[key];
    } else {
      throw refuse(fmt::format("{} has no keys", assignment.substr(0, start - 1)));
    }
    start = end + 1;
  }
  const std::string value = assignment.substr(equals + 1);
  try {
    *node = parse_json(value);
  } catch (const InputError&) {
    *node = value;
  }
}

void Field::fail(std::string_view rule) const {
  const std::string found = json().dump(-1, ' ', true, Json::error_handler_t::replace);
  throw InputError(
      fmt::format("{} {}, not {}", key_.empty() ? "the scene" : key_, rule, printable(found)));
}

std::string Field::child_key(std::string_view name) const {
  return key_.empty() ? std::string(name) : fmt::format("{}.{}", key_, name);
}

const Field& Field::allow(const Names& keys) const {
  if (!json().is_object()) fail("must be an object");
  for (const auto& item : json().items()) {
    if (std::find(keys.begin(), keys.end(), item.key()) != keys.end()) continue;
    throw InputError(fmt::format("unknown key \"{}\"; did you mean \"{}\"?",
                                 child_key(printable(item.key())), nearest(item.key(), keys)));
  }
  return *this;
}

std::optional<Field> Field::find(std::string_view key) const {
  const auto found = json().find(std::string(key));
  if (found == json().end()) return std::nullopt;
  return Field(*found, child_key(key));
}

Field Field::at(std::string_view key) const {
  if (auto field = find(key)) return *field;
  throw InputError(fmt::format("the key \"{}\" is missing", child_key(key)));
}

std::vector<Field> Field::items() const {
  if (!json().is_array()) fail("must be a list");
  std::vector<Field> fields;
  for (const Json& item : json())
    fields.emplace_back(item, child_key(std::to_string(fields.size())));
  return fields;
}

double Field::number() const {
  if (!json().is_number()) fail("must be a number, with a decimal point and no quotes");
  return json().get<double>();
}

int Field::integer() const {
  if (!json().is_number() || number() != floor(number()) || fabs(number()) > 2e9) {
    fail("must be a whole number under 2e9");
  }
  return static_cast<int>(number());
}

std::string Field::text() const {
  if (!json().is_string()) fail("must be text");
  return json().get<std::string>();
}

Vec3 Field::vector() const {
  if (!json().is_array() || json().size() != 3) fail("must be a list of 3 numbers");
  const std::vector<Field> parts = items();
  return {parts[0].number(), parts[1].number(), parts[2].number()};
}

Vec3 Field::vector_or_number() const {
  return json().is_array() ? vector() : number() * Vec3{1, 1, 1};
}

int Field::choice(const Names& names) const {
  const auto found =
      std::find(names.begin(), names.end(), json().is_string() ? lower_case(text()) : "");
  if (found == names.end()) fail(fmt::format("must be one of {}", fmt::join(names, ", ")));
  return static_cast<int>(found - names.begin());
}

void Field::read(std::string_view key, double& target) const {
  if (const auto field = find(key)) target = field->number();
}
void Field::read(std::string_view key, std::optional<double>& target) const {
  if (const auto field = find(key)) target = field->number();
}
void Field::read(std::string_view key, int& target) const {
  if (const auto field = find(key)) target = field->integer();
}
void Field::read(std::string_view key, Vec3& target) const {
  if (const auto field = find(key)) target = field->vector();
}
void Field::read_angles(std::string_view key, Vec3& target) const {
  if (const auto field = find(key)) target = field->angles();
}
void Field::read(std::string_view key, bool& target) const {
  const auto field = find(key);
  if (field && !field->json().is_boolean()) field->fail("must be true or false");
  if (field) target = field->json().get<bool>();
}

}  // namespace agipc::detail
