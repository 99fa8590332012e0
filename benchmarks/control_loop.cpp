// Times the loop of tools/python_loop.py in C++: control_loop SCENE STEPS.
#include <cstdio>
#include <string>

#include "agipc/core/detail/stopwatch.hpp"
#include "agipc/io/scene_file.hpp"
#include "agipc/sim/simulator.hpp"

int main(int argc, char** argv) try {
  agipc::detail::require(argc == 3, "usage: control_loop SCENE STEPS");
  agipc::Simulator simulator(agipc::read_scene(argv[1]), {agipc::BackendKind::cpu, 1});
  agipc::detail::Stopwatch watch;
  for (int step = 0; step < std::stoi(argv[2]); ++step) {
    const double force = simulator.contact_force(0)[1], effort = simulator.joints()[0].effort;
    simulator.set_motor(0, {.velocity = 0.001 * (step % 100 - force) - 1e-5 * effort});
    simulator.step();
  }
  std::printf("%.9g %.17g\n", watch.lap(), simulator.joints()[0].position);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
