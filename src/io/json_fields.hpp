// Typed access to the keys of a scene file, with messages that name them.
#pragma once

#include <initializer_list>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "agipc/core/error.hpp"
#include "agipc/core/math.hpp"
#include "agipc/core/span.hpp"

namespace agipc::detail {

using Json = nlohmann::ordered_json;
using Names = std::vector<std::string_view>;

/// Allows comments. Refuses repeated keys and nesting deeper than 64.
Json parse_json(const std::string& text);

/// Applies `KEY=VALUE`, making objects on the way. A value that is not JSON is a string.
void apply_override(Json& root, const std::string& assignment);

/// A value and its dotted key. Accessors throw `InputError` if it has another type.
class Field {
 public:
  Field(const Json& value, std::string key) : value_(&value), key_(std::move(key)) {}

  const Json& json() const { return *value_; }
  const std::string& key() const { return key_; }
  [[noreturn]] void fail(std::string_view rule) const;

  /// Requires an object with no other keys; the message suggests the nearest.
  const Field& allow(const Names& keys) const;
  std::optional<Field> find(std::string_view key) const;
  Field at(std::string_view key) const;
  std::vector<Field> items() const;

  double number() const;
  int integer() const;
  std::string text() const;
  Vec3 vector() const;
  /// A vector, or one number for all three.
  Vec3 vector_or_number() const;
  /// A vector in degrees, as radians.
  Vec3 angles() const { return kPi / 180 * vector(); }
  /// N whole numbers, or one for all.
  template <int N>
  Cell<N> counts() const {
    if (json().is_array() && json().size() != N)
      fail("must be " + std::to_string(N) + " whole numbers");
    Cell<N> result{};
    for (int k = 0; k < N; ++k) result[k] = json().is_array() ? items()[k].integer() : integer();
    return result;
  }
  /// The position of the text among `names`.
  int choice(const Names& names) const;

  /// Each sets `target` if the key is there.
  void read(std::string_view key, double& target) const;
  void read(std::string_view key, std::optional<double>& target) const;
  void read(std::string_view key, int& target) const;
  void read(std::string_view key, bool& target) const;
  void read(std::string_view key, Vec3& target) const;
  void read_angles(std::string_view key, Vec3& target) const;
  template <class Enum>
  void read(std::string_view key, Enum& target, const Names& names) const {
    if (const auto field = find(key)) target = static_cast<Enum>(field->choice(names));
  }

 private:
  std::string child_key(std::string_view name) const;

  const Json* value_;
  std::string key_;
};

}  // namespace agipc::detail
