// Runs a scene. Link agipc::sim.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "agipc/backend/cpu.hpp"
#include "agipc/newton/report.hpp"
#include "agipc/sim/detail/user_term.hpp"
#include "agipc/sim/scene.hpp"
#include "agipc/step/body_contact.hpp"

struct CUstream_st;  // NOLINT(readability-identifier-naming): a cudaStream_t points to one

namespace agipc {
namespace detail {

class SharedMeshes;

}  // namespace detail

/// The kind of processor.
enum class BackendKind {
  automatic,  ///< a GPU if there is one, and the scene is large enough to gain from it
  cpu,        ///< threads on the host
  cuda        ///< an NVIDIA GPU
};

/// Where a `Simulator` runs.
struct SimulatorOptions {
  /// `automatic` insists on a GPU if a stream or a device is given.
  BackendKind backend = BackendKind::automatic;
  int threads = 0;  ///< for the CPU; 0 is the default of `Cpu`
  /// For a GPU: the `cudaStream_t` that all work goes to, which the caller keeps alive.
  CUstream_st* stream = nullptr;
  int device = -1;  ///< for a GPU: that of the stream; -1 is the current one
  /// \private
  detail::SharedMeshes* shared_meshes = nullptr;
};

/// No number of substeps converged. The simulator is as it was before the step.
struct StepError : Error {
  using Error::Error;

  int body = -1;  ///< the first that the message names
};

/// Where two bodies intersect, or a body and a plane.
struct BodyIntersection {
  int body = 0;                ///< its number
  int other = -1;              ///< the same or another's, or -1 for a plane
  int plane = -1;              ///< its index, or -1
  bool is_inside = false;      ///< `body` lies wholly inside `other`
  std::vector<Vec3> places{};  ///< where edges pass through faces, or the two touch
};

/// A scene intersects at its start. The message has a line for each pair.
struct IntersectionError : InputError {
  using InputError::InputError;

  std::vector<BodyIntersection> pairs;  ///< by their bodies' numbers
};

/// In joules. Gravity's is zero at the origin.
struct Energies {
  double kinetic = 0;        ///< of the motion
  double elastic = 0;        ///< stored in the bodies
  double gravitational = 0;  ///< of height
};

/// How a step went.
struct StepReport {
  int step = 0;      ///< the first is 1
  double time = 0;   ///< at its end
  int substeps = 1;  ///< more if the whole step failed, or a script turns far in it
  /// Totals over the islands, failed attempts included.
  NewtonReport newton;
  int contacts = 0;           ///< pairs of primitives within `dhat`
  double least_distance = 0;  ///< infinite if there are no contacts
  Energies energies;          ///< of all bodies
  double barrier_energy = 0;  ///< in joules
  double seconds = 0;         ///< that it took to compute
  int islands = 1;            ///< the groups of bodies that were apart
  int solved_islands = 1;     ///< those that were not at rest
  int solved_rows = 0;        ///< the vertices that their systems had
};

/// A body's vertices in the lists that `Simulator` returns.
struct VertexRange {
  int first;  ///< the index of its first vertex
  int count;  ///< how many it has
};

/// What the bodies exert on a pin or an obstacle. The support exerts the opposite on them.
struct Reaction {
  Vec3 force{};   ///< N
  Vec3 torque{};  ///< N m, about `center`
  Vec3 center{};  ///< where the centre of its `Motion` is now
};

/// Gives the time after any step: `time + (steps - step) * dt`, while dt stays the same.
struct Clock {
  double time = 0;  ///< at which dt last changed
  int step = 0;     ///< the steps that were done by then
  double dt = 0;    ///< since then; 0 stands for the scene's
};

/// All that the next step depends on, beside the scene. Lists run over the scene's vertices, then
/// four control points for each affine body, then the hidden vertices of rods that twist, of soft
/// pins, and of obstacles that something is joined to.
struct SimulatorState {
  int step = 0;                           ///< the steps that are done
  std::vector<Vec3> positions;            ///< m
  std::vector<Vec3> velocities;           ///< m/s
  std::vector<Vec3> forces;               ///< of `set_forces`; empty for none
  std::vector<double> stiffness_factors;  ///< see `Contact::stiffness_factors`
  std::vector<Vec3> tagged_positions;     ///< that the paper's tagger saw last
  /// For each pin and obstacle in scene order: set if `move_pin` or `move_obstacle` has placed it.
  std::vector<std::optional<Pose>> poses;
  /// So that time goes on from where it was, whatever the next dt.
  Clock clock{};
  /// Of the last step, for `contact_forces` and the reactions; empty for none. The second holds the
  /// forces that are neither elastic nor of contact, inertia included.
  std::vector<Vec3> contact_forces{};
  /// See `contact_forces`.
  std::vector<Vec3> other_forces{};
  /// `Inertia::history`, as whole lists end to end; empty for none.
  std::vector<Vec3> history{};
  double history_dt = 0;               ///< see `Inertia::history_dt`
  std::vector<double> joint_states{};  ///< see `Joints::state`
  std::vector<double> tie_factors{};   ///< see `Attachments::state`
  /// For each joint: set if `set_motor` has replaced its motor.
  std::vector<std::optional<Motor>> motors{};
  /// Every other array that a term has registered; see `StateList`. Those of the first term of
  /// `add_term` are called "terms.0.NAME". One that is missing is restored as it was at the start.
  SavedState arrays{};
  /// Which islands are at rest, and what they last did, in a form that may change. It counts only
  /// beside the rest of the state as it was saved; otherwise every island is solved.
  SavedState islands{};
  /// What the state was saved under, in a form that may change. Empty means this simulator as it
  /// is.
  SavedState model{};
};

/// Lists of vertices are on the host, with bodies in scene order and each in its mesh's order. Use
/// a simulator from one thread at a time; several may run at once. Wrong arguments throw
/// `InputError` and change nothing.
class Simulator {
 public:
  /// Throws `InputError` for a scene that is impossible or already intersects, and `BackendError`
  /// for a back end that is not there.
  explicit Simulator(Scene scene, SimulatorOptions options = {});
  /// The other may then only be assigned to or destroyed.
  Simulator(Simulator&&) noexcept;
  /// The same.
  Simulator& operator=(Simulator&&) noexcept;
  ~Simulator();

