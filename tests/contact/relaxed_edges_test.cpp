#include <gmock/gmock.h>

#include "agipc/backend/cpu.hpp"
#include "agipc/contact/contact.hpp"

namespace agipc {
namespace {

/// The energy of a segment near a rigid triangle in the plane y = 0, whose rim is on x = 0.
double energy_of(Vec3 a, Vec3 b, double dhat, std::initializer_list<bool> switches) {
  const std::vector<Vec3> x{{0, 0, -1}, {0, 0, 1}, {-2, 0, 0}, a, b};
  const std::vector<Triangle> triangles{{0, 1, 2}};
  const std::vector<Edge> segments{{3, 4}};
  ContactSetup setup{.dhat = dhat, .rigid_bodies = std::vector<int>{0, 0, 0, -1, -1}};
  setup.mesh.rest = x;
  setup.mesh.triangles = triangles;
  setup.mesh.segments = segments;
  Contact<Cpu> contact(Cpu(1), setup);
  contact.begin_step(x);
  double energy = contact.energy(x);
  for (const bool is_on : switches) {
    contact.relax_edges(is_on);
    energy = contact.energy(x);
  }
  return energy;
}

TEST(RelaxedEdges, ActAsWithAFifthOfDhat) {
  for (const double gap : {1e-4, 5e-4}) {
    const Vec3 a{gap, -1, 0}, b{gap, 1, 0};
    const double usual = energy_of(a, b, 1e-3, {}), narrow = energy_of(a, b, 2e-4, {});
    EXPECT_LT(narrow, usual);
    EXPECT_EQ(narrow > 0, gap < 2e-4);
    EXPECT_NEAR(energy_of(a, b, 1e-3, {true}), narrow, 1e-12 * usual);
    EXPECT_EQ(energy_of(a, b, 1e-3, {true, false}), usual);
  }
}

TEST(RelaxedEdges, LeaveAPointOnAFaceAlone) {
  const Vec3 a{-0.5, 5e-4, 0}, b{-0.5, 1, 0};
  EXPECT_GT(energy_of(a, b, 1e-3, {}), 0);
  EXPECT_EQ(energy_of(a, b, 1e-3, {true}), energy_of(a, b, 1e-3, {}));
}

}  // namespace
}  // namespace agipc
