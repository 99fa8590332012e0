// Settings for chosen pairs of bodies.
#pragma once

#include <map>
#include <vector>

#include "agipc/contact/surface.hpp"

namespace agipc {
namespace detail {

AGIPC_HD inline Key pair_key(int a, int b) {
  return static_cast<Key>(lesser(a, b)) << 32 | static_cast<std::uint32_t>(greater(a, b));
}

struct PairTableView {
  Span<const int> bodies;
  Span<const Key> keys;
  Span<const double> values;

  /// For the bodies of two vertices; -1 if they have none.
  AGIPC_HD double find(int a, int b) const {
    if (keys.empty()) return -1;
    const Key key = pair_key(bodies[a], bodies[b]);
    const int at = lower_bound(keys, 0, keys.size(), key);
    return at < keys.size() && keys[at] == key ? values[at] : -1;
  }
};

/// A number for some pairs of bodies.
template <class B>
class PairTable {
 public:
  /// `value_of(pair)` is negative for none.
  template <class ValueOf>
  PairTable(const B& backend, const ContactSetup& setup, const ValueOf& value_of)
      : bodies_(backend), keys_(backend), values_(backend) {
    std::map<Key, double> table;
    for (const BodyPair& pair : setup.pairs) {
      require(pair.friction.value_or(0) >= 0 && is_finite(pair.friction.value_or(0)),
              "the friction of pairs must not be negative");
      table[pair_key(pair.bodies[0], pair.bodies[1])] = value_of(pair);
    }
    std::vector<Key> keys;
    std::vector<double> values;
    for (const auto& [key, value] : table) {
      if (value < 0) continue;
      keys.push_back(key);
      values.push_back(value);
    }
    if (keys.empty()) return;
    require_size("bodies, which pairs need,", setup.bodies.size(), setup.mesh.rest.size());
    bodies_.upload(setup.bodies);
    keys_.upload(keys);
    values_.upload(values);
  }

  PairTableView view() const { return {bodies_, keys_, values_}; }

 private:
  Buffer<int, B> bodies_;
  Buffer<Key, B> keys_;
  Buffer<double, B> values_;
};

}  // namespace detail

/// A `GroupFilter` that also keeps some pairs of bodies from colliding. `PassingPairs` makes one.
struct PairFilter {
  GroupFilter groups{};             ///< must allow the two as well
  detail::PairTableView passing{};  ///< the pairs that do not collide
  /// Empty, or a number a vertex, in back-end memory. Those with different ones do not collide.
  detail::Borrowed<int> worlds{};

  /// Whether the two may collide.
  AGIPC_HD bool operator()(int a, int b) const {
    if (!groups(a, b)) return false;
    return b == kPlaneVertex ||
           ((worlds.empty() || worlds[a] == worlds[b]) && passing.find(a, b) < 0);
  }
};

/// The `ContactSetup::pairs` that do not collide, on a back end.
template <Backend B>
class PassingPairs {
 public:
  /// Copies what it needs of `setup`.
  PassingPairs(const B& backend, const ContactSetup& setup)
      : table_(backend, setup, [](const BodyPair& pair) { return pair.collide ? -1.0 : 1.0; }) {}

  /// For `Contact`, which this must outlive.
  PairFilter filter(GroupFilter groups = {}) const { return {groups, table_.view()}; }

 private:
  detail::PairTable<B> table_;
};

}  // namespace agipc