  /// Advances by dt, or throws and leaves the state as it was.
  StepReport step();

  /// With defaults filled in, and each mesh repaired and cut down to the cells that its body uses.
  const Scene& scene() const;
  /// What was repaired in the meshes or left unused, and what the mesh or the integrator will get
  /// wrong, a sentence each. `set_motor` may add one.
  const std::vector<std::string>& notes() const;
  /// `cpu` or `cuda`.
  BackendKind backend() const;
  /// The thread count or the device's name, and why `automatic` did not take a GPU.
  const std::string& backend_description() const;

  /// Since the start, restored steps included.
  int steps_done() const;
  /// In seconds.
  double time() const;
  /// Bodies count from 0, in scene order.
  VertexRange vertices_of(int body) const;

  /// In metres.
  std::vector<Vec3> positions() const;
  /// In m/s.
  std::vector<Vec3> velocities() const;
  /// Of each vertex, in kg.
  const std::vector<double>& masses() const;
  /// Each vertex's node in the last step's solve with an active ratio nearest 1/2; -1 if scripted.
  std::vector<int> aggregates() const;
  /// Barrier and friction forces at the end of the last step, in newtons.
  std::vector<Vec3> contact_forces() const;
  /// Their sum over a body.
  Vec3 contact_force(int body) const;
  /// What `body` feels from `other`, which may be `BodyContact::kPlanes`, with friction apart.
  BodyContact contact_between(int body, int other) const;
  /// The same for each pair that touches, in rising order, the lower body first.
  std::vector<BodyContact> contacts() const;
  /// Of each body: its move from where it started. One that deforms has the rigid move that fits it
  /// best. On a GPU this waits for all the positions.
  std::vector<Pose> poses() const;
  /// Von Mises' stress at each vertex, in Pa. Shells and rods count only their stretching, and
  /// affine bodies and obstacles have none.
  std::vector<double> stresses() const;
  /// Of one body.
  Energies energies(int body) const;
  /// At the end of the last step. It includes the weight and inertia of the pinned vertices.
  Reaction pin_reaction(int body, int pin) const;
  /// At the end of the last step.
  Reaction obstacle_reaction(int body) const;
  /// Of each joint in scene order, at the end of the last step.
  std::vector<JointReading> joints() const;
  /// A joint's motor: the scene's, unless `set_motor` has replaced it.
  const Motor& motor(int joint) const;
  /// The 2-norm of the forces that the last step left unbalanced, in newtons.
  double residual() const;

