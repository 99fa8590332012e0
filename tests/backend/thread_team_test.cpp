#include <sys/wait.h>
#include <unistd.h>

#include "agipc/backend/detail/tasks.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

/// Loops of changing lengths and thread counts, so that late helpers meet the next loop.
bool visits_each_index_once(int rounds) {
  std::vector<int> visits;
  for (int round = 0; round < rounds; ++round) {
    visits.assign(2 + round * 37 % 300, 0);
    int* count = visits.data();
    Cpu(2 + round % 5)
        .for_each(
            static_cast<int>(visits.size()), [=](int i) { ++count[i]; }, Work::heavy);
    if (std::count(visits.begin(), visits.end(), 1) != std::ssize(visits)) return false;
  }
  return true;
}

TEST(ThreadTeam, RunsEachPieceOnceForSeveralCallers) {
  bool other = false;
  std::thread caller([&] { other = visits_each_index_once(3000); });
  EXPECT_TRUE(visits_each_index_once(3000));
  caller.join();
  EXPECT_TRUE(other);
}

/// A barrier would need both threads to do their own half.
TEST(ThreadTeam, TakesOverTheShareOfAThreadThatIsHeldUp) {
  std::atomic<int> done = 0;
  const auto wait_for_the_rest = [&](int i) {
    for (int tries = 0; i == 0 && done < 19 && tries < 1 << 30; ++tries) std::this_thread::yield();
    if (i == 0) {
      EXPECT_EQ(done, 19);
    }
    ++done;
  };
  Cpu(2).for_each(20, wait_for_the_rest, Work::heavy);
}

TEST(ThreadTeam, WorksInsideItsOwnLoopsAndOpenMPs) {
  std::atomic<int> passed = 0;
  Cpu(3).for_each(
      6, [&](int) { passed += visits_each_index_once(20) ? 1 : 0; }, Work::heavy);
#pragma omp parallel for num_threads(3)
  for (int k = 0; k < 6; ++k) passed += visits_each_index_once(20) ? 1 : 0;
  EXPECT_EQ(passed, 12);
}

/// The child has none of the helpers.
TEST(ThreadTeam, WorksAfterAFork) {
  ASSERT_TRUE(visits_each_index_once(10));
  const pid_t child = fork();
  if (child == 0) _exit(visits_each_index_once(10) ? 0 : 1);
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
}

TEST(Tasks, PassOnTheFirstError) {
  const auto fail = [](int k) { detail::require(k % 10 != 7, "task " + std::to_string(k) + "."); };
  EXPECT_REFUSED(detail::share_tasks(Cpu(4), 100, fail), "task 7.");
}

}  // namespace
}  // namespace agipc::testing
