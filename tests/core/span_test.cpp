#include <array>
#include <span>

#include "agipc/contact/surface.hpp"
#include "agipc/sim/shapes.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

TEST(Span, ViewsTheListsThatUsersHave) {
  std::array<Vec3, 2> fixed{{{1, 2, 3}, {4, 5, 6}}};
  std::vector<Eigen::Vector3d> eigen{{1, 2, 3}, {4, 5, 6}};
  const std::vector<std::array<double, 3>> plain{{1, 2, 3}, {4, 5, 6}};
  const auto expect_same = [&](Span<const Vec3> points) {
    EXPECT_THAT(std::vector(points.begin(), points.end()), ::testing::ElementsAreArray(fixed));
  };
  expect_same(fixed);
  expect_same(std::span(fixed));
  expect_same(eigen);
  expect_same(plain);
  const Span<Vec3> writable = eigen;
  writable[1][0] = 7;
  EXPECT_EQ(eigen[1].x(), 7);
  static_assert(!std::convertible_to<std::vector<Eigen::Vector3f>&, Span<const Vec3>>);
  static_assert(!std::convertible_to<const std::vector<Vec3>&, Span<Vec3>>);
}

TEST(HostList, KeepsATemporaryAlive) {
  const ContactSetup setup{.mesh = make_box({1, 1, 1}, {1, 1, 1}).view(),
                           .planes = std::vector<Plane>{{.point = {0, -3, 0}}}};
  const MeshView view = EigenMesh(MatrixXd::Identity(3, 3), Eigen::RowVector3i(2, 0, 1)).view();
  const VectorXd x = VectorXd::Ones(6);
  const auto points = as_points(x + x);
  // These would take the places of what had been freed.
  std::vector<std::vector<int>> litter;
  for (int size = 1; size < 400; ++size) litter.emplace_back(size / 4, -1);
  EXPECT_EQ(setup.planes[0].point, (Vec3{0, -3, 0}));
  EXPECT_EQ(mesh_edges(setup.mesh), mesh_edges(make_box({1, 1, 1}, {1, 1, 1}).view()));
  EXPECT_EQ(view.rest[0], (Vec3{1, 0, 0}));
  EXPECT_EQ(view.triangles[0], (Triangle{2, 0, 1}));
  EXPECT_EQ(points[0], (Vec3{2, 2, 2}));
}

}  // namespace
}  // namespace agipc::testing
