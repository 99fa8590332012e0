// The layout is given in docs/output.md.
#include <fmt/format.h>

#include <bit>

#include "agipc/io/output.hpp"
#include "io/files.hpp"
#include "io/scene_parts.hpp"
#include "io/sections.hpp"
#include "io/state_bytes.hpp"
#include "sim/scene/edition.hpp"
#include "sim/state_members.hpp"

namespace agipc {
namespace {

using namespace detail;

static_assert(std::endian::native == std::endian::little, "checkpoints are little-endian");

constexpr std::string_view kMagic = "AGIPCKPT";
constexpr std::uint64_t kVersion = 4;

/// Left out is what may change on resuming: the length of the run, and the limits on effort.
Json description(const Scene& scene) {
  Json json = describe_settings(scene);
  json.erase("steps");
  json.erase("output");
  json["solver"].erase("max_newton_iterations");
  json["solver"].erase("max_substeps");
  json["bodies"] = describe_bodies(scene);
  json.update(describe_links(scene));
  return json;
}

/// The first key at which the two differ. Keys that only `now` has come from a later release,
/// but for those of materials, which are there only if they are set.
std::optional<std::string> difference(const Json& stored, const Json& now, const std::string& key,
                                      double scale = 0) {
  if (stored.is_number() && now.is_number()) {
    const double a = stored.get<double>(), b = now.get<double>();
    return fabs(a - b) <= 1e-13 * std::max(scale, fabs(a)) ? std::nullopt : std::optional(key);
  }
  if (stored.type() != now.type() || (stored.is_array() && stored.size() != now.size())) return key;
  if (!stored.is_structured()) return stored == now ? std::nullopt : std::optional(key);
  // A plane's friction is stored only if it has one.
  if (key.starts_with("planes.") && stored.size() != now.size()) return key;
  for (const auto& item : now.items()) {
    if (now.is_object() && item.key().starts_with("material.") && !stored.contains(item.key()))
      return key + "." + item.key();
  }
  double largest = 0;
  for (const Json& item : stored) {
    if (stored.is_array() && item.is_number())
      largest = std::max(largest, fabs(item.get<double>()));
  }
  std::size_t index = 0;
  for (const auto& item : stored.items()) {
    const std::string inner = largest > 0 ? key : key.empty() ? item.key() : key + "." + item.key();
    if (stored.is_object() && !now.contains(item.key())) return inner;
    const Json& other = stored.is_array() ? now[index++] : now[item.key()];
    if (auto found = difference(item.value(), other, inner, largest)) return found;
  }
  return std::nullopt;
}

struct StoredPose {
  double is_set;
  Pose pose;
};

/// Its keyframes are in a section of their own.
struct StoredMotor {
  double is_set, has_position, position, has_velocity, velocity, max_effort;

