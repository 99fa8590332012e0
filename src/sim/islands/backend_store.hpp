// An `IslandStore` for any back end.
#pragma once

#include "agipc/backend/detail/segmented_sum.hpp"
#include "sim/islands/drives.hpp"
#include "sim/islands/island_store.hpp"
#include "sim/islands/state_mirror.hpp"

namespace agipc::detail {

/// The sum of a hash of each force, which therefore needs no order.
struct ForcePrints {
  using Value = Key;
  static constexpr int kMaxParts = 1;

  Span<const int> vertices;  ///< body by body
  Span<const Vec3> forces;
  Span<double> prints;

  AGIPC_HD int parts(int) const { return 1; }
  AGIPC_HD Key value(int entry, int) const {
    const Vec3 force = forces[vertices[entry]];
    return force == Vec3{} ? 0 : (Fingerprint() << entry << force).bits();
  }
  AGIPC_HD void store(int body, int, Key sum) const {
    prints[body] = sum == 0 ? 0 : Fingerprint::value_of(sum);
  }
};

template <class B>
class BackendStore final : public IslandStore {
 public:
  /// `bodies` must outlive it.
  BackendStore(const B& backend, const Bodies& bodies, std::shared_ptr<SequenceFrames<B>> frames)
      : backend_(backend),
        bodies_(bodies),
        frames_(std::move(frames)),
        forces_(backend),
        spread_(backend),
        vertices_(backend),
        prints_(backend),
        sums_(backend),
        all_pushes_(backend) {
    for (int b = 0; b < bodies.size(); ++b) pushes_.emplace_back(backend);
  }

  std::vector<double> set_forces(Span<const Vec3> forces) override {
    forces_.assign(forces);
    if (forces.empty()) return std::vector<double>(bodies_.size(), 0.0);
    if (vertices_.size() == 0) {
      std::vector<Key> keys;
      for (const int v : bodies_.vertices.items) keys.push_back(bodies_.of(v));
      sums_.find_runs(Buffer<Key, B>(backend_, keys).view(), bodies_.size());
      vertices_.upload(bodies_.vertices.items);
    }
    sums_.sum(ForcePrints{vertices_, forces_, prints_.resize(bodies_.size())});
    return prints_.download();
  }
  Span<const Vec3> forces() const override { return forces_; }

  void set_pushes(int body, Span<const Push> pushes) override {
    pushes_[body].assign(pushes);
    has_new_pushes_ = true;
  }
  void upload_pushes(int body, Span<const Push> host_pushes) override {
    pushes_[body].upload(host_pushes);
  }
  std::vector<Push> download_pushes(int body) const override { return pushes_[body].download(); }

  void spread(Span<const int> sources, Span<const Vec3> values) override {
    const Span<Vec3> whole = spread_;
    const auto put = AGIPC_KERNEL([=](int row) {
      if (sources[row] >= 0) whole[sources[row]] = values[row];
    });
    backend_.for_each(sources.size(), put);
  }
  Span<const Vec3> clear_spread() override {
    fill_zero(backend_, spread_.resize(bodies_.model.size()));
    return spread_;
  }

  void load(Quantity quantity, Span<const Vec3> host_values) override {
    if (!mirror_) mirror_.emplace(backend_, bodies_, frames_);
    (*mirror_)[quantity].upload(host_values);
    has_new_pushes_ = false;
  }
  void set_velocities(Span<const Vec3> velocities) override {
    (*mirror_)[Quantity::velocities].assign(velocities);
  }
  void take(Engine& island) override { mirror_->take(island); }
  void end_step(const std::vector<ObstacleMove>& moves) override { mirror_->end_step(moves); }
  Span<const Vec3> array(Quantity quantity) override {
    if (quantity >= Quantity::contact_gradient && has_new_pushes_) {
      all_pushes_.resize(0);
      for (const Buffer<Push, B>& list : pushes_)
        backend_.copy(all_pushes_.append(list.size()).data(), list.data(),
                      sizeof(Push) * list.size());
      mirror_->add_up(all_pushes_);
      has_new_pushes_ = false;
    }
    return (*mirror_)[quantity];
  }

 private:
  B backend_;
  const Bodies& bodies_;
  std::shared_ptr<SequenceFrames<B>> frames_;
  Buffer<Vec3, B> forces_, spread_;
  Buffer<int, B> vertices_;
  Buffer<double, B> prints_;
  SegmentedSum<B> sums_;
  std::vector<Buffer<Push, B>> pushes_;
  Buffer<Push, B> all_pushes_;
  std::optional<StateMirror<B>> mirror_;
  bool has_new_pushes_ = false;
};

}  // namespace agipc::detail
