// The frames of the sequences of obstacles and pins, in back-end memory.
#pragma once

#include <map>

#include "agipc/backend/buffer.hpp"
#include "sim/engine/engine.hpp"

namespace agipc::detail {

/// A GPU gets all of a script's frames when one is first needed. The engines of a scene share them.
template <class B>
class SequenceFrames {
 public:
  explicit SequenceFrames(const B& backend) : backend_(backend) {}

  /// A script is named by its body and its pin.
  ShapeBlend at(const Scene& scene, const Edge& script, double time) {
    const Body& body = scene.bodies[script[0]];
    const std::vector<MeshFrame>& sequence = sequence_of(body, script[1]);
    if (sequence.empty()) return {};
    const ShapeBlend blend = shape_at(body, script[1], time);
    if constexpr (!B::kHasWarps) {
      return blend;
    } else {
      std::vector<Buffer<Vec3, B>>& frames = frames_[script];
      while (frames.size() <= sequence.size()) {
        frames.emplace_back(
            backend_, frames.empty() ? body.mesh.vertices : sequence[frames.size() - 1].vertices);
      }
      const auto next = std::ranges::find(sequence, blend.to.data(),
                                          [](const MeshFrame& f) { return f.vertices.data(); }) -
                        sequence.begin();
      return {frames[next].view(), frames[next + 1].view(), blend.along};
    }
  }

 private:
  B backend_;
  std::map<Edge, std::vector<Buffer<Vec3, B>>> frames_;  ///< the body's mesh comes first
};

}  // namespace agipc::detail
