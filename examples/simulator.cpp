// Builds a scene in code, steers an obstacle, and reads forces. A plate presses a soft block.
#include <agipc/sim/shapes.hpp>
#include <agipc/sim/simulator.hpp>
#include <cstdio>

int main() try {
  // [simulator]
  agipc::Scene scene;
  scene.planes.push_back({.point = {0, -0.051, 0}, .normal = {0, 1, 0}});
  scene.bodies.push_back({.name = "block",
                          .mesh = agipc::make_box({0.1, 0.1, 0.1}, {4, 4, 4}),
                          .material = {.young = 1e5}});
  scene.bodies.push_back({.name = "plate",
                          .type = agipc::BodyType::obstacle,
                          .mesh = agipc::make_cloth(0.3, 0.3, {1, 1}).translate({0, 0.051, 0})});
  agipc::Simulator simulator(scene);
  for (int step = 1; step <= 20; ++step) {
    simulator.move_obstacle(1, {.translation = {0, -0.001 * step, 0}});
    const agipc::StepReport report = simulator.step();
    std::printf("%.2f s: %.1f N on the plate, %.3f J in the block\n", report.time,
                simulator.contact_force(1)[1], simulator.energies(0).elastic);
  }
  // [simulator]
  return simulator.contact_force(1)[1] > 100 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
