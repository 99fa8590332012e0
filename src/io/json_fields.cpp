#include "io/json_fields.hpp"

#include <fmt/format.h>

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

}  // namespace

Json parse_json(const std::string& text) {
  std::vector<std::set<std::string>> keys;
  const auto watch = [&](int depth, Json::parse_event_t event, const Json& value) {
    require(depth <= kMaxDepth, "values are nested more than 64 deep");
    if (event == Json::parse_event_t::object_start) keys.emplace_back();
    if (event == Json::parse_event_t::object_end) keys.pop_back();
    if (event != Json::parse_event_t::key) return true;
    const auto& key = value.get_ref<const std::string&>();
    require(keys.back().insert(key).second, "the key \"" + printable(key) + "\" is given twice");
    require(keys.back().size() <= kMaxKeys, "an object has more than 10000 keys");
    return true;
  };
  require(text.find('\0') == std::string::npos, "it holds a zero byte, so it is not JSON text");
  try {
    return Json::parse(text, watch, true, true);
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
  const auto found = std::find(names.begin(), names.end(), json().is_string() ? text() : "");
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
