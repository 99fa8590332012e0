#include "contact/geometry.hpp"
#include "sim/model/mechanisms/stages.hpp"
#include "sim/scene/prepare.hpp"
#include "sim/scene/weld.hpp"

namespace agipc::detail {

Tet frame_of(const Scene& scene, Model& model, int script) {
  Script& s = model.scripts[script];
  if (s.frame[0] >= 0) return s.frame;
  const Bounds box = box_around(scene.bodies[s.body].mesh.vertices);
  const double size = box.low == box.high ? scene_size(scene) : norm(box.high - box.low);
  for (int k = 0; k < 4; ++k) {
    Vec3 rest = s.motion.center.value_or(Vec3{});
    if (k > 0) rest[k - 1] += size / 2;
    s.frame[k] = model.size();
    model.vertices.push_back({{.body = s.body}, rest, {}, script, 0, Role::frame});
  }
  return s.frame;
}

Tet corners_of(const Scene& scene, Model& model, int body) {
  if (scene.bodies[body].type == BodyType::obstacle)
    return frame_of(scene, model, model.first_script(body));
  const int follower = model.ranges[body].first + first_in_a_cell(scene.bodies[body].mesh);
  return shifted(Tet{0, 1, 2, 3}, model.vertices[follower].control);
}

void add_joints(const Scene& scene, Model& model) {
  for (const Joint& joint : scene.joints) {
    JointSetup setup{.type = joint.type,
                     .first = corners_of(scene, model, joint.first),
                     .axis = joint.axis,
                     .limits = joint.limits,
                     .motor = joint.motor,
                     .damping = joint.damping,
                     .armature = joint.armature,
                     .mimic = joint.mimic};
    if (joint.second >= 0) setup.second = corners_of(scene, model, joint.second);
    for (const int v : setup.first) setup.point += model.vertices[v].rest / 4;
    setup.point = joint.point.value_or(setup.point);
    model.joints.push_back(std::move(setup));
  }
}

}  // namespace agipc::detail
