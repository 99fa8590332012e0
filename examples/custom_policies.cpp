// A tagger, a preconditioner and a material of one's own. A bar hangs under its weight.
#include <agipc/agipc.hpp>
#include <agipc/sim/shapes.hpp>
#include <cstdio>

using namespace agipc;

// [tagger]
/// Protects elements whose volume is changing.
struct VolumeChange {
  double threshold = 1e-7;
  AGIPC_HD bool protects(const ElementChange& e) const {
    return fabs(determinant(e.now) - determinant(e.before)) > threshold;
  }
};
// [tagger]

// [material]
/// As rigid as possible: μ Σ (σ - 1)².
struct Arap {
  double mu;
  AGIPC_HD double energy(const Mat3& f) const {
    return mu * squared_norm(principal_stretches(f) - Vec3{1, 1, 1});
  }
  AGIPC_HD StretchDerivatives derivatives(const Vec3& sigma) const {
    return {2 * mu * (sigma - Vec3{1, 1, 1}), 2 * mu * Mat3::identity()};
  }
  AGIPC_HD static bool forbids_inversion() { return false; }
};
// [material]

// [preconditioner]
/// Divides each row by the trace of its diagonal block.
struct TraceScaling {
  Cpu backend;
  BlockMatrixView matrix{};

  explicit TraceScaling(Cpu cpu) : backend(std::move(cpu)) {}
  void setup(const BlockMatrix<Cpu>& a) { matrix = a.view(); }
  void apply(Span<const Vec3> r, Span<Vec3> z) const {
    backend.for_each(r.size(), [r, z, a = matrix](int i) { z[i] = r[i] / trace(a.diagonal(i)); });
  }
};
// [preconditioner]

int main() try {
  const Cpu cpu;
  const Mesh bar = make_box({0.1, 1, 0.1}, {2, 20, 2});
  const int n = bar.view().rest.size();
  std::vector<Vec3> x = bar.vertices, v(n);
  std::vector<Flag> fixed(n);
  for (int i = 0; i < n; ++i) fixed[i] = x[i][1] > 0.499 ? 1 : 0;

  // [newton]
  Inertia inertia(cpu, lumped_masses(bar.view(), 1000));
  Solids<Cpu, Arap> solids(cpu, bar.view(), Arap{5e6});
  const EnergySum energy(inertia, solids);
  CoarseningSolver<Cpu, VolumeChange, TraceScaling> solver(cpu, bar.view());
  Newton newton(cpu, n, energy.couplings());
  for (int step = 0; step < 10; ++step) {
    inertia.begin_step(x, v, 0.1, {0, -9.81, 0});
    const NewtonReport report =
        newton.minimize(energy, solver, x, {.step_tolerance = 1e-8}, {fixed, bar.vertices});
    if (report.status != NewtonStatus::converged) return 1;
    inertia.end_step(x, v);
  }
  // [newton]

  const double sag = bar.vertices[1][1] - x[1][1], expected = 1000 * 9.81 / (2 * 2 * 5e6);
  std::printf("the end sags %.4g m; theory says %.4g m\n", sag, expected);
  return fabs(sag / expected - 1) < 0.02 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
