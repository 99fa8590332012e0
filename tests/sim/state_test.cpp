#include <gtest/gtest-spi.h>

#include "agipc/io/output.hpp"
#include "support/folder.hpp"
#include "support/ratchet.hpp"
#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

Simulator with_ratchet(const Scene& scene = {.bodies = {cube(0.1, {})}}) {
  Simulator s(scene, kOnCpu);
  s.add_term(Ratchet(Cpu(), 0, {0.1, 0.2, 0}));
  return s;
}

double substeps_of(const Simulator& s) { return s.save().arrays.at("terms.0.substeps").at(0); }

TEST(UsersState, GoesThroughACheckpoint) {
  const Folder folder;
  Simulator s = with_ratchet(), resumed = with_ratchet(), bare(s.scene(), kOnCpu);
  advance(s, 3);
  write_checkpoint(folder / "c.bin", s);
  read_checkpoint(folder / "c.bin", resumed);
  EXPECT_EQ(substeps_of(resumed), 3);
  for (Simulator* one : {&s, &resumed}) advance(*one, 3);
  EXPECT_EQ(resumed.positions(), s.positions());
  EXPECT_REFUSED(read_checkpoint(folder / "c.bin", bare), "\"terms.0.anchor\"] belongs to nothing");
}

TEST(UsersState, ForgetsTheAttemptsThatFailed) {
  Scene scene{.dt = 0.1, .solver = {.max_newton_iterations = 4}, .bodies = {cube(1, {})}};
  scene.bodies[0].angular_velocity = {0, 20, 0};
  Simulator s = with_ratchet(with_fixed_tolerance(scene));
  const StepReport report = s.step();
  EXPECT_GT(report.substeps, 2);
  EXPECT_EQ(substeps_of(s), report.substeps);
}

TEST(UsersState, OutlastsARebuildAndReturnsToItsStartWithAnEarlierState) {
  Simulator s({.bodies = {cube(0.1, {})}}, kOnCpu);
  const SimulatorState earlier = s.save();
  const Ratchet<Cpu>& term = s.add_term(Ratchet(Cpu(), 0, {0.1, 0.2, 0}));
  advance(s, 2);
  s.set_material(0, {.young = 2e6});
  advance(s, 1);
  EXPECT_EQ(substeps_of(s), 3);
  s.restore(earlier);
  EXPECT_EQ(term.substeps, 0);
  EXPECT_EQ(term.anchor.download()[0], (Vec3{0.1, 0.2, 0}));
}

TEST(UsersState, AnImpossibleOneChangesNothing) {
  Simulator s = with_ratchet();
  const SimulatorState start = s.save();
  advance(s, 2);
  const std::vector<Vec3> x = s.positions();
  const auto restore_with = [&](const char* name, std::vector<double> numbers) {
    SimulatorState state = start;
    state.arrays[name] = std::move(numbers);
    s.restore(state);
  };
  EXPECT_REFUSED(restore_with("terms.0.substeps", {-1}), "\"terms.0.substeps\"] is impossible");
  EXPECT_REFUSED(restore_with("terms.0.anchor", {0, 0, std::nan("")}), "is impossible");
  EXPECT_REFUSED(restore_with("terms.0.anchor", {0, 0}), "\"terms.0.anchor\"] has 0 entries");
  EXPECT_REFUSED(restore_with("terms.0.anchor", {0, 0, 0, 0}), "ends inside an item");
  for (const auto member : {&SimulatorState::positions, &SimulatorState::velocities}) {
    SimulatorState state = start;
    (state.*member).clear();
    EXPECT_REFUSED(s.restore(state), "has 0 entries, expected 27");
  }
  SimulatorState state = start;
  state.stiffness_factors.clear();
  EXPECT_REFUSED(s.restore(state), "state.stiffness_factors");
  EXPECT_EQ(s.positions(), x);
  EXPECT_EQ(substeps_of(s), 2);
}

TEST(State, OfABuildThatChoseOtherControlPointsGoesOnAlike) {
  Scene scene{.bodies = {cube(0.1, {}, 1, BodyType::affine)}, .integrator = Integrator::bdf2};
  scene.bodies[0].angular_velocity = {1, 2, 3};
  Simulator s(scene, kOnCpu), other(scene, kOnCpu);
  advance(s, 5);
  SimulatorState state = s.save();
  for (std::vector<Vec3>* lists : {&state.positions, &state.velocities, &state.history}) {
    for (int first = 8; first < std::ssize(*lists); first += 12)
      std::rotate(lists->begin() + first, lists->begin() + first + 1, lists->begin() + first + 3);
  }
  other.restore(state);
  for (Simulator* one : {&s, &other}) advance(*one, 5);
  EXPECT_LT(largest_distance(s.positions(), other.positions()), 1e-8);
}

TEST(Defaults, AreKnownByNotBeingGiven) {
  // The small cube's own default is a quarter of the scene's.
  Scene scene = scene_on_ground();
  scene.bodies = {cube(0.02, {0, 0.002, 0}, 1), cube(0.8, {0.5, 0.01, 0}, 1)};
  const auto resting_gap = [](const Scene& given) {
    Simulator s(given, kOnCpu);
    advance(s, 30);
    return bounds(s).low[1];
  };
  const Scene filled = Simulator(scene, kOnCpu).scene();
  const double by_default = resting_gap(scene);
  EXPECT_EQ(resting_gap(filled), by_default);
  scene.contact.dhat = filled.contact.dhat;
  EXPECT_GT(resting_gap(scene), 2 * by_default);
}

TEST(LargestDistance, FailsOnListsThatCannotBeCompared) {
  const std::vector<Vec3> one(1), two(2), broken{{std::nan(""), 0, 0}, {}};
  EXPECT_NONFATAL_FAILURE(largest_distance({}, {}), "cannot compare");
  EXPECT_NONFATAL_FAILURE(largest_distance(one, two), "cannot compare");
  EXPECT_NONFATAL_FAILURE(largest_distance(broken, two), "cannot compare");
  EXPECT_EQ(largest_distance({{3, 4, 0}}, two, 1), 5);
}

}  // namespace
}  // namespace agipc::testing
