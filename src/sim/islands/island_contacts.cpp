// The forces between bodies: in the engine of an island that has stepped, and otherwise kept here.
#include "sim/islands/island_engine.hpp"

namespace agipc::detail {

void IslandEngine::pull_contacts(Slot& slot) {
  if ((slot.newer & kContactsBit) == 0) return;
  const std::vector<BodyContact> own = slot.live->engine().contacts();
  for (const int body : slot.members.bodies) contacts_[body].clear();
  for (const BodyContact& c : own) contacts_[keeper_of(c.first, c.second)].push_back(c);
  slot.newer &= ~kContactsBit;
}

BodyContact IslandEngine::contact_between(int body, int other) {
  halt_threads();
  BodyContact sum{body, other};
  const int keeper = keeper_of(body, other);
  if (bodies_.is_obstacle(keeper)) return sum;
  if (Slot& slot = slot_of(keeper); (slot.newer & kContactsBit) != 0)
    return slot.live->engine().contact_between(body, other);
  for (const BodyContact& contact : contacts_[keeper]) sum = sum + contact.share(body, other);
  return sum;
}

std::vector<BodyContact> IslandEngine::contacts() {
  halt_threads();
  std::vector<BodyContact> all;
  for (auto& entry : slots_) {
    Slot& slot = entry.second;
    if ((slot.newer & kContactsBit) != 0) {
      std::ranges::copy(slot.live->engine().contacts(), std::back_inserter(all));
      continue;
    }
    for (const int b : slot.members.bodies)
      std::ranges::copy(contacts_[b], std::back_inserter(all));
  }
  std::ranges::sort(all, {}, [](const BodyContact& c) { return std::pair(c.first, c.second); });
  return all;
}

void IslandEngine::set_contacts(const std::vector<BodyContact>& contacts) {
  for (auto& entry : slots_) entry.second.newer &= ~kContactsBit;
  contacts_.assign(bodies_.size(), {});
  for (const BodyContact& c : contacts) contacts_[keeper_of(c.first, c.second)].push_back(c);
}

}  // namespace agipc::detail