  static StoredMotor of(const std::optional<Motor>& given) {
    const Motor m = given.value_or(Motor{});
    return {given ? 1.0 : 0.0,      m.position ? 1.0 : 0.0, m.position.value_or(0),
            m.velocity ? 1.0 : 0.0, m.velocity.value_or(0), m.max_effort};
  }
  std::optional<Motor> motor(std::vector<TimedValue> keyframes) const {
    if (is_set == 0) return std::nullopt;
    return Motor{has_position != 0 ? std::optional(position) : std::nullopt,
                 has_velocity != 0 ? std::optional(velocity) : std::nullopt, std::move(keyframes),
                 max_effort};
  }
};

/// An array with these of each motor, NaN for none. It is there only if some motor has one.
constexpr const char* kMotorGains = "motor_gains";
constexpr std::array kGains{&Motor::effort, &Motor::stiffness, &Motor::damping};

void put_gains(SimulatorState& state) {
  std::vector<double> numbers;
  for (const auto& motor : state.motors) {
    for (const auto gain : kGains) numbers.push_back((motor.value_or(Motor{}).*gain).value_or(NAN));
  }
  if (!std::ranges::all_of(numbers, [](double n) { return std::isnan(n); }))
    state.arrays[kMotorGains] = std::move(numbers);
}

void take_gains(SavedState& arrays, SimulatorState& state) {
  const auto node = arrays.extract(kMotorGains);
  if (!node) return;
  const std::vector<double>& numbers = node.mapped();
  require(numbers.size() == kGains.size() * state.motors.size(), "its motors are impossible");
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    std::optional<Motor>& motor = state.motors[i / kGains.size()];
    if (motor && !std::isnan(numbers[i])) *motor.*kGains[i % kGains.size()] = numbers[i];
  }
}

void read_poses(SectionReader& in, SimulatorState& state) {
  for (const StoredPose& pose : in.section<StoredPose>())
    state.poses.push_back(pose.is_set != 0 ? std::optional(pose.pose) : std::nullopt);
}

void read_clock(SectionReader& in, SimulatorState& state) {
  const std::vector<double> clock = in.section<double>();
  require(clock.size() == 3 && clock[1] >= 0 && clock[1] <= state.step, "its clock is impossible");
  state.clock = {clock[0], static_cast<int>(clock[1]), clock[2]};
}

void read_motors(SectionReader& in, SimulatorState& state) {
  for (const StoredMotor& stored : in.section<StoredMotor>())
    state.motors.push_back(stored.motor(in.section<TimedValue>()));
}

/// Up to version 3, each array has a place of its own.
void read_fixed_sections(SectionReader& in, long long version, SimulatorState& state) {
  state.positions = in.section<Vec3>();
  state.velocities = in.section<Vec3>();
  state.forces = in.section<Vec3>();
  state.stiffness_factors = in.section<double>();
  state.tagged_positions = in.section<Vec3>();
  read_poses(in, state);
  if (version == 1) return;
  read_clock(in, state);
  state.contact_forces = in.section<Vec3>();
  state.other_forces = in.section<Vec3>();
  if (version == 2) return;
  state.history = in.section<Vec3>();
  const std::vector<double> history_dt = in.section<double>();
  require(history_dt.size() == 1, "its history is impossible");
  state.history_dt = history_dt[0];
  state.joint_states = in.section<double>();
  state.tie_factors = in.section<double>();
  read_motors(in, state);
}

void read_named_sections(SectionReader& in, SimulatorState& state) {
  read_clock(in, state);
  state.forces = in.section<Vec3>();
  read_poses(in, state);
  read_motors(in, state);
  SavedState arrays;
  while (!in.is_done()) {
    const std::vector<char> name = in.section<char>();
    require(arrays.emplace(std::string(name.begin(), name.end()), in.section<double>()).second,
            "it holds an array twice");
  }
  take_gains(arrays, state);
  set_named_arrays(std::move(arrays), state);
}

void require_unchanged(const Json& stored, const Scene& scene, const SimulatorState& state) {
  std::optional<Scene> other;
  if (needs_other_edition(scene, state)) switch_edition(other.emplace(scene));
  if (const auto key = difference(stored, description(other ? *other : scene), "")) {
    throw InputError("the scene has changed since this was written, at " + *key +
                     "; undo the change, or start a new run");
  }
}

/// `scene` is null for a state that was stored with none.
SimulatorState decode(std::string_view bytes, const Scene* scene) {
  require(bytes.starts_with(kMagic) && bytes.size() >= 32,
          "the checkpoint is damaged, or this is not one");
  const std::string_view body = bytes.substr(0, bytes.size() - 8);
  require(bytes.ends_with(bytes_of(std::vector{checksum(body)})),
          "the checkpoint is damaged: its checksum is wrong");
  SectionReader in("checkpoint", body);
  const long long version = in.word();
  require(version >= 1 && version <= static_cast<long long>(kVersion),
          fmt::format("format version {} needs a later agipc", version));
  SimulatorState state;
  state.step = static_cast<int>(std::min(in.word(), 2'000'000'000LL));
  const std::vector<char> text = in.section<char>();
  const Json stored = parse_json({text.begin(), text.end()});
  version < 4 ? read_fixed_sections(in, version, state) : read_named_sections(in, state);
  if (state.model.empty()) state.model[kFirstEdition] = {1};
  if (scene != nullptr) require_unchanged(stored, *scene, state);
  require(scene != nullptr || stored.empty(), "this is a checkpoint, and not a state");
  return state;
}

std::string encode(SimulatorState state, const Json& scene) {
  std::vector<StoredPose> poses;
  for (const auto& pose : state.poses) poses.push_back({pose ? 1.0 : 0.0, pose.value_or(Pose{})});
  std::string out(kMagic);
  put_word(out, kVersion);
  put_word(out, state.step);
  put_section(out, scene.dump());
  put_section(out, bytes_of(std::vector{state.clock.time, 1.0 * state.clock.step, state.clock.dt}));
  put_section(out, bytes_of(state.forces));
  put_section(out, bytes_of(poses));
  std::vector<StoredMotor> motors;
  for (const auto& motor : state.motors) motors.push_back(StoredMotor::of(motor));
  put_section(out, bytes_of(motors));
  for (const auto& motor : state.motors)
    put_section(out, bytes_of(motor.value_or(Motor{}).keyframes));
  // A large run has its peak of memory here, so no array is held more than twice.
  put_gains(state);
  const SavedState arrays = named_arrays(std::exchange(state, {}));
  std::size_t size = out.size() + sizeof(std::uint64_t);
  for (const auto& [name, numbers] : arrays)
    size += 2 * sizeof(std::uint64_t) + name.size() + bytes_of(numbers).size();
  out.reserve(size);
  for (const auto& [name, numbers] : arrays) {
    put_section(out, name);
    put_section(out, bytes_of(numbers));
  }
  put_word(out, checksum(out));
  return out;
}

}  // namespace

std::string detail::encode_state(const SimulatorState& state) {
  return encode(state, Json::object());
}

SimulatorState detail::decode_state(std::string_view bytes) { return decode(bytes, nullptr); }

std::function<void()> capture_checkpoint(const std::filesystem::path& path,
                                         const Simulator& simulator) {
  return [path, state = simulator.save(), scene = description(simulator.scene())]() mutable {
    write_file(path, encode(std::move(state), scene), Durability::on_disk);
  };
}

void write_checkpoint(const std::filesystem::path& path, const Simulator& simulator) {
  capture_checkpoint(path, simulator)();
}

void read_checkpoint(const std::filesystem::path& path, Simulator& simulator) {
  const std::string bytes = read_file(path, std::size_t{16} << 30);
  try {
    simulator.restore(decode(bytes, &simulator.scene()));
  } catch (const InputError& error) {
    throw InputError(path.string() + ": " + error.what());
  }
}

}  // namespace agipc
