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
  Span<const int> ranks;  ///< in its script's sequence, or -1; empty if there is none
  Span<const Vec3> starts;
  Span<const Vec3> shifts;  ///< see `Vertex::shift`; empty if `ranks` is

  AGIPC_HD bool holds(int v) const { return scripts[v] >= 0 && aims[scripts[v]].target.holds; }
  AGIPC_HD Vec3 operator[](int v) const {
    const Aim& aim = aims[scripts[v]];
    return posed(aim.target.pose,
                 ranks.empty() || ranks[v] < 0 ? starts[v] : aim.shape[ranks[v]] + shifts[v]);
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
        shifts_(backend),
        targets_(backend),
        scripts_(backend, model.column(&Vertex::script)),
        ranks_(backend),
        aims_(backend),
        fixed_(backend) {
    std::vector<int> ranks;
    for (int s = 0; s < std::ssize(model.scripts); ++s) {
      const Script& script = model.scripts[s];
      owners_.push_back({script.body, script.pin});
      const Body& body = scene.bodies[script.body];
      if (sequence_of(body, script.pin).empty()) continue;
      ranks.resize(model.size(), -1);
      for (int k = 0; k < std::ssize(body.mesh.vertices); ++k) {
        const int v = model.place[script.first_vertex + k];
        if (model.vertices[v].script == s) ranks[v] = k;
      }
    }
    ranks_.upload(ranks);
    if (!ranks.empty()) shifts_.upload(model.column(&Vertex::shift));
  }

  int body_of(std::size_t script) const { return owners_[script][0]; }

  /// It lasts until the next call.
  ScriptedPlaces places(const std::vector<ScriptTarget>& targets) {
    std::vector<ScriptedPlaces::Aim> aims;
    for (std::size_t s = 0; s < targets.size(); ++s)
      aims.push_back({targets[s], frames_->at(scene_, owners_[s], targets[s].time)});
    aims_.upload(aims);
    return {aims_, scripts_, ranks_, starts_, shifts_};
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
  std::vector<Edge> owners_;  ///< each script's body and pin
  Buffer<Vec3, B> starts_, shifts_, targets_;
  Buffer<int, B> scripts_, ranks_;
  Buffer<ScriptedPlaces::Aim, B> aims_;
  Buffer<Flag, B> fixed_;
};

}  // namespace agipc::detail
