// How each body of a run moves, so that an export stores no more than it must.
#pragma once

#include "command/recording.hpp"

namespace agipc::command {

struct Track {
  enum class Kind { still, rigid, deforming };

  Kind kind = Kind::still;
  std::vector<int> vertices;  ///< those of its cells, rising
  Vec3 center{};              ///< their mean in the first frame
  /// Of a rigid one in each frame: its turn about that centre, and where the centre is.
  std::vector<Pose> poses;
};

struct Tracks {
  /// Reads every frame.
  explicit Tracks(const Recording& run);

  std::vector<Track> of_bodies;
  detail::Bounds box = detail::Bounds::none();  ///< around all that any frame holds
};

/// The corners of a square that stands for a plane, anticlockwise about its normal.
std::vector<Vec3> square_of(const Plane& plane, const detail::Bounds& box);

}  // namespace agipc::command
