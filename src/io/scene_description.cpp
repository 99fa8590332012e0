#include "io/scene_parts.hpp"

namespace agipc::detail {
namespace {

Json list(const Vec3& v) { return {v[0], v[1], v[2]}; }

/// A weighted sum of numbers, and the size against which to judge it. Unlike a hash, it lets the
/// last bit of a sine differ between machines. Checkpoints hold these, so the formula is fixed.
class Digest {
 public:
  Digest& operator<<(double value) {
    state_ = state_ * 1664525U + 1013904223U;
    sum_ += (1 + state_ / 4294967296.0) * value;
    size_ += fabs(value);
    return *this;
  }
  Digest& operator<<(const Vec3& v) { return *this << v[0] << v[1] << v[2]; }

  /// For numbers of any size, infinite ones included.
  Digest& wide(double value) { return *this << asinh(clamp(value, -1e30, 1e30)); }
  Digest& wide(const Vec3& v) { return wide(v[0]).wide(v[1]).wide(v[2]); }
  Digest& operator<<(const std::vector<TimedValue>& keys) {
    for (const TimedValue& key : keys) wide(key.time).wide(key.value);
    return *this;
  }

  /// An empty list adds nothing, so that it reads as no change.
  Digest& operator<<(const std::vector<int>& indices) {
    for (const int index : indices) *this << index + 1;
    return *this;
  }

  Json json() const { return {sum_, size_}; }

