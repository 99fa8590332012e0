#include <future>

#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

/// Large enough for every loop to be shared out among threads.
Scene busy_scene(Method method) {
  Scene scene = scene_on_ground();
  scene.contact.friction = 0.3;
  scene.solver.method = method;
  scene.bodies = {
      cube(0.5, {0, 0.01, 0}, 9),
      cube(0.2, {0.05, 0.54, 0}, 1, BodyType::affine),
      {.type = BodyType::shell, .mesh = make_cloth(0.6, 0.6, {14, 14}).translate({0, 0.52, 0})}};
  for (Body& body : scene.bodies) body.velocity = {0.1, -1, 0};
  return scene;
}

std::vector<Vec3> run(const Scene& scene, int threads, int steps) {
  Simulator s(scene, {BackendKind::cpu, threads});
  advance(s, steps);
  return s.positions();
}

TEST(Simulator, GivesTheSameBitsOnOneTwoAndFourThreads) {
  for (const Method method : {Method::adaptive, Method::published, Method::full}) {
    const std::vector<Vec3> one = run(busy_scene(method), 1, 3);
    EXPECT_EQ(run(busy_scene(method), 2, 3), one);
    EXPECT_EQ(run(busy_scene(method), 4, 3), one);
  }
}

TEST(Simulator, TwoRunAtOnce) {
  const Scene scene = busy_scene(Method::adaptive);
  auto other = std::async(std::launch::async, [&] { return run(scene, 1, 2); });
  const std::vector<Vec3> mine = run(scene, 1, 2);
  EXPECT_EQ(other.get(), mine);
}

TEST(Simulator, EveryMethodAndPreconditionerFindsTheSameMotion) {
  Scene scene = scene_on_ground();
  scene.bodies = {cube(0.5, {0, 0.005, 0}, 7)};
  scene.bodies[0].velocity = {0, -1, 0};
  scene.solver = {.method = Method::full, .newton_tolerance = 1e-5};
  const std::vector<Vec3> reference = run(scene, 0, 4);
  for (int choice = 0; choice < 12; ++choice) {
    scene.solver = {Method(choice / 4), PreconditionerKind(choice % 4)};
    EXPECT_LT(largest_distance(run(with_fixed_tolerance(scene), 0, 4), reference),
              scene.solver.method == Method::published ? 5e-4 : 4e-5)
        << choice;
  }
}

TEST(Simulator, ContinuesFromASavedStateWithTheSameBits) {
  for (const Method method : {Method::adaptive, Method::published, Method::full}) {
    Simulator first(busy_scene(method), kOnCpu), second(busy_scene(method), kOnCpu);
    advance(first, 3);
    second.restore(first.save());
    advance(first, 2);
    advance(second, 2);
    EXPECT_EQ(second.positions(), first.positions());
    EXPECT_EQ(second.time(), first.time());
  }
}

TEST(Simulator, ForcesAccelerateSolidAndAffineBodiesAlike) {
  for (const BodyType type : {BodyType::solid, BodyType::affine}) {
    Simulator s({.gravity = {}, .bodies = {cube(0.1, {}, 1, type)}}, kOnCpu);
    s.set_velocities(std::vector<Vec3>(8, {0, 0, 2}));
    s.set_forces(std::vector<Vec3>(8, {0.5, 0, 0}));
    advance(s, 10);
    s.set_forces({});
    advance(s, 10);
    EXPECT_LT(norm(velocity(s) - Vec3{0.4, 0, 2}), 1e-3);
    EXPECT_NEAR(s.energies(0).kinetic, (0.16 + 4) / 2, 1e-2);
  }
}

TEST(Simulator, PinsFollowTheirScriptsAndLetGo) {
  Body body = cube(0.2, {});
  body.pins = {slab(1, 0.199, 1)};
  body.pins[0].motion = {
      .velocity = {1, 0, 0}, .center = Vec3{}, .keyframes = {{0.1, {0, 0.2, 0}, {0, kPi / 2, 0}}}};
  body.pins[0].until = 0.2;
  Simulator s({.bodies = {body}}, kOnCpu);
  advance(s, 20);
  EXPECT_LT(norm(s.positions().back() - Vec3{0.1 + 0.2, 0.2 + 0.2, -0.1}), 1e-12);
  EXPECT_EQ(s.aggregates().back(), -1);
  const double held = velocity(s)[1];
  advance(s, 10);
  EXPECT_NEAR(velocity(s)[1] - held, -0.1 * kG, 1e-3);
  EXPECT_GE(s.aggregates().back(), 0);
}

