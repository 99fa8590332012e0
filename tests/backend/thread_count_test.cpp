#include "agipc/backend/detail/thread_count.hpp"

#include <gtest/gtest.h>

#include <fstream>

#include "support/folder.hpp"

namespace agipc::testing {
namespace {

int cores_given(const std::vector<std::pair<std::string, std::string>>& files) {
  const Folder root;
  for (const auto& [name, text] : files) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  }
  return detail::cgroup_cores((root / "").string());
}

TEST(ThreadCount, FollowsTheTightestQuotaOfAGroupAndItsParents) {
  EXPECT_EQ(cores_given({{"proc/self/cgroup", "0::/a/b\n"},
                         {"sys/fs/cgroup/cpu.max", "800000 100000\n"},
                         {"sys/fs/cgroup/a/cpu.max", "250000 100000\n"},
                         {"sys/fs/cgroup/a/b/cpu.max", "max 100000\n"}}),
            3);
}

TEST(ThreadCount, ReadsVersion1InAContainer) {
  EXPECT_EQ(cores_given({{"proc/self/cgroup", "5:cpuset:/x\n4:cpu,cpuacct:/docker/1\n"},
                         {"sys/fs/cgroup/cpu/cpu.cfs_quota_us", "50000\n"},
                         {"sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n"}}),
            1);
}

TEST(ThreadCount, HasNoLimitWithoutAQuota) {
  EXPECT_EQ(cores_given({}), std::numeric_limits<int>::max());
  EXPECT_EQ(cores_given({{"proc/self/cgroup", "damaged\n1:cpu:/\n"},
                         {"sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n"},
                         {"sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n"}}),
            std::numeric_limits<int>::max());
}

}  // namespace
}  // namespace agipc::testing
