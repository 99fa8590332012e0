// One step of all the islands.
#include <atomic>
#include <set>
#include <thread>

#include "agipc/core/detail/stopwatch.hpp"
#include "sim/islands/island_engine.hpp"
#include "sim/state_members.hpp"

namespace agipc::detail {
namespace {

/// In rows: the work of a contact in an iteration.
constexpr double kContactWork = 4;
/// An island has all the threads to itself if it has this share of one thread's work, and enough
/// rows for its loops to be shared. The others take a thread each.
constexpr double kLargeShare = 0.75;
constexpr int kRowsForAThread = 256;
/// On a GPU, islands keep their own choice of integrator only while they are this few.
constexpr int kMostApart = 8;

/// Ends an island's step because another's has thrown.
struct Abandoned {};

double print_of(const Island& island) {
  Fingerprint print;
  for (const int body : island.bodies) print << body;
  for (const int body : island.obstacles) print << body;
  return print.value();
}

void scale(StageSeconds& s, double factor) {
  s = {factor * s.assemble, factor * s.solve, factor * s.ccd, factor * s.line_search,
       factor * s.coarsening};
}

}  // namespace

bool IslandEngine::is_quiet(const Island& island, const Step& step) const {
  const auto rests = [&](int b) {
    return records_[b].watch.is_at_rest() && records_[b].drive == step.drives[b];
  };
  return bodies_.scene.solver.rest && std::ranges::all_of(island.bodies, rests) &&
         std::ranges::none_of(island.obstacles, [&](int b) { return obstacles_.moves(b); });
}

/// It is solved once as it is now, so that what is kept of its last solve is its own.
bool IslandEngine::is_asleep(const Island& island, const Step& step) const {
  return is_paused(island) ||
         (is_quiet(island, step) && records_[island.bodies[0]].island == print_of(island));
}

int IslandEngine::planned_substeps(const Island& island, const ScriptPlan& plan) const {
  int most = 1;
  for (const std::vector<int>* members : {&island.bodies, &island.obstacles}) {
    for (const int body : *members) {
      for (const int script : bodies_.scripts[body]) most = greater(most, plan.substeps(script));
    }
  }
  return most;
}

/// A GPU takes as long over a small island as over thousands of them.
std::vector<Island> IslandEngine::share_launches(std::vector<Island> islands,
                                                 const Step* step) const {
  const bool chooses = bodies_.scene.integrator != Integrator::backward_euler;
  if (!platform_.is_gpu() || (chooses && islands.size() <= kMostApart)) return islands;
  std::map<int, Island> by_need;
  for (const Island& island : islands) {
    Island& batch = by_need[is_paused(island)         ? -1
                            : step == nullptr         ? 1
                            : is_quiet(island, *step) ? 0
                                                      : planned_substeps(island, step->plan)];
    batch.bodies.insert(batch.bodies.end(), island.bodies.begin(), island.bodies.end());
    batch.obstacles.insert(batch.obstacles.end(), island.obstacles.begin(), island.obstacles.end());
  }
  islands.clear();
  for (auto& [need, batch] : by_need) {
    std::ranges::sort(batch.bodies);
    std::ranges::sort(batch.obstacles);
    batch.obstacles.erase(std::unique(batch.obstacles.begin(), batch.obstacles.end()),
                          batch.obstacles.end());
    islands.push_back(std::move(batch));
  }
  std::ranges::sort(islands, {}, [](const Island& island) { return island.bodies[0]; });
  return islands;
}

void IslandEngine::step_island(Slot& slot, const Step& step, const Observer& observer) {
  Stopwatch watch;
  LiveIsland& island = live(slot);
  Result result;
  result.boxes.assign(slot.members.bodies.size(), BoundingBox::none());
  const auto note_places = [&] {
    result.motions = island.engine().motions();
    for (std::size_t i = 0; i < result.boxes.size(); ++i)
      result.boxes[i] = result.boxes[i] + result.motions[i].box;
  };
  const ScriptPlan own{step.plan.substeps,
                       [&](int script, int part, int parts) {
                         ScriptTarget target = step.plan.target(script, part, parts);
                         const int body = bodies_.model.scripts[script].body;
                         // The back end's round-off would move it for ever.
                         if (bodies_.is_obstacle(body) && !obstacles_.moves(body))
                           target.fraction = 0;
                         return target;
                       },
                       [&](const Substep& substep) {
                         substep.index == 0 ? result.substeps.push_back(substep.count)
                                            : note_places();
                       }};
  slot.newer_if_undone = std::exchange(slot.newer, ~std::uint64_t{0});
  slot.result.emplace();
  result.outcome = island.engine().step(step.time, own, observer, result.report);
  slot.has_stepped = !result.outcome.failure;
  if (slot.has_stepped) {
    note_places();
    result.pushes = island.engine().pushes();
  }
  result.report.seconds = watch.lap();
  slot.work =
      result.outcome.newton.iterations * (island.rows() + kContactWork * result.report.contacts);
  slot.size = island.rows() + result.report.contacts;
  slot.result = std::move(result);
}

/// The observer is called on the caller's thread alone, so it hears of the others' islands last.
void IslandEngine::step_side_by_side(const std::vector<Slot*>& slots, const Step& step) {
  const int count = static_cast<int>(slots.size());
  const std::thread::id caller = std::this_thread::get_id();
  std::vector<std::vector<NewtonIteration>> unheard(count);
  std::atomic<bool> has_thrown = false;
  ThreadGate gate;
  const auto task = [&](int k) {
    const bool is_caller = std::this_thread::get_id() == caller;
    std::shared_lock running = gate.pass();
    const Observer observer = [&](const NewtonIteration& iteration) {
      if (has_thrown) throw Abandoned{};
      if (!step.observer) return;
      running.unlock();
      is_caller ? step.observer(iteration) : unheard[k].push_back(iteration);
      if (is_caller) gate.open();
      running = gate.pass();
    };
    try {
      if (!has_thrown) step_island(*slots[k], step, observer);
    } catch (const Abandoned&) {
      return;
    } catch (...) {
      has_thrown = true;
      if (is_caller) gate.open();
      throw;
    }
  };
  Stopwatch watch;
  gate_ = &gate;
  share_tasks(Cpu(platform_.threads()), count, task);
  gate_ = nullptr;
  double busy = 0;
  for (const Slot* slot : slots) busy += slot->result->report.seconds;
  const double share = lesser(1.0, watch.lap() / busy);
  for (int k = 0; k < count; ++k) {
    scale(slots[k]->result->outcome.newton.seconds, share);
    for (const NewtonIteration& iteration : unheard[k]) step.observer(iteration);
  }
}

bool IslandEngine::step_islands(const std::vector<Island>& islands, Span<BoundingBox> boxes,
                                Step& step) {
  regroup(islands);
  std::vector<Slot*> awake, small;
  double work = 0;
  for (const Island& island : islands) {
    if (is_asleep(island, step)) continue;
    awake.push_back(&slot_of(island.bodies[0]));
    work += awake.back()->work;
  }
  const int threads = platform_.threads();
  for (Slot* slot : awake) {
    const bool is_large =
        slot->work * threads >= kLargeShare * work &&
        slot->size >= kRowsForAThread * lesser(threads, static_cast<int>(awake.size()));
    threads == 1 || is_large ? step_island(*slot, step, step.observer) : small.push_back(slot);
  }
  if (!small.empty()) step_side_by_side(small, step);

  std::set<int> substeps;
  for (Slot* slot : awake) {
    const Result& result = *slot->result;
    step.spent += result.outcome.newton;
    if (result.outcome.failure && !step.failed) {
      StepFailure& failure = *(step.failed = result.outcome)->failure;
      failure.vertex = slot->live->source(failure.vertex);
      failure.other_vertex = slot->live->source(failure.other_vertex);
    }
    if (result.outcome.failure) continue;
    for (std::size_t i = 0; i < result.boxes.size(); ++i) {
      const int body = slot->members.bodies[i];
      boxes[body] = boxes[body] + bodies_.padded(body, result.boxes[i]);
    }
    substeps.insert(result.substeps.begin(), result.substeps.end());
  }
  // An island in more substeps sees more of an obstacle's curve.
  for (auto count = substeps.upper_bound(1); count != substeps.end(); ++count) {
    for (const int b : obstacles_.all())
      boxes[b] = boxes[b] + obstacles_.sweep(b, step.plan, *count);
  }
  return !step.failed;
}

void IslandEngine::undo(Slot& slot) {
  if (std::exchange(slot.has_stepped, false)) slot.live->engine().undo();
  if (slot.result) slot.newer = slot.newer_if_undone;
  slot.result.reset();
}

void IslandEngine::commit(Slot& slot, const Step& step) {
  Result& result = *slot.result;
  const double dt = bodies_.scene.dt, island = print_of(slot.members);
  const bool is_stirred =
      std::ranges::any_of(slot.members.obstacles, [&](int b) { return obstacles_.moves(b); });
  const double history_dt = slot.live->history_dt();
  for (std::size_t i = 0; i < result.motions.size(); ++i) {
    const int body = slot.members.bodies[i];
    Record& record = records_[body];
    const bool is_driven = is_stirred || record.drive != step.drives[body];
    record = {is_driven ? RestWatch() : record.watch, step.drives[body], island, history_dt};
    record.watch.note(result.motions[i], dt, dt * bodies_.tolerance[body]);
    motions_[body] = result.motions[i];
    store_->set_pushes(body, i == 0 ? result.pushes : Span<const Push>());
  }
  Record& first = records_[slot.members.bodies[0]];
  first.contacts = result.report.contacts;
  first.least_distance = result.report.least_distance;
  first.barrier_energy = result.report.barrier_energy;
  first.energies = result.report.energies;
  pushed_ = ~std::uint64_t{0};
  if (slot.live->is_whole()) mirror_ = Mirror::stale;
  if (mirror_ != Mirror::stale) store_->take(slot.live->engine());
  if (is_stirred && slot.live->suits_obstacles()) {
    slot.live->engine().snap_obstacles(step.plan);
  } else if (is_stirred) {
    pull(slot);
    slot.live.reset();
  }
  slot.has_stepped = false;
  slot.result.reset();
}

void IslandEngine::add_up(StepReport& report) {
  report.islands = static_cast<int>(slots_.size());
  report.least_distance = kInfinity;
  for (const auto& entry : slots_) {
    const Record& record = records_[entry.first];
    report.contacts += static_cast<int>(record.contacts);
    report.least_distance = lesser(report.least_distance, record.least_distance);
    report.barrier_energy += record.barrier_energy;
    report.energies.kinetic += record.energies.kinetic;
    report.energies.elastic += record.energies.elastic;
    report.energies.gravitational += record.energies.gravitational;
  }
}

StepOutcome IslandEngine::step(double time, const ScriptPlan& plan, const Observer& observer,
                               StepReport& report) {
  const Scene& scene = bodies_.scene;
  Step step{time, plan, observer, std::vector<double>(bodies_.size(), 0.0)};
  StepOutcome outcome;
  for (int s = 0; s < std::ssize(bodies_.model.scripts); ++s)
    outcome.substeps = greater(outcome.substeps, plan.substeps(s));
  obstacles_.begin_step(plan, as_vectors(whole_.at("positions")));
  std::vector<BoundingBox> boxes(bodies_.size());
  for (const int b : obstacles_.all())
    boxes[b] = obstacles_.sweep(b, plan, plan.substeps(bodies_.scripts[b][0]));
  for (const int b : free_bodies_) {
    step.drives[b] = drive_of(bodies_, b, controls_, plan, time);
    boxes[b] = bodies_.padded(b, motions_[b].sweep(scene.dt, scene.gravity));
  }

  const auto undo_all = [&] {
    gate_ = nullptr;
    for (auto& entry : slots_) undo(entry.second);
  };
  try {
    finder_.step(std::move(boxes),
                 {[&](const auto& islands, Span<BoundingBox> seen) {
                    return step_islands(islands, seen, step);
                  },
                  [&](const Island& island) { undo(slot_of(island.bodies[0])); },
                  [&](auto islands) { return share_launches(std::move(islands), &step); }});
  } catch (...) {
    undo_all();
    throw;
  }
  if (step.failed) {
    undo_all();
    return *step.failed;
  }

  obstacles_.end_step(plan, scene.dt, writable_vectors(whole_.at("positions")),
                      writable_vectors(whole_.at("velocities")));
  report.solved_islands = 0;
  for (auto& entry : slots_) {
    Slot& slot = entry.second;
    slot.was_solved = slot.result.has_value();
    if (!slot.result) continue;
    outcome.substeps = greater(outcome.substeps, slot.result->outcome.substeps);
    ++report.solved_islands;
    report.solved_rows += slot.live->rows();
    commit(slot, step);
  }
  if (mirror_ != Mirror::stale) store_->end_step(obstacles_.last_moves(plan, scene.dt));
  add_up(report);
  outcome.newton = step.spent;
  outcome.newton.status = NewtonStatus::converged;
  return outcome;
}

}  // namespace agipc::detail
