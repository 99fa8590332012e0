#include "support/mechanisms.hpp"

namespace agipc::testing {
namespace {

constexpr double kYoung = 1e8, kPoisson = 0.3, kRadius = 0.004;
constexpr double kBending = kYoung * kPi / 4 * kRadius * kRadius * kRadius * kRadius,
                 kTwisting = kBending / (1 + kPoisson);

template <class Curve>
Body wire(int cells, const Curve& curve) {
  Body body{.type = BodyType::rod,
            .mesh = make_string(1, cells),
            .material = {.young = kYoung, .poisson = kPoisson, .radius = kRadius}};
  for (int v = 0; v <= cells; ++v) body.mesh.vertices[v] = curve(1.0 * v / cells);
  return body;
}

TEST(Twist, TorqueGrowsWithTheAngle) {
  Body rod = wire(100, [](double s) { return Vec3{s, 0, 0}; });
  rod.pins = {slab(0, -1, 0.011), slab(0, 0.989, 2)};
  rod.pins[1].motion.keyframes = {{.time = 0.5, .rotate = {2 * kPi, 0, 0}}};
  Simulator s({.gravity = {}, .bodies = {rod}}, kOnCpu);
  advance(s, 60);
  // From the middle of one clamped segment to that of the other.
  const double torque = kTwisting * 2 * kPi / 0.99;
  EXPECT_NEAR(s.pin_reaction(0, 0).torque[0] / torque, 1, 0.002);
  EXPECT_NEAR(s.pin_reaction(0, 1).torque[0] / -torque, 1, 0.002);
  s.set_positions(s.positions());
  advance(s, 1);
  EXPECT_NEAR(s.pin_reaction(0, 0).torque[0] / torque, 1, 0.002);
}

TEST(Twist, ADiscOnAWireSwingsWithItsPeriod) {
  Body rod = wire(50, [](double s) { return Vec3{0, 0.5 * s, 0}; });
  rod.pins = {slab(1, 0.489, 1)};
  Body disc = cube(0.1, {0, -0.11, 0}, 1, BodyType::affine);
  disc.angular_velocity = {0, 1, 0};
  Simulator s({.gravity = {},
               .bodies = {disc, rod},
               .integrator = Integrator::newmark,
               .attachments = {{1, 0, {-1, -1, -1}, {1, 0.011, 1}}}},
              kOnCpu);
  const double start = s.energies(0).kinetic, rate = sqrt(kTwisting / 0.49 / (0.01 / 6));
  for (int step = 0; step < 200; ++step) {
    advance(s, 1);
    EXPECT_NEAR(s.energies(0).kinetic / start, pow(cos(rate * s.time()), 2), 0.02);
  }
}

/// Castigliano's theorem for a wire at the pitch angle α, pulled along its axis.
TEST(Twist, AHelicalSpringHasItsStiffness) {
  const double radius = 0.05, turns = 6, height = 0.15, around = 2 * kPi * radius * turns;
  const double length = hypot(around, height), cosine = around / length, sine = height / length;
  const double compliance =
      length * radius * radius * (cosine * cosine / kTwisting + sine * sine / kBending);
  Body spring = wire(288, [&](double s) {
    return Vec3{radius * cos(2 * kPi * turns * s), height * s, radius * sin(2 * kPi * turns * s)};
  });
  spring.pins = {slab(1, -1, 0.0006), slab(1, height - 0.0006, 1)};
  spring.pins[1].motion.keyframes = {{0.2, {0, 0.01, 0}}};
  Simulator s({.dt = 0.1, .gravity = {}, .bodies = {spring}}, kOnCpu);
  advance(s, 40);
  EXPECT_NEAR(s.pin_reaction(0, 0).force[1] * compliance / 0.01, 1, 0.02);
}

/// A ring of a naturally straight rod stays flat up to a twist of 2π √3 times bending over
/// twisting.
TEST(Twist, ARingBucklesWhereMichellSays) {
  constexpr int kCells = 120, kTurns = 3;
  constexpr double kNudge = 1e-3;
  const auto bulge = [](double share) {
    const auto outwards = [](double cell) {
      return Vec3{cos(2 * kPi * cell / kCells), 0, sin(2 * kPi * cell / kCells)};
    };
    Body ring = wire(kCells, [&](double s) { return 0.1 * outwards(s * kCells); });
    ring.mesh.vertices.pop_back();
    ring.mesh.segments.back()[1] = 0;
    ring.material.straight = true;
    ring.material.twisting = share * sqrt(3) / kTurns * (1 + kPoisson);
    Simulator s({.gravity = {}, .bodies = {ring}}, kOnCpu);
    SimulatorState state = s.save();
    std::vector<Vec3>& x = state.positions;
    for (int e = 0; e < kCells; ++e) {
      const Vec3 edge = x[(e + 1) % kCells] - x[e], middle = x[e] + edge / 2;
      Vec3& director = x.at(kCells + e);
      director = middle + detail::rotation(2 * kPi * kTurns * e / kCells / norm(edge) * edge) *
                              (director - middle);
    }
    for (Vec3& point : x) point[1] += kNudge * sin(2 * atan2(point[2], point[0]));
    s.restore(state);
    while (s.steps_done() < 100 && bounds(s).high[1] < 10 * kNudge) advance(s, 1);
    return bounds(s).high[1] / kNudge;
  };
  EXPECT_LT(bulge(0.98), 0.5);
  EXPECT_GT(bulge(1.02), 10);
}

}  // namespace
}  // namespace agipc::testing
