#include "agipc/io/scene_file.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "agipc/sim/shapes.hpp"
#include "io/files.hpp"
#include "io/mesh/builder.hpp"
#include "io/scene_looks.hpp"
#include "io/scene_placement.hpp"
#include "sim/scene/appearance.hpp"

namespace agipc {
namespace {

namespace fs = std::filesystem;
using namespace detail;

constexpr std::size_t kMaxSceneBytes = std::size_t{64} << 20;
constexpr double kMaxBodies = 1e6;

void read_motion(const Field& field, Motion& motion) {
  field.read("velocity", motion.velocity);
  field.read_angles("angular_velocity", motion.angular_velocity);
  if (const auto center = field.find("center")) motion.center = center->vector();
  if (const auto keyframes = field.find("keyframes")) {
    for (const Field& item : keyframes->items()) {
      Keyframe key{item.allow({"time", "translate", "rotate"}).at("time").number()};
      item.read("translate", key.translate);
      item.read_angles("rotate", key.rotate);
      motion.keyframes.push_back(key);
    }
  }
}

void take_hull(const Field& field, Mesh& mesh) {
  bool is_wanted = false;
  field.read("hull", is_wanted);
  if (!is_wanted) return;
  try {
    Appearance looks = mesh.appearance.empty() ? Appearance{} : standing_alone(mesh);
    mesh = convex_hull(mesh);
    mesh.appearance = std::move(looks);
  } catch (const InputError& error) {
    throw InputError(field.key() + ".hull: " + error.what());
  }
}

/// Adds a mesh's triangles, or the boundary of its tets, with the vertices that those use.
void append_surface(Mesh part, Mesh& whole) {
  part.appearance = {};
  const Appearance surface = standing_alone(part);
  const int first = static_cast<int>(whole.vertices.size());
  whole.vertices.insert(whole.vertices.end(), surface.vertices.begin(), surface.vertices.end());
  for (const Triangle& t : surface.triangles)
    whole.triangles.push_back({first + t[0], first + t[1], first + t[2]});
}

void read_matter(const Field& field, Body& body) {
  field.read("mass", body.mass);
  if (const auto center = field.find("center_of_mass")) body.center_of_mass = center->vector();
  const auto inertia = field.find("inertia");
  if (!inertia) return;
  const std::vector<Field> rows = inertia->items();
  if (rows.size() != 3) inertia->fail("must be three rows of three numbers");
  body.inertia = Mat3{rows[0].vector(), rows[1].vector(), rows[2].vector()};
}

/// Gives a solid its own tets, and keeps the first for runs that were stored with those.
void recut(const ShapePlan& plan, const Field& field, Body& body) {
  if (!plan.solid_tets) return;
  body.other_cut = {body.mesh.vertices.size(), std::exchange(body.mesh.tets, plan.solid_tets()),
                    std::exchange(body.element_materials, {})};
  std::vector<std::string> repeated_notes;
  if (!body.other_cut.materials.empty()) read_material(field.at("material"), body, repeated_notes);
}

/// The copies of a body along each axis.
Cell<3> grid_of(const Field& body) {
  const auto grid = body.find("grid");
  if (!grid) return {1, 1, 1};
  const Cell<3> count = grid->allow({"count", "spacing"}).at("count").counts<3>();
  if (std::min({count[0], count[1], count[2]}) < 1) grid->at("count").fail("must be at least 1");
  return count;
}

/// Holds a scene to its limits as it grows.
class SceneSize {
 public:
  void add(const Field& body, double vertices, double cells) {
    const Cell<3> count = grid_of(body);
    const double copies = 1.0 * count[0] * count[1] * count[2];
    bodies_ += copies;
    vertices_ += copies * vertices;
    cells_ += copies * cells;
    require(bodies_ <= kMaxBodies && vertices_ <= MeshBuilder::kMaxVertices &&
                cells_ <= MeshBuilder::kMaxCells,
            body.key() +
                ": the limit is a million bodies, with 50 million vertices and 100 million cells");
  }

 private:
  double bodies_ = 0, vertices_ = 0, cells_ = 0;
};

class SceneReader {
 public:
  SceneReader(fs::path folder, const std::vector<std::string>& overrides, MeshesByKey* known)
      : meshes_(std::move(folder), overrides, known, notes) {}

  std::vector<std::string> notes;

