// Tests of four pairs at once, on the CPU.
#pragma once

#include "agipc/contact/ccd.hpp"
#include "agipc/contact/surface.hpp"
#include "agipc/core/detail/lanes.hpp"

#ifndef __CUDACC__
namespace agipc::detail {

/// Most listed pairs are plainly out of reach, or plainly free to move. This finds a short vector
/// between the two primitives of four pairs of one kind, and bounds their distances by it: from
/// above by its length, and from below by the plane across it. It answers only where those bounds
/// leave no doubt, so no result depends on which pairs share the lanes.
class PairLanes {
 public:
  static constexpr int kCount = Lanes::kCount;

  static bool suits(Span<const ContactPair> pairs, int first) {
    if (first + kCount > pairs.size()) return false;
    const PairKind kind = pairs[first].kind;
    return kind != PairKind::point_plane && pairs[first + 1].kind == kind &&
           pairs[first + 2].kind == kind && pairs[first + 3].kind == kind;
  }

  PairLanes(const SurfaceView& surface, const ContactPair* four, Span<const Vec3> x)
      : surface_(surface),
        four_(four),
        has_edges_(four[0].kind == PairKind::edge_edge),
        offset_(four[0].offset, four[1].offset, four[2].offset, four[3].offset),
        dhat_(four[0].dhat, four[1].dhat, four[2].dhat, four[3].dhat),
        corners_(corners_of(x)),
        axis_(has_edges_ ? between_edges() : from_triangle()),
        length_(norm(axis_)) {}

  /// Positive where a pair is certainly within its `dhat`, and where it is certainly not.
  Lanes within_reach() const { return offset_ + (1 - kDoubt) * dhat_ - length_; }
  Lanes beyond_reach() const {
    return separation(corners_) - length_ * (offset_ + (1 + kDoubt) * dhat_);
  }

  /// Positive where `safe_step` would certainly allow all of `limit`.
  Lanes is_free(Span<const Vec3> direction, double limit) const {
    const Matrix3<Lanes> end = corners_ + Lanes(limit) * corners_of(direction);
    const Lanes kept =
        least(CcdRules::kKeptShare * (length_ - offset_), CcdRules::kEnoughGap * dhat_);
    const Lanes needed = offset_ + CcdRules::kNearEnough * at_least(kept, 0) + kDoubt * dhat_;
    return least(separation(corners_), separation(end)) - length_ * needed;
  }

 private:
  using Vector = Vector3<Lanes>;

  /// Of `dhat`: far more than the round-off in a distance.
  static constexpr double kDoubt = 1e-4;

  static Lanes least(const Lanes& a, const Lanes& b) { return select(a > b, b, a); }
  static Lanes most(const Lanes& a, const Lanes& b) { return select(a > b, a, b); }
  /// A quotient within [0, 1]; 0 if it is not a number.
  static Lanes share(const Lanes& part, const Lanes& whole) {
    return least(at_least(part / whole, 0), 1);
  }
  static Vector shorter(const Vector& a, const Vector& b) {
    return detail::select(squared_norm(a) > squared_norm(b), b, a);
  }
  static Vector from_segment(const Vector& point, const Vector& edge) {
    return point - share(dot(point, edge), squared_norm(edge)) * edge;
  }

  /// Rows: corners 1 to 3, less corner 0.
  Matrix3<Lanes> corners_of(Span<const Vec3> values) const {
    const auto pack = [](const auto& at) {
      const auto corner = [&](int k) {
        return pack_vectors([&](int lane) -> const Vec3& { return at(lane, k); });
      };
      const Vector origin = corner(0);
      return Matrix3<Lanes>{corner(1) - origin, corner(2) - origin, corner(3) - origin};
    };
    int highest = 0;
    for (int k = 0; k < 4 * kCount && !surface_.carried.empty(); ++k)
      highest = greater(highest, four_[k / 4].vertices[k % 4]);
    if (!surface_.carried.has(highest))
      return pack([&](int lane, int k) -> const Vec3& { return values[four_[lane].vertices[k]]; });
    PairPoints points[kCount];
    for (int lane = 0; lane < kCount; ++lane)
      points[lane] = surface_.gather(values, four_[lane].vertices);
    return pack([&](int lane, int k) -> const Vec3& { return points[lane][k]; });
  }

  /// As in `closest_edge_edge`.
  Vector between_edges() const {
    const Vector a = corners_[0], b = corners_[2] - corners_[1], r = -corners_[1];
    const Vector normal = cross(a, b);
    const Lanes s = share(dot(cross(b, r), normal), squared_norm(normal));
    const Lanes t = share(dot(r + s * a, b), squared_norm(b));
    return -from_segment(t * b - r, a);
  }

  /// The second point is kept inside the triangle, so the vector is never too short.
  Vector from_triangle() const {
    const Vector p = -corners_[0], e1 = corners_[1] - corners_[0], e2 = corners_[2] - corners_[0];
    const Vector normal = cross(e1, e2);
    const Lanes area = squared_norm(normal), u = share(dot(cross(p, e2), normal), area);
    const Lanes v = least(share(dot(cross(e1, p), normal), area), 1 - u);
    return shorter(shorter(p - u * e1 - v * e2, from_segment(p - e1, e2 - e1)),
                   shorter(from_segment(p, e1), from_segment(p, e2)));
  }

  /// As `detail::separation`, along the axis.
  Lanes separation(const Matrix3<Lanes>& corners) const {
    const Vector s = corners * axis_;
    const Lanes far = most(s[1], s[2]);
    return has_edges_ ? least(0, s[0]) - far : -most(s[0], far);
  }

  const SurfaceView& surface_;
  const ContactPair* four_;
  bool has_edges_;
  Lanes offset_, dhat_;
  Matrix3<Lanes> corners_;
  Vector axis_;
  Lanes length_;
};

}  // namespace agipc::detail
#endif
