#include "sim/scene/prepare.hpp"

#include <fmt/format.h>

#include "agipc/coarsen/criteria.hpp"
#include "agipc/step/calibration.hpp"
#include "sim/model/yields.hpp"
#include "sim/scene/matter.hpp"
#include "sim/scene/selection.hpp"
#include "sim/scene/subdivision.hpp"
#include "sim/scene/weld.hpp"

namespace agipc::detail {
namespace {

void check(bool holds, std::string_view key, std::string_view rule, double value) {
  if (!holds) throw InputError(fmt::format("{} must be {}, not {}", key, rule, value));
}

void check(std::string_view key, const Range& range, double value) {
  const bool is_extreme = range.low == kSmallestSetting && value > 0;
  check(range.holds(value), key, is_extreme ? "between 1e-30 and 1e30" : range.words, value);
}

void positive(std::string_view key, double value) { check(key, kPositive, value); }
void not_negative(std::string_view key, double value) { check(key, kNotNegative, value); }
void finite(std::string_view key, const Vec3& value) { check(key, kAny, max_norm(value)); }

/// The message is only made for a fault, since there may be a material for each element.
template <class Table, class Owner>
void check_table(std::string_view prefix, const Table& table, const Owner& owner) {
  for_settings(table, [&]<class T>(const Setting<Owner, T>& setting) {
    const T& value = owner.*setting.member;
    const auto test = [&](const Range& range, double number, std::string_view of = "") {
      if (!range.holds(number))
        check(fmt::format("{}{}{}", of, prefix, setting.key), range, number);
    };
    if constexpr (std::is_enum_v<T>) {
      test({"one of its choices", 0, setting.rule.size() - 1.0}, static_cast<int>(value));
    } else if constexpr (std::is_same_v<T, Vec3>) {
      test(kAny, max_norm(value));
      if (setting.rule.low > 0) test(setting.rule, norm(value), "the length of ");
    } else if constexpr (std::is_arithmetic_v<T>) {
      test(setting.rule, value);
    } else {
      if (value) test(setting.rule, *value);
    }
  });
}

void check_material(const Material& m) { check_table("material.", kMaterialSettings, m); }

void check_motion(const std::string& prefix, const Motion& motion) {
  finite(prefix + "velocity", motion.velocity);
  finite(prefix + "angular_velocity", motion.angular_velocity);
  finite(prefix + "center", motion.center.value_or(Vec3{}));
  double earlier = -1;
  for (const Keyframe& key : motion.keyframes) {
    not_negative(prefix + "keyframes.time", key.time);
    check(key.time > earlier, prefix + "keyframes.time", "later than the one before", key.time);
    finite(prefix + "keyframes.translate", key.translate);
    finite(prefix + "keyframes.rotate", key.rotate);
    require(key.time > 0 || (key.translate == Vec3{} && key.rotate == Vec3{}),
            prefix + "keyframes are moves from the starting place, so one at time 0 must be zero");
    earlier = key.time;
  }
}

void check_sequence(const std::string& prefix, const std::vector<MeshFrame>& frames,
                    const Mesh& mesh) {
  double earlier = 0;
  for (std::size_t f = 0; f < frames.size(); ++f) {
    const MeshFrame& frame = frames[f];
    const std::string key = fmt::format("{}sequence.{}.", prefix, f);
    check(frame.time > earlier && frame.time <= kLargestSetting, key + "time",
          "later than the one before, and than 0", frame.time);
    require_size(key + "vertices", static_cast<int>(frame.vertices.size()),
                 static_cast<int>(mesh.vertices.size()));
    for (const Vec3& x : frame.vertices) {
      if (!(max_norm(x) <= kLargestSetting)) finite(key + "vertices", x);
    }
    earlier = frame.time;
  }
}

void check_pin(const Body& body, int index) {
  const Pin& pin = body.pins[index];
  const std::string key = fmt::format("pins.{}.", index);
  check_motion(key, pin.motion);
  check(pin.until >= 0, key + "until", "zero or positive", pin.until);
  const Mesh& mesh = body.mesh;
  // A list need not name what is in no cell.
  const std::vector<Flag> counts = pin.vertices.empty() || !has_cells(mesh)
                                       ? std::vector<Flag>(mesh.vertices.size(), 1)
                                       : used_vertices(mesh);
  int held = 0;
  for (int v = 0; v < std::ssize(counts); ++v) held += selects(pin, mesh, v) ? counts[v] : 0;
  require(held > 0, key + selects_none(pin));
  positive(key + "stiffness", pin.stiffness.value_or(1));
  check_sequence(key, pin.sequence, mesh);
  require(pin.sequence.empty() || (!pin.stiffness && body.type != BodyType::affine),
          key +
              "sequence cannot go with a stiffness or an affine body; attach the body to an "
              "obstacle that has the sequence");
  if (body.type != BodyType::affine) return;
  require(pin.stiffness || held == std::ranges::count(counts, 1),
          key + (pin.vertices.empty() ? "box" : "vertices") +
              " must hold all of an affine body, unless the pin has a stiffness");
  require(pin.stiffness.has_value() == body.pins[0].stiffness.has_value(),
          key + "stiffness must be on all the pins of an affine body, or on none");
}

void check_loads(const Body& body) {
  require(body.loads.empty() || body.type != BodyType::obstacle, "an obstacle takes no loads");
  require(body.loads.empty() || !is_shapeless(body), "a body with no shape takes no loads");
  for (std::size_t l = 0; l < body.loads.size(); ++l) {
    const std::string key = fmt::format("loads.{}.", l);
    finite(key + "force", body.loads[l].force);
    check(body.loads[l].until >= 0, key + "until", "zero or positive", body.loads[l].until);
    not_negative(key + "ramp", body.loads[l].ramp);
  }
  check("pressure", kAny, body.pressure);
  check_schedule("the keyframes of pressure", body.pressure_keyframes);
  require(!has_pressure(body) || body.type == BodyType::shell || body.type == BodyType::solid,
          "pressure needs a shell, or a solid with a cavity");
}

/// A setting that an earlier call has filled in, and that nobody has changed since, is not given.
void fill_in(std::optional<double>& setting, double usual, std::optional<double>& filled) {
  const bool is_given = setting && setting != filled;
  filled = is_given ? std::nullopt : std::optional(usual);
  if (!is_given) setting = usual;
}

}  // namespace

void check_body(const Body& body) {
  check_material(body.material);
  for (const Material& material : body.element_materials) check_material(material);
  require(body.order == 1 || !yields(body), "a solid of order 2 cannot have a yield_stress");
  finite("velocity", body.velocity);
  finite("angular_velocity", body.angular_velocity);
  not_negative("friction", body.friction.value_or(0));
  check_motion("", body.motion);
  const Motion& m = body.motion;
  if (body.type == BodyType::obstacle) {
    require(body.pins.empty(), "an obstacle takes no pins: it is already scripted");
    require(body.velocity == Vec3{} && body.angular_velocity == Vec3{},
            "an obstacle's velocities belong in its motion");
  } else {
    require(m.keyframes.empty() && m.velocity == Vec3{} && m.angular_velocity == Vec3{},
            "only an obstacle has a scripted motion; give other bodies a pin");
  }
  for (int pin = 0; pin < std::ssize(body.pins); ++pin) check_pin(body, pin);
  check_loads(body);
  require(body.sequence.empty() || body.type == BodyType::obstacle,
          "only an obstacle has a sequence; give this body a pin with one");
  check_sequence("", body.sequence, body.mesh);
}

void check_settings(const Scene& scene) {
  check_table("", kSceneSettings, scene);
  check_table("output.", kOutputSettings, scene);
  for (int p = 0; p < std::ssize(scene.planes); ++p) {
    finite(fmt::format("planes.{}.point", p), scene.planes[p].point);
    positive(fmt::format("the length of planes.{}.normal", p), norm(scene.planes[p].normal));
    not_negative(fmt::format("planes.{}.friction", p), std::max(scene.planes[p].friction, 0.0));
  }
  check_table("air.", kAirSettings, scene.air.value_or(Air{}));
  check_table("contact.", kContactSettings, scene.contact);
  check_table("solver.", kSolverSettings, scene.solver);
}

double scene_size(const Scene& scene) {
  Bounds box = Bounds::none();
  for (const Body& body : scene.bodies) {
    if (body.type == BodyType::obstacle) continue;
    const auto add = [&](const auto& cells) {
      for (const auto& cell : cells) {
        for (const int v : cell) box = box + Bounds::of(body.mesh.vertices[v]);
      }
    };
    add(body.mesh.tets);
    add(body.mesh.triangles);
    add(body.mesh.segments);
    if (is_shapeless(body)) add(std::array{Tet{0, 1, 2, 3}});
  }
  require(box.low[0] <= box.high[0], "bodies must hold at least one that is not an obstacle");
  return norm(box.high - box.low);
}

std::string body_label(const Scene& scene, int body) {
  const std::string& name = scene.bodies[body].name;
  return name.empty() ? fmt::format("body {}", body) : fmt::format("body {} \"{}\"", body, name);
}

std::vector<std::string> prepare_scene(Scene& scene) {
  check_settings(scene);
  std::vector<std::string> notes;
  std::size_t vertices = 0, cells = 0;
  for (const Body& body : scene.bodies) {
    vertices += body.mesh.vertices.size();
    cells += body.mesh.tets.size() + body.mesh.triangles.size() + body.mesh.segments.size();
    require(vertices <= 50'000'000 && cells <= 100'000'000,
            "bodies hold more than 50 million vertices or 100 million cells");
  }
  for (int b = 0; b < std::ssize(scene.bodies); ++b) {
    Body& body = scene.bodies[b];
    try {
      for (const std::string& note : prepare_mesh(body)) {
        notes.push_back(body_label(scene, b) + ": " + note);
      }
      for (std::size_t p = 0; p < body.pins.size(); ++p)
        complete_selection(fmt::format("pins.{}", p), body.mesh, body.pins[p].vertices);
      for (std::size_t l = 0; l < body.loads.size(); ++l)
        complete_selection(fmt::format("loads.{}", l), body.mesh, body.loads[l].vertices);
      for (Pin& pin : body.pins) add_mid_edge_nodes(body.mesh, pin.sequence);
      check_body(body);
    } catch (const InputError& error) {
      throw InputError(body_label(scene, b) + ": " + error.what());
    }
  }
  check_mechanisms(scene);
  for (std::size_t a = 0; a < scene.attachments.size(); ++a) {
    Attachment& attachment = scene.attachments[a];
    complete_selection(fmt::format("attachments.{}", a), scene.bodies[attachment.first].mesh,
                       attachment.vertices);
  }
  const double small = Calibration::kDefaultShare * scene_size(scene);
  fill_in(scene.contact.dhat, small, scene.filled.dhat);
  fill_in(scene.contact.friction_velocity, small, scene.filled.friction_velocity);
  fill_in(scene.solver.newton_tolerance, small, scene.filled.newton_tolerance);
  SolverSettings& solver = scene.solver;
  const auto is_hard = [](const Attachment& a) { return !a.stiffness; };
  if (solver.method == Method::published &&
      (!scene.joints.empty() || std::ranges::any_of(scene.attachments, is_hard))) {
    solver.method = Method::full;
    notes.emplace_back(
        "solver.method \"published\" would lock joints and hard attachments, so \"full\" is used");
  }
  solver.secant = solver.secant.value_or(solver.method == Method::adaptive);
  solver.shortcuts = solver.shortcuts.value_or(solver.method == Method::adaptive);
  solver.islands = solver.method != Method::published &&
                   solver.islands.value_or(solver.method == Method::adaptive);
  solver.friction_updates = solver.friction_updates.value_or(
      solver.method == Method::adaptive ? StepOptions{}.friction_updates : 0);
  if (solver.method == Method::published)
    solver.threshold = solver.threshold.value_or(GreenStrainIncrement{}.threshold);
  if (solver.method != Method::adaptive && solver.preconditioner == PreconditionerKind::automatic) {
    solver.preconditioner = PreconditionerKind::jacobi;
  }
  return notes;
}

}  // namespace agipc::detail
