#include "io/mesh/polygon.hpp"

#include <algorithm>

namespace agipc::detail {
namespace {

/// Corners that are in line to the precision of a float have a smaller sine than this.
constexpr double kInLine = 1e-6;

/// A polygon seen along its area vector, so that it runs anticlockwise.
class Outline {
 public:
  Outline(const std::vector<Vec3>& vertices, const std::vector<int>& corners)
      : vertices_(vertices) {
    const Vec3& first = vertices[corners[0]];
    for (std::size_t k = 2; k < corners.size(); ++k) {
      area_ += cross(vertices[corners[k - 1]] - first, vertices[corners[k]] - first);
    }
  }

  /// 1 if c is to the left of the line from a to b, -1 if to the right, and 0 if on it.
  int side(int a, int b, int c) const {
    const Vec3 u = vertices_[b] - vertices_[a], v = vertices_[c] - vertices_[a];
    const double turn = dot(area_, cross(u, v));
    if (!(turn * turn > kInLine * kInLine * dot(area_, area_) * dot(u, u) * dot(v, v))) return 0;
    return turn > 0 ? 1 : -1;
  }

  /// Whether p is in the triangle or on its rim. Its corners do not count: an outline passes twice
  /// through each end of a bridge to a hole.
  bool holds(const Triangle& triangle, int p) const {
    for (int k = 0; k < 3; ++k) {
      if (vertices_[p] == vertices_[triangle[k]]) return false;
      if (side(triangle[k], triangle[(k + 1) % 3], p) < 0) return false;
    }
    return true;
  }

 private:
  const std::vector<Vec3>& vertices_;
  Vec3 area_{};
};

}  // namespace

bool fan_covers(const std::vector<Vec3>& vertices, const std::vector<int>& corners) {
  const Outline outline(vertices, corners);
  for (std::size_t k = 2; k < corners.size(); ++k) {
    if (outline.side(corners[0], corners[k - 1], corners[k]) <= 0) return false;
  }
  return true;
}

std::vector<Triangle> clip_ears(const std::vector<Vec3>& vertices,
                                const std::vector<int>& corners) {
  const Outline outline(vertices, corners);
  std::vector<int> left = corners;
  const auto triangle_at = [&](std::size_t k) -> Triangle {
    return {left[(k + left.size() - 1) % left.size()], left[k], left[(k + 1) % left.size()]};
  };
  const auto is_ear = [&](std::size_t k) {
    const Triangle t = triangle_at(k);
    return outline.side(t[0], t[1], t[2]) > 0 &&
           std::none_of(left.begin(), left.end(), [&](int p) { return outline.holds(t, p); });
  };
  std::vector<char> ears(left.size());
  for (std::size_t k = 0; k < left.size(); ++k) ears[k] = is_ear(k) ? 1 : 0;
  std::vector<Triangle> triangles;
  while (left.size() > 2) {
    const auto k = std::find(ears.begin(), ears.end(), 1) - ears.begin();
    if (k == std::ssize(ears)) return {};
    triangles.push_back(triangle_at(k));
    left.erase(left.begin() + k);
    ears.erase(ears.begin() + k);
    // Only the two neighbours can have become ears, or ceased to be.
    for (const std::size_t next : {(k + left.size() - 1) % left.size(), k % left.size()}) {
      ears[next] = is_ear(next) ? 1 : 0;
    }
  }
  return triangles;
}

}  // namespace agipc::detail
