// The default solver, from public parts. A steel cube spins as it lands and skids into a rubber
// block, and ends where `Simulator` puts it. Compiled by nvcc, this same source is for a GPU.
#include <agipc/agipc.hpp>
#include <agipc/sim/shapes.hpp>
#include <agipc/sim/simulator.hpp>
#include <cstdio>

using namespace agipc;

#ifdef __CUDACC__
using B = Cuda;
#else
using B = Cpu;
#endif

/// Only data: the meshes, their materials and how they start.
Scene describe() {
  Scene scene{.steps = 20, .planes = {Plane{}}, .contact = {.friction = 0.3}};
  scene.bodies.push_back({.mesh = make_box({0.1, 0.1, 0.1}, {2, 2, 2}).translate({0, 0.052, 0}),
                          .material = {.young = 2e11, .poisson = 0.3, .density = 7800},
                          .velocity = {0.6, 0, 0},
                          .angular_velocity = {0, 10, 0}});
  scene.bodies.push_back({.mesh = make_box({0.1, 0.06, 0.1}, {3, 2, 3}).translate({0.15, 0.031, 0}),
                          .material = {.young = 1e6}});
  return scene;
}

/// All the bodies as one mesh. A large one should then be renumbered, as in adaptive_ipc.cpp.
struct Bodies {
  Mesh mesh;
  std::vector<StepVertex> vertices;
  std::vector<Vec3> velocities;
  std::vector<Elastic> materials;

  void add(const Body& body) {
    const Material& m = body.material;
    std::vector<StepVertex> own(body.mesh.vertices.size());
    lump(body.mesh.view(), {.young = m.young, .density = m.density}, own);
    vertices.insert(vertices.end(), own.begin(), own.end());

    const int first = static_cast<int>(mesh.vertices.size());
    for (const Tet& t : body.mesh.tets) {
      mesh.tets.push_back({first + t[0], first + t[1], first + t[2], first + t[3]});
      materials.push_back(Elastic::from_young(m.model, m.young, m.poisson));
    }
    const Vec3 center = mass_properties(body.mesh.view()).center;
    for (const Vec3& x : body.mesh.vertices) {
      mesh.vertices.push_back(x);
      velocities.push_back(body.velocity + cross(body.angular_velocity, x - center));
    }
  }
};

std::vector<Vec3> simulate(const Scene& scene) {
  Bodies bodies;
  for (const Body& body : scene.bodies) bodies.add(body);
  const MeshView mesh = bodies.mesh.view();
  const double dt = scene.dt;

  // [stepper]
  const B backend;
  Solids<B> solids(backend, mesh, bodies.materials);
  AdaptiveSolver<B> solver(backend), local_solver(backend);
  const StepSetup setup{.mesh = mesh,
                        .vertices = bodies.vertices,
                        .velocities = bodies.velocities,
                        .dt = dt,
                        .planes = scene.planes,
                        .friction = scene.contact.friction};
  TimeStepper stepper(backend, setup, solver, &local_solver, solids);
  for (int step = 0; step < scene.steps; ++step) {
    const StepOutcome outcome = stepper.step(step * dt, dt, {.gravity = scene.gravity});
    if (outcome.failure) throw Error("stuck at vertex " + std::to_string(outcome.failure->vertex));
    std::printf("step %2d: %2d Newton iterations, %2d contacts\n", step + 1,
                outcome.newton.iterations,
                stepper.contact().active_pairs(stepper.positions()).size());
  }
  return download(backend, stepper.positions());
  // [stepper]
}

/// `Simulator`'s last positions, with each step cut into so many.
std::vector<Vec3> reference(Scene scene, int parts) {
  scene.dt /= parts;
  Simulator simulator(scene, {BackendKind::cpu});
  for (int step = 0; step < parts * scene.steps; ++step) simulator.step();
  return simulator.positions();
}

double largest_distance(const std::vector<Vec3>& a, const std::vector<Vec3>& b) {
  double largest = 0;
  for (std::size_t v = 0; v < a.size(); ++v) largest = std::max(largest, norm(a[v] - b[v]));
  return largest;
}

int main() try {
#ifdef __CUDACC__
  if (const CudaStatus gpu = cuda_status(); !gpu.available) {
    std::printf("skipped: %s\n", gpu.description.c_str());
    return 77;
  }
#endif
  const Scene scene = describe();
  const std::vector<Vec3> expected = reference(scene, 1);
  // The two number their vertices differently, so they agree to a share of the time step's error.
  const double apart = largest_distance(simulate(scene), expected);
  const double error = largest_distance(reference(scene, 8), expected);
  std::printf("ended %.1e m from Simulator's answer, whose own error is %.1e m\n", apart, error);
  return apart < 0.1 * error ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
