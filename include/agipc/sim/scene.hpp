// The description of a simulation. Units are SI, and angles are in radians.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "agipc/energy/joint.hpp"
#include "agipc/sim/mesh.hpp"
#include "agipc/sim/settings.hpp"

namespace agipc {

/// What a body's mesh stands for.
enum class BodyType {
  solid,    ///< tets
  shell,    ///< triangles
  rod,      ///< segments
  affine,   ///< nearly rigid: tets or a closed surface
  obstacle  ///< follows its `motion`: any cells
};

/// A move away from the starting place: x ↦ rotation · x + translation.
struct Pose {
  Mat3 rotation = Mat3::identity();  ///< about the origin
  Vec3 translation{};                ///< after the rotation
};

/// Where a `Motion` is at one time.
struct Keyframe {
  double time = 0;   ///< s
  Vec3 translate{};  ///< from the starting place
  Vec3 rotate{};     ///< about x, then y, then z, through the motion's centre
};

/// A scripted rigid motion: the keyframes, then the steady turn, then the steady drift.
struct Motion {
  Vec3 velocity{};          ///< m/s
  Vec3 angular_velocity{};  ///< rad/s
  /// Of rotation. By default the mean of the vertices that move.
  std::optional<Vec3> center{};
  /// By rising time. Values are interpolated linearly, from zero at time 0, and the last is held.
  std::vector<Keyframe> keyframes{};
};

/// The shape of a body at one time.
struct MeshFrame {
  double time = 0;               ///< s
  std::vector<Vec3> vertices{};  ///< one for each of its mesh's
};

/// Holds the vertices that start inside a box, or those of a list. Where pins overlap, the later
/// counts.
struct Pin {
  Vec3 low{};       ///< the box's least corner
  Vec3 high{};      ///< and its greatest
  Motion motion{};  ///< that they follow
  /// The time at which the vertices are let go.
  double until = detail::kInfinity;
  /// N/m over all its vertices. By default it does not give.
  std::optional<double> stiffness{};
  /// If not empty, it holds these of its body's, and the box does not count.
  std::vector<int> vertices{};
  /// Later shapes of its whole body, which its own vertices follow; see `Body::sequence`. It cannot
  /// have a `stiffness` too, or be on an affine body.
  std::vector<MeshFrame> sequence{};
};

/// A force on the vertices that start inside a box, spread as by `load_shares`.
struct Load {
  Vec3 low{};                        ///< the box's least corner
  Vec3 high{};                       ///< and its greatest
  Vec3 force{};                      ///< N in all
  double until = detail::kInfinity;  ///< the time at which it ends
  double ramp = 0;                   ///< the seconds over which it grows from zero
  std::vector<int> vertices{};       ///< see `Pin::vertices`
};

namespace detail {

/// The tets of a `box` as another release cuts it, with any materials that vary over them.
struct OtherCut {
  std::size_t vertices = 0;
  std::vector<Tet> tets{};
  std::vector<Material> materials{};
};

}  // namespace detail

/// One thing in a scene.
struct Body {
  std::string name{};               ///< for messages
  BodyType type = BodyType::solid;  ///< which cells of the mesh count, and how they move
  /// In its starting place, which is also its rest shape.
  Mesh mesh{};
  Material material{};  ///< throughout
  /// Empty, or a material for each tet of a solid, triangle of a shell or segment of a rod.
  std::vector<Material> element_materials{};
  Vec3 velocity{};          ///< at the start
  Vec3 angular_velocity{};  ///< about the centre of mass
  /// Its own coefficient; see `ContactSetup::friction`.
  std::optional<double> friction{};
  std::vector<Pin> pins{};    ///< scripted parts
  Motion motion{};            ///< obstacles
  std::vector<Load> loads{};  ///< on any body but an obstacle
  /// In Pa over the outside's: in a closed shell, in shells that are sewn shut, or in the cavities
  /// of a solid.
  double pressure = 0;
  std::vector<TimedValue> pressure_keyframes{};  ///< added to `pressure`
  /// An obstacle's later shapes, by rising time. They are interpolated linearly from `mesh` at time
  /// 0, the last is held, and `motion` then moves the result.
  std::vector<MeshFrame> sequence{};
  /// 2 gives a solid quadratic tets. `Simulator` then adds a vertex on each edge, after the mesh's
  /// own, unless the mesh has `mid_nodes`. It collides, and is shown, as eight tets for each.
  int order = 1;
  /// \private
  detail::OtherCut other_cut{};
  /// In kg, in place of the material's density. Densities that vary keep their ratios. An affine
  /// body that has one may have an open mesh, and with the next two, an empty one.
  std::optional<double> mass{};
  /// Of an affine body, at the start. By default that of its mesh.
  std::optional<Vec3> center_of_mass{};
  /// The same, in kg m², about that centre and along the world's axes.
  std::optional<Mat3> inertia{};
  /// \private
  int world = 0;
  /// In metres: a shell's rim vertices that are this near are joined, the nearest first, unless a
  /// triangle has both.
  double weld = 0;
};

/// Joins two bodies, each affine or an obstacle. See `JointSetup` for the other members.
struct Joint {
  JointType type = JointType::hinge;  ///< what it leaves free
  int first = 0;                      ///< a body's number
  int second = -1;                    ///< another's, or -1 for the world
  /// At the start. A slider or a fixed joint takes the middle of the first body by default.
  std::optional<Vec3> point{};
  Vec3 axis{0, 0, 1};            ///< at the start
  JointLimits limits{};          ///< of a hinge or a slider
  Motor motor{};                 ///< the same
  bool collide = false;          ///< whether the two bodies still do
  std::string name{};            ///< for messages, and for the Python package
  double damping = 0;            ///< of a hinge or a slider
  double armature = 0;           ///< the same
  std::optional<Mimic> mimic{};  ///< the same
};

/// The vertices of one body that start inside a box keep their place on the other. Where the box
/// holds both, the order of the two changes nothing; see docs/mechanics.md.
struct Attachment {
  int first = 0;                  ///< a body's number
  int second = -1;                ///< the same or another's, or -1 for the world
  Vec3 low{-1e30, -1e30, -1e30};  ///< the box's least corner
  Vec3 high{1e30, 1e30, 1e30};    ///< and its greatest
  /// N/m over all its vertices. By default they hold to 1e-4 of the smaller body's size.
  std::optional<double> stiffness{};
  double until = detail::kInfinity;  ///< the time at which it lets go
  /// If positive it is a seam between shells, which draws their rims together in this many seconds.
  double sew = 0;
  bool collide = true;  ///< whether the two bodies still do
  /// If not empty, it holds these of the first body's, and the box does not count.
  std::vector<int> vertices{};
};

namespace detail {

/// The values that `Simulator` has put in place of settings that were not given. Those count as
/// defaults again if its `scene()` is used for another.
struct FilledDefaults {
  std::optional<double> dhat{}, friction_velocity{}, newton_tolerance{};
  /// Set while a run goes on from a state of release 1.1.0 or earlier; see `switch_edition`.
  bool is_first_edition = false;
};

}  // namespace detail

/// All that a `Simulator` is built from.
struct Scene {
  double dt = 0.01;             ///< the time step, in s
  int steps = 100;              ///< how many the `agipc` command takes
  Vec3 gravity{0, -9.81, 0};    ///< in m/s²
  std::vector<Plane> planes{};  ///< floors and walls
  ContactSettings contact{};    ///< for all bodies
  SolverSettings solver{};      ///< the defaults suit most scenes
  int output_every = 1;         ///< steps between frames; the last has one too
  std::vector<Body> bodies{};   ///< numbered from 0
  Integrator integrator = Integrator::backward_euler;  ///< how a step follows from the forces
  std::optional<Air> air{};                            ///< by default a vacuum
  std::vector<Joint> joints{};                         ///< numbered from 0
  std::vector<Attachment> attachments{};               ///< between any kinds of body
  /// \private
  detail::FilledDefaults filled{};
};

namespace detail {

inline constexpr std::string_view kIntegrators[] = {"backward_euler", "bdf2", "newmark"};

/// See settings.hpp.
inline constexpr std::tuple kSceneSettings{
    setting("dt", &Scene::dt, kPositive),
    setting("steps", &Scene::steps, kNotNegative),
    setting("gravity", &Scene::gravity, kAny),
    setting("integrator", &Scene::integrator, kIntegrators),
};

inline constexpr std::tuple kOutputSettings{
    setting("every", &Scene::output_every, kAtLeastOne),
};

}  // namespace detail
}  // namespace agipc
