// A `Platform` for any back end.
#pragma once

#include <array>

#include "sim/engine/backend_engine.hpp"
#include "sim/engine/backend_transfer.hpp"
#include "sim/engine/platform.hpp"
#include "sim/islands/backend_store.hpp"

namespace agipc::detail {

template <class B>
class BackendPlatform final : public Platform {
 public:
  explicit BackendPlatform(const B& backend)
      : backend_(backend),
        frames_(std::make_shared<SequenceFrames<B>>(backend)),
        staged_(backend),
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
      return std::make_unique<BackendEngine<B>>(backend_, scene, model, frames_);
    } else {
      // Copies of a `Cpu` share their scratch memory, and so cannot run side by side.
      return std::make_unique<BackendEngine<B>>(B(threads()), scene, model);
    }
  }
  std::shared_ptr<const RigidMeshSet> make_meshes(Span<const MeshView> meshes) const override {
    return std::make_shared<RigidMeshes<B>>(backend_, meshes);
  }
  std::unique_ptr<Transfer> make_transfer(const Model& model) const override {
    return std::make_unique<BackendTransfer<B>>(backend_, model);
  }
  std::unique_ptr<IslandStore> make_store(const Bodies& bodies) const override {
    return std::make_unique<BackendStore<B>>(backend_, bodies, frames_);
  }

  Span<Vec3> published(Quantity quantity, int size) override {
    return published_[static_cast<int>(quantity)].resize(size);
  }
  Span<const Vec3> to_backend(Span<const Vec3> values) override {
    if (!B::kHasWarps || is_on_device(values)) return values;
    staged_.upload(values);
    return staged_;
  }
  std::vector<Vec3> to_host(Span<const Vec3> values) const override {
    if (!is_on_device(values)) return {values.begin(), values.end()};
    require_readable(backend_, "the list", values);
    return download(backend_, values);
  }

 private:
  bool is_on_device([[maybe_unused]] Span<const Vec3> values) const {
    if constexpr (B::kHasWarps) {
      return !values.empty() && !backend_.host_can_read(values.data());
    } else {
      return false;
    }
  }

  B backend_;
  std::shared_ptr<SequenceFrames<B>> frames_;
  Buffer<Vec3, B> staged_;
  std::array<Buffer<Vec3, B>, 3> published_;  ///< by `Quantity`
};

}  // namespace agipc::detail