  Scene read(const Field& root) {
    if (const auto version = root.json().is_object() ? root.find("version") : std::nullopt) {
      if (version->integer() != 1) version->fail("must be 1 for this release of agipc");
    }
    read_settings(root, kSceneSettings, scene_,
                  {"version", "planes", "contact", "solver", "output", "bodies", "air", "joints",
                   "attachments"});
    if (const auto air = root.find("air")) scene_.air = read_air(*air);
    if (const auto planes = root.find("planes")) {
      for (const Field& plane : planes->items()) read_plane(plane);
    }
    if (const auto contact = root.find("contact"))
      read_settings(*contact, kContactSettings, scene_.contact, {"pairs"});
    if (const auto solver = root.find("solver"))
      read_settings(*solver, kSolverSettings, scene_.solver);
    if (const auto output = root.find("output")) read_settings(*output, kOutputSettings, scene_);
    read_bodies(root.at("bodies").items());
    read_links(root, scene_);
    return std::move(scene_);
  }

 private:
  /// The limits are checked before any shape is built, and again before any body is copied.
  void read_bodies(const std::vector<Field>& fields) {
    SceneSize planned, built;
    for (const Field& field : fields) {
      const auto shape = field.json().is_object() ? field.find("shape") : std::nullopt;
      if (!shape) continue;
      const ShapePlan plan = read_shape(*shape);
      planned.add(field, plan.vertices, plan.cells);
    }
    std::vector<Body> bodies;
    for (const Field& field : fields) {
      const Mesh& m = bodies.emplace_back(read_body(field)).mesh;
      built.add(field, static_cast<double>(m.vertices.size() + m.appearance.vertices.size()),
                static_cast<double>(m.tets.size() + m.triangles.size() + m.segments.size()));
    }
    for (std::size_t b = 0; b < fields.size(); ++b) add_copies(fields[b], std::move(bodies[b]));
  }

  void read_plane(const Field& field) {
    Plane plane;
    field.allow({"point", "normal", "friction"});
    field.read("point", plane.point);
    field.read("normal", plane.normal);
    if (const auto friction = field.find("friction")) {
      plane.friction = friction->number();
      if (plane.friction < 0) friction->fail("must be zero or positive");
    }
    scene_.planes.push_back(plane);
  }

  void add_shape(const Field& field, Mesh& whole) {
    Body part;
    part.mesh = meshes_.read_geometry(
        field.allow({"mesh", "shape", "fit", "scale", "rotate", "translate", "hull"}),
        Looks::ignored);
    MeshPlacement(field, part.mesh).apply(part.mesh);
    take_hull(field, part.mesh);
    require(!part.mesh.tets.empty() || !part.mesh.triangles.empty(),
            field.key() + " needs tets or triangles");
    shapes_.add(field, static_cast<double>(part.mesh.vertices.size()),
                static_cast<double>(part.mesh.tets.size() + part.mesh.triangles.size()));
    append_surface(std::move(part.mesh), whole);
  }

  Pin read_pin(const Field& field, const Mesh& mesh, const MeshPlacement& placement) const {
    field.allow({"box", "vertices", "group", "velocity", "angular_velocity", "center", "keyframes",
                 "until", "stiffness", "sequence"});
    Pin pin;
    read_selection(field, mesh, pin.low, pin.high, pin.vertices);
    field.read("stiffness", pin.stiffness);
    read_motion(field, pin.motion);
    field.read("until", pin.until);
    if (const auto sequence = field.find("sequence"))
      pin.sequence = read_moves(*sequence, mesh, placement);
    return pin;
  }

  /// The mesh, moved as the files move from the first of them.
  std::vector<MeshFrame> read_moves(const Field& sequence, const Mesh& mesh,
                                    const MeshPlacement& placement) const {
    Body files;
    meshes_.read_sequence(sequence, files, Looks::ignored);
    std::vector<Vec3>& first = files.mesh.vertices;
    require(first.size() == mesh.vertices.size(),
            fmt::format("{}: its files have {} vertices, and the body's mesh has {}; to follow "
                        "another body, use an attachment",
                        sequence.key(), first.size(), mesh.vertices.size()));
    placement.apply(first);
    for (MeshFrame& frame : files.sequence) {
      placement.apply(frame.vertices);
      for (std::size_t v = 0; v < first.size(); ++v)
        frame.vertices[v] += mesh.vertices[v] - first[v];
    }
    return std::move(files.sequence);
  }

