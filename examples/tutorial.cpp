// The program of docs/tutorial.md: a body falls, and a cord of our own making catches it.
// Usage: tutorial [MESH [FOLDER]]
#include <agipc/io/mesh_file.hpp>
#include <agipc/io/output.hpp>
#include <agipc/sim/shapes.hpp>
#include <cstdio>
#include <numeric>

using namespace agipc;

/// Ties a vertex to a hook: k (distance - length)² / 2 once it is taut.
struct Cord {
  int vertex;
  Vec3 hook;
  double length, k;

  double stretch(Span<const Vec3> x) const {
    return std::max(norm(x[vertex] - hook) - length, 0.0);
  }
  double energy(Span<const Vec3> x) const { return k * stretch(x) * stretch(x) / 2; }

  void assemble(Span<const Vec3> x, Assembler<Cpu>& assembler) const {
    if (stretch(x) == 0) return;
    const double distance = norm(x[vertex] - hook), tension = k * stretch(x);
    const Vec3 along = (x[vertex] - hook) / distance;
    Stencil stencil{{vertex, -1, -1, -1}, {}};
    stencil.derivatives.gradient[0] = tension * along;
    stencil.derivatives.hessian(0, 0) =
        k * outer(along, along) + tension / distance * (Mat3::identity() - outer(along, along));
    assembler.add_stencils(1, [stencil](int) { return stencil; });
  }
};

int main(int count, char** arguments) try {
  Mesh mesh = count > 1 ? read_mesh(arguments[1]) : make_ball(0.1, 3);
  const auto [bottom, top] =
      std::ranges::minmax_element(mesh.vertices, {}, [](Vec3 v) { return v[1]; });
  const double height = (*top)[1] - (*bottom)[1];
  mesh.transform(0.2 / height * Mat3::identity());
  mesh.translate(Vec3{0, 0.7, 0} - *top);
  const int highest = static_cast<int>(top - mesh.vertices.begin());

  Scene scene{.dt = 0.02, .planes = {{.point = {0, 0, 0}, .normal = {0, 1, 0}}}};
  scene.bodies.push_back({.name = "load", .mesh = mesh, .material = {.young = 1e6}});
  Simulator simulator(scene);

  Cord& cord =
      simulator.add_term(Cord{.vertex = highest, .hook = {0, 1, 0}, .length = 0.4, .k = 5e3});
  for (int step = 0; step < 100; ++step) simulator.step();
  const double tension = cord.k * cord.stretch(simulator.positions());

  cord.k = 0;
  for (int step = 0; step < 100; ++step) {
    const StepReport report = simulator.step();
    if (count > 2)
      write_frame(arguments[2] + ("/" + std::to_string(report.step)) + ".vtu", simulator);
  }
  const double support = simulator.contact_force(0)[1];

  const double weight = 9.81 * std::reduce(simulator.masses().begin(), simulator.masses().end());
  std::printf("weight %.1f N, tension %.1f N, floor %.1f N\n", weight, tension, support);
  return std::abs(tension / weight - 1) < 0.02 && std::abs(support / weight - 1) < 0.02 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
