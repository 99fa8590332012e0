// What the default method asks of a GPU, on a dropped ball.
#include "emulator/counts.hpp"

#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

using emulator::counts;
using emulator::KernelCounts;

Scene dropped_ball(int resolution) {
  Scene scene = scene_on_ground();
  scene.bodies.push_back({.mesh = make_ball(0.5, resolution).translate({0, 0.53, 0}),
                          .material = {.young = 1e7, .poisson = 0.4},
                          .velocity = {0, -2, 0}});
  return scene;
}

/// Of the kernels whose names hold any of the words.
KernelCounts total_of(std::initializer_list<const char*> words) {
  KernelCounts total;
  for (const auto& [name, kernel] : counts().kernels) {
    const auto is_named = [&name = name](const char* word) {
      return name.find(word) != std::string::npos;
    };
    if (std::none_of(words.begin(), words.end(), is_named)) continue;
    total.launches += kernel.launches;
    total.sectors += kernel.sectors;
    total.bytes_used += kernel.bytes_used;
    total.double_instructions += kernel.double_instructions;
  }
  EXPECT_GT(total.launches, 0) << *words.begin();
  return total;
}

/// 21,000 vertices give the levels, and so the launches, of 59,000, in a third of the time. The
/// second step is the landing.
TEST(Counts, OfALanding) {
  Simulator simulator(dropped_ball(19), {BackendKind::cuda});
  advance(simulator, 1);
  counts() = {.profile = true};
  const StepReport report = advance(simulator, 1);
  ASSERT_GT(report.contacts, 0);
  const double newton = report.newton.iterations, pcg = report.newton.pcg_iterations;
  const double vertices = simulator.masses().size(),
               tets = simulator.scene().bodies[0].mesh.tets.size();

  const KernelCounts iterations =
      total_of({"UpdateDirection", "LargeLevel", "SmallLevels", "update_fused"});
  const KernelCounts product = total_of({"UpdateDirection"});
  const double enqueued = total_of({"update_fused"}).launches;
  EXPECT_GT(total_of({"LargeLevel"}).launches, 5 * enqueued);
  EXPECT_LE(iterations.launches, 9 * enqueued);
  // Copies count as launches, and iterations that were enqueued too late as overhead.
  EXPECT_LE(counts().launches + counts().copies - 10 * pcg, 150 * newton);
  EXPECT_LE(counts().waits, 15 * newton);

  const KernelCounts store = total_of({"StoreDerivatives"});
  EXPECT_GT(store.efficiency(), 0.9);
  EXPECT_GT(total_of({"gather_blocks"}).efficiency(), 0.85);
  EXPECT_GT(product.efficiency(), 0.9);
  EXPECT_GT(total_of({"fill "}).efficiency(), 0.95);
  // One more assembly tests the balance.
  EXPECT_LE(store.launches, newton + 1);
  EXPECT_LT(32.0 * store.double_instructions / (tets * store.launches), 1100);
  // A row's 14 blocks need 126 multiplications. Late launches must add none.
  EXPECT_LT(32.0 * product.double_instructions / (vertices * pcg), 200);
  counts() = {};
}

TEST(Counts, ASteadyRunAllocatesNothing) {
  Scene scene = dropped_ball(4);
  scene.contact.friction = 0.3;
  scene.solver.preconditioner = PreconditionerKind::multilevel;
  Simulator simulator(scene, {BackendKind::cuda});
  advance(simulator, 5);
  counts() = {};
  int contacts = 0;
  for (int step = 0; step < 10; ++step) contacts += advance(simulator, 1).contacts;
  EXPECT_GT(contacts, 0);
  EXPECT_EQ(counts().allocations, 0);
}

}  // namespace
}  // namespace agipc::testing
