// The checker finds a seeded fault of each kind.
#include "warp/checker.hpp"

#include <gmock/gmock.h>

#include <set>

#include "agipc/backend/algorithms.hpp"

namespace agipc::testing {
namespace {

using detail::kAllLanes;
using detail::lane_of;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;
using Thread = Block::Thread;

template <class Kernel>
void expect_fault(const char* kind, Kernel kernel) {
  EXPECT_THAT([&] { WarpChecker(1).launch(1, kernel); },
              ThrowsMessage<KernelFault>(HasSubstr(kind)));
}

/// The distinct results of a kernel over eight orders.
template <class Kernel>
std::set<std::vector<int>> outcomes(int blocks, Kernel kernel) {
  std::set<std::vector<int>> results;
  for (unsigned seed = 0; seed < 8; ++seed) {
    const WarpChecker backend(seed);
    Buffer<int, WarpChecker> out(backend, std::vector<int>(detail::kBlockThreads, 0));
    const Span<int> view = out;
    backend.launch(blocks, [=](Thread& thread) { kernel(thread, view); });
    results.insert(out.download());
  }
  return results;
}

TEST(Checker, ShufflesAndBallotsFollowTheGuide) {
  const auto results = outcomes(1, [](Thread& t, Span<int> out) {
    // Odd and even lanes diverge, each with its own mask.
    const std::uint32_t mask = 0x55555555U << lane_of(t) % 2;
    const int votes = detail::count_bits(t.ballot(mask, lane_of(t) < 7));
    out[t.index()] = 1000 * votes + t.shuffle(mask, t.index(), lane_of(t) + 2);
  });
  ASSERT_EQ(results.size(), 1U);
  for (int i = 0; i < detail::kBlockThreads; ++i) {
    EXPECT_EQ((*results.begin())[i], (i % 2 == 0 ? 4000 : 3000) + i / 32 * 32 + (i + 2) % 32);
  }
}

TEST(Checker, FindsADivergentBarrier) {
  expect_fault("divergent barrier", [](Thread& t) {
    if (t.index() < 100) t.sync_block();
  });
}

TEST(Checker, FindsWrongMasks) {
  expect_fault("its own mask", [](Thread& t) { t.ballot(0xffff, true); });
  expect_fault("never makes the same call", [](Thread& t) {
    if (lane_of(t) < 20) t.ballot(kAllLanes, true);
  });
  expect_fault("never makes the same call", [](Thread& t) {
    lane_of(t) < 16 ? t.sync_warp(kAllLanes) : static_cast<void>(t.ballot(kAllLanes, true));
  });
}

TEST(Checker, FindsAReadFromAnInactiveLane) {
  expect_fault("inactive lane", [](Thread& t) {
    if (lane_of(t) < 16) t.shuffle(0xffff, 1, lane_of(t) + 1);
  });
}

TEST(Checker, FindsAnIndexOutOfBounds) {
  EXPECT_THROW(outcomes(1, [](Thread& t, Span<int> out) { out[t.index() + 1] = 0; }),
               std::out_of_range);
}

TEST(Checker, PoisonsFreshMemory) {
  const WarpChecker backend(1);
  const Buffer<double, WarpChecker> fresh(backend, 4);
  EXPECT_TRUE(std::isnan(fresh.download()[3]));
  const auto results =
      outcomes(1, [](Thread& t, Span<int> out) { out[t.index()] = t.shared<int>(); });
  EXPECT_EQ(results.begin()->front(), -1);
}

TEST(Checker, KeepsDeviceMemoryFromTheHost) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const WarpChecker backend(1);
  Buffer<int, WarpChecker> items(backend, 4);
  EXPECT_DEATH(*static_cast<volatile int*>(items.data()) = 1, "");
  const std::vector<int> host(4);
  EXPECT_THROW(items.assign(host), KernelFault);
}

#ifdef __SANITIZE_ADDRESS__
TEST(Checker, ShowsTheSanitizerAPointerThatLeavesItsBuffer) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const WarpChecker backend(1);
  Buffer<int, WarpChecker> items(backend, detail::kBlockThreads);
  int* const first = items.data();
  backend.launch(1, [=](Thread& t) { first[t.index()] = 0; });
  EXPECT_DEATH(backend.launch(1, [=](Thread& t) { first[t.index() + 1] = 0; }), "use-after-poison");
}
#endif

TEST(Checker, FindsAResultThatDependsOnTheOrderOfBlocks) {
  EXPECT_GT(outcomes(4, [](Thread& t, Span<int> out) { out[0] = t.block(); }).size(), 1U);
}

/// The leader election of the paper's Algorithm 2, through a word of shared memory, on groups of
/// three connected nodes.
template <bool WithBarrier>
void elect_as_in_the_paper(Thread& t, Span<int> out) {
  std::uint32_t& elected = t.shared<Array<std::uint32_t, detail::kBlockWarps>>()[t.index() / 32];
  if (lane_of(t) == 0) elected = 0;
  t.sync_warp(kAllLanes);
  const int leader = lane_of(t) / 3 * 3;
  if (leader == lane_of(t)) detail::atomic_or(elected, 1U << leader);
  if (WithBarrier) t.sync_warp(kAllLanes);
  out[t.index()] = detail::count_bits(elected & detail::bits_below(leader));
}

TEST(Checker, FindsTheMissingBarrierOfThePapersAlgorithm2) {
  EXPECT_GT(outcomes(1, elect_as_in_the_paper<false>).size(), 1U);
  const auto mended = outcomes(1, elect_as_in_the_paper<true>);
  ASSERT_EQ(mended.size(), 1U);
  for (int lane = 0; lane < 32; ++lane) EXPECT_EQ((*mended.begin())[lane], lane / 3);
}

}  // namespace
}  // namespace agipc::testing
