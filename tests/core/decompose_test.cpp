#include "agipc/core/detail/decompose.hpp"

#include "agipc/core/detail/lanes.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

TEST(Svd, MatchesEigenOnRandomAndRepeatedStretches) {
  Random random(1);
  const Vec3 stretches[] = {{1, 1, 1},    {2, 1, 1},   {2, 2, 1}, {1 + 1e-9, 1, 1 - 1e-13},
                            {3, 1, -0.5}, {1, 0.5, 0}, {1, 0, 0}, {0, 0, 0}};
  for (int trial = 0; trial < 4000; ++trial) {
    const Mat3 f = trial % 2 == 0 ? random.matrix()
                                  : detail::rotation(3 * random.vector()) *
                                        Mat3::diagonal(stretches[trial / 2 % 8]) *
                                        detail::rotation(3 * random.vector());
    const detail::Svd<> s = detail::svd(f);
    const Eigen::Vector3d expected = dense(f).jacobiSvd().singularValues();
    for (int k = 0; k < 3; ++k) ASSERT_NEAR(fabs(s.sigma[k]), expected[k], 1e-9);
    ASSERT_LT(squared_norm(transpose(s.u) * Mat3::diagonal(s.sigma) * s.v - f), 1e-18);
    ASSERT_NEAR(determinant(s.u), 1, 1e-9);
    ASSERT_NEAR(determinant(s.v), 1, 1e-12);
  }
}

TEST(Svd, FourLanesGiveWhatOneDoes) {
  Random random(2);
  const Mat3 f[] = {random.matrix(), Mat3::identity(), Mat3{}, random.matrix()};
  const auto four = detail::svd(detail::pack_matrices([&](int lane) { return f[lane]; }));
  for (int lane = 0; lane < 4; ++lane) {
    EXPECT_LT(norm(detail::unpack(four.sigma, lane) - detail::svd(f[lane]).sigma), 1e-13);
  }
}

}  // namespace
}  // namespace agipc::testing
