#include "support/batch_cases.hpp"

namespace agipc::testing {
namespace {

TEST(Batch, EachCopyHasTheBitsOfItsSingleRun) {
  for (const int threads : {1, 2}) expect_single_runs({BackendKind::cpu, threads}, 3, 30, 0);
}

TEST(Batch, ACopyThatFailsWaitsForItsResetWhileTheOthersGoOn) { expect_own_failures(kOnCpu, 0); }

TEST(Batch, WrongArgumentsNameTheCopy) {
  using ::testing::HasSubstr;
  using ::testing::ThrowsMessage;
  EXPECT_THROW(Batch(lifter(), 0), InputError);
  Batch batch(lifter(), 3, kOnCpu);
  EXPECT_THAT(
      [&] {
        batch.set_joint_positions(std::vector{2}, std::vector{-0.05, 0.0, 0.0});
      },
      ThrowsMessage<InputError>(HasSubstr("copy 2: ")));
  EXPECT_THROW(batch.set_joint_positions(batch.all(), std::vector{0.0, 0.0, 0.0}), InputError);
  EXPECT_THROW(batch.reset(std::vector{3}), InputError);
  EXPECT_THROW(batch.reset(std::vector{1, 1}), InputError);
  EXPECT_THROW(batch.contact_between(4, 0), InputError);
  EXPECT_THROW(batch.set_materials(std::vector{1}, kLoad, std::vector{Material{.young = -1}}),
               InputError);
  EXPECT_EQ(batch.material(1, kLoad).young, 1e5);
}

}  // namespace
}  // namespace agipc::testing
