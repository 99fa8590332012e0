#include "agipc/step/time_stepper.hpp"

#include <numeric>

#include "agipc/energy/damping.hpp"
#include "agipc/energy/joints.hpp"
#include "agipc/energy/solids.hpp"
#include "agipc/solve/adaptive_solver.hpp"
#include "support/ratchet.hpp"
#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

using Points = std::vector<Vec3>;

template <int N>
Cell<N> shifted(Cell<N> cell, int first) {
  for (int& v : cell) v += first;
  return cell;
}

/// What a caller of `TimeStepper` keeps. Every test has the same types, which saves compiling.
struct System {
  Cpu cpu{1};
  Mesh mesh, surface;
  std::vector<StepVertex> vertices;
  std::vector<Elastic> materials;
  std::vector<Plane> planes;
  AdaptiveSolver<Cpu> solver{cpu}, local_solver{cpu};
  TermList<Cpu> terms;

  int size() const { return static_cast<int>(vertices.size()); }

  void add_solid(const Mesh& solid) {
    for (const Tet& t : solid.tets) {
      mesh.tets.push_back(shifted(t, size()));
      surface.tets.push_back(mesh.tets.back());
      materials.push_back(Elastic::from_young(MaterialModel::neo_hookean, 1e6, 0.4));
    }
    std::vector<StepVertex> own(solid.vertices.size());
    lump(solid.view(), {}, own);
    mesh.vertices.insert(mesh.vertices.end(), solid.vertices.begin(), solid.vertices.end());
    vertices.insert(vertices.end(), own.begin(), own.end());
  }

  /// Returns its control points.
  Tet add_affine(const Mesh& solid) {
    const Tet controls = shifted(Tet{0, 1, 2, 3}, size());
    const AffineVertices affine(mass_properties(solid.view()), 1000, 1e8, size());
    mesh.tets.push_back(controls);
    materials.push_back(affine.body().material(1e8));
    for (int k = 0; k < 4; ++k) add(affine.body().control_point(k), affine.control(k));
    for (const Tet& t : solid.tets) surface.tets.push_back(shifted(t, size()));
    for (const Vec3& x : solid.vertices) add(x, affine.follower(x));
    return controls;
  }

  void add_obstacle(const Mesh& sheet) {
    for (const Triangle& t : sheet.triangles) surface.triangles.push_back(shifted(t, size()));
    for (const Vec3& x : sheet.vertices) add(x, {.mobility = Mobility::obstacle});
  }

  void add(const Vec3& x, const StepVertex& vertex) {
    mesh.vertices.push_back(x);
    vertices.push_back(vertex);
  }

  StepSetup setup() const {
    return {.mesh = mesh.view(), .vertices = vertices, .surface = surface.view(), .planes = planes};
  }
  auto stepper(const StepSetup& given) {
    terms.add<Solids<Cpu>>(cpu, mesh.view(), materials);
    return TimeStepper(cpu, given, solver, &local_solver, terms);
  }
};

Points points(Span<const Vec3> x) { return {x.begin(), x.end()}; }

