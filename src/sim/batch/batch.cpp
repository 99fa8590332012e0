#include "agipc/sim/batch.hpp"

#include <fmt/format.h>

#include <numeric>

#include "agipc/backend/cuda_status.hpp"
#include "agipc/backend/detail/tasks.hpp"
#include "agipc/solve/detail/cost_model.hpp"
#include "sim/batch/copies.hpp"
#include "sim/islands/shared_meshes.hpp"
#include "sim/scene/prepare.hpp"
#include "sim/simulator_parts.hpp"

namespace agipc {

using detail::require;

/// Copies are in groups, each of which is one simulator: either all in one, or each alone.
struct Batch::Parts {
  Scene scene;
  std::vector<std::string> notes;
  int count = 0, in_a_group = 1;
  int threads = 1;  ///< that may take groups side by side
  detail::SharedMeshes meshes;
  std::vector<std::unique_ptr<Simulator>> groups;
  SimulatorState start;  ///< of any group
  std::vector<std::string> failures;
  /// Of each copy, by its group's clock.
  std::vector<double> start_times, stop_times;
  std::vector<Motor> motors;  ///< of each joint of each copy, by the copy's clock

  int bodies() const { return static_cast<int>(scene.bodies.size()); }
  int joints() const { return static_cast<int>(scene.joints.size()); }
  int vertices() const { return static_cast<int>(groups[0]->masses().size()) / in_a_group; }
  Simulator& group_of(int copy) const { return *groups[copy / in_a_group]; }
  /// An item's number in its group, if each copy has `width`.
  int in_group(int copy, int item, int width) const { return copy % in_a_group * width + item; }

  static void require_index(const char* name, int index, int size) {
    if (index < 0 || index >= size)
      throw InputError(fmt::format("{} is {}, outside [0, {})", name, index, size));
  }

  /// Calls `task(group, rows)` for each group that has some of `copies`, with their places there.
  void for_groups(Span<const int> copies,
                  const std::function<void(Simulator&, const std::vector<int>&)>& task) const {
    std::vector<std::vector<int>> rows(groups.size());
    std::vector<Flag> is_listed(count, 0);
    for (int row = 0; row < copies.size(); ++row) {
      require_index("a copy", copies[row], count);
      require(std::exchange(is_listed[copies[row]], 1) == 0, "copies lists one twice");
      rows[copies[row] / in_a_group].push_back(row);
    }
    std::erase(rows, std::vector<int>());
    detail::share_tasks(Cpu(threads), static_cast<int>(rows.size()), [&](int k) {
      const int first = copies[rows[k][0]];
      try {
        task(group_of(first), rows[k]);
      } catch (const InputError& error) {
        throw InputError((in_a_group == 1
                              ? fmt::format("copy {}: ", first)
                              : fmt::format("with {} bodies in each copy: ", bodies())) +
                         error.what());
      }
    });
  }

  template <class T>
  std::vector<T> gather(std::vector<T> (Simulator::*get)() const) const {
    std::vector<std::vector<T>> lists(groups.size());
    detail::share_tasks(Cpu(threads), static_cast<int>(groups.size()),
                        [&](int g) { lists[g] = (*groups[g].*get)(); });
    std::vector<T> all;
    all.reserve(lists.size() * lists[0].size());
    for (const std::vector<T>& list : lists) all.insert(all.end(), list.begin(), list.end());
    return all;
  }

  /// `get` gives a group's list as it is, for the copies that are not set.
  template <class T, class Get>
  void scatter(const char* argument, Span<const int> copies, Span<const T> values, int width,
               const Get& get, void (Simulator::*set)(Span<const T>)) const {
    require(values.size() == 1LL * width * copies.size(),
            fmt::format("{} must have {} for each of {} copies, not {} in all", argument, width,
                        copies.size(), values.size()));
    for_groups(copies, [&](Simulator& group, const std::vector<int>& rows) {
      std::vector<T> list = in_a_group == 1 ? std::vector<T>(width) : std::invoke(get, group);
      for (const int row : rows) {
        std::ranges::copy(values.subspan(row * width, width),
                          list.begin() + in_group(copies[row], 0, width));
      }
      (group.*set)(list);
    });
  }

  static auto of_joints(double JointReading::*member) {
    return [member](const Simulator& group) {
      std::vector<double> values;
      for (const JointReading& reading : group.joints()) values.push_back(reading.*member);
      return values;
    };
  }

  void pause_failed(Simulator& group) const {
    if (in_a_group == 1) return;
    std::vector<Flag>& paused = group.parts_->paused;
    paused.clear();
    for (const std::string& failure : failures)
      paused.insert(paused.end(), bodies(), failure.empty() ? 0 : 1);
    group.parts_->engine->pause(paused);
  }

