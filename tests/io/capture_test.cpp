#include "agipc/io/output.hpp"
#include "command/background_writes.hpp"
#include "support/folder.hpp"
#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

TEST(Capture, WritesTheStateOfItsOwnTimeWhileTheSimulatorStepsOn) {
  const Folder folder;
  Simulator s({.bodies = {cube(0.1, {})}}, kOnCpu);
  advance(s, 2);
  const FrameWriter writer(s);
  writer.write(folder / "now.vtu");
  write_checkpoint(folder / "now.bin", s);
  std::promise<void> has_stepped;
  command::BackgroundWrites writes;
  writes.add([stepped = has_stepped.get_future().share()] { stepped.wait(); });
  writes.add(writer.capture(folder / "later.vtu"));
  writes.add(capture_checkpoint(folder / "later.bin", s));
  advance(s, 2);
  EXPECT_FALSE(std::filesystem::exists(folder / "later.vtu"));
  has_stepped.set_value();
  writes.wait();
  EXPECT_EQ(contents(folder / "later.vtu"), contents(folder / "now.vtu"));
  EXPECT_EQ(contents(folder / "later.bin"), contents(folder / "now.bin"));
}

TEST(Capture, NoCheckpointFollowsAFrameThatFailed) {
  const Folder folder;
  const Simulator s({.bodies = {cube(0.1, {})}}, kOnCpu);
  const FrameWriter writer(s);
  command::BackgroundWrites writes;
  writes.add(writer.capture(folder / "missing/frame.vtu"));
  writes.add(capture_checkpoint(folder / "checkpoint.bin", s));
  EXPECT_THROW(writes.wait(), OutputError);
  EXPECT_FALSE(std::filesystem::exists(folder / "checkpoint.bin"));
}

}  // namespace
}  // namespace agipc::testing
