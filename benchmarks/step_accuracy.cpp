// Takes single steps from the states of a run, and compares each with a tight solve of the same
// step. Whole runs cannot be compared where they are chaotic.
//
//     step_accuracy SCENE.json EVERY [KEY=VALUE]...
#include <algorithm>
#include <cstdio>
#include <numeric>

#include "agipc/io/scene_file.hpp"
#include "agipc/sim/simulator.hpp"

namespace {

using namespace agipc;

/// The objective at the end of the next step, as Newton's method last saw it.
double take_step(Simulator& simulator) {
  double energy = 0;
  simulator.set_observer([&](const NewtonIteration& iteration) { energy = iteration.energy; });
  simulator.step();
  simulator.set_observer({});
  return energy;
}

/// Each island has an objective of its own, and one at rest is not solved at all.
Scene as_one_system(Scene scene) {
  scene.solver.islands = false;
  return scene;
}

/// The same barrier and friction, with a hundredth of the tolerances on the whole fine mesh.
Scene tightened(Scene scene) {
  scene.solver.method = Method::full;
  scene.solver.preconditioner = PreconditionerKind::multilevel;
  scene.solver.newton_tolerance = scene.solver.newton_tolerance.value() / 100;
  scene.solver.max_newton_iterations = 5000;
  return scene;
}

double median(std::vector<double> values) {
  if (values.empty()) return 0;
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

void compare(const Scene& scene, int every) {
  Simulator usual(scene);
  Simulator whole(as_one_system(scene));
  Simulator tight(tightened(whole.scene()));
  const std::vector<double>& masses = usual.masses();
  const double mass = std::accumulate(masses.begin(), masses.end(), 0.0);
  const double tolerance = scene.dt * usual.scene().solver.newton_tolerance.value();
  std::vector<double> energies, distances, residuals, tight_residuals;
  std::printf(
      "step, excess energy / kinetic and elastic, mean distance / tolerance, "
      "residual in N, the tight solve's, largest distance / tolerance\n");
  for (int step = 1; step <= scene.steps; ++step) {
    const SimulatorState start = usual.save();
    usual.step();
    if (step % every != 0) continue;
    whole.restore(start);
    const double reached = take_step(whole);
    tight.restore(start);
    const double least = take_step(tight);
    const std::vector<Vec3> x = usual.positions(), exact = tight.positions();
    double squares = 0, largest = 0, scale = 0;
    for (std::size_t v = 0; v < x.size(); ++v) {
      squares += masses[v] * squared_norm(x[v] - exact[v]);
      largest = std::max(largest, norm(x[v] - exact[v]));
    }
    for (int body = 0; body < std::ssize(scene.bodies); ++body)
      scale += tight.energies(body).kinetic + tight.energies(body).elastic;
    energies.push_back((reached - least) / scale);
    distances.push_back(sqrt(fabs(squares / mass)) / tolerance);
    residuals.push_back(usual.residual());
    tight_residuals.push_back(tight.residual());
    std::printf("%d, %.1e, %.2g, %.2g, %.2g, %.2g\n", step, energies.back(), distances.back(),
                residuals.back(), tight_residuals.back(), largest / tolerance);
  }
  std::printf("median, %.1e, %.2g, %.2g, %.2g\n", median(energies), median(distances),
              median(residuals), median(tight_residuals));
}

}  // namespace

int main(int argc, char** argv) try {
  const int every = argc < 3 ? 0 : static_cast<int>(std::strtol(argv[2], nullptr, 10));
  if (every < 1) throw InputError("usage: step_accuracy SCENE.json EVERY [KEY=VALUE]...");
  compare(read_scene(argv[1], {argv + 3, argv + argc}), every);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
