// The frames of the obstacles that deform, in back-end memory.
#pragma once

#include <map>

#include "agipc/backend/buffer.hpp"
#include "sim/engine/engine.hpp"

namespace agipc::detail {

/// A GPU gets all of a body's frames when one is first needed. The engines of a scene share them.
template <class B>
class SequenceFrames {
 public:
  explicit SequenceFrames(const B& backend) : backend_(backend) {}

  ShapeBlend at(const Scene& scene, int b, double time) {
    const Body& body = scene.bodies[b];
    if (body.sequence.empty()) return {};
    const ShapeBlend blend = shape_at(body, time);
    if constexpr (!B::kHasWarps) {
      return blend;
    } else {
      std::vector<Buffer<Vec3, B>>& frames = frames_[b];
      while (frames.size() <= body.sequence.size()) {
        frames.emplace_back(backend_, frames.empty() ? body.mesh.vertices
                                                     : body.sequence[frames.size() - 1].vertices);
      }
      const auto next = std::ranges::find(body.sequence, blend.to.data(),
                                          [](const MeshFrame& f) { return f.vertices.data(); }) -
                        body.sequence.begin();
      return {frames[next].view(), frames[next + 1].view(), blend.along};
    }
  }

 private:
  B backend_;
  std::map<int, std::vector<Buffer<Vec3, B>>> frames_;  ///< by body; its mesh comes first
};

}  // namespace agipc::detail