  Body read_body(const Field& field) {
    field.allow({"name",   "type",      "mesh",      "shape",          "fit",
                 "scale",  "rotate",    "translate", "velocity",       "angular_velocity",
                 "center", "keyframes", "friction",  "material",       "pins",
                 "grid",   "loads",     "pressure",  "sequence",       "order",
                 "shapes", "hull",      "mass",      "center_of_mass", "inertia",
                 "weld",   "surface",   "color",     "texture"});
    Body body;
    if (const auto name = field.find("name")) body.name = name->text();
    field.read("type", body.type, kBodyTypes);
    const auto mesh = field.find("mesh"), shape = field.find("shape"),
               shapes = field.find("shapes");
    const bool is_rigid = body.type == BodyType::affine || body.type == BodyType::obstacle;
    for (const char* key : {"shapes", "hull"}) {
      require(!field.find(key) || (is_rigid && !field.find("sequence")),
              fmt::format("{}.{} is for an affine body or a rigid obstacle", field.key(), key));
    }
    read_matter(field, body);
    if (const auto sequence = field.find("sequence")) {
      require(body.type == BodyType::obstacle && !mesh && !shape && !field.find("grid"),
              sequence->key() + " is for an obstacle with no mesh, shape or grid");
      meshes_.read_sequence(*sequence, body, own_looks(field));
    } else if (shapes) {
      require(!mesh && !shape, shapes->key() + " cannot go with a mesh or a shape");
      for (const Field& item : shapes->items()) add_shape(item, body.mesh);
    } else if (mesh || shape || !body.inertia) {
      body.mesh = meshes_.read_geometry(field, own_looks(field));
    }
    if (mesh && body.name.empty()) body.name = fs::path(mesh->text()).filename().string();
    read_looks(field, meshes_, body.mesh);
    const MeshPlacement placement(field, body.mesh);
    placement.apply(body.mesh);
    for (MeshFrame& frame : body.sequence) placement.apply(frame.vertices);
    take_hull(field, body.mesh);
    read_motion(field, body.motion);
    if (body.type != BodyType::obstacle) {
      require(!field.find("center") && !field.find("keyframes"),
              field.key() + ": center and keyframes are for obstacles; give this body a pin");
      body.velocity = body.motion.velocity;
      body.angular_velocity = std::exchange(body.motion, {}).angular_velocity;
    }
    field.read("friction", body.friction);
    field.read("order", body.order);
    field.read("weld", body.weld);
    if (const auto material = field.find("material")) read_material(*material, body, notes);
    if (shape && body.type == BodyType::solid) recut(read_shape(*shape), field, body);
    if (const auto pins = field.find("pins")) {
      for (const Field& pin : pins->items())
        body.pins.push_back(read_pin(pin, body.mesh, placement));
    }
    read_loads(field, body);
    return body;
  }

  static void shift(Body& body, const Vec3& offset) {
    body.mesh.translate(offset);
    if (body.motion.center) *body.motion.center += offset;
    if (body.center_of_mass) *body.center_of_mass += offset;
    for (Pin& pin : body.pins) {
      pin.low += offset;
      pin.high += offset;
      if (pin.motion.center) *pin.motion.center += offset;
      for (MeshFrame& frame : pin.sequence) {
        for (Vec3& x : frame.vertices) x += offset;
      }
    }
    for (Load& load : body.loads) {
      load.low += offset;
      load.high += offset;
    }
  }

  void add_copies(const Field& field, Body body) {
    const auto grid = field.find("grid");
    if (!grid) return scene_.bodies.push_back(std::move(body));
    const Cell<3> count = grid_of(field);
    const Vec3 spacing = grid->at("spacing").vector_or_number();
    for (int copy = 0; copy < count[0] * count[1] * count[2]; ++copy) {
      const Cell<3> at{copy % count[0], copy / count[0] % count[1], copy / count[0] / count[1]};
      Body& added = scene_.bodies.emplace_back(body);
      added.name = fmt::format("{}[{}]", body.name.empty() ? field.key() : body.name, copy);
      shift(added, {at[0] * spacing[0], at[1] * spacing[1], at[2] * spacing[2]});
    }
  }

  SceneMeshes meshes_;
  SceneSize shapes_;  ///< of all the lists of "shapes"
  Scene scene_;
};

}  // namespace

Scene detail::parse_scene(const std::string& text, const fs::path& folder,
                          const std::vector<std::string>& overrides, MeshesByKey* known,
                          std::vector<std::string>* notes) {
  Json root = parse_json(text);
  if (!root.is_object()) Field(root, "").fail("must be an object");
  for (const std::string& assignment : overrides) apply_override(root, assignment);
  SceneReader reader(folder, overrides, known);
  Scene scene = reader.read(Field(root, ""));
  if (notes != nullptr) notes->insert(notes->end(), reader.notes.begin(), reader.notes.end());
  return scene;
}

std::string detail::read_scene_text(const fs::path& path) {
  return decode_text(read_file(path, kMaxSceneBytes));
}

Scene read_scene(const fs::path& path, const std::vector<std::string>& overrides,
                 std::vector<std::string>* notes) {
  const std::string text = read_scene_text(path);
  try {
    return parse_scene(text, path.parent_path(), overrides, nullptr, notes);
  } catch (const InputError& error) {
    throw InputError(path.string() + ": " + error.what());
  }
}

}  // namespace agipc