  /// A failure stops the copy that it names, and the others take the step again.
  void step(int g) {
    Simulator& group = *groups[g];
    const Span<const std::string> own(&failures[g * in_a_group], in_a_group);
    for (auto left = std::ranges::count(own, std::string()); left > 0; --left) {
      try {
        group.step();
        return;
      } catch (const StepError& error) {
        const int copy = g * in_a_group + error.body / bodies();
        failures[copy] = error.what();
        stop_times[copy] = group.time();
        pause_failed(group);
      }
    }
  }

  void reset(Simulator& group, const std::vector<int>& copies) {
    const bool is_whole = std::ssize(copies) == in_a_group;
    std::vector<Flag> chosen(group.scene().bodies.size(), 0);
    for (const int copy : copies) std::fill_n(&chosen[in_group(copy, 0, bodies())], bodies(), 1);
    is_whole ? group.restore(start) : group.parts_->restore_bodies(start, chosen);
    for (const int copy : copies) {
      failures[copy].clear();
      start_times[copy] = group.time();
      for (int j = 0; j < joints(); ++j) set_motor(copy, j, scene.joints[j].motor);
    }
    pause_failed(group);
  }

  void set_motor(int copy, int joint, const Motor& motor) {
    group_of(copy).set_motor(in_group(copy, joint, joints()),
                             detail::delayed(motor, start_times[copy]));
    motors[copy * joints() + joint] = motor;
  }

