// Solids that bend as they should: quadratic tets, and boxes with no handedness.
#include "agipc/io/mesh_file.hpp"
#include "agipc/io/output.hpp"
#include "support/folder.hpp"
#include "support/mechanisms.hpp"

namespace agipc::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr double kLength = 0.3, kWidth = 0.03, kModulus = 2e6, kForce = 0.03;
constexpr double kSecondMoment = kWidth * kWidth * kWidth * kWidth / 12;
constexpr double kDeflection =
    kForce * kLength * kLength * kLength / (3 * kModulus * kSecondMoment);

Scene cantilever(const Cell<3>& cells, int order, double poisson) {
  Body beam{
      .mesh = make_mirrored_box({kLength, kWidth, kWidth}, cells).translate({kLength / 2, 0, 0}),
      .material = {.young = kModulus, .poisson = poisson},
      .pins = {slab(0, -1, 1e-6)},
      .loads = {{{kLength - 1e-6, -1, -1}, {1, 1, 1}, {0, -kForce, 0}}},
      .order = order};
  return {.dt = 2, .gravity = {}, .bodies = {beam}};
}

Vec3 tip_move(Simulator& s) {
  advance(s, 4);
  const std::vector<Vec3> x = s.positions(), &rest = s.scene().bodies[0].mesh.vertices;
  Vec3 sum{};
  int count = 0;
  for (std::size_t v = 0; v < x.size(); ++v) {
    if (rest[v][0] < kLength - 1e-6) continue;
    sum += x[v] - rest[v];
    ++count;
  }
  return sum / count;
}

TEST(Quadratic, ABeamOfRubberBendsAsTheorySays) {
  for (const Method method : {Method::adaptive, Method::full}) {
    for (const double poisson : {0.3, 0.499}) {
      Scene scene = cantilever({16, 2, 2}, 2, poisson);
      scene.solver = {.method = method,
                      .preconditioner = method == Method::adaptive ? PreconditionerKind::automatic
                                                                   : PreconditionerKind::mas,
                      .newton_tolerance = 1e-6};
      Simulator s(scene, kOnCpu);
      EXPECT_NEAR(-tip_move(s)[1] / kDeflection, 1, poisson < 0.4 ? 0.025 : 0.06)
          << static_cast<int>(method);
      EXPECT_THAT(s.notes(), IsEmpty());
    }
  }
}

TEST(Quadratic, TheStressIsThatOfBending) {
  Simulator s(cantilever({10, 1, 1}, 2, 0.3), kOnCpu);
  tip_move(s);
  const std::vector<double> stresses = s.stresses();
  const std::vector<Vec3>& rest = s.scene().bodies[0].mesh.vertices;
  for (std::size_t v = 0; v < rest.size(); ++v) {
    if (fabs(rest[v][0] - kLength / 2) > 1e-6 || fabs(rest[v][1]) < kWidth / 3) continue;
    EXPECT_NEAR(stresses[v] / (kForce * kLength / 2 * kWidth / 2 / kSecondMoment), 1, 0.06);
  }
}

TEST(Quadratic, ADampedBeamCreepsWithItsTimeConstant) {
  Scene scene = cantilever({10, 1, 1}, 2, 0.3);
  Simulator elastic(scene, kOnCpu);
  const double full = tip_move(elastic)[1];
  scene.bodies[0].material.damping = 6;
  Simulator s(scene, kOnCpu);
  EXPECT_NEAR(tip_move(s)[1] / full, 1 - pow(6.0 / 8, 4), 0.01);
}

TEST(Quadratic, ABallLandsOnAnotherWithoutFoldingAndResumes) {
  const Folder folder;
  Body ball{.mesh = make_ball(0.05, 2).translate({0, 0.051, 0}),
            .material = {.young = 5e4, .poisson = 0.49},
            .order = 2};
  Scene scene{.planes = {Plane{}}, .contact = {.friction = 0.3}, .bodies = {ball, ball}};
  scene.bodies[1].mesh.translate({0.01, 0.13, 0});
  scene.bodies[1].velocity = {0, -2, 0};
  Simulator s(scene, kOnCpu), resumed(s.scene(), {BackendKind::cpu, 1});
  EXPECT_NEAR(std::reduce(s.masses().begin(), s.masses().end()), 2000 * ball.mesh.volume(), 1e-12);
  EXPECT_GT(advance(s, 4).contacts, 0);
  write_checkpoint(folder / "c", s);
  read_checkpoint(folder / "c", resumed);
  for (Simulator* one : {&s, &resumed}) advance(*one, 4);
  EXPECT_EQ(resumed.positions(), s.positions());
  expect_feasible(s);
}