 private:
  std::uint32_t state_ = 1;
  double sum_ = 0, size_ = 0;
};

Json describe_cells(const Mesh& mesh) {
  std::uint32_t hash = 0;
  const auto add = [&](const auto& cells) {
    for (const auto& cell : cells) {
      for (const int v : cell) hash = hash * 16777619U + static_cast<std::uint32_t>(v);
    }
  };
  add(mesh.tets);
  add(mesh.triangles);
  add(mesh.segments);
  return std::to_string(mesh.vertices.size()) + "/" + std::to_string(hash);
}

/// By logarithms, so that a modulus does not hide a change of thickness.
Json describe_materials(const Body& body) {
  Digest digest;
  const auto add = [&](const Material& m) {
    digest << static_cast<double>(m.model) << log(m.young) << m.poisson << log(m.density)
           << log(m.thickness) << log(m.radius) << m.strain_limit << m.bending << log(m.rigidity);
  };
  add(body.material);
  for (const Material& material : body.element_materials) add(material);
  return digest.json();
}

Json describe_motions(const Body& body) {
  Digest digest;
  const auto add = [&](const Motion& motion) {
    digest << motion.velocity << motion.angular_velocity << motion.center.value_or(Vec3{-1, 2, -3});
    for (const Keyframe& key : motion.keyframes) digest << key.time << key.translate << key.rotate;
  };
  digest << body.velocity << body.angular_velocity;
  add(body.motion);
  for (const Pin& pin : body.pins) {
    digest << (is_finite(pin.until) ? pin.until : -1);
    for (int k = 0; k < 3; ++k) digest.wide(pin.low[k]).wide(pin.high[k]);
    add(pin.motion);
  }
  return digest.json();
}

/// What `describe_materials` leaves out. The keys are those of a scene file.
void describe_further(const Body& body, Json& json) {
  Digest material, pins, loads, pressure, sequence;
  const auto add = [&](const Material& m) {
    material.wide(m.warp).wide(m.weft).wide(m.shear)
        << m.damping << m.warp_direction << m.twisting << (m.straight ? 1 : 0);
  };
  add(body.material);
  for (const Material& m : body.element_materials) add(m);
  for (const Pin& pin : body.pins) pins.wide(pin.stiffness.value_or(0)) << pin.vertices;
  for (const Load& load : body.loads)
    loads.wide(load.low).wide(load.high).wide(load.force).wide(load.until)
        << load.ramp << load.vertices;
  pressure.wide(body.pressure) << body.pressure_keyframes;
  const auto add_frames = [&](const std::vector<MeshFrame>& frames) {
    for (const MeshFrame& frame : frames) {
      sequence << frame.time;
      for (const Vec3& x : frame.vertices) sequence << x;
    }
  };
  add_frames(body.sequence);
  for (const Pin& pin : body.pins) add_frames(pin.sequence);
  json["material (damping, weave or twist)"] = material.json();
  json["pins"] = pins.json();
  json["loads"] = loads.json();
  json["pressure"] = pressure.json();
  json["sequence"] = sequence.json();
}

/// A digest for each of a material's keys that the two above do not hold, unless it has its default
/// throughout. So a new key reads as no change.
Json describe_later_keys(const Body& body) {
  constexpr int kEarlierKeys = 16;
  Json keys = Json::object();
  int row = 0;
  for_settings(kMaterialSettings, [&]<class T>(const Setting<Material, T>& setting) {
    if (row++ < kEarlierKeys) return;
    Digest digest;
    bool is_default = true;
    const auto add = [&](const Material& m) {
      const T& value = m.*setting.member;
      is_default = is_default && value == Material{}.*setting.member;
      digest.wide(static_cast<std::conditional_t<std::is_same_v<T, Vec3>, Vec3, double>>(value));
    };
    add(body.material);
    for (const Material& m : body.element_materials) add(m);
    if (!is_default) keys[std::string(setting.key)] = digest.json();
  });
  return keys;
}

}  // namespace

Json describe_settings(const Scene& scene) {
  Json planes = Json::array();
  for (const Plane& plane : scene.planes) {
    planes.push_back({{"point", list(plane.point)}, {"normal", list(plane.normal)}});
    if (plane.friction >= 0) planes.back()["friction"] = plane.friction;
  }
  Json json = write_settings(kSceneSettings, scene);
  json["air"] = scene.air ? write_settings(kAirSettings, *scene.air) : Json();
  json["planes"] = planes;
  json["contact"] = write_settings(kContactSettings, scene.contact);
  json["solver"] = write_settings(kSolverSettings, scene.solver);
  json["output"] = write_settings(kOutputSettings, scene);
  return json;
}

Json describe_bodies(const Scene& scene) {
  Json bodies = Json::array();
  for (const Body& body : scene.bodies) {
    Digest placement;
    for (const Vec3& x : body.mesh.vertices) placement << x;
    bodies.push_back({{"type", kBodyTypes[static_cast<int>(body.type)]},
                      {"mesh", describe_cells(body.mesh)},
                      {"placement", placement.json()},
                      {"material", describe_materials(body)},
                      {"motion", describe_motions(body)},
                      {"friction", body.friction.value_or(-1)}});
    if (body.order != 1) bodies.back()["material.order"] = body.order;
    if (body.mass) bodies.back()["material.mass"] = *body.mass;
    if (body.center_of_mass) bodies.back()["material.center_of_mass"] = list(*body.center_of_mass);
    if (const std::optional<Mat3> m = body.inertia)
      bodies.back()["material.inertia"] = (Digest() << (*m)[0] << (*m)[1] << (*m)[2]).json();
    describe_further(body, bodies.back());
    const Json later = describe_later_keys(body);
    for (const auto& key : later.items()) bodies.back()["material." + key.key()] = key.value();
  }
  return bodies;
}

Json describe_links(const Scene& scene) {
  Json links{
      {"joints", Json::array()}, {"attachments", Json::array()}, {"contact.pairs", Json::array()}};
  for (const Joint& j : scene.joints) {
    Digest digest;
    digest << static_cast<double>(j.type) << j.first << j.second
           << j.point.value_or(Vec3{-1, 2, -3}) << j.axis << (j.collide ? 1 : 0)
           << j.motor.keyframes;
    digest.wide({j.limits.low, j.limits.high, j.motor.max_effort});
    digest.wide(j.motor.position.value_or(kInfinity)).wide(j.motor.velocity.value_or(kInfinity));
    // The later keys count only where they are set, so that they read as no change.
    const Motor& m = j.motor;
    if (j.damping + j.armature > 0 || j.mimic || m.effort || m.stiffness || m.damping) {
      const Mimic mimic = j.mimic.value_or(Mimic{-1, 0});
      digest.wide({j.damping, j.armature, mimic.ratio}) << mimic.joint;
      digest.wide({m.effort.value_or(kInfinity), m.stiffness.value_or(-1), m.damping.value_or(-1)});
    }
    links["joints"].push_back(digest.json());
  }
  for (const Attachment& a : scene.attachments) {
    Digest digest;
    digest.wide(a.low).wide(a.high).wide(a.stiffness.value_or(0)).wide(a.until)
        << a.first << a.second << a.sew << (a.collide ? 1 : 0) << a.vertices;
    links["attachments"].push_back(digest.json());
  }
  for (const BodyPair& p : scene.contact.pairs)
    links["contact.pairs"].push_back(
        {p.bodies[0], p.bodies[1], p.collide, p.friction.value_or(-1)});
  return links;
}

}  // namespace agipc::detail
