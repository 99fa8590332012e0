// Keeps the last step's contact forces by pairs of bodies.
#pragma once

#include <map>
#include <vector>

#include "agipc/contact/friction.hpp"
#include "agipc/step/body_contact.hpp"

namespace agipc {
namespace detail {

/// From the gradient's entries of one pair of primitives. Its `first` is negative if it has no
/// force, as within one body.
AGIPC_HD inline BodyContact contact_of(Span<const VectorEntry> entries, const CarriedView& carried,
                                       Span<const int> bodies) {
  BodyContact contact{-1};
  double size = 0;
  for (int k = 0; k < entries.size(); ++k) {
    if (entries[k].index < 0) continue;
    const int body = bodies[carried.bearer(entries[k].index)];
    if (contact.first < 0) contact.first = body;
    if (body != contact.first) {
      contact.second = body;
    } else {
      contact.normal -= entries[k].value;
      size += max_norm(entries[k].value);
    }
  }
  constexpr double kCancelled = 1e-9;
  if (max_norm(contact.normal) <= kCancelled * size) return {-1};
  return contact.second >= 0 && contact.second < contact.first ? contact.reversed() : contact;
}

}  // namespace detail

/// Tells which body pushed on which in a `TimeStepper`'s last step, with friction apart. It stays
/// on the back end until it is asked.
template <Backend B>
class ContactLedger {
 public:
  /// With a body's number, from 0, for each vertex; see `Calibration::bodies`.
  ContactLedger(const B& backend, Span<const int> host_bodies)
      : backend_(backend), bodies_(backend, host_bodies), pairs_(backend), earlier_(backend) {}

  /// Call it after each step that has converged.
  template <class Stepper>
  void record(Stepper& stepper) {
    detail::require_size("the stepper's positions", stepper.positions().size(), bodies_.size());
    record(stepper.contact_entries(), stepper.flat_friction_pairs(), stepper.contact().carried());
  }
  /// Takes back the last `record`.
  void undo() { pairs_.swap(earlier_); }

  /// What `body` feels from `other`, which may be `BodyContact::kPlanes`.
  BodyContact between(int body, int other) const {
    const Span<const BodyContact> pairs = pairs_;
    const auto share = AGIPC_KERNEL([=](int i) { return pairs[i].share(body, other); });
    return backend_.reduce(pairs.size(), BodyContact{body, other}, share, detail::Plus{});
  }

  /// On the host: one for each pair of bodies that touch, in rising order, the lower body first.
  std::vector<BodyContact> all() const {
    std::map<std::pair<int, int>, BodyContact> sums;
    for (const BodyContact& pair : pairs_.download()) {
      if (pair.first < 0) continue;
      const auto [sum, is_new] = sums.try_emplace({pair.first, pair.second}, pair);
      if (!is_new) sum->second = sum->second + pair;
    }
    std::vector<BodyContact> list;
    for (const auto& entry : sums) list.push_back(entry.second);
    return list;
  }
  /// Puts back what `all` has given.
  void restore(Span<const BodyContact> host_list) { pairs_.upload(host_list); }

  AGIPC_PRIVATE_KERNELS
  void record(Array<Span<const detail::VectorEntry>, 2> entries, int flat,
              const detail::CarriedView& carried) {
    constexpr int kFlat = detail::FrictionPair::kCorners, kRolling = detail::RollingPair::kCorners;
    const Span<const detail::VectorEntry> friction = entries[0], barrier = entries[1];
    const int rough = flat + (friction.size() - kFlat * flat) / kRolling;
    pairs_.swap(earlier_);
    const Span<BodyContact> out = pairs_.resize(rough + barrier.size() / 4);
    const Span<const int> bodies = bodies_;
    const auto write = AGIPC_KERNEL([=](int i) {
      const Span<const detail::VectorEntry> own =
          i < flat    ? friction.subspan(kFlat * i, kFlat)
          : i < rough ? friction.subspan(kFlat * flat + kRolling * (i - flat), kRolling)
                      : barrier.subspan(4 * (i - rough), 4);
      const BodyContact found = detail::contact_of(own, carried, bodies);
      out[i] = i < rough ? BodyContact{found.first, found.second, {}, found.normal} : found;
    });
    backend_.for_each(out.size(), write);
  }

 private:
  B backend_;
  Buffer<int, B> bodies_;
  Buffer<BodyContact, B> pairs_, earlier_;
};

}  // namespace agipc
