// What a Simulator needs of its back end, beside the engines.
#pragma once

#include "agipc/contact/rigid_meshes.hpp"
#include "sim/engine/engine.hpp"

namespace agipc::detail {

class Platform {
 public:
  virtual ~Platform() = default;

  virtual bool is_gpu() const = 0;
  /// That may run engines side by side.
  virtual int threads() const = 0;

  /// The scene must outlive the engine.
  virtual std::unique_ptr<Engine> make_engine(const Scene& scene, const Model& model) const = 0;
  virtual std::shared_ptr<const RigidMeshSet> make_meshes(Span<const MeshView> meshes) const = 0;

  /// The array in back-end memory that users are given, which keeps its address.
  virtual Span<Vec3> published(Quantity quantity, int size) = 0;
  /// With no wait, so `host` must be ordinary memory, which is read before the call returns.
  virtual void upload(Span<const Vec3> host, Span<Vec3> to) const = 0;
};

std::unique_ptr<Platform> make_cpu_platform(int threads);
std::unique_ptr<Platform> make_cuda_platform(const SimulatorOptions& options);

}  // namespace agipc::detail