  /// `positions`, `velocities` and `contact_forces` in the back end's memory: device pointers on a
  /// GPU, ready for later work on the simulator's stream. Only the first call after construction,
  /// `restore` or a setter of positions or materials waits. Each is a copy that keeps
  /// its address, and that the next call of the same function refreshes.
  Span<const Vec3> device_positions() const;
  /// See `device_positions`.
  Span<const Vec3> device_velocities() const;
  /// See `device_positions`.
  Span<const Vec3> device_contact_forces() const;

  /// On a GPU, this and the next two also take device memory that is ready on the simulator's
  /// stream, and have read it when they return.
  /// Throws if the positions intersect or invert a tet. An affine body takes the affine motion that
  /// fits its vertices best, and a pinned vertex returns to its script in the next step. Joints
  /// follow as in `Joints::reseat`, and a body that is put down within `dhat` gets no kick.
  void set_positions(Span<const Vec3> positions);
  /// An affine body takes the affine motion that fits them best.
  void set_velocities(Span<const Vec3> velocities);
  /// As `set_positions`, with a pose for each body. One that deforms keeps its shape, and an
  /// obstacle must keep its pose.
  void set_poses(Span<const Pose> poses);
  /// As `set_positions`, with a position for each joint. The bodies beyond a joint move, and so
  /// does what is attached to them. The entries of ball joints, fixed joints and mimics are not
  /// read. Throws if one is beyond its limits, or would open a loop. Motors keep their targets.
  void set_joint_positions(Span<const double> positions);
  /// The same for their speeds.
  void set_joint_velocities(Span<const double> velocities);
  /// Newtons on each vertex, beside gravity, until set again. Empty means none.
  void set_forces(Span<const Vec3> forces);
  /// For the steps that follow; `scene()` shows it. Scripts go on by time, not by steps.
  void set_dt(double dt);
  /// The same, in m/s².
  void set_gravity(const Vec3& gravity);
  /// The same; see `Scene::air`.
  void set_air(const Air& air);
  /// The same, in Pa. It replaces the body's `pressure_keyframes` too.
  void set_pressure(int body, double pressure);
  /// The same, for a whole body. Velocities stay as they are. It costs about as much as
  /// constructing the simulator, and throws if a greater thickness would intersect.
  void set_material(int body, const Material& material);
  /// With one for each element; see `Body::element_materials`.
  void set_materials(int body, std::vector<Material> element_materials);

  /// Adds an `EnergyTerm` of your own to every later step, and returns it for you to adjust. It is
  /// given positions in scene order, on the host, whichever back end the simulator runs on. It may
  /// have the members that `StepStart` lists. States and checkpoints hold the arrays that it
  /// registers, so add it before you restore one.
  template <class Term>
  Term& add_term(Term&& term) {
    return add_term(Cpu(), std::forward<Term>(term));
  }
  /// The same for a term on the back end that you give. With `Cuda`, positions stay on the device,
  /// which must be the simulator's. If `automatic` had found the scene too small for a GPU, it
  /// moves there.
  template <Backend B, class Term>
  Term& add_term(const B& backend, Term&& term) {
    static_assert(!std::is_reference_v<Term>,
                  "the simulator takes the term over: pass a temporary, or std::move it");
    auto held = std::make_unique<detail::UserTermOf<B, Term>>(
        backend, static_cast<int>(masses().size()), std::forward<Term>(term));
    Term& kept = held->term;
    adopt(std::move(held));
    return kept;
  }

  /// Replaces the script: the pin reaches this pose at the end of the next step, and stays. It
  /// turns the shorter way round, in substeps if that is far. `pose.rotation` must be a rotation.
  void move_pin(int body, int pin, const Pose& pose);
  /// The same for an obstacle.
  void move_obstacle(int body, const Pose& pose);
  /// Replaces a joint's motor, from the next step on.
  void set_motor(int joint, const Motor& motor);
  /// Called after each Newton iteration. If it throws, the step is undone and the exception passes.
  void set_observer(std::function<void(const NewtonIteration&)> observer);

  /// For `restore`, on this simulator or another of the same scene.
  SimulatorState save() const;
  /// Steps after this give the same bits as they did after `save`, if the scene is the same. It
  /// undoes steps, `set_positions`, `set_velocities`, `set_forces`, `set_motor`, `move_pin` and
  /// `move_obstacle`. It does not undo what `scene()` shows: `set_dt`, `set_gravity`, `set_air`,
  /// `set_pressure` and `set_material`. Terms and the observer stay too.
  void restore(const SimulatorState& state);

 private:
  friend class Batch;

  void adopt(std::unique_ptr<detail::UserTerm> term);

  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace agipc
