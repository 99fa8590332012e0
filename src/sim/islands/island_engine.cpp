// The islands and their engines, and what is asked of them between steps.
#include "sim/islands/island_engine.hpp"

#include "agipc/energy/detail/joint_checks.hpp"
#include "sim/state_members.hpp"

namespace agipc::detail {

IslandEngine::IslandEngine(const Scene& scene, const Model& model, const Platform& platform,
                           std::unique_ptr<Engine> whole)
    : platform_(platform),
      bodies_(scene, model, platform),
      obstacles_(bodies_),
      finder_(bodies_.finder()),
      controls_{{}, {}, std::vector<double>(bodies_.size(), 0.0)},
      whole_(whole->save()),
      records_(bodies_.size()),
      contacts_(bodies_.size()),
      store_(platform.make_store(bodies_)),
      motions_(bodies_.size()),
      first_of_(bodies_.size(), -1) {
  for (const JointSetup& joint : model.joints) controls_.motors.push_back(joint.motor);
  for (StateArray array : whole->state().arrays()) {
    array.numbers = whole_.at(array.name);
    array.is_on_host = true;
    list_.append(std::move(array));
  }
  // These are the islands that the first step is likely to have.
  std::vector<BoundingBox> boxes = boxes_at(model.start());
  for (int b = 0; b < bodies_.size(); ++b) {
    if (bodies_.is_obstacle(b)) continue;
    free_bodies_.push_back(b);
    const BoundingBox velocities = bodies_.bounds(b, as_vectors(whole_.at("velocities")));
    boxes[b] = BodyMotion{boxes[b], velocities, 0, {}, {}}.sweep(scene.dt, scene.gravity);
  }
  regroup(share_launches(finder_.find(boxes), nullptr));
  Slot& first = slots_.begin()->second;
  if (LiveIsland::is_whole(bodies_, first.members))
    first.live = std::make_unique<LiveIsland>(bodies_, obstacles_, first.members, std::move(whole));
  whole.reset();
  measure_bodies();
}

std::vector<BoundingBox> IslandEngine::boxes_at(Span<const Vec3> x) const {
  std::vector<BoundingBox> boxes;
  for (int b = 0; b < bodies_.size(); ++b) boxes.push_back(bodies_.padded(b, bodies_.bounds(b, x)));
  return boxes;
}

LiveIsland& IslandEngine::live(Slot& slot) {
  if (slot.live) return *slot.live;
  catch_up();
  auto made = std::make_unique<LiveIsland>(bodies_, obstacles_, platform_, slot.members);
  made->load(whole_, shared_history_dt(slot.members.bodies));
  made->load(controls_);
  slot.live = std::move(made);
  return *slot.live;
}

void IslandEngine::regroup(const std::vector<Island>& islands) {
  std::vector<const Island*> changed;
  for (const Island& island : islands) {
    const auto same = slots_.find(island.bodies[0]);
    if (same == slots_.end() || same->second.members != island) changed.push_back(&island);
  }
  // What may fail comes first, so that every body always has a slot.
  std::map<int, Slot> added;
  for (const Island* island : changed) {
    Slot& slot = added.emplace(island->bodies[0], Slot{*island, nullptr}).first->second;
    for (const int b : island->bodies) {
      if (first_of_[b] < 0) continue;
      Slot& old = slot_of(b);
      pull(old);
      const auto shares = static_cast<double>(old.members.bodies.size());
      slot.work += old.work / shares;
      slot.size += old.size / shares;
    }
  }
  for (const Island* island : changed) {
    for (const int b : island->bodies) slots_.erase(std::exchange(first_of_[b], island->bodies[0]));
  }
  slots_.merge(added);
}

void IslandEngine::measure_bodies() {
  std::vector<Slot*> all;
  for (auto& entry : slots_) all.push_back(&entry.second);
  share_tasks(Cpu(platform_.threads()), static_cast<int>(all.size()), [&](int k) {
    const std::vector<BodyMotion> motions = live(*all[k]).engine().motions();
    all[k]->work = all[k]->size = all[k]->live->rows();
    for (std::size_t i = 0; i < motions.size(); ++i)
      motions_[all[k]->members.bodies[i]] = motions[i];
  });
}

LiveIsland* IslandEngine::whole_island() {
  Slot& first = slots_.begin()->second;
  return LiveIsland::is_whole(bodies_, first.members) ? &live(first) : nullptr;
}

std::optional<Intersection> IslandEngine::find_intersection(Span<const Vec3> positions) {
  if (LiveIsland* whole = whole_island()) return whole->engine().find_intersection(positions);
  Obstacles placed = obstacles_;
  for (const int b : placed.all()) placed.place(b, positions, placed.pose(b));
  const auto search = [&](LiveIsland& island) {
    std::optional<Intersection> hit = island.engine().find_intersection(
        island.positions_from(positions, [&](int body) { return placed.pose(body); }));
    if (hit) *hit = {island.source(hit->vertex), island.source(hit->other_vertex), hit->plane};
    return hit;
  };
  const auto stays_as_it_is = [&](int b) { return placed.is_loose(b) == obstacles_.is_loose(b); };
  std::vector<Flag> is_searched(bodies_.size(), 0);
  for (const Island& near : finder_.find(boxes_at(positions))) {
    Slot& slot = slot_of(near.bodies[0]);
    const bool serves = std::ranges::includes(slot.members.bodies, near.bodies) &&
                        std::ranges::includes(slot.members.obstacles, near.obstacles) &&
                        std::ranges::all_of(slot.members.obstacles, stays_as_it_is);
    std::optional<Intersection> hit;
    if (!serves) {
      LiveIsland own(bodies_, placed, platform_, near);
      hit = search(own);
    } else if (std::exchange(is_searched[slot.members.bodies[0]], 1) == 0) {
      hit = search(live(slot));
    }
    if (hit) return hit;
  }
  return std::nullopt;
}

Energies IslandEngine::energies(int body) {
  halt_threads();
  return bodies_.is_obstacle(body) ? Energies{} : live(slot_of(body)).engine().energies(body);
}

std::vector<Vec3> IslandEngine::positions() {
  const Span<const Vec3> x = as_vectors(pull("positions"));
  return {x.begin(), x.end()};
}

std::vector<Vec3> IslandEngine::velocities() {
  const Span<const Vec3> v = as_vectors(pull("velocities"));
  return {v.begin(), v.end()};
}

Span<const Vec3> IslandEngine::on_backend(Quantity quantity) {
  halt_threads();
  if (LiveIsland* whole = whole_island()) return whole->engine().on_backend(quantity);
  if (!platform_.is_gpu()) return as_vectors(pull(kQuantityNames[static_cast<int>(quantity)]));
  load_mirror();
  return store_->array(quantity);
}

Span<const Vec3> IslandEngine::material_gradient(int body) {
  halt_threads();
  if (LiveIsland* whole = whole_island()) return whole->engine().material_gradient(body);
  if (body >= 0 && bodies_.is_obstacle(body)) return {};
  const Span<const Vec3> gradient = store_->clear_spread();
  for (auto& [first, slot] : slots_) {
    if (body >= 0 && first != first_of_[body]) continue;
    Engine& island = live(slot).engine();
    store_->spread(island.sources(), island.material_gradient(body));
  }
  return gradient;
}

std::vector<int> IslandEngine::aggregates() {
  halt_threads();
  std::vector<int> nodes(bodies_.model.size(), -1);
  int first = 0;
  for (auto& entry : slots_) {
    live(entry.second).store_aggregates(nodes, first, entry.second.was_solved);
    first += entry.second.live->rows();
  }
  return nodes;
}

std::vector<JointReading> IslandEngine::read_joints() {
  halt_threads();
  std::vector<JointReading> readings(controls_.motors.size());
  for (auto& entry : slots_) {
    if (!readings.empty()) live(entry.second).store_joints(readings);
  }
  return readings;
}

void IslandEngine::set_motor(int joint, const Motor& motor) {
  const JointSetup& setup = bodies_.model.joints[joint];
  check_motor("motor", setup.type, motor);
  controls_.motors[joint] = motor;
  const int first = bodies_.of(setup.first[0]);
  Slot& slot = slot_of(bodies_.is_obstacle(first) ? bodies_.of(setup.second[0]) : first);
  if (slot.live) slot.live->set_motor(joint, motor);
}

void IslandEngine::set_forces(Span<const Vec3> forces) {
  const std::vector<double> prints = store_->set_forces(forces);
  controls_.forces = store_->forces();
  std::vector<Flag> has_changed(bodies_.size(), 0);
  for (const int b : free_bodies_) {
    if (std::exchange(controls_.force_prints[b], prints[b]) != prints[b])
      has_changed[first_of_[b]] = 1;
  }
  for (auto& [first, slot] : slots_) {
    if (slot.live && has_changed[first] != 0) slot.live->load(controls_);
  }
}

}  // namespace agipc::detail
