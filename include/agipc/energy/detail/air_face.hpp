// The mathematics of the air on one face or segment.
#pragma once

#include "agipc/energy/detail/element_term.hpp"

namespace agipc::detail {

/// A vertex's drag, linearised: the gradient is resistance + slope · (velocity - first_velocity).
struct LinearDrag {
  Vec3 resistance;
  Mat3 slope;
  Vec3 anchor;  ///< where the step would end at `first_velocity`
};

/// With u the velocity through the air, n the normal and q = density · drag / 2, the force on each
/// unit of area is q |u| (u · n) for a sheet, which gives it lift at a small angle. On a hull it is
/// q |u · n| (u · n) / 2, alike before and behind. On a rod it is that of the flow across it.
struct AirFace {
  enum Kind { sheet, hull, rod } kind;
  Triangle corners;  ///< a rod repeats its second
  double diameter;

  /// The skin friction of each side, over `Air::drag`.
  static constexpr double kSkin = 0.01;

  /// Adds one of the three corners' share, for a pressure of |u|².
  AGIPC_HD void add(Span<const Vec3> x, int corner, const Vec3& u, LinearDrag& sum) const {
    const Vec3 edge = x[corners[1]] - x[corners[0]];
    const Vec3 axis = kind == rod ? edge : cross(edge, x[corners[2]] - x[corners[0]]);
    if (!(norm(axis) > 0 && norm(u) > 0) || (kind == rod && corner == 2)) return;
    const double area = kind == rod ? diameter * norm(axis) / 2 : norm(axis) / 6;
    const Mat3 along = outer(axis, axis / squared_norm(axis));
    const Mat3 facing = kind == rod ? Mat3::identity() - along : along;
    const Vec3 w = facing * u;
    const double speed = kind == sheet ? norm(u) : norm(w), share = kind == hull ? 0.5 : 1;
    const double skin = kSkin * (kind == sheet ? 2 : kind == rod ? kPi : 1) * norm(u);
    sum.resistance += area * (share * speed * w + skin * u);
    sum.slope += area * skin * (Mat3::identity() + outer(u, u / squared_norm(u)));
    if (speed > 0) sum.slope += area * share * (speed * facing + outer(w, w / speed));
  }
};

/// A face that tilts along the flow feels another force, and `AirFace` sees that a step late. Where
/// that stiffness exceeds the inertia and the drag of a step, a light body would flap for ever.
/// This spring on the tilt within the step makes up the difference, for the length of body at which
/// it is greatest. It is slack in any steady state, and falls as dt².
struct Vane {
  static constexpr bool kTakesPoints = true;
  using Points = Array<Vec3, 3>;

  AirFace face;
  double density;  ///< of its piece, over the area that the air acts on
  double size;     ///< of its piece
  /// In this step. The tilt is Σ rates[k] x[k].
  Array<double, 3> rates{};
  Vec3 first_tilt{};
  Mat3 stiffness{};

  /// See `AirFace` for u and q. `time` is that of a `BackwardDifference`.
  AGIPC_HD void aim(const Points& x, const Vec3& u, double q, double time) {
    stiffness = {};
    const bool is_rod = face.kind == AirFace::rod;
    const Vec3 a = x[1] - x[0], b = x[2] - x[0], axis = is_rod ? a : cross(a, b);
    if (!(norm(axis) > 0)) return;
    const Mat3 along = outer(axis, axis / squared_norm(axis));
    const Mat3 facing = is_rod ? Mat3::identity() - along : along;
    const Vec3 across = facing * u, stream = u - across;
    const double drag =
        q * (face.kind == AirFace::sheet ? norm(u) : (is_rod ? 2 : 1) * norm(across));
    const double push = drag * norm(stream), hold = (density / time + drag) / time;
    if (!(push > 0)) return;
    // A piece of length L that turns about its edge has push · L / 2 against hold · L² / 3.
    const double length = lesser(size, 0.75 * push / hold);
    const double area = is_rod ? face.diameter * norm(a) : norm(axis) / 2;
    stiffness = area * length * (push / 2 - hold * length / 3) * facing;
    const Vec3 way = stream / (norm(stream) * squared_norm(axis));
    rates[1] = dot(is_rod ? a : cross(b, axis), way);
    rates[2] = is_rod ? 0 : dot(cross(axis, a), way);
    rates[0] = -rates[1] - rates[2];
    first_tilt = tilt(x);
  }

  AGIPC_HD Vec3 tilt(const Points& x) const {
    return rates[1] * (x[1] - x[0]) + rates[2] * (x[2] - x[0]);
  }
  AGIPC_HD double energy(const Points& x) const {
    const Vec3 change = tilt(x) - first_tilt;
    return 0.5 * dot(change, stiffness * change);
  }
  AGIPC_HD void derivatives(const Points& x, HessianKind, Derivatives<3>& out) const {
    const Vec3 pull = stiffness * (tilt(x) - first_tilt);
    for (int k = 0; k < 3; ++k) {
      out.gradient[k] = rates[k] * pull;
      for (int l = k; l < 3; ++l) out.hessian(k, l) = rates[k] * rates[l] * stiffness;
    }
  }
};

}  // namespace agipc::detail
