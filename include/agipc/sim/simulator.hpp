// Runs a scene. Link agipc::sim.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "agipc/newton/report.hpp"
#include "agipc/sim/scene.hpp"

struct CUstream_st;  // NOLINT(readability-identifier-naming): a cudaStream_t points to one

namespace agipc {

enum class BackendKind { automatic, cpu, cuda };

struct SimulatorOptions {
  /// `automatic` takes a GPU if there is one, and insists on it if a stream or a device is given.
  BackendKind backend = BackendKind::automatic;
  int threads = 0;  ///< for the CPU; 0 is OpenMP's default
  /// For a GPU: the `cudaStream_t` that all work goes to, which the caller keeps alive.
  CUstream_st* stream = nullptr;
  int device = -1;  ///< for a GPU: that of the stream; -1 is the current one
};

/// No number of substeps converged. The simulator is as it was before the step.
struct StepError : Error {
  using Error::Error;
};

/// In joules. Gravity's is zero at the origin.
struct Energies {
  double kinetic = 0, elastic = 0, gravitational = 0;
};

struct StepReport {
  int step = 0;  ///< the first is 1
  double time = 0;
  int substeps = 1;  ///< more if the whole step failed, or a script turns far in it
  /// Totals, failed attempts included.
  NewtonReport newton;
  int contacts = 0;
  double least_distance = 0;  ///< infinite if there are no contacts
  Energies energies;
  double barrier_energy = 0;
  double seconds = 0;
};

/// A body's vertices in the lists that `Simulator` returns.
struct VertexRange {
  int first, count;
};

/// All that the next step depends on, beside the scene. Lists run over the scene's vertices, then
/// four control points for each affine body.
struct SimulatorState {
  int step = 0;
  std::vector<Vec3> positions, velocities, forces;
  std::vector<double> stiffness_factors;
  std::vector<Vec3> tagged_positions;
  /// For each pin and obstacle in scene order: set if `move_pin` or `move_obstacle` has placed it.
  std::vector<std::optional<Pose>> poses;
};

/// Lists of vertices are on the host, with bodies in scene order and each in its mesh's order. Use
/// a simulator from one thread at a time; several may run at once. Wrong arguments throw
/// `InputError` and change nothing.
class Simulator {
 public:
  /// Throws `InputError` for a scene that is impossible or already intersects, and `BackendError`
  /// for a back end that is not there.
  explicit Simulator(Scene scene, SimulatorOptions options = {});
  Simulator(Simulator&&) noexcept;
  Simulator& operator=(Simulator&&) noexcept;
  ~Simulator();

  /// Advances by dt, or throws and leaves the state as it was.
  StepReport step();

  /// With defaults filled in, and each mesh mended and cut down to the cells that its body uses.
  const Scene& scene() const;
  /// What was mended or left unused, a sentence each.
  const std::vector<std::string>& notes() const;
  /// `cpu` or `cuda`.
  BackendKind backend() const;
  /// The thread count or the device's name, and why `automatic` did not take a GPU.
  const std::string& backend_description() const;

  int steps_done() const;
  double time() const;
  VertexRange vertices_of(int body) const;

  std::vector<Vec3> positions() const;
  std::vector<Vec3> velocities() const;
  const std::vector<double>& masses() const;
  /// Each vertex's node in the last step's solve with an active ratio nearest 1/2; -1 if scripted.
  std::vector<int> aggregates() const;
  /// Barrier and friction forces at the end of the last step, in newtons.
  std::vector<Vec3> contact_forces() const;
  Vec3 contact_force(int body) const;
  Energies energies(int body) const;

  /// `positions`, `velocities` and `contact_forces` in the back end's memory: device pointers on a
  /// GPU, ready for later work on the simulator's stream, with no wait. Each is a copy that keeps
  /// its address, and that the next call of the same function refreshes.
  Span<const Vec3> device_positions() const;
  Span<const Vec3> device_velocities() const;
  Span<const Vec3> device_contact_forces() const;

  /// Throws if the positions intersect or invert a tet. An affine body takes the affine motion that
  /// fits its vertices best, and a pinned vertex returns to its script in the next step.
  void set_positions(Span<const Vec3> positions);
  void set_velocities(Span<const Vec3> velocities);
  /// Newtons on each vertex, beside gravity, until set again. Empty means none.
  void set_forces(Span<const Vec3> forces);
  /// Replaces the script: the pin reaches this pose at the end of the next step, and stays. It
  /// turns the shorter way round, in substeps if that is far.
  void move_pin(int body, int pin, const Pose& pose);
  void move_obstacle(int body, const Pose& pose);
  /// Called after each Newton iteration. If it throws, the step is undone and the exception passes.
  void set_observer(std::function<void(const NewtonIteration&)> observer);

  SimulatorState save() const;
  /// Steps after this give the same bits as they did after `save`.
  void restore(const SimulatorState& state);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace agipc
