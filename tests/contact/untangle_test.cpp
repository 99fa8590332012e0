#include "agipc/contact/untangle.hpp"

#include <random>

#include "agipc/sim/shapes.hpp"
#include "support/audit.hpp"
#include "support/errors.hpp"

namespace agipc::testing {
namespace {

/// A sheet that cuts the cap off a ball, in one mesh.
struct CutBall {
  Mesh sheet = make_cloth(1, 1, {15, 15}).translate({0.0113, 0.27, 0.0237}),
       ball = make_ball(0.3, 6);
  Mesh both = ball;
  int first = static_cast<int>(ball.vertices.size());

  CutBall() {
    both.vertices.insert(both.vertices.end(), sheet.vertices.begin(), sheet.vertices.end());
    for (const Triangle& t : sheet.triangles)
      both.triangles.push_back({first + t[0], first + t[1], first + t[2]});
  }
};

TEST(Untangle, FindsTheCrossingsThatBruteForceDoes) {
  const CutBall c;
  const Mesh skin{c.ball.vertices, {}, detail::boundary_faces(c.ball.tets, c.first)};
  const std::vector<PlacedIntersection> found = find_intersections({.mesh = c.both.view()});
  EXPECT_EQ(found.size(), count_intrusions(c.sheet, skin) + count_intrusions(skin, c.sheet));
  ASSERT_GT(found.size(), 20);
  for (const PlacedIntersection& hit : found) {
    EXPECT_NEAR(hit.place[1], 0.27, 1e-12);
    EXPECT_NEAR(norm(hit.place), 0.295, 0.006);
  }
  const auto apart = [&](int a, int b) { return (a < c.first) == (b < c.first); };
  EXPECT_TRUE(find_intersections({.mesh = c.both.view(), .filter = apart}).empty());
}

TEST(Untangle, LiftsASheetOffAFixedBallOnAnyNumberOfThreads) {
  CutBall c;
  std::vector<Freedom> freedoms(c.first, Freedom::fixed);
  freedoms.resize(c.both.vertices.size(), Freedom::free);
  TangleSetup setup{.mesh = c.both.view(), .freedoms = freedoms, .threads = 1};
  const Untangled result = untangle(setup);
  EXPECT_TRUE(result.remain.empty());
  EXPECT_TRUE(std::equal(c.ball.vertices.begin(), c.ball.vertices.end(), result.positions.begin()));
  c.sheet.vertices.assign(result.positions.begin() + c.first, result.positions.end());
  EXPECT_EQ(count_intrusions(c.sheet, c.ball) + count_intrusions(c.ball, c.sheet), 0);
  for (const Vec3& x : c.sheet.vertices) EXPECT_NEAR(x[1], 0.29, 0.021);
  setup.threads = 3;
  EXPECT_EQ(untangle(setup).positions, result.positions);
  setup.depth_limit = 0.01;
  EXPECT_FALSE(untangle(setup).remain.empty());
  setup.mesh.rest = result.positions;
  EXPECT_EQ(untangle(setup).rounds, 0);
}

TEST(Untangle, FlattensASheetThatIsCrumpledThroughItsOwnNeighbours) {
  Mesh sheet = make_cloth(1, 1, {20, 20});
  std::mt19937 random(1);
  for (Vec3& x : sheet.vertices) {
    for (double& part : x.items)
      part += 0.09 * (static_cast<double>(random()) / std::mt19937::max() - 0.5);
  }
  ASSERT_GT(count_intrusions(sheet, sheet), 20);
  const Untangled result = untangle({.mesh = sheet.view()});
  EXPECT_TRUE(result.remain.empty());
  sheet.vertices = result.positions;
  EXPECT_EQ(count_intrusions(sheet, sheet), 0);
}

TEST(Untangle, RefusesAnImpossibleSetup) {
  const CutBall c;
  EXPECT_REFUSED(untangle({.mesh = c.both.view(), .gap = 0}), "gap");
  EXPECT_REFUSED(untangle({.mesh = c.both.view(), .radii = std::vector{1.0}}), "radii has 1");
  EXPECT_REFUSED(untangle({.mesh = c.both.view(), .links = std::vector<Edge>{{0, -1}}}),
                 "links[0]");
  EXPECT_TRUE(untangle({}).positions.empty());
}

}  // namespace
}  // namespace agipc::testing