  /// With one rebuild for the group, where `Simulator::set_material` has one a body.
  static void set_materials(Simulator& group,
                            const std::vector<std::pair<int, Material>>& changes) {
    std::vector<Body>& bodies = group.parts_->scene.bodies;
    std::vector<std::pair<Material, std::vector<Material>>> earlier;
    for (const auto& [b, material] : changes) {
      earlier.emplace_back(std::exchange(bodies[b].material, material),
                           std::exchange(bodies[b].element_materials, {}));
    }
    try {
      for (const auto& change : changes) detail::check_body(bodies[change.first]);
      group.set_materials(changes[0].first, {});
    } catch (...) {
      for (std::size_t k = 0; k < changes.size(); ++k) {
        Body& body = bodies[changes[k].first];
        std::tie(body.material, body.element_materials) = std::move(earlier[k]);
      }
      throw;
    }
  }
};

namespace {

BackendKind backend_for(const Scene& scene, int count, const SimulatorOptions& options) {
  if (!detail::leaves_choice(options))
    return options.backend == BackendKind::cpu ? BackendKind::cpu : BackendKind::cuda;
  const long long together =
      detail::moving_vertices(scene) * (detail::can_share_a_clock(scene) ? count : 1);
  const bool gains =
      together >= detail::CostModel::least_gpu_vertices(Cpu(options.threads).threads());
  return gains && cuda_status(options.device).available ? BackendKind::cuda : BackendKind::cpu;
}

}  // namespace

Batch::Batch(const Scene& scene, int count, const SimulatorOptions& options)
    : parts_(std::make_unique<Parts>()) {
  constexpr long long kMostCopies = 1'000'000, kMostVertices = 50'000'000;
  long long vertices = 0;
  for (const Body& body : scene.bodies) vertices += std::ssize(body.mesh.vertices);
  require(count >= 1 && count <= kMostCopies, "count must be from 1 to a million");
  require(vertices * count <= kMostVertices, "the limit is 50 million vertices in all the copies");
  Parts& p = *parts_;
  SimulatorOptions own = options;
  own.backend = backend_for(scene, count, options);
  own.shared_meshes = &p.meshes;
  if (own.backend == BackendKind::cpu && count > 1)
    p.threads = Cpu(std::exchange(own.threads, 1)).threads();
  // Nothing shows a copy, so none needs a robot's fine surfaces.
  Scene bare = scene;
  for (Body& body : bare.bodies) body.mesh.appearance = {};
  auto first = std::make_unique<Simulator>(bare, own);
  p.scene = first->scene();
  p.notes = first->notes();
  p.count = count;
  if (own.backend == BackendKind::cuda && count > 1 && detail::can_share_a_clock(scene)) {
    p.in_a_group = count;
    first = std::make_unique<Simulator>(detail::with_copies(bare, count), own);
  }
  p.start = first->save();
  p.groups.resize(count / p.in_a_group);
  p.groups[0] = std::move(first);
  detail::share_tasks(Cpu(p.threads), static_cast<int>(p.groups.size()) - 1,
                      [&](int g) { p.groups[g + 1] = std::make_unique<Simulator>(bare, own); });
  p.failures.resize(count);
  p.start_times = p.stop_times = std::vector<double>(count, 0.0);
  for (int m = 0; m < count * p.joints(); ++m)
    p.motors.push_back(scene.joints[m % p.joints()].motor);
}

Batch::Batch(Batch&&) noexcept = default;
Batch& Batch::operator=(Batch&&) noexcept = default;
Batch::~Batch() = default;

int Batch::size() const { return parts_->count; }
const Scene& Batch::scene() const { return parts_->scene; }
const std::vector<std::string>& Batch::notes() const { return parts_->notes; }
BackendKind Batch::backend() const { return parts_->groups[0]->backend(); }
const std::vector<std::string>& Batch::failures() const { return parts_->failures; }

std::vector<int> Batch::all() const {
  std::vector<int> copies(size());
  std::iota(copies.begin(), copies.end(), 0);
  return copies;
}

VertexRange Batch::vertices_of(int body) const {
  Parts::require_index("body", body, parts_->bodies());
  return parts_->groups[0]->vertices_of(body);
}

void Batch::step() {
  Parts& p = *parts_;
  detail::share_tasks(Cpu(p.threads), static_cast<int>(p.groups.size()), [&](int g) { p.step(g); });
}

std::vector<double> Batch::times() const {
  const Parts& p = *parts_;
  std::vector<double> seconds;
  for (int c = 0; c < size(); ++c)
    seconds.push_back((p.failures[c].empty() ? p.group_of(c).time() : p.stop_times[c]) -
                      p.start_times[c]);
  return seconds;
}

void Batch::reset(Span<const int> copies) {
  parts_->for_groups(copies, [&](Simulator& group, std::vector<int> rows) {
    for (int& row : rows) row = copies[row];
    parts_->reset(group, rows);
  });
}

std::vector<Vec3> Batch::positions() const { return parts_->gather(&Simulator::positions); }
std::vector<Vec3> Batch::velocities() const { return parts_->gather(&Simulator::velocities); }
std::vector<Pose> Batch::poses() const { return parts_->gather(&Simulator::poses); }
std::vector<JointReading> Batch::joints() const { return parts_->gather(&Simulator::joints); }

std::vector<BodyContact> Batch::contact_between(int body, int other) const {
  const Parts& p = *parts_;
  Parts::require_index("body", body, p.bodies());
  if (other != BodyContact::kPlanes) Parts::require_index("body", other, p.bodies());
  std::vector<BodyContact> sums(size(), {body, other});
  for (int g = 0; g < std::ssize(p.groups); ++g) {
    for (BodyContact contact : p.groups[g]->contacts()) {
      BodyContact& sum = sums[g * p.in_a_group + contact.first / p.bodies()];
      contact.first %= p.bodies();
      if (contact.second >= 0) contact.second %= p.bodies();
      sum = sum + contact.share(body, other);
    }
  }
  return sums;
}

const Motor& Batch::motor(int copy, int joint) const {
  Parts::require_index("copy", copy, size());
  Parts::require_index("joint", joint, parts_->joints());
  return parts_->motors[copy * parts_->joints() + joint];
}

const Material& Batch::material(int copy, int body) const {
  const Parts& p = *parts_;
  Parts::require_index("copy", copy, size());
  Parts::require_index("body", body, p.bodies());
  return p.group_of(copy).scene().bodies[p.in_group(copy, body, p.bodies())].material;
}

void Batch::set_positions(Span<const int> copies, Span<const Vec3> positions) {
  parts_->scatter("positions", copies, positions, parts_->vertices(), &Simulator::positions,
                  &Simulator::set_positions);
}

void Batch::set_velocities(Span<const int> copies, Span<const Vec3> velocities) {
  parts_->scatter("velocities", copies, velocities, parts_->vertices(), &Simulator::velocities,
                  &Simulator::set_velocities);
}

void Batch::set_poses(Span<const int> copies, Span<const Pose> poses) {
  parts_->scatter("poses", copies, poses, parts_->bodies(), &Simulator::poses,
                  &Simulator::set_poses);
}

void Batch::set_joint_positions(Span<const int> copies, Span<const double> positions) {
  parts_->scatter("positions", copies, positions, parts_->joints(),
                  Parts::of_joints(&JointReading::position), &Simulator::set_joint_positions);
}

void Batch::set_joint_velocities(Span<const int> copies, Span<const double> velocities) {
  parts_->scatter("velocities", copies, velocities, parts_->joints(),
                  Parts::of_joints(&JointReading::velocity), &Simulator::set_joint_velocities);
}

void Batch::set_motor(int copy, int joint, const Motor& motor) {
  Parts::require_index("copy", copy, size());
  Parts::require_index("joint", joint, parts_->joints());
  parts_->set_motor(copy, joint, motor);
}

void Batch::set_materials(Span<const int> copies, int body, Span<const Material> materials) {
  const Parts& p = *parts_;
  Parts::require_index("body", body, p.bodies());
  detail::require_size("materials", materials.size(), copies.size());
  p.for_groups(copies, [&](Simulator& group, const std::vector<int>& rows) {
    std::vector<std::pair<int, Material>> changes;
    for (const int row : rows)
      changes.emplace_back(p.in_group(copies[row], body, p.bodies()), materials[row]);
    Parts::set_materials(group, changes);
  });
}

}  // namespace agipc
