#include "python/robot_arrays.hpp"

#include <fmt/format.h>

#include "agipc/energy/detail/joint_checks.hpp"
#include "io/scene_parts.hpp"

namespace agipc::python {
namespace {

template <class List>
int number_in(const List& items, const char* kind, const BodyKey& key) {
  const std::string* name = std::get_if<std::string>(&key);
  if (name == nullptr) return std::get<int>(key);
  const auto has_name = [&](const auto& item) { return item.name == *name; };
  const auto named = std::ranges::count_if(items, has_name);
  if (named != 1) {
    throw InputError(
        fmt::format("{} {} is named \"{}\"", named == 0 ? "no" : "more than one", kind, *name));
  }
  return static_cast<int>(std::ranges::find_if(items, has_name) - items.begin());
}

double unit_at(const Scene& scene, std::size_t entry) {
  return scene.joints.empty() ? 1 : detail::unit_of(scene.joints[entry % scene.joints.size()].type);
}

}  // namespace

int body_number(const Scene& scene, const BodyKey& key) {
  return number_in(scene.bodies, "body", key);
}

int joint_number(const Scene& scene, const JointKey& key) {
  return number_in(scene.joints, "joint", key);
}

std::vector<std::string> joint_names(const Scene& scene) {
  std::vector<std::string> names;
  for (const Joint& joint : scene.joints) names.push_back(joint.name);
  return names;
}

NumpyArray<double> pose_matrices(const std::vector<Pose>& poses) {
  std::vector<std::array<double, 16>> rows;
  for (const auto& [r, t] : poses) {
    rows.push_back({r[0][0], r[0][1], r[0][2], t[0], r[1][0], r[1][1], r[1][2], t[1], r[2][0],
                    r[2][1], r[2][2], t[2], 0, 0, 0, 1});
  }
  return to_numpy<double>(std::move(rows));
}

std::vector<Pose> poses_of(const ArrayLike& matrices) {
  const std::vector<double> m = numbers_of("poses", matrices);
  detail::require(m.size() % 16 == 0, "poses must be matrices of 4 by 4");
  std::vector<Pose> poses;
  for (std::size_t i = 0; i < m.size(); i += 16) {
    const auto row = [&](std::size_t k) { return Vec3{m[i + k], m[i + k + 1], m[i + k + 2]}; };
    constexpr double kRounded = 1e-6;
    detail::require(norm(row(12)) + fabs(m[i + 15] - 1) <= kRounded,
                    "poses must be matrices of 4 by 4 whose last row is 0, 0, 0, 1");
    poses.push_back({{row(0), row(4), row(8)}, {m[i + 3], m[i + 7], m[i + 11]}});
  }
  return poses;
}

NumpyArray<double> joint_table(const Scene& scene, const std::vector<JointReading>& readings) {
  std::vector<Vec3> rows;
  for (const JointReading& r : readings) {
    const double unit = unit_at(scene, rows.size());
    rows.push_back({r.position / unit, r.velocity / unit, r.effort});
  }
  return to_numpy<double>(std::move(rows));
}

std::vector<double> joint_values(const Scene& scene, const char* argument, const ArrayLike& given) {
  std::vector<double> values = numbers_of(argument, given);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] *= unit_at(scene, i);
  return values;
}

NumpyArray<double> contact_table(const std::vector<BodyContact>& contacts) {
  std::vector<std::array<double, 8>> rows;
  for (const auto& [first, second, n, f] : contacts)
    rows.push_back({1.0 * first, 1.0 * second, n[0], n[1], n[2], f[0], f[1], f[2]});
  return to_numpy<double>(std::move(rows));
}

Motor motor_of(const Scene& scene, int joint, std::optional<double> position,
               std::optional<double> velocity,
               const std::optional<std::vector<std::pair<double, double>>>& keyframes,
               std::optional<double> max_effort, std::optional<double> effort,
               std::optional<double> stiffness, std::optional<double> damping) {
  const double unit = unit_at(scene, joint);
  Motor motor{.max_effort = max_effort.value_or(detail::kInfinity),
              .effort = effort,
              .stiffness = stiffness,
              .damping = damping};
  if (position) motor.position = unit * *position;
  if (velocity) motor.velocity = unit * *velocity;
  if (!keyframes) return motor;
  for (const auto& [time, value] : *keyframes) motor.keyframes.push_back({time, unit * value});
  return motor;
}

Targets::Targets(const Scene& scene, int copies, const Given& positions, const Given& velocities,
                 const Given& efforts)
    : scene_(scene) {
  const int size = copies * static_cast<int>(scene.joints.size());
  const auto read = [&](const char* argument, const Given& given, bool has_unit) {
    std::vector<double> values = !given     ? std::vector<double>(size, NAN)
                                 : has_unit ? joint_values(scene, argument, *given)
                                            : numbers_of(argument, *given);
    detail::require_size(argument, static_cast<int>(values.size()), size);
    return values;
  };
  positions_ = read("positions", positions, true);
  velocities_ = read("velocities", velocities, true);
  efforts_ = read("efforts", efforts, false);
}

std::optional<Motor> Targets::apply(int i, Motor motor) const {
  const std::size_t j = i % scene_.joints.size();
  const Joint& joint = scene_.joints[j];
  const auto given = [&](const std::vector<double>& values) {
    return std::isnan(values[i]) ? std::nullopt : std::optional(values[i]);
  };
  motor.keyframes.clear();
  motor.position = given(positions_);
  motor.velocity = given(velocities_);
  motor.effort = given(efforts_);
  if (joint.mimic || !detail::has_coordinate(joint.type) || !(motor.has_target() || motor.effort))
    return std::nullopt;
  detail::check_motor("joints." + std::to_string(j) + ".motor", joint.type, motor);
  return motor;
}

}  // namespace agipc::python
