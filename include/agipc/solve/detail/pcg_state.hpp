// The part of PCG that runs on the back end.
#pragma once

#include "agipc/solve/detail/pending_residual.hpp"
#include "agipc/solve/pcg_options.hpp"
#include "agipc/sparse/multiply.hpp"

namespace agipc::detail {

struct ResidualSums {
  double rr, rz;
  double largest_z, largest_x;  ///< squared lengths

  AGIPC_HD ResidualSums operator+(const ResidualSums& s) const {
    return {rr + s.rr, rz + s.rz, greater(largest_z, s.largest_z), greater(largest_x, s.largest_x)};
  }
};

/// The scalars of the iteration, which stay on the back end. Once `running` is false the kernels
/// change nothing, so it does not matter how much later the host looks.
struct PcgState {
  PcgOptions options;
  double bb = 0, rr = 0, rz = 0, alpha = 0, beta = 0;
  double energy = 0, gain = 0, earlier_gain = 0;
  int iterations = -1;
  bool running = true;
  SolveStatus status = SolveStatus::converged;

  AGIPC_HD void stop(SolveStatus why) {
    running = false;
    status = why;
  }

  AGIPC_HD bool is_small() const { return rr <= square(options.tolerance) * bb; }

  AGIPC_HD void take_curvature(double pap) {
    if (!running) return;
    if (pap > 0 && is_finite(pap)) {
      alpha = rz / pap;
      earlier_gain = gain;
      gain = alpha * rz;
      energy += gain;
    } else {
      stop(SolveStatus::breakdown);
    }
  }

  AGIPC_HD void take_residual(double new_rr) {
    if (!running) return;
    rr = new_rr;
    ++iterations;
    if (!is_finite(rr)) {
      stop(SolveStatus::breakdown);
    } else if (rr == 0 || (is_small() && options.settle_tolerance == 0)) {
      stop(SolveStatus::converged);
    } else if (iterations >= options.max_iterations) {
      stop(is_small() ? SolveStatus::converged : SolveStatus::iteration_cap);
    }
  }

  AGIPC_HD void take_preconditioned(const ResidualSums& sums) {
    if (!running) return;
    if (!(sums.rz > 0) || !is_finite(sums.rz)) return stop(SolveStatus::breakdown);
    beta = iterations == 0 ? 0 : sums.rz / rz;
    rz = sums.rz;

    // Stopping sooner saves less than a worse direction costs.
    constexpr int kLeastRough = 10;
    const bool is_rough = iterations >= kLeastRough && sums.largest_x > square(options.rough_above);
    const double settled = options.settle_tolerance * (is_rough ? options.roughness : 1);
    const bool slow =
        iterations >= 2 && iterations * 0.5 * (gain + earlier_gain) < settled * energy;
    if ((slow || is_small()) && sums.largest_z < settled * sums.largest_x) {
      stop(SolveStatus::converged);
    }
  }
};

struct AlreadyApplied {
  Span<const Vec3> z;
  AGIPC_HD Vec3 operator()(int row, const Vec3&) const { return z[row]; }
};

struct PcgVectors {
  Span<Vec3> x, r, z, p, q;
  PcgState* state;

  /// Steps row i along p, unless this is the start, and returns its residual.
  AGIPC_HD Vec3 advance(int i) const {
    if (state->iterations < 0 || !state->running) return r[i];
    x[i] += state->alpha * p[i];
    return r[i] -= state->alpha * q[i];
  }

  /// What `advance` is about to make it. At the start α is zero, and so is q.
  PendingResidual next_residual() const { return {r, q, &state->alpha, {&state->running}}; }

  AGIPC_HD ResidualSums sums(int i, const Vec3& ri, const Vec3& zi) const {
    return {dot(ri, ri), dot(ri, zi), dot(zi, zi), dot(x[i], x[i])};
  }
};

template <class Map>
struct WhileRunning {
  const PcgState* state;
  Map map;

  AGIPC_DEVICE bool skips() const { return !state->running; }
  AGIPC_DEVICE auto operator()(int row) const { return map(row); }
};

/// p = z + β p, and q = A p as A z + β q (Chronopoulos and Gear 1989). No entry then needs
/// another's new p, so both and the sum of p · q are one launch.
template <class View>
struct UpdateDirection {
  static constexpr bool kTakesThread = true;

  View a;
  PcgVectors v;

  AGIPC_DEVICE bool skips() const { return !v.state->running; }

  template <class Thread>
  AGIPC_DEVICE double operator()(Thread& thread, int entry) const {
    const double az = product_entry(thread, a, v.z, entry), beta = v.state->beta;
    const int row = entry / 3, c = entry % 3;
    if (row >= a.rows()) return 0;
    const double p = v.z[row][c] + beta * v.p[row][c], q = az + beta * v.q[row][c];
    v.p[row][c] = p;
    v.q[row][c] = q;
    return p * q;
  }
};

struct TakeCurvature {
  PcgState* state;
  AGIPC_HD void operator()(double pap) const { state->take_curvature(pap); }
};

}  // namespace agipc::detail
