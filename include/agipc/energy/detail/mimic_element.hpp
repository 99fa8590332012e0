// The spring that keeps one joint's position at a multiple of another's.
#pragma once

#include "agipc/energy/detail/joint_element.hpp"

namespace agipc::detail {

/// Its cell has the corners of up to four bodies, each once, since the two joints may share some.
struct MimicElement {
  static constexpr bool kTakesPoints = true;
  static constexpr int kCorners = 16;

  using Points = Array<Vec3, kCorners>;

  Array<JointElement, 2> joints;  ///< the one that follows, and the one that leads
  /// Where each of their four bodies starts in the cell, or -1 for the world.
  Cell<4> starts;
  double ratio;

  /// From the joints' cells.
  static std::pair<Cell<kCorners>, MimicElement> of(const Array<Cell<8>, 2>& cells,
                                                    const Array<JointElement, 2>& joints,
                                                    double ratio) {
    Cell<kCorners> cell{};
    std::fill(cell.begin(), cell.end(), -1);
    MimicElement mimic{joints, {-1, -1, -1, -1}, ratio};
    for (int body = 0; body < 4; ++body) {
      const int* corners = &cells[body / 2][body % 2 * 4];
      if (corners[0] < 0) continue;
      int& start = mimic.starts[body] = 0;
      while (cell[start] >= 0 && cell[start] != corners[0]) start += 4;
      std::copy_n(corners, 4, &cell[start]);
    }
    return {cell, mimic};
  }

  AGIPC_HD double& raise() const { return joints[0].springs->mimic_raise; }
  AGIPC_HD double stiffness() const {
    return joints[0].base_stiffness * square(joints[0].metres_per_unit()) * (1 + raise());
  }

  AGIPC_HD JointElement::Frames frames(const Points& x, int joint) const {
    JointElement::Points own{};
    for (int k = 0; k < 8; ++k) {
      const int start = starts[2 * joint + k / 4];
      if (start >= 0) own[k] = x[start + k % 4];
    }
    return joints[joint].frames(own);
  }

  AGIPC_HD double miss(const Points& x) const {
    return joints[0].coordinate(frames(x, 0)) - ratio * joints[1].coordinate(frames(x, 1));
  }
  /// In multiples of the tolerance.
  AGIPC_HD double error(const Points& x) const {
    return fabs(miss(x)) * joints[0].metres_per_unit() / joints[0].tolerance;
  }

  AGIPC_HD double energy(const Points& x) const { return 0.5 * stiffness() * square(miss(x)); }

  /// The Hessian is Gauss-Newton's.
  AGIPC_HD void derivatives(const Points& x, HessianKind, Derivatives<kCorners>& out) const {
    Points slope{};
    for (int j = 0; j < 2; ++j) {
      const JointElement::Points own =
          joints[j].by_corners(joints[j].coordinate_slope(frames(x, j)));
      for (int k = 0; k < 8; ++k) {
        const int start = starts[2 * j + k / 4];
        if (start >= 0) slope[start + k % 4] += (j == 0 ? 1 : -ratio) * own[k];
      }
    }
    const double k = stiffness(), force = k * miss(x);
    AGIPC_NO_UNROLL
    for (int a = 0; a < kCorners; ++a) {
      out.gradient[a] = force * slope[a];
      AGIPC_NO_UNROLL
      for (int b = a; b < kCorners; ++b) out.hessian(a, b) = outer(k * slope[a], slope[b]);
    }
  }

  AGIPC_HD void begin_step(const Points& x) const {
    raise() = Stiffening::between_steps(1 + raise(), error(x)) - 1;
  }
  AGIPC_HD bool tighten(const Points& x) const {
    double factor = 1 + raise();
    const bool gives = Stiffening::tighten(factor, error(x));
    raise() = factor - 1;
    return gives;
  }
};

}  // namespace agipc::detail
