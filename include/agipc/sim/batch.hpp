// Many copies of one scene. Link agipc::sim.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "agipc/sim/simulator.hpp"

namespace agipc {

/// Copies of a scene that never meet, stepped together. Each is one or more islands. On a CPU they
/// are shared out among the threads, and give the bits of single runs. On a GPU they are solved as
/// one system, and so share their launches; see docs/robots.md for when they cannot.
///
/// Its members are those of `Simulator`, with the lists of all copies end to end. A setter takes a
/// list of `copies`, and values for those alone. If it throws, the message names a copy, and others
/// may have been set.
class Batch {
 public:
  /// Throws as `Simulator` does.
  Batch(const Scene& scene, int count, const SimulatorOptions& options = {});
  /// The other may then only be assigned to or destroyed.
  Batch(Batch&&) noexcept;
  /// The same.
  Batch& operator=(Batch&&) noexcept;
  ~Batch();

  /// The number of copies.
  int size() const;
  /// The numbers from 0 up to that, for a setter.
  std::vector<int> all() const;
  /// Of one copy, as it was at the start; see `Simulator::scene`.
  const Scene& scene() const;
  /// The same.
  const std::vector<std::string>& notes() const;
  /// `cpu` or `cuda`.
  BackendKind backend() const;
  /// Within each copy's list.
  VertexRange vertices_of(int body) const;

  /// Advances each copy by dt. One whose step fails stays as it was until it is reset, and the
  /// others go on.
  void step();
  /// For each copy: why it has stopped, or nothing.
  const std::vector<std::string>& failures() const;
  /// For each copy: the seconds that it has run since its start or its reset.
  std::vector<double> times() const;
  /// Puts these copies back as they were at the start, with the scene's motors and at time 0. They
  /// keep their materials.
  void reset(Span<const int> copies);

  /// Of each vertex of each copy.
  std::vector<Vec3> positions() const;
  /// The same.
  std::vector<Vec3> velocities() const;
  /// Of each body of each copy.
  std::vector<Pose> poses() const;
  /// Of each joint of each copy.
  std::vector<JointReading> joints() const;
  /// One for each copy.
  std::vector<BodyContact> contact_between(int body, int other) const;
  /// Of one copy.
  const Motor& motor(int copy, int joint) const;

  /// For each vertex of each of `copies`.
  void set_positions(Span<const int> copies, Span<const Vec3> positions);
  /// The same.
  void set_velocities(Span<const int> copies, Span<const Vec3> velocities);
  /// For each body of each of `copies`.
  void set_poses(Span<const int> copies, Span<const Pose> poses);
  /// For each joint of each of `copies`.
  void set_joint_positions(Span<const int> copies, Span<const double> positions);
  /// The same.
  void set_joint_velocities(Span<const int> copies, Span<const double> velocities);
  /// Its keyframes go by the copy's own time.
  void set_motor(int copy, int joint, const Motor& motor);
  /// For one body of each of `copies`. It costs about as much as constructing them, and on a GPU as
  /// constructing the whole batch.
  void set_materials(Span<const int> copies, int body, Span<const Material> materials);
  /// Of one copy.
  const Material& material(int copy, int body) const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace agipc
