// What a Simulator needs of its back end, beside the engines.
#pragma once

#include "agipc/contact/rigid_meshes.hpp"
#include "sim/engine/transfer.hpp"

namespace agipc::detail {

struct Bodies;
class IslandStore;

class Platform {
 public:
  virtual ~Platform() = default;

  virtual bool is_gpu() const = 0;
  /// That may run engines side by side.
  virtual int threads() const = 0;

  /// The scene must outlive the engine.
  virtual std::unique_ptr<Engine> make_engine(const Scene& scene, const Model& model) const = 0;
  virtual std::shared_ptr<const RigidMeshSet> make_meshes(Span<const MeshView> meshes) const = 0;
  /// Their arguments must outlive them.
  virtual std::unique_ptr<Transfer> make_transfer(const Model& model) const = 0;
  virtual std::unique_ptr<IslandStore> make_store(const Bodies& bodies) const = 0;

  /// The array in back-end memory that users are given, which keeps its address.
  virtual Span<Vec3> published(Quantity quantity, int size) = 0;
  /// Each takes a list on the host or on the back end. The first lasts until the next call.
  virtual Span<const Vec3> to_backend(Span<const Vec3> values) = 0;
  virtual std::vector<Vec3> to_host(Span<const Vec3> values) const = 0;

  /// Null, or what the simulators of a batch have in common.
  SharedMeshes* shared_meshes = nullptr;
};

std::unique_ptr<Platform> make_cpu_platform(int threads);
std::unique_ptr<Platform> make_cuda_platform(const SimulatorOptions& options);

}  // namespace agipc::detail
