// The whole model's state, from that of the islands and back.
#include <cstring>

#include "sim/islands/island_engine.hpp"
#include "sim/state_members.hpp"

namespace agipc::detail {
namespace {

/// Each `Record`; for each `Push` its island's first body, its vertex in the scene's order and its
/// two gradients; and a fingerprint of the other arrays, since those two hold only for them.
constexpr const char *kRecords = "islands.records", *kPushes = "islands.pushes",
                     *kFingerprint = "islands.fingerprint";
constexpr int kPushNumbers = 8;

bool is_index(double number, int count) {
  return number >= 0 && number < count && number == floor(number);
}

}  // namespace

double IslandEngine::shared_history_dt(const std::vector<int>& bodies) const {
  const double first = records_[bodies[0]].history_dt;
  return std::ranges::all_of(bodies, [&](int b) { return records_[b].history_dt == first; }) ? first
                                                                                             : 0;
}

void IslandEngine::add_pushes(const std::string& name, Span<Vec3> gradient) const {
  const bool is_contact = name == "contact_gradient";
  if (!is_contact && name != "other_gradient") return;
  for (int b = 0; b < bodies_.size(); ++b) {
    if (!bodies_.is_obstacle(b) && bodies_.mesh[b] < 0) continue;
    for (const int v : bodies_.is_obstacle(b) ? bodies_.vertices[b] : bodies_.visible(b))
      gradient[v] = {};
  }
  for (int b = 0; b < bodies_.size(); ++b) {
    for (const Push& push : store_->download_pushes(b)) {
      gradient[bodies_.model.place[push.vertex]] +=
          is_contact ? push.contact_gradient : push.other_gradient;
    }
  }
}

void IslandEngine::catch_up() {
  if (mirror_ != Mirror::ahead) return;
  std::ranges::copy(platform_.to_host(store_->array(Quantity::velocities)),
                    writable_vectors(whole_.at("velocities")).begin());
  mirror_ = Mirror::current;
}

void IslandEngine::load_mirror() {
  // An observer may ask in the middle of a step, which may yet be undone.
  const bool is_stepping = std::ranges::any_of(
      slots_, [](const auto& entry) { return entry.second.result.has_value(); });
  if (mirror_ != Mirror::stale && !is_stepping) return;
  catch_up();
  mirror_ = Mirror::stale;
  for (int q = 0; q < std::ssize(kQuantityNames); ++q)
    store_->load(static_cast<Quantity>(q), as_vectors(pull(kQuantityNames[q])));
  if (!is_stepping) mirror_ = Mirror::current;
}

std::vector<double>& IslandEngine::pull(const std::string& name) {
  std::vector<double>& numbers = whole_.at(name);
  halt_threads();
  if (name == "velocities") catch_up();
  if (name == "history_dt") numbers[0] = shared_history_dt(free_bodies_);
  const std::uint64_t bit = bit_of(name);
  for (auto& entry : slots_) {
    Slot& slot = entry.second;
    if ((slot.newer & bit) != 0) slot.live->store(name, numbers);
    // An observer may ask in the middle of a step.
    slot.result ? slot.newer_if_undone |= bit : slot.newer &= ~bit;
  }
  if ((pushed_ & bit) != 0) add_pushes(name, writable_vectors(numbers));
  pushed_ &= ~bit;
  return numbers;
}

void IslandEngine::pull(Slot& slot) {
  pull_contacts(slot);
  for (std::size_t a = 0; a < list_.arrays().size(); ++a) {
    const std::string& name = list_.arrays()[a].name;
    if ((slot.newer >> a & 1) != 0) slot.live->store(name, whole_.at(name));
  }
  slot.newer = 0;
}

void IslandEngine::reload() {
  mirror_ = Mirror::stale;
  for (auto& entry : slots_) {
    Slot& slot = entry.second;
    slot.newer = 0;
    slot.was_solved = false;
    if (slot.live && !slot.live->suits_obstacles()) slot.live.reset();
    if (slot.live) slot.live->load(whole_, shared_history_dt(slot.members.bodies));
  }
  measure_bodies();
}

void IslandEngine::set_positions(const std::vector<Vec3>& positions) {
  const std::vector<Vec3> before = this->positions();
  const Obstacles earlier = obstacles_;
  for (const StateArray& array : list_.arrays()) pull(array.name);
  for (auto& entry : slots_) pull_contacts(entry.second);
  std::ranges::copy(positions, writable_vectors(whole_.at("positions")).begin());
  std::ranges::fill(records_, Record{});
  for (const int b : obstacles_.all()) obstacles_.place(b, positions, obstacles_.pose(b));
  reload();
  // A slot that has all of its new island's members serves as it is.
  const std::vector<Island> islands = share_launches(finder_.find(boxes_at(positions)), nullptr);
  const auto is_served = [&](const Island& island) {
    const Island& members = slot_of(island.bodies[0]).members;
    return std::ranges::includes(members.bodies, island.bodies) &&
           std::ranges::includes(members.obstacles, island.obstacles);
  };
  if (!std::ranges::all_of(islands, is_served)) regroup(islands);
  for (auto& entry : slots_) {
    LiveIsland& island = live(entry.second);
    island.engine().settle(
        island.positions_from(before, [&](int body) { return earlier.pose(body); }));
    for (const char* name : {"stiffness_factors", "joint_states", "joint_springs"}) {
      if (whole_.contains(name)) island.store(name, whole_.at(name));
    }
  }
}

void IslandEngine::set_velocities(Span<const Vec3> velocities) {
  const bool is_whole = whole_island() != nullptr;
  if (!is_whole && platform_.is_gpu()) {
    load_mirror();
    store_->set_velocities(velocities);
    mirror_ = Mirror::ahead;
  } else if (!is_whole) {
    std::ranges::copy(velocities, writable_vectors(whole_.at("velocities")).begin());
  }
  std::ranges::fill(records_, Record{});
  obstacles_.note_speeds();
  const std::uint64_t bit = bit_of("velocities");
  for (auto& entry : slots_) {
    Slot& slot = entry.second;
    if (slot.live) slot.live->engine().set_velocities(velocities);
    slot.newer = is_whole ? slot.newer | bit : slot.newer & ~bit;
    slot.was_solved = false;
  }
  measure_bodies();
}

double IslandEngine::fingerprint() const {
  Fingerprint print;
  for (const auto& entry : whole_) {
    for (const double number : entry.second) print << number;
  }
  return print.value();
}

SavedState IslandEngine::save() {
  for (const StateArray& array : list_.arrays()) pull(array.name);
  SavedState state = whole_;
  for (const int b : obstacles_.all()) records_[b].pose = obstacles_.pose(b);
  std::vector<double>& records = state[kRecords];
  records.resize(records_.size() * sizeof(Record) / sizeof(double));
  std::memcpy(records.data(), records_.data(), records.size() * sizeof(double));
  for (int b = 0; b < bodies_.size(); ++b) {
    for (const auto& [v, c, o] : store_->download_pushes(b)) {
      std::vector<double>& pushes = state[kPushes];
      pushes.insert(pushes.end(), {1.0 * b, 1.0 * v, c[0], c[1], c[2], o[0], o[1], o[2]});
    }
  }
  state[kFingerprint] = {fingerprint()};
  return state;
}

void IslandEngine::restore(const SavedState& state) {
  const auto given = [&](const char* name) {
    const auto found = state.find(name);
    return found == state.end() ? Span<const double>() : Span<const double>(found->second);
  };
  const auto check = [](bool holds, const char* name) {
    require(holds, state_label(name) + " is impossible");
  };
  std::vector<Record> records(records_.size());
  if (const Span<const double> numbers = given(kRecords); !numbers.empty()) {
    check(numbers.size() * sizeof(double) == records.size() * sizeof(Record) &&
              std::ranges::none_of(numbers, [](double n) { return std::isnan(n); }),
          kRecords);
    std::memcpy(static_cast<void*>(records.data()), numbers.data(),
                records.size() * sizeof(Record));
  }
  for (const Record& r : records) {
    check(r.history_dt >= 0 && is_finite(r.history_dt) &&
              is_index(r.contacts, std::numeric_limits<int>::max() / bodies_.size()),
          kRecords);
  }
  std::vector<std::vector<Push>> pushes(bodies_.size());
  const Span<const double> p = given(kPushes);
  check(
      p.size() % kPushNumbers == 0 && std::ranges::all_of(p, [](double n) { return is_finite(n); }),
      kPushes);
  for (int i = 0; i < p.size(); i += kPushNumbers) {
    check(is_index(p[i], bodies_.size()) && is_index(p[i + 1], bodies_.model.size()), kPushes);
    pushes[static_cast<int>(p[i])].push_back({static_cast<int>(p[i + 1]),
                                              {p[i + 2], p[i + 3], p[i + 4]},
                                              {p[i + 5], p[i + 6], p[i + 7]}});
  }
  for (const StateArray& array : list_.arrays()) array.check(array.name, state.at(array.name));

  for (const StateArray& array : list_.arrays())
    std::ranges::copy(state.at(array.name), array.numbers.begin());
  for (const int b : obstacles_.all())
    obstacles_.place(b, as_vectors(whole_.at("positions")), records[b].pose);
  if (given(kFingerprint).size() != 1 || given(kFingerprint)[0] != fingerprint()) {
    const Span<const double> history_dt = given("history_dt");
    std::ranges::fill(records, Record{.history_dt = history_dt.empty() ? 0 : history_dt[0]});
    pushes.assign(pushes.size(), {});
  }
  records_.swap(records);
  for (int b = 0; b < bodies_.size(); ++b) store_->upload_pushes(b, pushes[b]);
  pushed_ = 0;
  reload();
}

void IslandEngine::wake() {
  for (Record& record : records_) record.watch = {};
}

}  // namespace agipc::detail