TEST(Simulator, AnObserverSeesEachIterationAndMayUndoTheStep) {
  Simulator s({.bodies = {cube(1, {})}}, kOnCpu);
  int seen = 0;
  s.set_observer([&](const NewtonIteration& iteration) { EXPECT_EQ(iteration.index, seen++); });
  const int iterations = s.step().newton.iterations;
  EXPECT_EQ(iterations, seen);
  const std::vector<Vec3> before = s.positions();
  s.set_observer([](const NewtonIteration&) { throw std::range_error("stop"); });
  EXPECT_THROW(s.step(), std::range_error);
  EXPECT_EQ(s.positions(), before);
}

TEST(Simulator, WrongArgumentsAreNamedAndChangeNothing) {
  Scene scene = scene_on_ground();
  scene.bodies = {cube(1, {0, 1, 0}, 1)};
  Simulator s(scene, kOnCpu);
  std::vector<Vec3> x = s.positions();
  EXPECT_REFUSED(s.set_positions(std::vector<Vec3>(3)), "positions has 3 entries, expected 8");
  EXPECT_REFUSED(s.set_positions(Mesh{x}.translate({0, -1.5, 0}).vertices), "plane 0");
  EXPECT_REFUSED(s.set_positions(Mesh{x}.transform(Mat3::diagonal({-1, 1, 1})).vertices),
                 "inverted tet");
  EXPECT_REFUSED(s.move_obstacle(0, {}), "body 0 is not an obstacle");
  EXPECT_REFUSED(s.move_pin(0, 0, {}), "pin is 0");
  EXPECT_REFUSED(s.energies(1), "body is 1");
  EXPECT_EQ(s.positions(), x);
  x[5][0] = std::nan("");
  EXPECT_REFUSED(s.set_forces(x), "forces[5] is not finite");
}

TEST(Simulator, RefusesABodyOfTheWrongKindWithAdvice) {
  const auto build = [](BodyType type, const Mesh& mesh) {
    Simulator({.bodies = {{"thing", type, mesh}}}, kOnCpu);
  };
  EXPECT_REFUSED(
      build(BodyType::solid, make_cloth(1, 1, {2, 2})),
      "\"thing\": a solid needs tets, and the mesh has none; it has triangles: use \"shell\"");
  EXPECT_REFUSED(build(BodyType::affine, make_cloth(1, 1, {2, 2})), "close it, or use the type");
  EXPECT_REFUSED(build(BodyType::shell, make_string(1, 2)), "use \"rod\"");
  EXPECT_REFUSED(build(BodyType::obstacle, make_string(1, 2)), "not an obstacle");
}

TEST(Simulator, MendsWhatHasOneMeaningAndRefusesTheRest) {
  const Body clean = cube(1, {});
  Body flawed = clean;
  std::swap(flawed.mesh.tets[3][0], flawed.mesh.tets[3][1]);
  flawed.mesh.tets.push_back(flawed.mesh.tets[7]);
  flawed.mesh.vertices.push_back({50, 50, 50});
  Simulator mended({.bodies = {flawed}}, kOnCpu), reference({.bodies = {clean}}, kOnCpu);
  EXPECT_THAT(mended.notes(),
              ::testing::ElementsAre("body 0: removed 1 repeated tets",
                                     "body 0: turned 1 reversed tets the right way",
                                     "body 0: 1 vertices are in no cell, and stay still"));
  advance(mended, 3);
  advance(reference, 3);
  EXPECT_LT(largest_distance(mended.positions(), reference.positions(), clean.mesh.vertices.size()),
            1e-5);
  EXPECT_EQ(mended.positions().back(), (Vec3{50, 50, 50}));

  flawed = clean;
  flawed.mesh.vertices[13] += {0.71, 0.13, 0.29};
  EXPECT_REFUSED(Simulator({.bodies = {flawed}}, kOnCpu), "one is inside out");
  flawed.mesh.vertices[13] = flawed.mesh.vertices[14];
  EXPECT_REFUSED(Simulator({.bodies = {flawed}}, kOnCpu), "has zero volume");
}

TEST(Shapes, HaveTheirVolumesAndDoNotIntersectThemselves) {
  EXPECT_NEAR(make_box({1, 2, 3}, {2, 3, 4}).volume(), 6, 1e-12);
  EXPECT_NEAR(make_ball(1, 12).volume() / (4 * kPi / 3), 1, 0.01);
  EXPECT_NEAR(make_torus(1, 0.3, 6).volume() / (2 * kPi * kPi * 0.09), 1, 0.015);
  for (int n = 1; n <= 4; ++n) {
    for (const Mesh& mesh : {make_ball(1, n), make_squishy_ball(1, n + 2, 0.5, 3),
                             make_torus(1, 0.3, n), make_tree(1, 3, n)}) {
      EXPECT_THAT(Simulator({.bodies = {{.mesh = mesh}}}, kOnCpu).notes(),
                  ::testing::Each(::testing::HasSubstr("few cells thick")));
    }
  }
  EXPECT_REFUSED(make_ball(1, 100000), "20 million");
}

}  // namespace
}  // namespace agipc::testing
