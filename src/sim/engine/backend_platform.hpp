// A `Platform` for any back end.
#pragma once

#include <array>

#include "sim/engine/backend_engine.hpp"
#include "sim/engine/platform.hpp"

namespace agipc::detail {

template <class B>
class BackendPlatform final : public Platform {
 public:
  explicit BackendPlatform(const B& backend)
      : backend_(backend),
        published_{Buffer<Vec3, B>(backend), Buffer<Vec3, B>(backend), Buffer<Vec3, B>(backend)} {}

  bool is_gpu() const override { return B::kHasWarps; }
  int threads() const override {
    if constexpr (B::kHasWarps) {
      return 1;
    } else {
      return backend_.threads();
    }
  }

  std::unique_ptr<Engine> make_engine(const Scene& scene, const Model& model) const override {
    if constexpr (B::kHasWarps) {
      return std::make_unique<BackendEngine<B>>(backend_, scene, model);
    } else {
      // Copies of a `Cpu` share their scratch memory, and so cannot run side by side.
      return std::make_unique<BackendEngine<B>>(B(threads()), scene, model);
    }
  }
  std::shared_ptr<const RigidMeshSet> make_meshes(Span<const MeshView> meshes) const override {
    return std::make_shared<RigidMeshes<B>>(backend_, meshes);
  }

  Span<Vec3> published(Quantity quantity, int size) override {
    return published_[static_cast<int>(quantity)].resize(size);
  }
  void upload(Span<const Vec3> host, Span<Vec3> to) const override {
    backend_.copy(to.data(), host.data(), sizeof(Vec3) * host.size());
  }

 private:
  B backend_;
  std::array<Buffer<Vec3, B>, 3> published_;  ///< by `Quantity`
};

}  // namespace agipc::detail