TEST(Quadratic, ThePapersMethodCoarsensALandingAndEndsNearTheFullOne) {
  Scene scene{.planes = {Plane{}}, .solver = {.method = Method::full}};
  scene.bodies = {
      {.mesh = make_ball(0.1, 3).translate({0, 0.105, 0}), .velocity = {0, -1, 0}, .order = 2}};
  Simulator full(scene, kOnCpu);
  scene.solver.method = Method::published;
  Simulator published(scene, kOnCpu);
  advance(full, 2);
  const NewtonReport report = advance(published, 2).newton;
  EXPECT_LT(report.active_ratio / report.iterations, 0.9);
  EXPECT_LT(largest_distance(full.positions(), published.positions()), 1e-4);
}

TEST(Quadratic, AFileOfSecondOrderKeepsItsNodes) {
  const Folder folder;
  const Mesh one{.vertices = {{0, 0, 0},
                              {1, 0, 0},
                              {0, 1, 0},
                              {0, 0, 1},
                              {0.5, -0.1, 0},
                              {0.5, 0.5, 0},
                              {0, 0.5, 0},
                              {0, 0, 0.5},
                              {0.5, 0, 0.5},
                              {0, 0.5, 0.5}},
                 .tets = {{0, 1, 2, 3}},
                 .mid_nodes = {{4, 5, 6, 7, 8, 9}}};
  write_mesh(folder / "one.msh", one);
  Body body{.mesh = read_mesh(folder / "one.msh"), .order = 2};
  EXPECT_EQ(body.mesh.mid_nodes, one.mid_nodes);
  Simulator s({.gravity = {}, .bodies = {body}}, kOnCpu);
  EXPECT_NEAR(advance(s, 1).energies.elastic, 0, 1e-12);
  EXPECT_LT(largest_distance(s.positions(), one.vertices), 1e-12);
  body.order = 1;
  EXPECT_THAT(Simulator({.bodies = {body}}, kOnCpu).notes(), Contains(HasSubstr("\"order\": 2")));
}

TEST(Quadratic, WhatItCannotDoIsRefused) {
  Scene scene = cantilever({2, 1, 1}, 3, 0.3);
  EXPECT_REFUSED(Simulator(scene, kOnCpu), "order must be 1, or 2 for a solid");
  scene.bodies[0].order = 2;
  scene.bodies[0].material.yield_stress = 1e4;
  EXPECT_REFUSED(Simulator(scene, kOnCpu), "cannot have a yield_stress");
}

TEST(LinearTets, GetANoteWhereTheyLock) {
  const auto notes = [](const Cell<3>& cells, double poisson) {
    return Simulator(cantilever(cells, 1, poisson), kOnCpu).notes();
  };
  EXPECT_THAT(notes({20, 2, 2}, 0.3), Contains(HasSubstr("few cells thick")));
  EXPECT_THAT(notes({60, 6, 6}, 0.49), Contains(HasSubstr("\"order\": 2")));
  EXPECT_THAT(notes({60, 6, 6}, 0.3), IsEmpty());
  EXPECT_THAT(Simulator({.bodies = {cube(1, {}, 1)}}, kOnCpu).notes(), IsEmpty());
}

TEST(MirroredBox, BendsInThePlaneOfItsLoad) {
  for (const Cell<3>& cells :
       {Cell<3>{10, 2, 2}, {11, 2, 3}, {9, 3, 2}, {20, 1, 1}, {20, 3, 3}, {12, 1, 2}}) {
    Simulator s(cantilever(cells, 1, 0.4), kOnCpu);
    EXPECT_NEAR(s.scene().bodies[0].mesh.volume() / (kLength * kWidth * kWidth), 1, 1e-12);
    const Vec3 move = tip_move(s);
    EXPECT_LT(fabs(move[2] / move[1]), 0.02) << cells[0] << " " << cells[1] << " " << cells[2];
  }
}

}  // namespace
}  // namespace agipc::testing
