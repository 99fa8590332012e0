#include "agipc/backend/cpu.hpp"
#include "agipc/contact/detail/pair_tests.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

TEST(PairLanes, GiveTheAnswersOfSinglePairsAndDecideMostAlone) {
  constexpr int kPairs = 20002;
  Random random(5);
  std::vector<Vec3> x, direction;
  std::vector<ContactPair> pairs;
  for (int i = 0; i < kPairs; ++i) {
    const int v = 4 * i;
    for (int k = 0; k < 4; ++k) {
      x.push_back(random.vector());
      direction.push_back((i % 2 == 0 ? 0.02 : 0.5) * random.vector());
    }
    const bool has_edges = i > kPairs / 2;
    if (i % 5 == 1) x[v + 3] = x[v + 2] + random.real() * (x[v + 1] - x[has_edges ? v : v + 2]);
    const int last = !has_edges && i % 5 == 2 ? v + 2 : v + 3;
    ContactPair pair{{v, v + 1, v + 2, last},
                     has_edges ? PairKind::edge_edge : PairKind::point_triangle,
                     -1,
                     i % 3 == 0 ? 0.01 : 0,
                     0.3};
    // Some are at the very edge of their reach.
    const double gap = detail::SurfaceView{}.gap(pair, x);
    if (i % 11 == 0 && gap > 0) pair.dhat = gap * (1 + 1e-15 * random.real());
    pairs.push_back(pair);
  }
  const Cpu cpu;
  const detail::SurfaceView surface{};
  Buffer<int, Cpu> ranks(cpu);
  const Span<const int> rank = detail::rank_near_pairs(cpu, surface, pairs, x, ranks);
  std::vector<double> steps(kPairs);
  detail::least_pair_step(cpu, surface, pairs, x, direction, 0.8, steps);
  int decided = 0, free = 0;
  for (int i = 0; i < kPairs; ++i) {
    ASSERT_EQ(rank[i + 1] > rank[i], surface.is_within_reach(pairs[i], x)) << i;
    ASSERT_NEAR(steps[i], detail::step_of_pair(surface, pairs[i], x, direction, 0.8), 1e-6) << i;
    if (!detail::PairLanes::suits(pairs, i)) continue;
    const detail::PairLanes four(surface, &pairs[i], x);
    decided += four.within_reach()[0] > 0 || four.beyond_reach()[0] > 0 ? 1 : 0;
    free += four.is_free(direction, 0.8)[0] > 0 ? 1 : 0;
  }
  EXPECT_GT(decided, 0.85 * kPairs);
  EXPECT_GT(free, 0.6 * kPairs);
}

}  // namespace
}  // namespace agipc::testing
