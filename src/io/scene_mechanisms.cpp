// The keys of a scene file that join bodies, or push on them.
#include <fmt/format.h>

#include <map>

#include "io/scanner.hpp"
#include "io/scene_parts.hpp"

namespace agipc::detail {
namespace {

/// Finds a body or a joint by its name or its number.
class Register {
 public:
  template <class List>
  Register(const char* kind, const List& items)
      : kind_(kind), count_(static_cast<int>(items.size())) {
    for (int i = 0; i < count_; ++i) numbers_.emplace(items[i].name, i);
  }

  /// The key "bodies". The second is -1 if the list has one.
  Edge read(const Field& owner, std::size_t least) const {
    const std::vector<Field> items = owner.at("bodies").items();
    if (items.size() < least || items.size() > 2)
      owner.at("bodies").fail(least == 2 ? "must list two bodies" : "must list one or two bodies");
    return {number(items[0]), items.size() == 2 ? number(items[1]) : -1};
  }

  int number(const Field& field) const {
    if (!field.json().is_string()) {
      if (field.integer() < 0 || field.integer() >= count_)
        field.fail(
            fmt::format("must be a {}'s name, or its number from 0 to {}", kind_, count_ - 1));
      return field.integer();
    }
    const std::size_t named = field.text().empty() ? 0 : numbers_.count(field.text());
    if (named != 1)
      field.fail(named == 0 ? fmt::format("must be the name of a {}", kind_)
                            : fmt::format("must be a name that only one {} has", kind_));
    return numbers_.find(field.text())->second;
  }

