#include <gtest/gtest.h>

#include <csignal>
#include <cstdlib>

#include "agipc/sim/shapes.hpp"
#include "agipc/sparse/ordering.hpp"

namespace agipc {
namespace {

// NOLINTBEGIN(cert-msc*, concurrency-mt-unsafe): the host's generator is what is tested
TEST(PartitionOrder, NeitherChangesNorReadsTheHostsState) {
  const Mesh mesh = make_ball(1, 8);
  const std::vector<Edge> edges = mesh_edges(mesh.view());
  const auto orders = [&] {
    return std::pair(partition_order(static_cast<int>(mesh.vertices.size()), edges),
                     partition_order(mesh.vertices, edges));
  };
  struct sigaction before {};
  struct sigaction after {};
  before.sa_handler = [](int) {};
  before.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &before, nullptr);
  std::srand(7);
  const int next = std::rand();
  std::srand(7);
  const auto first = orders();
  EXPECT_EQ(std::rand(), next);
  EXPECT_EQ(orders(), first);
  sigaction(SIGTERM, nullptr, &after);
  EXPECT_EQ(after.sa_handler, before.sa_handler);
  EXPECT_EQ(after.sa_flags & (SA_RESTART | SA_RESETHAND), SA_RESTART);
  std::signal(SIGTERM, SIG_DFL);
}
// NOLINTEND(cert-msc*, concurrency-mt-unsafe)

}  // namespace
}  // namespace agipc
