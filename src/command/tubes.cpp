#include "command/tubes.hpp"

namespace agipc::command {

void Tubes::add(const Edge& segment, double radius, int first, std::vector<Triangle>& triangles) {
  const int ring = first + 2 * kSides * static_cast<int>(tubes_.size());
  for (int k = 0; k < kSides; ++k) {
    const int a = ring + k, b = ring + (k + 1) % kSides;
    triangles.insert(triangles.end(), {{a, b, b + kSides}, {a, b + kSides, a + kSides}});
  }
  tubes_.push_back({segment, radius});
}

void Tubes::place(const std::vector<Vec3>& x, std::vector<Vec3>& out) {
  const auto edge = [&](int e) { return x[tubes_[e].segment[1]] - x[tubes_[e].segment[0]]; };
  Vec3 across{};
  for (int e = 0; e < std::ssize(tubes_); ++e) {
    if (!continues(e)) across = tubes_[e].across;
    for (const int end : {0, 1}) {
      Vec3 along = continues(e + end) ? edge(e + end - 1) + edge(e + end) : edge(e);
      along = norm(along) > 0 ? along / norm(along) : Vec3{1, 0, 0};
      across -= dot(across, along) * along;
      across = norm(across) > 0.1 ? across / norm(across) : detail::perpendicular(along);
      if (end == 0) tubes_[e].across = across;
      for (int k = 0; k < kSides; ++k) {
        const double angle = 2 * detail::kPi * k / kSides;
        out.push_back(x[tubes_[e].segment[end]] +
                      tubes_[e].radius * (cos(angle) * across + sin(angle) * cross(along, across)));
      }
    }
  }
}

}  // namespace agipc::command