/// The two number their vertices differently, so each step agrees to Newton's tolerance. The
/// barrier stiffens by what the iterates meet; once that differs, gaps do by a share of `dhat`.
void expect_simulators_answer(double newton_tolerance) {
  Scene scene = scene_on_ground();
  scene.solver.newton_tolerance = newton_tolerance;
  scene.contact.friction = 0.4;
  scene.bodies = {cube(0.2, {0, 1e-4, 0}),
                  cube(0.1, {0.02, 0.201, 0.01}, 1, BodyType::affine),
                  {.type = BodyType::obstacle,
                   .mesh = make_cloth(0.5, 0.5, {1, 1}).translate({0, 0.302, 0}),
                   .motion = {.velocity = {0.1, -0.1, 0}}}};
  Simulator simulator(scene, kOnCpu);

  System system;
  system.add_solid(scene.bodies[0].mesh);
  system.add_affine(scene.bodies[1].mesh);
  system.add_obstacle(scene.bodies[2].mesh);
  system.planes = scene.planes;
  StepSetup setup = system.setup();
  setup.friction = 0.4;
  setup.options.newton_tolerance = newton_tolerance;
  auto stepper = system.stepper(setup);
  Points targets = system.mesh.vertices;
  // The obstacle's own factor multiplies an infinite stiffness, and islands do not keep it.
  const auto product = [](std::vector<double> factors, int first_of_obstacle) {
    std::fill_n(factors.begin() + first_of_obstacle, 4, 1.0);
    return std::accumulate(factors.begin(), factors.end(), 1.0, std::multiplies());
  };
  int alike = 0;
  for (int step = 0; step < 10; ++step) {
    for (Vec3& x : targets) x += Vec3{1e-3, -1e-3, 0};
    ASSERT_FALSE(stepper.step(0.01 * step, 0.01, {.targets = targets}).failure);
    advance(simulator, 1);
    const double stiffening = product(stepper.save().at("stiffness_factors"), system.size() - 4);
    if (alike == step &&
        stiffening == product(simulator.save().stiffness_factors, simulator.vertices_of(2).first))
      ++alike;
    Points x = points(stepper.positions());
    x.erase(x.begin() + 27, x.begin() + 31);  // the control points
    const Scene& filled = simulator.scene();
    EXPECT_LT(largest_distance(x, simulator.positions()),
              alike > step ? simulator.time() * filled.solver.newton_tolerance.value()
                           : 0.1 * filled.contact.dhat.value());
  }
  EXPECT_GE(alike, 4);
  double force = 0;
  const Span<const Vec3> gradient = stepper.gradient();
  for (int v = system.size() - 4; v < system.size(); ++v) force -= gradient[v][1];
  EXPECT_GT(force, 100);
  EXPECT_NEAR(force / simulator.obstacle_reaction(2).force[1], 1, 0.01);
}

TEST(TimeStepper, GivesSimulatorsAnswerWithAnAffineBodyAndAnObstacle) {
  expect_simulators_answer(4e-4);  // about the default, but never loosened
  expect_simulators_answer(1e-6);
}

TEST(TimeStepper, TakesJointsAsTheyAre) {
  System system;
  const Tet arm = system.add_affine(make_box({0.4, 0.04, 0.04}, {1, 1, 1}).translate({0.2, 0, 0}));
  std::vector<double> masses;
  for (const StepVertex& v : system.vertices) masses.push_back(v.mass);
  const std::vector<JointSetup> hinge{{.first = arm, .motor = {.velocity = 2.0}}};
  auto& joints = system.terms.add<Joints<Cpu>>(system.cpu, system.mesh.vertices, masses, hinge);
  auto stepper = system.stepper(system.setup());
  for (int step = 0; step < 20; ++step) ASSERT_FALSE(stepper.step(0.01 * step, 0.01).failure);
  const JointReading reading = joints.read(stepper.positions())[0];
  EXPECT_NEAR(reading.position, 0.4, 1e-3);
  EXPECT_NEAR(reading.effort / (0.64 * kG * 0.2 * cos(0.4)), 1, 0.02);
  EXPECT_NE(stepper.state().find("joint_states"), nullptr);
}

TEST(TimeStepper, AFailedStepSaysWhereAndLeavesEveryArrayAsItWas) {
  System system;
  system.add_solid(cube(0.2, {0, 1e-4, 0}, 1).mesh);
  system.add_obstacle(make_cloth(5, 5, {1, 1}).translate({0.1, 0.21, 0.3}));
  system.planes.resize(1);
  StepSetup setup = system.setup();
  setup.options = {.integrator = Integrator::bdf2, .max_newton_iterations = 40};
  auto stepper = system.stepper(setup);
  const SavedState before = stepper.save();
  Points targets = system.mesh.vertices;
  for (Vec3& x : targets) x[1] -= 0.5;
  const StepOutcome outcome = stepper.step(0, 0.01, {.targets = targets});
  ASSERT_TRUE(outcome.failure);
  EXPECT_EQ(outcome.substeps, 16);
  EXPECT_LT(outcome.failure->place[1], 0.05);
  EXPECT_EQ(stepper.save(), before);
}

