// Checks joints, attachments and pairs, which name bodies.
#include <fmt/format.h>

#include "agipc/energy/detail/joint_checks.hpp"
#include "sim/scene/matter.hpp"
#include "sim/scene/prepare.hpp"

namespace agipc::detail {
namespace {

void check_bodies(const Scene& scene, const std::string& key, int first, int second,
                  int least_second) {
  const auto count = std::ssize(scene.bodies);
  const int wrong = first < 0 || first >= count ? first : second;
  require(first >= 0 && first < count && second >= least_second && second < count,
          fmt::format("{}.bodies names body {}, but they run from 0 to {}", key, wrong, count - 1));
}

/// Of something that holds a body to another, or to the world.
void check_link(const Scene& scene, const std::string& key, int first, int second) {
  check_bodies(scene, key, first, second, -1);
  const auto moves = [&](int b) { return b >= 0 && scene.bodies[b].type != BodyType::obstacle; };
  require(moves(first) || moves(second), key + ".bodies must include one that is not an obstacle");
}

void check_scene_joint(const Scene& scene, const std::string& key, const Joint& joint) {
  check_link(scene, key, joint.first, joint.second);
  require(joint.first != joint.second, key + ".bodies must be two different ones");
  for (const int b : {joint.first, joint.second}) {
    if (b < 0) continue;
    const Body& body = scene.bodies[b];
    require(
        body.type == BodyType::affine || (body.type == BodyType::obstacle && body.sequence.empty()),
        fmt::format("{}.bodies: {} deforms, and a joint needs affine bodies or rigid obstacles; "
                    "use an attachment",
                    key, body_label(scene, b)));
  }
  require(joint.point || joint.type == JointType::slider || joint.type == JointType::fixed,
          key + ".point is missing");
  require(max_norm(joint.point.value_or(Vec3{})) <= kLargestSetting,
          key + ".point must be finite and under 1e30");
  check_joint(key, {joint.type,
                    {},
                    {},
                    {},
                    joint.axis,
                    joint.limits,
                    joint.motor,
                    joint.damping,
                    joint.armature});
}

void check_attachment(const Scene& scene, const std::string& key, const Attachment& a) {
  check_link(scene, key, a.first, a.second);
  for (const int b : {a.first, a.second}) {
    if (b >= 0 && is_shapeless(scene.bodies[b]))
      throw InputError(
          fmt::format("{}.bodies: {} has no shape to hold", key, body_label(scene, b)));
  }
  require(a.stiffness.value_or(1) >= kSmallestSetting && a.stiffness.value_or(1) <= kLargestSetting,
          key + ".stiffness must be positive, and under 1e30");
  require(a.until >= 0, key + ".until must be zero or positive");
  require(a.sew >= 0 && a.sew <= kLargestSetting, key + ".sew must be zero or positive");
  const auto is_shell = [&](int b) { return b >= 0 && scene.bodies[b].type == BodyType::shell; };
  require(a.sew == 0 || (is_shell(a.first) && is_shell(a.second)), key + ".sew needs two shells");
}

}  // namespace

void check_mechanisms(const Scene& scene) {
  for (int j = 0; j < std::ssize(scene.joints); ++j) {
    const std::string& name = scene.joints[j].name;
    try {
      check_scene_joint(scene, fmt::format("joints.{}", j), scene.joints[j]);
      check_mimic(scene.joints, j);
    } catch (const InputError& error) {
      if (name.empty()) throw;
      throw InputError(fmt::format("joint \"{}\": {}", name, error.what()));
    }
  }
  for (std::size_t a = 0; a < scene.attachments.size(); ++a)
    check_attachment(scene, fmt::format("attachments.{}", a), scene.attachments[a]);
  for (std::size_t p = 0; p < scene.contact.pairs.size(); ++p) {
    const BodyPair& pair = scene.contact.pairs[p];
    const std::string key = fmt::format("contact.pairs.{}", p);
    check_bodies(scene, key, pair.bodies[0], pair.bodies[1], 0);
    require(pair.friction.value_or(0) >= 0 && pair.friction.value_or(0) <= kLargestSetting,
            key + ".friction must be zero or positive");
  }
}

}  // namespace agipc::detail
