// The CUDA back end's kernel bodies against their CPU twins.
#include <gtest/gtest.h>

#include "agipc/sim/shapes.hpp"
#include "selftest/kernel_cases.hpp"
#include "sim/scene/prepare.hpp"
#include "warp/engine.hpp"

namespace agipc::testing {
namespace {

/// Each run of a case takes the next random order, and `check` runs it twice. Fibers are slow, so
/// most large cases are left to the emulated device.
void expect_agreement(const std::string& prefix, bool large_too = false) {
  const WarpChecker backend(7);
  const auto checked = selftest::all_cases(backend, [&](const Scene& s, const detail::Model& m) {
    return make_checked_engine(backend, s, m);
  });
  const auto reference = selftest::cpu_cases();
  int compared = 0;
  for (std::size_t i = 0; i < checked.size(); ++i) {
    if (!checked[i].name.starts_with(prefix) || (checked[i].is_large && !large_too)) continue;
    EXPECT_EQ(selftest::check(checked[i], reference[i]), "") << checked[i].name;
    ++compared;
  }
  EXPECT_GT(compared, 0);
}

TEST(Warp, Primitives) { expect_agreement("primitives", true); }
TEST(Warp, SegmentedSum) { expect_agreement("segmented sum"); }
TEST(Warp, Product) { expect_agreement("product"); }
TEST(Warp, Aggregation) { expect_agreement("aggregation"); }
TEST(Warp, Galerkin) { expect_agreement("galerkin"); }
TEST(Warp, Jacobi) { expect_agreement("jacobi"); }
TEST(Warp, Mas) { expect_agreement("mas"); }
TEST(Warp, Multilevel) { expect_agreement("multilevel"); }
TEST(Warp, RigidMultilevel) { expect_agreement("rigid multilevel", true); }
TEST(Warp, DirectSolve) { expect_agreement("direct solve"); }
TEST(Warp, CoarseSolve) { expect_agreement("coarse solve"); }
TEST(Warp, Elasticity) { expect_agreement("elasticity"); }
TEST(Warp, QuietHessians) { expect_agreement("quiet hessians", true); }
TEST(Warp, Contact) { expect_agreement("contact"); }
TEST(Warp, StepsOfFull) { expect_agreement("steps of full"); }
TEST(Warp, StepsOfPublished) { expect_agreement("steps of published"); }
TEST(Warp, StepsOfAdaptive) { expect_agreement("steps of adaptive"); }
TEST(Warp, StepsWithLocalIterations) { expect_agreement("steps with local"); }

TEST(Warp, TheCycleSolvesAFactoredLevelExactly) {
  using B = WarpChecker;
  const B backend(3);
  selftest::System<B> s(backend, 700);
  detail::Hierarchy<B> hierarchy(backend);
  hierarchy.build(s.matrix, {s.points, {}, true}, {{.rigid = true}, 4, 3, 0.02, 12, true, true});
  EXPECT_TRUE(hierarchy.is_factored(0));
  detail::warp_cycle(backend, hierarchy, {s.x}, 0.5);
  auto& level = hierarchy[0];
  multiply(level.galerkin.matrix(), level.z, level.residual);
  const std::vector<Vec3> r = level.r.download(), image = level.residual.download();
  ASSERT_GT(r.size(), 64);
  for (std::size_t i = 0; i < r.size(); ++i) EXPECT_LT(norm(image[i] - r[i]), 1e-6) << i;
}

/// A count, and the longest chain of additions that led to it.
struct Chain {
  double count, length;
  Chain operator+(const Chain& c) const {
    return {count + c.count, std::max(length, c.length) + 1};
  }
};

struct ChainSource {
  using Value = Chain;
  static constexpr int kMaxParts = 1;

  Span<Chain> sums;

