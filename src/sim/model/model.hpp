// A prepared scene as flat arrays, in the solver's vertex order.
#pragma once

#include <string>
#include <vector>

#include "agipc/energy/rods.hpp"
#include "agipc/energy/shell_element.hpp"
#include "agipc/energy/tie.hpp"
#include "agipc/sim/simulator.hpp"
#include "agipc/step/calibration.hpp"
#include "sim/model/spread_load.hpp"
#include "sim/model/yields.hpp"

namespace agipc::detail {

/// What a pin or an obstacle makes its vertices do.
struct Script {
  int body;
  int pin;        ///< -1 for an obstacle
  Motion motion;  ///< with its centre set
  double until;
  /// Four hidden vertices that it moves, if joints or ties need them.
  Tet frame{-1, -1, -1, -1};
  int id = 0;            ///< its index in the whole model
  int first_vertex = 0;  ///< of its body, in `Model::place`

  Pose pose_at(double time) const;
  /// A bound on the angle that it turns through between two times.
  double turn_between(double start, double end) const;
};

enum class Role { scene, control, director, frame };

/// Its `mobility` and `is_hidden` follow from `script` and `role`; see `step_setup`.
struct Vertex : StepVertex {
  Vec3 rest{}, velocity{};
  int script = -1;  ///< index into `Model::scripts`, or one of the two below
  double damping = 0;
  Role role = Role::scene;
  Vec3 shift{};  ///< from `rest` to where it starts

  Vec3 start() const { return shift == Vec3{} ? rest : rest + shift; }

  static constexpr int kFree = -1, kStill = -2;
};

/// The closed surfaces that hold a pressure, facing away from it.
struct Chambers {
  std::vector<Triangle> faces;
  std::vector<int> of_face;
  /// For each chamber, the body that gives its pressure.
  std::vector<int> bodies;
};

/// What does not collide. A label is a body's number, or a further one for some of its vertices.
struct Passing {
  std::vector<int> labels;  ///< of each vertex; empty if there are no `pairs`
  std::vector<BodyPair> pairs;
  /// The bodies that may overlap anywhere, as sorted `ordered_edge`s.
  std::vector<Edge> bodies;
};

/// The unknowns come first: deformable vertices and directors in `partition_order`, then control
/// points. If there are affine bodies, their meshes, the obstacles and the frames follow; otherwise
/// every vertex is an unknown. In an island, frames go with the deformable vertices.
struct Model {
  std::vector<Vertex> vertices;
  std::vector<Vec3> rest;
  int unknowns = 0, control_points = 0;
  /// The time step that the barrier's stiffness is chosen for.
  double typical_dt = 0;
  double scene_size = 0;

  /// Elements with energy. Each affine body adds one tet.
  std::vector<Tet> tets;
  std::vector<Triangle> triangles;
  std::vector<Edge> segments;
  std::vector<Elastic> tet_materials;
  std::vector<ShellMaterial> triangle_materials;
  std::vector<RodMaterial> segment_materials;
  /// Their linear tets are among `tets`, with a small share of their material.
  std::vector<Cell<10>> quadratic_tets;
  std::vector<Elastic> quadratic_materials;
  Yields tet_yields, triangle_yields;
  /// Where each was before `order_model` sorted them: by body, and then as in its mesh.
  std::vector<int> tet_origins, triangle_origins;
  /// Empty, or a vertex or -1 for each segment; see `add_directors`.
  std::vector<int> directors;

  std::vector<JointSetup> joints;
  std::vector<Tie> ties;
  std::vector<SpreadLoad> loads;
  Chambers chambers;
  Passing passing;

  std::vector<Triangle> surface_triangles;
  std::vector<Edge> surface_segments;
  std::vector<int> lone_points;
  std::vector<Script> scripts;
  /// Only an island has these, and none of the lists below in the scene's order but `place`.
  bool is_island = false;
  std::vector<CarriedMesh> carried;
  const RigidMeshSet* rigid_meshes = nullptr;
  Calibration calibration;
  /// What the `stiffness_factors` of a state multiply. An island has none.
  std::vector<double> barrier_stiffnesses;

  /// The solver's index of each scene vertex, then of the others in the order of `Role`.
  std::vector<int> place;
  /// Where each scene vertex takes its position from: its `place`, or that of one it was joined to.
  std::vector<int> shown;
  std::vector<std::string> notes;
  std::vector<VertexRange> ranges;
  /// For each body: whether nothing may be inside its surface.
  std::vector<Flag> is_solid;
  /// Of the scene's vertices. An affine body's mass is spread over its mesh here.
  std::vector<double> scene_masses;
  /// Lets the selftest reach local iterations on a small mesh; see `LocalOptions::least_vertices`.
  std::optional<int> least_local_vertices;

  int size() const { return static_cast<int>(vertices.size()); }
  /// The unknowns that are not control points, which come first.
  int deformable() const { return unknowns - control_points; }
  /// Whether it has chains or rods, whose matrix may have a cheap factor.
  bool is_slender() const { return !joints.empty() || !segments.empty(); }
  /// `rest`, but where intersections were parted.
  std::vector<Vec3> start() const {
    std::vector<Vec3> x;
    x.reserve(vertices.size());
    for (const Vertex& vertex : vertices) x.push_back(vertex.start());
    return x;
  }
  MeshView elastic_mesh() const { return {rest, tets, triangles, segments}; }
  MeshView unknowns_mesh() const { return {{rest.data(), unknowns}, tets, triangles, segments}; }

  /// Scripts are in the order of their bodies.
  int first_script(int body) const {
    const auto is_earlier = [=](const Script& script) { return script.body < body; };
    return static_cast<int>(std::partition_point(scripts.begin(), scripts.end(), is_earlier) -
                            scripts.begin());
  }

  /// One field of every vertex.
  template <class T, class Owner>
  std::vector<T> column(T Owner::*field) const {
    std::vector<T> values;
    values.reserve(vertices.size());
    for (const Vertex& vertex : vertices) values.push_back(vertex.*field);
    return values;
  }
};

inline ShellMaterial shell_material(const Material& m) {
  return {m.young, m.poisson, m.thickness, m.strain_limit,  m.bending,
          m.warp,  m.weft,    m.shear,     m.warp_direction};
}

Model build_model(const Scene& prepared_scene, int threads = 1);

/// Puts the vertices in the solver's order, and the elements in an order to match.
void order_model(const Scene& prepared_scene, Model& model, int threads);

/// It views both.
StepSetup step_setup(const Scene& prepared_scene, const Model& model);

/// Of the triangles, for `Shells`: with no bending where it creases, and `limp` where that suits.
std::vector<ShellMaterial> elastic_shell_materials(const Scene& prepared_scene, const Model& model);

/// The unknowns of joints and hard ties, and if there are any, those of rods.
std::vector<int> stiff_rows(const Model& model);

}  // namespace agipc::detail
