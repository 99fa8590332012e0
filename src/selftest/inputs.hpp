// Seeded inputs for the cases, the same on every platform.
#pragma once

#include <vector>

#include "agipc/sparse/triplets.hpp"
#include "selftest/selftest.hpp"

namespace agipc::selftest {

class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  /// SplitMix64.
  std::uint64_t bits() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
  }
  int below(int limit) { return static_cast<int>(bits() % limit); }
  /// From -1 to 1.
  double real() { return static_cast<double>(bits() >> 11) * 0x1p-52 - 1; }
  Vec3 vector() { return {real(), real(), real()}; }
  Mat3 matrix() { return {vector(), vector(), vector()}; }

  std::vector<Vec3> vectors(int count, double scale = 1) {
    std::vector<Vec3> result(count);
    for (Vec3& v : result) v = scale * vector();
    return result;
  }

  /// Three edges a vertex, nearly all to near indices, as in an ordered mesh.
  std::vector<Edge> graph(int vertices) {
    std::vector<Edge> edges;
    for (int i = 0; i < 3 * vertices; ++i) {
      const int a = i / 3, b = (a + 1 + below(i % 50 == 49 ? vertices : 5)) % vertices;
      if (a != b) edges.push_back({a, b});
    }
    return edges;
  }

  /// A positive definite matrix: a mass at each vertex, and a random spring on each edge.
  std::vector<BlockTriplet> springs(int vertices, const std::vector<Edge>& edges) {
    std::vector<BlockTriplet> triplets;
    triplets.reserve(vertices + 3 * edges.size());
    for (int v = 0; v < vertices; ++v) triplets.push_back({v, v, 0.2 * Mat3::identity()});
    for (const Edge& e : edges) {
      const Mat3 a = matrix(), b = a + 0.3 * matrix();
      triplets.push_back({e[0], e[0], a * transpose(a)});
      triplets.push_back({e[1], e[1], b * transpose(b)});
      triplets.push_back({e[0], e[1], -1.0 * (a * transpose(b))});
    }
    return triplets;
  }

 private:
  std::uint64_t state_;
};

/// Appends every number of a list in back-end memory.
template <class B, class T>
void collect(const B& backend, Span<T> items, Values& values) {
  for (const auto& item : download(backend, items)) {
    if constexpr (std::is_arithmetic_v<T>) {
      values.push_back(static_cast<double>(item));
    } else {
      const auto* numbers = reinterpret_cast<const double*>(&item);
      values.insert(values.end(), numbers, numbers + sizeof(T) / sizeof(double));
    }
  }
}

}  // namespace agipc::selftest
