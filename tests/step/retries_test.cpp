#include <gmock/gmock.h>

#include "agipc/backend/cpu.hpp"
#include "agipc/step/substeps.hpp"
#include "agipc/step/wedge_recovery.hpp"

namespace agipc {
namespace {

using ::testing::ElementsAre;

NewtonReport report_of(NewtonStatus status, int iterations) {
  NewtonReport report;
  report.status = status;
  report.iterations = iterations;
  return report;
}

TEST(Substeps, DoubleUntilOneAttemptConverges) {
  for (const int enough : {12, 1000}) {
    std::vector<int> calls;
    const auto attempt = [&](int count) {
      calls.push_back(count);
      return report_of(count >= enough ? NewtonStatus::converged : NewtonStatus::stalled, 5);
    };
    const StepOutcome outcome =
        experimental::retry_in_substeps(3, 7, attempt, [&] { calls.push_back(0); });
    EXPECT_THAT(calls, ElementsAre(3, 0, 6, 0, 12));
    EXPECT_EQ(outcome.newton.iterations, 15);
    EXPECT_EQ(outcome.newton.status == NewtonStatus::converged, enough == 12);
  }
}

/// A segment stands half of `dhat` from the rim of a rigid triangle, so it has energy unless edges
/// are relaxed. The first solve is scripted: it moves a vertex, and raises the stiffness.
std::vector<std::string> calls_after(NewtonStatus first, double growth, double pin_travel) {
  const std::vector<Vec3> start{{0, 0, -1}, {0, 0, 1}, {-2, 0, 0}, {5e-4, -1, 0}, {5e-4, 1, 0}};
  std::vector<Vec3> x = start, targets = start;
  targets[4][1] += pin_travel;
  const std::vector<Flag> fixed{1, 1, 1, 0, 1};
  Contact<Cpu> contact(
      Cpu(1), {.mesh = {start, {}, std::vector<Triangle>{{0, 1, 2}}, std::vector<Edge>{{3, 4}}},
               .rigid_bodies = std::vector<int>{0, 0, 0, -1, -1}});
  contact.begin_step(x);
  std::vector<std::string> calls;
  const auto minimize = [&](int done, int last) {
    const bool is_fresh = x == start && contact.stiffness_factors()[3] == 1;
    calls.push_back(std::to_string(done) + "-" + std::to_string(last) + (is_fresh ? " fresh" : "") +
                    (contact.energy(x) == 0 ? " relaxed" : ""));
    x[3][1] -= 0.1;
    contact.stiffness_factors()[3] *= growth;
    return done == 0 ? report_of(first, 40) : report_of(NewtonStatus::converged, 7);
  };
  experimental::WedgeRecovery(Cpu(1), contact).run(x, {fixed, targets}, 100, minimize);
  return calls;
}

TEST(WedgeRecovery, StartsAgainWithRelaxedEdgesAndEndsOnTheTrueEnergy) {
  const auto recovers = ElementsAre("0-40 fresh", "40-80 fresh relaxed", "47-100");
  EXPECT_THAT(calls_after(NewtonStatus::iteration_cap, 64, 0.1), recovers);
  EXPECT_THAT(calls_after(NewtonStatus::stalled, 1, 0.1), recovers);
  EXPECT_THAT(calls_after(NewtonStatus::converged, 256, 0.1), recovers);
}

TEST(WedgeRecovery, LeavesOtherStepsAlone) {
  EXPECT_THAT(calls_after(NewtonStatus::converged, 64, 0.1), ElementsAre("0-40 fresh"));
  EXPECT_THAT(calls_after(NewtonStatus::iteration_cap, 16, 0.1),
              ElementsAre("0-40 fresh", "40-100"));
  EXPECT_THAT(calls_after(NewtonStatus::stalled, 64, 0), ElementsAre("0-100 fresh"));
}

}  // namespace
}  // namespace agipc
