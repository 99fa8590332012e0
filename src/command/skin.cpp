#include "command/skin.hpp"

#include <map>

#include "contact/geometry.hpp"

namespace agipc::command {
namespace {

Skin split_at_seams(const Skin& smooth, Span<const Uv> corner_uvs) {
  Skin skin;
  std::map<std::pair<int, Uv>, int> copies;
  std::vector<int> first_copies(smooth.sources.size(), -1);
  for (int f = 0; f < std::ssize(smooth.triangles); ++f) {
    Triangle& t = skin.triangles.emplace_back(smooth.triangles[f]);
    for (int k = 0; k < 3; ++k) {
      const int v = t[k];
      const auto [copy, is_new] =
          copies.emplace(std::pair(v, corner_uvs[3 * f + k]), copies.size());
      t[k] = copy->second;
      if (!is_new) continue;
      if (first_copies[v] < 0) first_copies[v] = t[k];
      skin.sources.push_back(smooth.sources[v]);
      skin.uvs.push_back(corner_uvs[3 * f + k]);
      skin.shading.push_back(first_copies[v]);
    }
  }
  return skin;
}

}  // namespace

Skin Skin::of(Span<const Vec3> rest, Span<const Triangle> faces, Span<const Uv> corner_uvs) {
  constexpr double kCosine = 0.64;
  Skin skin;
  // The copies of each vertex form a chain, each with the normal of its first face.
  std::vector<int> last(rest.size(), -1), earlier;
  std::vector<Vec3> normals;
  for (Triangle t : faces) {
    const Vec3 area = detail::doubled_area(rest, t);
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
  return corner_uvs.empty() ? skin : split_at_seams(skin, corner_uvs);
}

std::vector<Vec3> Skin::normals(const std::vector<Vec3>& x) const {
  std::vector<Vec3> sums(x.size(), Vec3{});
  for (const Triangle& t : triangles) {
    const Vec3 area = detail::doubled_area(x, t);
    for (const int v : t) sums[v < std::ssize(shading) ? shading[v] : v] += area;
  }
  for (std::size_t v = 0; v < shading.size(); ++v) sums[v] = sums[shading[v]];
  for (Vec3& sum : sums) sum = norm(sum) > 0 ? sum / norm(sum) : Vec3{0, 1, 0};
  return sums;
}

}  // namespace agipc::command
