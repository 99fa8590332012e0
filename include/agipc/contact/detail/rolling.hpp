// Friction at the surface of a rod or a thick shell, which turns with its middle.
#pragma once

#include <vector>

#include "agipc/contact/detail/friction_pair.hpp"
#include "agipc/contact/surface.hpp"

namespace agipc::detail {

/// Two or three vertices whose moves tell how the surface turns at one; -1 for none.
using Witnesses = Cell<3>;

/// For each vertex, or empty if none rolls. Rods do. So do shells that are thick beside their edges
/// or beside the radius that they have at rest; other sheets are spared the wider stencils.
inline std::vector<Witnesses> find_witnesses(const ContactSetup& setup) {
  // Half the thickness over an edge, and over the radius of a bend. The second is the share by
  // which friction on the middle would miss the rolling speed.
  constexpr double kThick = 0.075, kCurved = 0.005;
  if (setup.radii.empty()) return {};
  const MeshView& mesh = setup.mesh;
  const Witnesses none{-1, -1, -1};
  std::vector<Witnesses> all(mesh.rest.size(), none);
  std::vector<Flag> rolls(all.size(), 0);
  const auto normal_of = [&](const Triangle& t) {
    const Mat3 edges{mesh.rest[t[1]] - mesh.rest[t[0]], mesh.rest[t[2]] - mesh.rest[t[0]], {}};
    return cross(edges[0], edges[1]);
  };
  for (const Triangle& t : mesh.triangles) {
    for (int k = 0; k < 3; ++k) {
      const int v = t[k];
      if (!(setup.radii[v] > 0 && norm(normal_of(t)) > 0)) continue;
      if (all[v][0] < 0) all[v] = {v, t[(k + 1) % 3], t[(k + 2) % 3]};
      const Vec3 a = normal_of(t), b = normal_of(all[v]);
      const double size = sqrt(norm(a)), bend = norm(cross(a, b)) / (norm(a) * norm(b));
      if (setup.radii[v] > kThick * size || setup.radii[v] * bend > kCurved * size) rolls[v] = 1;
    }
  }
  for (const Edge& segment : mesh.segments) {
    for (int k = 0; k < 2; ++k) {
      const int v = segment[k], other = segment[1 - k];
      if (!(setup.radii[v] > 0) || all[v][2] >= 0) continue;
      if (all[v][0] < 0) all[v] = {v, other, -1};
      if (all[v][0] == v && all[v][1] != other) all[v][0] = other;
      rolls[v] = 1;
    }
  }
  for (std::size_t v = 0; v < all.size(); ++v) all[v] = rolls[v] != 0 ? all[v] : none;
  return std::ranges::count(rolls, 1) > 0 ? all : std::vector<Witnesses>();
}

/// The turn ω of one side of a pair, from the moves of two or three of a `RollingPair`'s corners:
/// ω = spin · Σ arms[k] × move[corners[k]].
struct SideTurn {
  Cell<3> corners{-1, -1, -1};
  Array<Vec3, 3> arms{};
  Mat3 spin = Mat3::identity();
  /// Projects on the turns that these corners do not show: for a line, that about itself.
  Mat3 unseen = Mat3::identity();

  AGIPC_HD bool is_line() const { return corners[1] >= 0 && corners[2] < 0; }

  AGIPC_HD static SideTurn of(const Cell<3>& corners, const Array<Vec3, 6>& x) {
    if (corners[1] < 0) return {};
    const Vec3 a = x[corners[1]] - x[corners[0]];
    const Vec3 b = corners[2] < 0 ? Vec3{} : x[corners[2]] - x[corners[0]], normal = cross(a, b);
    const double area = squared_norm(normal);
    if (!(area > kRoundOff * square(squared_norm(a) + squared_norm(b)))) {
      if (!(squared_norm(a) > 0)) return {};
      const Vec3 arm = a / squared_norm(a);
      return {{corners[0], corners[1], -1}, {-arm, arm, Vec3{}}, Mat3::identity(), outer(a, arm)};
    }
    // The sum over a triangle's shape gradients counts the turn about its normal twice.
    const Vec3 first = cross(b, normal) / area, second = cross(normal, a) / area;
    return {corners,
            {-first - second, first, second},
            Mat3::identity() - outer(normal, normal / (2 * area)),
            {}};
  }
};

/// A contact whose slip is that between the two surfaces. Each stands off its middle along the
/// normal n, so a turn ω adds n × ω times that distance. Where one side does not show a turn, the
/// other's stands for it, so two bodies that turn together do not slip.
struct RollingPair : FrictionPair {
  static constexpr int kCorners = 6, kStencils = 3;
  /// Lines within 13 degrees hardly show each other's turn, and get only a part of it.
  static constexpr double kLeastSquaredSine = 0.05;

  /// Corners 4 and 5: the witnesses of a lone point.
  Edge witnesses;
  /// What each corner's move adds to the slip, beside its weight.
  Array<Mat3, kCorners> turns;

  /// `all` is the result of `find_witnesses`.
  AGIPC_HD static bool suits(const SurfaceView& surface, Span<const Witnesses> all,
                             const ContactPair& pair) {
    if (all.empty()) return false;
    bool rolls = false;
    for (const int v : pair.vertices)
      rolls = rolls || (v >= 0 && !surface.carried.has(v) && all[v][0] >= 0);
    return rolls;
  }

