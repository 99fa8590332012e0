// A tet lands on a plane, which must then carry its weight.
#include <agipc/agipc.hpp>
#include <cstdio>

int main() try {
  using namespace agipc;
  const std::vector<Vec3> rest{{0, 0.002, 0}, {0, 0.002, 0.1}, {0.1, 0.002, 0}, {0.03, 0.1, 0.03}};
  const std::vector<Tet> tets{{0, 1, 2, 3}};
  const std::vector<Plane> planes(1);
  const MeshView mesh{rest, tets};
  std::vector<StepVertex> vertices(rest.size());
  lump(mesh, {.young = 1e6, .density = 1000}, vertices);

  const Cpu cpu;
  Solids<Cpu> solids(cpu, mesh, Elastic::from_young(MaterialModel::neo_hookean, 1e6, 0.3));
  AdaptiveSolver<Cpu> solver(cpu);
  const StepSetup setup{.mesh = mesh, .vertices = vertices, .planes = planes, .friction = 0.3};
  TimeStepper stepper(cpu, setup, solver, nullptr, solids);
  for (int step = 0; step < 20; ++step) {
    if (stepper.step(step * setup.dt, setup.dt).failure) return 1;
  }
  double carried = 0;
  for (const Vec3& gradient : stepper.contact_gradient()) carried -= gradient[1];
  const double weight = 9.81 * 1000 * 0.1 * 0.1 * 0.098 / 6;
  std::printf("the plane carries %.4f N of %.4f\n", carried, weight);
  return std::abs(carried / weight - 1) < 0.01 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
