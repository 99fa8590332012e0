// Small helpers for tests of whole simulations.
#pragma once

#include <gmock/gmock.h>

#include "agipc/sim/shapes.hpp"
#include "agipc/sim/simulator.hpp"
#include "support/errors.hpp"

namespace agipc::testing {

inline constexpr double kG = 9.81, kPi = detail::kPi;
inline constexpr SimulatorOptions kOnCpu{BackendKind::cpu};

inline Scene scene_on_ground() { return {.planes = {Plane{}}}; }

/// A cube whose bottom face is centred on `base`.
inline Body cube(double side, const Vec3& base, int cells = 2, BodyType type = BodyType::solid) {
  return {.type = type,
          .mesh = make_box(side * Vec3{1, 1, 1}, {cells, cells, cells})
                      .translate(base + Vec3{0, side / 2, 0})};
}

/// A pin on everything between two values of one coordinate.
inline Pin slab(int axis, double low, double high) {
  Pin pin{{-1e9, -1e9, -1e9}, {1e9, 1e9, 1e9}};
  pin.low[axis] = low;
  pin.high[axis] = high;
  return pin;
}

/// The same scene with a multiple of its default tolerance given. The step's own error then never
/// loosens it, so two ways of solving a step agree to it.
inline Scene with_fixed_tolerance(Scene scene, double factor = 1) {
  const double usual = Simulator(scene, kOnCpu).scene().solver.newton_tolerance.value();
  scene.solver.newton_tolerance = factor * usual;
  scene.filled.newton_tolerance.reset();
  return scene;
}

/// Steps, and returns the last report. No step may need a retry or close a gap.
inline StepReport advance(Simulator& simulator, int steps) {
  StepReport report;
  for (int i = 0; i < steps; ++i) {
    report = simulator.step();
    EXPECT_EQ(report.substeps, 1) << "step " << report.step;
    EXPECT_GT(report.least_distance, 0);
  }
  return report;
}

/// The mass-weighted mean over a body.
inline Vec3 mean(const Simulator& simulator, const std::vector<Vec3>& values, int body = 0) {
  const VertexRange range = simulator.vertices_of(body);
  Vec3 sum{};
  double mass = 0;
  for (int v = range.first; v < range.first + range.count; ++v) {
    sum += simulator.masses()[v] * values[v];
    mass += simulator.masses()[v];
  }
  return sum / mass;
}

inline Vec3 center(const Simulator& s, int body = 0) { return mean(s, s.positions(), body); }
inline Vec3 velocity(const Simulator& s, int body = 0) { return mean(s, s.velocities(), body); }

inline detail::Bounds bounds(const Simulator& simulator, int body = 0) {
  const VertexRange range = simulator.vertices_of(body);
  const std::vector<Vec3> x = simulator.positions();
  detail::Bounds box = detail::Bounds::none();
  for (int v = 0; v < range.count; ++v) box = box + detail::Bounds::of(x[range.first + v]);
  return box;
}

/// Over the first `count` vertices, by default all. Lists that are empty, differ in length or hold
/// a number that is not finite fail the test, and give NaN, which passes no comparison.
inline double largest_distance(const std::vector<Vec3>& a, const std::vector<Vec3>& b,
                               std::optional<std::size_t> count = {}) {
  const std::size_t n = count.value_or(std::max(a.size(), b.size()));
  bool is_sound = n > 0 && a.size() >= n && b.size() >= n;
  double largest = 0;
  for (std::size_t v = 0; v < n && is_sound; ++v) {
    is_sound = detail::is_finite(norm(a[v] - b[v]));
    largest = std::max(largest, norm(a[v] - b[v]));
  }
  EXPECT_TRUE(is_sound) << "cannot compare lists of " << a.size() << " and " << b.size();
  return is_sound ? largest : std::nan("");
}

/// `set_positions` refuses intersections and inversions.
inline void expect_feasible(Simulator& simulator) {
  EXPECT_NO_THROW(simulator.set_positions(simulator.positions()));
}

}  // namespace agipc::testing
