#include "command/skin.hpp"

namespace agipc::command {
namespace {

Vec3 area_of(Span<const Vec3> x, const Triangle& t) {
  return cross(x[t[1]] - x[t[0]], x[t[2]] - x[t[0]]);
}

}  // namespace

Skin Skin::of(Span<const Vec3> rest, Span<const Triangle> faces) {
  constexpr double kCosine = 0.64;
  Skin skin;
  // The copies of each vertex form a chain, each with the normal of its first face.
  std::vector<int> last(rest.size(), -1), earlier;
  std::vector<Vec3> normals;
  for (Triangle t : faces) {
    const Vec3 area = area_of(rest, t);
    for (int& v : t) {
      int copy = last[v];
      while (copy >= 0 && dot(normals[copy], area) < kCosine * norm(normals[copy]) * norm(area))
        copy = earlier[copy];
      if (copy < 0) {
        copy = static_cast<int>(skin.sources.size());
        skin.sources.push_back(v);
        normals.push_back(area);
        earlier.push_back(std::exchange(last[v], copy));
      }
      v = copy;
    }
    skin.triangles.push_back(t);
  }
  return skin;
}

std::vector<Vec3> Skin::normals(const std::vector<Vec3>& x) const {
  std::vector<Vec3> sums(x.size(), Vec3{});
  for (const Triangle& t : triangles) {
    const Vec3 area = area_of(x, t);
    for (const int v : t) sums[v] += area;
  }
  for (Vec3& sum : sums) sum = norm(sum) > 0 ? sum / norm(sum) : Vec3{0, 1, 0};
  return sums;
}

}  // namespace agipc::command
