// Turns the targets of pins and obstacles into those of their vertices.
#pragma once

#include "agipc/newton/pins.hpp"
#include "sim/engine/sequence_frames.hpp"

namespace agipc::detail {

/// Where each script wants its vertices, for kernels.
struct ScriptedPlaces {
  struct Aim {
    ScriptTarget target;
    ShapeBlend shape;
  };

  Span<const Aim> aims;
  Span<const int> scripts;
  Span<const int> ranks;  ///< in an obstacle's sequence, or -1; empty if there is none
  Span<const Vec3> starts;

  AGIPC_HD bool holds(int v) const { return scripts[v] >= 0 && aims[scripts[v]].target.holds; }
  AGIPC_HD Vec3 operator[](int v) const {
    const Aim& aim = aims[scripts[v]];
    return posed(aim.target.pose, ranks.empty() || ranks[v] < 0 ? starts[v] : aim.shape[ranks[v]]);
  }
};

template <class B>
class ScriptedPins {
 public:
  /// The scene must outlive it.
  ScriptedPins(const B& backend, const Scene& scene, const Model& model,
               std::shared_ptr<SequenceFrames<B>> frames)
      : backend_(backend),
        scene_(scene),
        frames_(std::move(frames)),
        starts_(backend, model.start()),
        targets_(backend),
        scripts_(backend, model.column(&Vertex::script)),
        ranks_(backend),
        aims_(backend),
        fixed_(backend) {
    std::vector<int> ranks;
    for (const Script& script : model.scripts) {
      bodies_.push_back(script.body);
      const Body& body = scene.bodies[script.body];
      if (body.sequence.empty()) continue;
      ranks.resize(model.size(), -1);
      for (int k = 0; k < std::ssize(body.mesh.vertices); ++k)
        ranks[model.place[script.first_vertex + k]] = k;
    }
    ranks_.upload(ranks);
  }

  /// The body of each script.
  const std::vector<int>& bodies() const { return bodies_; }

  /// It lasts until the next call.
  ScriptedPlaces places(const std::vector<ScriptTarget>& targets) {
    std::vector<ScriptedPlaces::Aim> aims;
    for (std::size_t s = 0; s < targets.size(); ++s)
      aims.push_back({targets[s], frames_->at(scene_, bodies_[s], targets[s].time)});
    aims_.upload(aims);
    return {aims_, scripts_, ranks_, starts_};
  }

  Pins aim(Span<const Vec3> x, const std::vector<ScriptTarget>& host_targets) {
    const ScriptedPlaces wanted = places(host_targets);
    const Span<Flag> fixed = fixed_.resize(x.size());
    const Span<Vec3> targets = targets_.resize(x.size());
    const auto follow = AGIPC_KERNEL([=](int i) {
      const int script = wanted.scripts[i];
      fixed[i] = wanted.holds(i) || script == Vertex::kStill ? 1 : 0;
      targets[i] = x[i];
      if (wanted.holds(i)) targets[i] += wanted.aims[script].target.fraction * (wanted[i] - x[i]);
    });
    backend_.for_each(x.size(), follow);
    return {fixed, targets};
  }

  /// Puts the vertices of the targets that hold exactly there.
  void snap(Span<Vec3> x, const std::vector<ScriptTarget>& host_targets) {
    const ScriptedPlaces wanted = places(host_targets);
    const auto put = AGIPC_KERNEL([=](int i) {
      if (wanted.holds(i)) x[i] = wanted[i];
    });
    backend_.for_each(x.size(), put);
  }

 private:
  B backend_;
  const Scene& scene_;
  std::shared_ptr<SequenceFrames<B>> frames_;
  std::vector<int> bodies_;
  Buffer<Vec3, B> starts_, targets_;
  Buffer<int, B> scripts_, ranks_;
  Buffer<ScriptedPlaces::Aim, B> aims_;
  Buffer<Flag, B> fixed_;
};

}  // namespace agipc::detail
