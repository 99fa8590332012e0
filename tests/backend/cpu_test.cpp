#include "agipc/backend/cpu.hpp"

#include "support/dense.hpp"

namespace agipc::testing {
namespace {

TEST(Cpu, SortsLikeAStableSort) {
  for (const int n : {0, 1, 2, 1000, 70001}) {
    for (const int bits : {1, 13, 40, 64}) {
      Random random(n);
      std::vector<Key> keys(n);
      std::vector<int> values(n), expected(n);
      for (Key& key : keys) key = random.bits() >> (64 - bits);
      std::iota(values.begin(), values.end(), 0);
      expected = values;
      std::stable_sort(expected.begin(), expected.end(),
                       [&](int a, int b) { return keys[a] < keys[b]; });
      Cpu(4).sort_by_key(keys, values, bits);
      ASSERT_EQ(values, expected);
      ASSERT_TRUE(std::is_sorted(keys.begin(), keys.end()));
    }
  }
}

TEST(Cpu, SumsHaveTheSameBitsOnAnyThreadCount) {
  const auto term = [](int i) { return sin(i) * exp(i % 30); };
  for (const Work work : {Work::light, Work::heavy}) {
    for (const int threads : {2, 3, 4}) {
      EXPECT_EQ(detail::sum(Cpu(threads), 50001, term, work),
                detail::sum(Cpu(1), 50001, term, work));
    }
  }
}

TEST(Buffer, AppendKeepsItsContents) {
  Buffer<int, Cpu> buffer(Cpu(), std::vector<int>{1, 2, 3});
  detail::fill(Cpu(), buffer.append(1000), 7);
  EXPECT_EQ(Cpu().exclusive_scan(buffer), 7006);
  EXPECT_EQ(buffer.view()[4], 13);
  EXPECT_THROW(buffer.append(1LL << 31), BackendError);
}

}  // namespace
}  // namespace agipc::testing
