// Rigid balls with no rows, stepped in islands. Two fall on each other, and a third comes to rest
// on its own and is then skipped.
#include <agipc/agipc.hpp>
#include <agipc/sim/shapes.hpp>
#include <cstdio>
#include <map>

using namespace agipc;

constexpr double kDt = 0.01, kDhat = 1e-3, kTolerance = 1e-3, kRadius = 0.1, kRigidity = 1e8;
constexpr Vec3 kGravity{0, -9.81, 0};

/// All that is kept of a body from step to step.
struct Ball {
  AffineBody rest;
  std::vector<Vec3> x, v;  ///< of its control points
  BodyMotion motion{};
  RestWatch watch{};
};

struct World {
  Cpu cpu;
  std::vector<Mesh> meshes;
  std::optional<RigidMeshes<Cpu>> rigid;
  std::vector<Ball> balls;
};

/// Steps some of the balls together, and returns them as they are then. A simulator would keep the
/// stepper for as long as the island lasts.
std::vector<Ball> step_island(const World& world, const Island& island, double time) {
  Mesh controls;
  std::vector<StepVertex> vertices;
  std::vector<Elastic> materials;
  std::vector<CarriedMesh> carried;
  std::vector<Vec3> x, v;
  for (const int b : island.bodies) {
    const int first = static_cast<int>(vertices.size());
    const AffineVertices affine(mass_properties(world.meshes[b].view()), 1000, kRigidity, first);
    for (int k = 0; k < 4; ++k) {
      controls.vertices.push_back(affine.body().control_point(k));
      vertices.push_back(affine.control(k));
      vertices.back().body = b;
      x.push_back(world.balls[b].x[k]);
      v.push_back(world.balls[b].v[k]);
    }
    controls.tets.push_back({first, first + 1, first + 2, first + 3});
    materials.push_back(affine.body().material(kRigidity));
    carried.push_back({.mesh = b, .control = first});
  }
  const StepSetup setup{.mesh = controls.view(),
                        .vertices = vertices,
                        .velocities = v,
                        .surface = MeshView{},  // the control tets do not collide
                        .planes = std::vector{Plane{}},
                        .friction = 0.5,
                        .dhat = kDhat,
                        .options = {.newton_tolerance = kTolerance},
                        .carried = carried,
                        .rigid_meshes = &*world.rigid};
  Solids<Cpu> solids(world.cpu, setup.mesh, materials);
  AdaptiveSolver<Cpu> solver(world.cpu);
  TimeStepper stepper(world.cpu, setup, solver, nullptr, solids);
  stepper.set_positions(x);
  if (stepper.step(time, kDt, {.gravity = kGravity}).failure) throw Error("a step failed");

  MotionMeter meter(world.cpu, setup, island.bodies);
  const std::vector<BodyMotion> motions =
      meter.measure(stepper.positions(), stepper.velocities(), stepper.earlier_velocities());
  std::vector<Ball> after;
  for (std::size_t i = 0; i < motions.size(); ++i) {
    Ball& ball = after.emplace_back(world.balls[island.bodies[i]]);
    std::copy_n(stepper.positions().begin() + 4 * i, 4, ball.x.begin());
    std::copy_n(stepper.velocities().begin() + 4 * i, 4, ball.v.begin());
    ball.motion = motions[i];
    ball.watch.note(ball.motion, kDt, kDt * kTolerance);
  }
  return after;
}

BoundingBox padded(const BoundingBox& box) {
  return {box.low - kDhat / 2 * Vec3{1, 1, 1}, box.high + kDhat / 2 * Vec3{1, 1, 1}};
}

/// Returns how many islands were solved.
int step(World& world, Islands& islands, double time) {
  std::vector<BoundingBox> guesses;
  for (const Ball& ball : world.balls) guesses.push_back(padded(ball.motion.sweep(kDt, kGravity)));
  std::map<int, std::vector<Ball>> results;  // by each island's first body
  const auto solve = [&](const std::vector<Island>& fresh, Span<BoundingBox> boxes) {
    for (const Island& island : fresh) {
      const auto rests = [&](int b) { return world.balls[b].watch.is_at_rest(); };
      if (std::ranges::all_of(island.bodies, rests)) continue;
      const auto& after = results[island.bodies[0]] = step_island(world, island, time);
      for (std::size_t i = 0; i < after.size(); ++i)
        boxes[island.bodies[i]] = boxes[island.bodies[i]] + padded(after[i].motion.box);
    }
    return true;
  };
  const auto undo = [&](const Island& island) { results.erase(island.bodies[0]); };
  for (const Island& island : islands.step(guesses, {solve, undo})) {
    for (std::size_t i = 0; results.contains(island.bodies[0]) && i < island.bodies.size(); ++i)
      world.balls[island.bodies[i]] = results[island.bodies[0]][i];
  }
  return static_cast<int>(results.size());
}

int main() try {
  World world;
  std::vector<MeshView> views;
  for (const Vec3& place : {Vec3{0, 0.102, 0}, Vec3{0.03, 0.6, 0}, Vec3{0, 0.102, 2}})
    world.meshes.push_back(make_ball(kRadius, 4).translate(place));
  for (const Mesh& mesh : world.meshes) {
    views.push_back(mesh.view());
    Ball& ball =
        world.balls.emplace_back(Ball{AffineBody(mass_properties(mesh.view())), {}, {4, Vec3{}}});
    for (int k = 0; k < 4; ++k) ball.x.push_back(ball.rest.control_point(k));
    ball.motion.box = BoundingBox::none();
    for (const Vec3& x : mesh.vertices) ball.motion.box = ball.motion.box + BoundingBox::of(x);
  }
  world.rigid.emplace(world.cpu, views);
  Islands islands({3, IslandRole::free}, {});

  int solved = 0;
  double nearest = 1;
  for (int k = 0; k < 50; ++k) {
    solved = step(world, islands, k * kDt);
    Vec3 between{};
    for (int c = 0; c < 4; ++c) between += (world.balls[0].x[c] - world.balls[1].x[c]) / 4;
    nearest = std::min(nearest, norm(between));
  }
  const bool rests = world.balls[2].watch.is_at_rest();
  std::printf("%d shape; two balls came within %.3f m; the third %s; %d solved in the last step\n",
              world.rigid->shapes(), nearest, rests ? "rests" : "moves", solved);
  return rests && nearest > 1.9 * kRadius && nearest < 2.02 * kRadius ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
