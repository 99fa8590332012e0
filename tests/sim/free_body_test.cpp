// Bodies of every kind, size and stiffness obey mechanics at default settings, whatever else is in
// the scene.
#include <random>

#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

struct Specimen {
  double size, young;
  Body body;
  bool has_company;
  double company_size;

  /// A flat body about the origin, turned about y.
  explicit Specimen(int seed) {
    std::mt19937 random(seed);
    const auto uniform = [&] { return static_cast<double>(random()) / 4294967296.0; };
    // The ends of both ranges come up as often as all between.
    const auto decades = [&](double low, double high) {
      return low * pow(high / low, std::clamp(2 * uniform() - 0.5, 0.0, 1.0));
    };
    size = decades(1e-3, 10);
    young = decades(1e4, 2e11);
    company_size = decades(0.1, 10);
    has_company = seed / 4 % 2 == 1;
    body.type = BodyType(seed % 4);
    body.material = {
        .young = young, .poisson = 0.3, .thickness = 0.02 * size, .radius = 0.01 * size};
    if (body.type == BodyType::shell) {
      body.mesh = make_cloth(size, size, {2, 2});
    } else if (body.type == BodyType::rod) {  // a frame, which cannot roll
      body.mesh = make_cloth(size, size, {1, 1});
      body.mesh.segments = {{0, 1}, {1, 3}, {3, 2}, {2, 0}};
      body.mesh.triangles.clear();
    } else {
      body.mesh = make_box({size, 0.25 * size, size}, {2, 1, 2});
    }
    body.mesh.transform(rotation_xyz({0, uniform(), 0}));
  }

  double half_height() const { return (body.mesh.tets.empty() ? 0.01 : 0.125) * size; }
  double wave_speed() const { return sqrt((body.type == BodyType::affine ? 1e8 : young) / 1000); }

  void add_to(Scene& scene) const {
    scene.bodies = {body};
    if (has_company) scene.bodies.push_back(cube(company_size, {0, 0, 100}, 1, BodyType::affine));
  }

  std::string describe() const {
    return ::testing::PrintToString(
        std::tuple(static_cast<int>(body.type), size, young, has_company ? company_size : 0));
  }
};

/// About y.
double spin_of(const Simulator& s) {
  const std::vector<Vec3> x = s.positions(), v = s.velocities();
  const Vec3 middle = center(s);
  Vec3 total{};
  for (int i = 0; i < s.vertices_of(0).count; ++i)
    total += s.masses()[i] * cross(x[i] - middle, v[i]);
  return total[1];
}

constexpr int kSpecimens = 96;

TEST(FreeBody, KeepsItsMomentumAndItsSpin) {
  for (int seed = 0; seed < kSpecimens; ++seed) {
    Specimen specimen(seed);
    SCOPED_TRACE(specimen.describe());
    // Slow enough that a soft body keeps its shape.
    const double rate = std::min(2.0, 0.05 * specimen.wave_speed() / specimen.size);
    const Vec3 launch = specimen.size * Vec3{0.3, 0.5, -0.2};
    specimen.body.velocity = launch;
    specimen.body.angular_velocity = {0, rate, 0};
    Scene scene;
    specimen.add_to(scene);
    Simulator s(scene, kOnCpu);
    const double spin = spin_of(s);
    advance(s, 40);
    const Vec3 error = velocity(s) - launch - 0.4 * scene.gravity;
    EXPECT_LT(hypot(error[0], error[2]), 2e-3 * norm(launch));
    EXPECT_LT(fabs(error[1]), 1e-3 * 0.4 * kG);
    // Backward Euler keeps 1 / √(1 + 2 ω² dt t) of it.
    EXPECT_NEAR(sqrt(1 + 2 * rate * rate * 0.01 * 0.4) * spin_of(s) / spin, 1, 0.01);
  }
}

TEST(FreeBody, SlidesOrSticksByCoulombsLaw) {
  for (int seed = 0; seed < kSpecimens; ++seed) {
    Specimen specimen(seed);
    SCOPED_TRACE(specimen.describe());
    specimen.body.mesh.translate({0, specimen.half_height(), 0});
    // Any softer, and it would slump under its own weight.
    specimen.body.material.young = std::max(specimen.young, 100 * 1000 * kG * specimen.size);
    for (const double slope : {0.36, 0.15}) {
      Scene scene = scene_on_ground();
      scene.gravity = {slope * kG, -kG, 0};
      scene.contact.friction = 0.3;

      specimen.add_to(scene);
      Simulator s(scene, kOnCpu);
      advance(s, 40);
      const double before = velocity(s)[0];
      advance(s, 30);
      if (slope > 0.3) {
        EXPECT_NEAR((velocity(s)[0] - before) / (30 * scene.dt * kG), slope - 0.3, 0.002);
      } else {
        EXPECT_LT(fabs(velocity(s)[0]), 0.01 * specimen.size);
      }
    }
  }
}

/// Newton's updates alone would warp it by 5e-12 m.
TEST(FreeBody, TheFacesOfAnAffineBodyWithRowsStayFlat) {
  Scene scene{.gravity = {}, .bodies = {cube(0.2, {10, 10, 10}, 2, BodyType::affine)}};
  scene.bodies[0].angular_velocity = {1, 2, 3};
  scene.solver.islands = false;
  Simulator s(scene, kOnCpu);
  advance(s, 400);
  const std::vector<Vec3> x = s.positions();
  // Vertices run along the box's edges in threes.
  for (std::size_t v = 0; v < x.size(); v += 3)
    EXPECT_LT(norm(x[v] + x[v + 2] - 2 * x[v + 1]), 2e-14) << v;
}

}  // namespace
}  // namespace agipc::testing