  static int parts(int) { return 1; }
  static Chain value(int, int) { return {1, 0}; }
  void store(int run, int, const Chain& sum) const { sums[run] = sum; }
};

/// The last run has all the blocks of a ball of 59,000 vertices.
TEST(Warp, NoThreadOfASegmentedSumAddsMoreThan256Items) {
  const std::vector<int> lengths{5, 1019, 1056, 1057, 1, 4100, 1030, 440000};
  std::vector<Key> keys;
  for (std::size_t run = 0; run < lengths.size(); ++run) keys.insert(keys.end(), lengths[run], run);
  const WarpChecker backend(1);
  detail::SegmentedSum<WarpChecker> sums(backend);
  Buffer<Chain, WarpChecker> chains(
      backend, sums.find_runs(Buffer<Key, WarpChecker>(backend, keys), 99).count());
  sums.sum(ChainSource{chains});
  const std::vector<Chain> found = chains.download();
  ASSERT_EQ(found.size(), lengths.size());
  for (std::size_t run = 0; run < lengths.size(); ++run) {
    EXPECT_EQ(found[run].count, lengths[run]);
    EXPECT_LE(found[run].length, 256);
  }
}

TEST(Warp, TheHilbertCurveStepsToANeighbour) {
  for (const int shift : {0, detail::kCurveBits - 4}) {
    std::map<Key, Cell<3>> curve;
    for (std::uint32_t i = 0; i < 4096; ++i) {
      const Cell<3> cell{int(i % 16), int(i / 16 % 16), int(i / 256)};
      curve[detail::hilbert_key({i % 16 << shift, i / 16 % 16 << shift, i / 256 << shift}) >>
            3 * shift] = cell;
    }
    ASSERT_EQ(curve.size(), 4096);
    ASSERT_EQ(curve.rbegin()->first, 4095);
    for (Key key = 1; key < 4096; ++key) {
      const Cell<3> a = curve[key - 1], b = curve[key];
      ASSERT_EQ(abs(a[0] - b[0]) + abs(a[1] - b[1]) + abs(a[2] - b[2]), 1);
    }
  }
}

TEST(Warp, PcgTakesTwoLaunchesAnIterationAndWaitsOnceIfItRepeats) {
  const WarpChecker backend(1);
  selftest::System<WarpChecker> s(backend, 100);
  BlockJacobi<WarpChecker> jacobi(backend);
  jacobi.setup(s.matrix);
  Pcg<WarpChecker> pcg(backend);
  const auto cost = [&](int iterations) {
    backend.counts() = {};
    EXPECT_EQ(pcg.solve(s.matrix, s.x, s.y, jacobi, {0, iterations}).iterations, iterations);
    return backend.counts();
  };
  const WarpChecker::Counts none = cost(0);
  const long long allocations = backend.memory().allocations();
  cost(64);
  const WarpChecker::Counts many = cost(64);
  EXPECT_EQ(many.launches - none.launches, 2 * 64);
  EXPECT_EQ(many.host_waits, 1);
  EXPECT_EQ(backend.memory().allocations(), allocations);
}

TEST(Warp, ThePapersLargestSceneFitsIn8GB) {
  for (const Method method : {Method::adaptive, Method::published}) {
    Scene scene;
    scene.planes.resize(1);
    scene.solver.method = method;
    scene.solver.max_newton_iterations = 3;
    scene.bodies.push_back(
        {.mesh = make_ball(0.5, 7).translate({0, 0.501, 0}), .material = {.young = 3e5}});
    detail::prepare_scene(scene);
    const detail::Model model = detail::build_model(scene);
    const WarpChecker backend(1);
    const auto engine = make_checked_engine(backend, scene, model);
    engine->advance(0, scene.dt, {});
    const double bytes = static_cast<double>(backend.memory().peak_bytes()) / model.size();
    std::printf("%.0f bytes a vertex, at %.1f tets a vertex\n", bytes,
                static_cast<double>(model.tets.size()) / model.size());
    EXPECT_LT(185e3 * bytes, 8e9 / 2);  // half is left for contacts
  }
}

}  // namespace
}  // namespace agipc::testing