  AGIPC_HD static RollingPair of(const FrictionPair& flat, const SurfaceView& surface,
                                 Span<const Witnesses> all, const ContactPair& pair,
                                 double distance, Span<const Vec3> x) {
    RollingPair rolling{flat, {-1, -1}, {}};
    const Cell<4>& v = rolling.vertices = pair.vertices;
    const bool has_edges = pair.kind == PairKind::edge_edge;
    const Cell<3> first = has_edges                   ? Cell<3>{0, 1, -1}
                          : surface.carried.has(v[0]) ? Cell<3>{-1, -1, -1}
                                                      : rolling.take_witnesses(all[v[0]]);
    // A segment or a vertex repeats its last corner.
    for (int k = 3; k > 1 && !has_edges; --k) rolling.vertices[k] = v[k] == v[k - 1] ? -1 : v[k];
    const Cell<3> second =
        has_edges ? Cell<3>{2, 3, -1} : Cell<3>{1, v[2] < 0 ? -1 : 2, v[3] < 0 ? -1 : 3};
    Array<Vec3, kCorners> at{};
    for (int k = 0; k < kCorners; ++k) {
      if (rolling.corner(k) >= 0) at[k] = surface.carried.at(x, rolling.corner(k));
    }
    // The sides share the gap as they do the thickness.
    const double own = surface.radius(surface.carried.bearer(v[0]));
    const double other =
        pair.plane >= 0 ? 0 : surface.radius(surface.carried.bearer(pair.vertices[3]));
    const double near = own + other > 0 ? distance * own / (own + other) : 0, far = distance - near;
    const SideTurn a = SideTurn::of(first, at), b = SideTurn::of(second, at);
    // Each of two oblique lines shows only a part of the other's turn about itself. With P and Q
    // for what they do not show, P ω = (P ω_b + P Q ω_a) / sin² of their angle.
    const Mat3 both = a.is_line() && b.is_line() ? a.unseen * b.unseen : Mat3{};
    const double gain = 1 / greater(1 - trace(both), +kLeastSquaredSine);
    rolling.add_turn(a, near * Mat3::identity() + gain * (far * b.unseen + near * both));
    rolling.add_turn(b, far * Mat3::identity() + gain * (near * a.unseen + far * transpose(both)));
    return rolling;
  }

  AGIPC_HD int corner(int k) const { return k < 4 ? vertices[k] : witnesses[k - 4]; }
  AGIPC_HD bool touches(const CarriedView& carried, const Region& region) const {
    return carried.touches(region, vertices) || region.touches(witnesses);
  }

  AGIPC_HD Vec3 slip(const CarriedView& carried, Span<const Vec3> start, Span<const Vec3> x) const {
    const auto moved = [=](int row) { return x[row] - start[row]; };
    Vec3 u{};
    for (int k = 0; k < kCorners; ++k) {
      if (corner(k) >= 0) u += slope(k) * carried.mix(corner(k), moved);
    }
    return u - dot(u, normal) * normal;
  }

  AGIPC_HD VectorEntry entry(int k, const Vec3& drag) const {
    return {corner(k), transpose_times(slope(k), drag)};
  }

  /// The corners go in twos. Part 0 has the first and second two, part 1 the first and last, and
  /// part 2 the second and last. Each block is in the first part that has its corners.
  AGIPC_HD Stencil stencil(const Vec3& u, double epsilon, bool uses_dual, int part) const {
    const Cell<4> k{part == 2 ? 2 : 0, part == 2 ? 3 : 1, part == 0 ? 2 : 4, part == 0 ? 3 : 5};
    Stencil s{{-1, -1, -1, -1}, {}};
    if (part > 0 && witnesses[0] < 0) return s;
    const Vec3 drag = secant(norm(u), epsilon) * u;
    const Mat3 stiffness = hessian(u, epsilon, uses_dual);
    for (int a = 0; a < 4; ++a) {
      s.vertices[a] = corner(k[a]);
      const bool is_new = part == 0 || (part == 1 && a >= 2);
      if (is_new) s.derivatives.gradient[a] = entry(k[a], drag).value;
      const Mat3 left = transpose(slope(k[a])) * stiffness;
      for (int b = a; b < 4; ++b) {
        if (is_new || a / 2 != b / 2) s.derivatives.hessian(a, b) = left * slope(k[b]);
      }
    }
    return s;
  }

 private:
  AGIPC_HD Mat3 slope(int k) const {
    return (k < 4 ? weights[k] : 0) * Mat3::identity() + turns[k];
  }

  /// Returns their corners; none if the other side has one of them.
  AGIPC_HD Cell<3> take_witnesses(const Witnesses& given) {
    Cell<3> corners{-1, -1, -1};
    for (const int w : given) {
      if (w >= 0 && (w == vertices[1] || w == vertices[2] || w == vertices[3])) return corners;
    }
    for (int k = 0, taken = 0; k < 3 && given[k] >= 0; ++k) {
      corners[k] = given[k] == vertices[0] ? 0 : 4 + taken;
      if (corners[k] > 0) witnesses[taken++] = given[k];
    }
    return corners;
  }

  AGIPC_HD void add_turn(const SideTurn& side, const Mat3& lever) {
    const Mat3 map = cross_matrix(normal) * (lever * side.spin);
    for (int k = 0; k < 3 && side.corners[k] >= 0; ++k)
      turns[side.corners[k]] += map * cross_matrix(side.arms[k]);
  }
};

}  // namespace agipc::detail