TEST(TimeStepper, RestoresATermWithNoFocus) {
  const Cpu cpu(1);
  const Points start{{0, 1, 0}};
  const std::vector<StepVertex> particle{{.mass = 2}};
  Ratchet ratchet(cpu, 0, start[0]);
  AdaptiveSolver<Cpu> solver(cpu);
  TimeStepper stepper(cpu, {.mesh = {start}, .vertices = particle, .size = 1e-3}, solver, nullptr,
                      ratchet);
  double y = 1, v = 0, anchor = 1;
  SavedState middle;
  for (int step = 0; step < 10; ++step) {
    if (step == 5) middle = stepper.save();
    ASSERT_FALSE(stepper.step(0.1 * step, 0.1).failure);
    const double next = (200 * (y + 0.1 * v - 0.01 * kG) + 100 * anchor) / 300;
    v = (next - std::exchange(y, next)) / 0.1;
    anchor = (anchor + y) / 2;
  }
  EXPECT_NEAR(stepper.positions()[0][1], y, 1e-9);
  const SavedState end = stepper.save();
  stepper.restore(middle);
  for (int step = 5; step < 10; ++step) ASSERT_FALSE(stepper.step(0.1 * step, 0.1).failure);
  EXPECT_EQ(stepper.save(), end);

  middle.erase("anchor");
  EXPECT_REFUSED(stepper.restore(middle), "lacks \"anchor\"");
  middle["other"] = {1};
  EXPECT_REFUSED(stepper.restore(middle), "\"other\", which nothing here has registered");
  EXPECT_EQ(stepper.save(), end);
}

TEST(TimeStepper, RefusesWhatIsImpossibleByName) {
  const auto start = [](const std::function<void(System&)>& spoil) {
    System system;
    system.add_solid(cube(0.2, {0, 0.01, 0}, 1).mesh);
    system.planes.resize(1);
    spoil(system);
    system.stepper(system.setup());
  };
  EXPECT_REFUSED(start([](System& s) { s.vertices.pop_back(); }), "vertices has 7 entries");
  EXPECT_REFUSED(start([](System& s) { s.vertices[2].mass = 0; }),
                 "vertices[2] is free but has no");
  EXPECT_REFUSED(start([](System& s) { s.vertices[3].control = 1; }),
                 "vertices[3] is out of order");
  EXPECT_REFUSED(start([](System& s) { s.vertices[6].control = 6; }), "end inside the control");
  EXPECT_REFUSED(start([](System& s) { s.planes[0].point[1] = 0.1; }), "touches plane 0");
  EXPECT_REFUSED(start([](System& s) {
                   s.add_solid(cube(0.2, {0.03, 0.1, 0.05}, 1).mesh);
                 }),
                 "intersects");

  System system;
  system.add_solid(cube(0.2, {0, 0.01, 0}, 1).mesh);
  system.planes.resize(1);
  auto stepper = system.stepper(system.setup());
  EXPECT_REFUSED(stepper.set_positions(cube(0.2, {0, -0.1, 0}, 1).mesh.vertices), "plane 0");
  EXPECT_REFUSED((void)stepper.step(0, 0), "dt must be positive");
  EXPECT_REFUSED((void)stepper.step(0, 0.01, {.forces = Points(3)}), "forces has 3 entries");
  EXPECT_EQ(points(stepper.positions()), system.mesh.vertices);
}

TEST(Calibration, ASmallPartGetsDefaultsOfItsOwnUnlessTheyAreGiven) {
  System system;
  system.add_solid(cube(1, {}, 1).mesh);
  system.add_solid(cube(0.01, {0, 1.01, 0}, 1).mesh);
  system.add_obstacle(make_cloth(100, 100, {1, 1}).translate({0, -1, 0}));
  StepSetup setup = system.setup();
  const Calibration usual = calibrate(setup);
  ASSERT_EQ(usual.parts.size(), 2);
  EXPECT_NEAR(usual.parts[1].mass, 1e-3, 1e-15);
  EXPECT_DOUBLE_EQ(usual.dhat, 1e-3 * norm(Vec3{1, 1.02, 1}));
  EXPECT_NEAR(usual.dhats[8], 1e-2 * 0.01 * sqrt(3.0), 1e-15);
  EXPECT_THAT(std::vector(usual.bodies.begin() + 15, usual.bodies.end()),
              ::testing::ElementsAre(1, 2, 2, 2, 2));
  setup.dhat = usual.dhat;
  EXPECT_EQ(calibrate(setup).dhats[8], usual.dhat);
}

}  // namespace
}  // namespace agipc::testing
