// What crosses, and what is near, among the pieces of a `Tangle`.
#pragma once

#include <unordered_set>

#include "agipc/backend/cpu.hpp"
#include "contact/tangle.hpp"

namespace agipc::detail {

/// An edge through a triangle.
struct Crossing {
  int edge, face;
  double along;  ///< the edge
  Vec3 place;
};

/// Of the first piece's edges with the second's faces, for each pair.
std::vector<Crossing> find_crossings(const Cpu& cpu, const Tangle& tangle,
                                     const std::vector<Edge>& pairs);

/// A set of vertices, each with a piece that it is tangled with.
class Marks {
 public:
  void add(int vertex, int piece) { keys_.insert(key(vertex, piece)); }
  bool has(int vertex, int piece) const { return keys_.contains(key(vertex, piece)); }
  bool has_any(Span<const int> vertices, int piece) const {
    return std::ranges::any_of(vertices, [&](int v) { return has(v, piece); });
  }

 private:
  static Key key(int vertex, int piece) { return static_cast<Key>(vertex) << 32 | piece; }

  std::unordered_set<Key> keys_;
};

/// A point and a face, or two edges.
struct NearPair {
  Cell<4> vertices{-1, -1, -1, -1};
  Closest closest{};
  Vec3 direction{};  ///< that parts them
  double distance = kInfinity;
  double offset = 0;  ///< at which they touch
  double gap = 0;     ///< to leave
  bool is_within_a_piece = false;
};

/// Within one piece, pairs that are this share of a gap or an edge apart count as touching.
inline constexpr double kSelfTouch = 0.01;

/// For each point and edge of the first piece: what is nearest on the second, and the nearest that
/// this does not hide. Marked primitives are left out. Within one piece, so are neighbours: those
/// whose closest point is not inside the face. `reach` is a distance.
std::vector<NearPair> find_near_pairs(const Cpu& cpu, const Tangle& tangle, const Edge& pair,
                                      double reach, const Marks& marks);

/// The pairs whose first piece is inside a second that passes `counts`, given that the two do not
/// cross.
std::vector<Edge> find_buried(
    const Tangle& tangle, const std::vector<Edge>& pairs, const std::vector<Crossing>& crossings,
    const std::function<bool(const SurfacePiece&, const SurfacePiece&)>& counts);

}  // namespace agipc::detail
