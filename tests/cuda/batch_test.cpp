// Copies that share one system on the emulated device.
#include "emulator/counts.hpp"
#include "support/batch_cases.hpp"

namespace agipc::testing {
namespace {

constexpr SimulatorOptions kShared{BackendKind::cuda};

TEST(SharedBatch, AgreesWithSingleRunsOnTheCpu) { expect_single_runs(kShared, 2, 16, 5e-5); }

TEST(SharedBatch, ACopyFailsAndIsResetAlone) { expect_own_failures(kShared, 1e-5); }

/// From open jaws until the load is off the floor. Each copy touches it at its own moment.
TEST(SharedBatch, SixteenCopiesTakeAtMostTwiceTheLaunchesOfOne) {
  const auto launches = [](int count) {
    Batch batch(lifter(1), count, kShared);
    std::vector<double> joints;
    for (int copy = 0; copy < count; ++copy) joints.insert(joints.end(), {0, 1e-4 * copy, 0});
    batch.set_joint_positions(batch.all(), joints);
    emulator::counts() = {};
    for (int step = 0; step < 16; ++step) batch.step();
    const long long spent = emulator::counts().launches;
    for (const BodyContact& grip : batch.contact_between(kLoad, kLeftJaw))
      EXPECT_GT(grip.normal[0], 1);
    return spent;
  };
  const long long one = launches(1), sixteen = launches(16);
  RecordProperty("launches", std::to_string(one) + " and " + std::to_string(sixteen));
  EXPECT_LE(sixteen, 2 * one);
}

}  // namespace
}  // namespace agipc::testing