 private:
  const char* kind_;
  int count_;
  std::multimap<std::string, int> numbers_;
};

std::vector<TimedValue> read_schedule(const Field& list, std::string_view key, double unit) {
  std::vector<TimedValue> keys;
  for (const Field& item : list.items())
    keys.push_back({item.allow({"time", key}).at("time").number(), unit * item.at(key).number()});
  return keys;
}

Motor read_motor(const Field& field, JointType type) {
  const double unit = unit_of(type);
  field.allow(
      {"position", "velocity", "keyframes", "max_effort", "effort", "stiffness", "damping"});
  Motor motor;
  if (const auto position = field.find("position")) motor.position = unit * position->number();
  if (const auto velocity = field.find("velocity")) motor.velocity = unit * velocity->number();
  if (const auto keys = field.find("keyframes"))
    motor.keyframes = read_schedule(*keys, "position", unit);
  field.read("max_effort", motor.max_effort);
  field.read("effort", motor.effort);
  field.read("stiffness", motor.stiffness);
  field.read("damping", motor.damping);
  if (motor.has_target()) return motor;
  if (!motor.effort) field.fail("must have a position, a velocity or keyframes, or an effort");
  if (motor.stiffness || motor.damping)
    field.fail("must have a position, a velocity or keyframes for its stiffness or damping");
  return motor;
}

Joint read_joint(const Field& field, const Register& names) {
  field.allow({"type", "bodies", "point", "axis", "limits", "motor", "collide", "name", "damping",
               "armature", "mimic"});
  const Edge bodies = names.read(field, 1);
  Joint joint{static_cast<JointType>(field.at("type").choice(kJointTypes)), bodies[0], bodies[1]};
  if (const auto point = field.find("point")) joint.point = point->vector();
  if (field.find("axis") || joint.type == JointType::hinge || joint.type == JointType::slider)
    joint.axis = field.at("axis").vector();
  const double unit = unit_of(joint.type);
  if (const auto limits = field.find("limits")) {
    const std::vector<Field> ends = limits->items();
    if (ends.size() != 2) limits->fail("must be [low, high]");
    if (!ends[0].json().is_null()) joint.limits.low = unit * ends[0].number();
    if (!ends[1].json().is_null()) joint.limits.high = unit * ends[1].number();
  }
  if (const auto motor = field.find("motor")) joint.motor = read_motor(*motor, joint.type);
  field.read("collide", joint.collide);
  if (const auto name = field.find("name")) joint.name = name->text();
  field.read("damping", joint.damping);
  field.read("armature", joint.armature);
  return joint;
}

/// A joint may follow one that comes after it.
void read_mimics(const std::vector<Field>& fields, std::vector<Joint>& joints) {
  const Register names("joint", joints);
  for (std::size_t j = 0; j < fields.size(); ++j) {
    const auto field = fields[j].find("mimic");
    if (!field) continue;
    Mimic mimic{names.number(field->allow({"joint", "ratio"}).at("joint"))};
    field->read("ratio", mimic.ratio);
    mimic.ratio *= unit_of(joints[j].type) / unit_of(joints[mimic.joint].type);
    joints[j].mimic = mimic;
  }
}

Attachment read_attachment(const Field& field, const Register& names, const Scene& scene) {
  field.allow({"bodies", "box", "vertices", "group", "stiffness", "until", "sew", "collide"});
  const Edge bodies = names.read(field, 1);
  Attachment attachment{bodies[0], bodies[1]};
  if (field.find("box") || field.find("vertices") || field.find("group")) {
    read_selection(field, scene.bodies[bodies[0]].mesh, attachment.low, attachment.high,
                   attachment.vertices);
  }
  field.read("stiffness", attachment.stiffness);
  field.read("until", attachment.until);
  field.read("sew", attachment.sew);
  field.read("collide", attachment.collide);
  return attachment;
}

BodyPair read_pair(const Field& field, const Register& names) {
  BodyPair pair{names.read(field.allow({"bodies", "collide", "friction"}), 2)};
  field.read("collide", pair.collide);
  field.read("friction", pair.friction);
  return pair;
}

std::vector<Field> items_of(const Field& owner, std::string_view key) {
  const auto list = owner.find(key);
  return list ? list->items() : std::vector<Field>();
}

const VertexGroup& group_named(const Field& name, const Mesh& mesh) {
  constexpr std::size_t kMostNames = 20;
  const auto found = std::ranges::find(mesh.groups, name.text(), &VertexGroup::name);
  if (found != mesh.groups.end()) return *found;
  std::string names;
  for (std::size_t g = 0; g < std::min(mesh.groups.size(), kMostNames); ++g)
    names += (g > 0 ? ", " : "") + printable(mesh.groups[g].name);
  if (mesh.groups.size() > kMostNames) names += ", ...";
  name.fail(fmt::format("must be a group of the body's OBJ file, which has {}",
                        names.empty() ? "none" : names));
}

}  // namespace

void read_selection(const Field& owner, const Mesh& mesh, Vec3& low, Vec3& high,
                    std::vector<int>& vertices) {
  const auto list = owner.find("vertices"), groups = owner.find("group");
  if (!list && !groups) {
    const std::vector<Field> corners = owner.at("box").items();
    if (corners.size() != 2) owner.at("box").fail("must be [low corner, high corner]");
    low = corners[0].vector();
    high = corners[1].vector();
    return;
  }
  require(!owner.find("box"), owner.key() + ".box cannot go with vertices or a group");
  for (const Field& item : items_of(owner, "vertices")) vertices.push_back(item.integer());
  if (groups) {
    for (const Field& name : groups->json().is_array() ? groups->items() : std::vector{*groups})
      std::ranges::copy(group_named(name, mesh).vertices, std::back_inserter(vertices));
  }
  if (vertices.empty()) (list ? *list : *groups).fail("must not be empty");
}

Air read_air(const Field& field) {
  Air air;
  read_settings(field, kAirSettings, air);
  return air;
}

void read_loads(const Field& field, Body& body) {
  for (const Field& item : items_of(field, "loads")) {
    Load& load = body.loads.emplace_back();
    item.allow({"box", "vertices", "group", "force", "until", "ramp"});
    read_selection(item, body.mesh, load.low, load.high, load.vertices);
    load.force = item.at("force").vector();
    item.read("until", load.until);
    item.read("ramp", load.ramp);
  }
  const auto pressure = field.find("pressure");
  if (pressure && pressure->json().is_array()) {
    body.pressure_keyframes = read_schedule(*pressure, "pressure", 1);
  } else {
    field.read("pressure", body.pressure);
  }
}

void read_links(const Field& root, Scene& scene) {
  const Register names("body", scene.bodies);
  for (const Field& item : items_of(root, "joints"))
    scene.joints.push_back(read_joint(item, names));
  read_mimics(items_of(root, "joints"), scene.joints);
  for (const Field& item : items_of(root, "attachments"))
    scene.attachments.push_back(read_attachment(item, names, scene));
  if (const auto contact = root.find("contact")) {
    for (const Field& item : items_of(*contact, "pairs"))
      scene.contact.pairs.push_back(read_pair(item, names));
  }
}

}  // namespace agipc::detail
