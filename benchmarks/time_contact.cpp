// Times contact between frames, for tools/peers.py: time_contact REST FRAME NEXT DHAT
// Prints the active pairs, then the best seconds for the broad phase, barrier assembly and CCD.
#include <cstdio>

#include "agipc/backend/cpu.hpp"
#include "agipc/contact/contact.hpp"
#include "agipc/core/detail/stopwatch.hpp"
#include "agipc/io/mesh_file.hpp"

using namespace agipc;

int main(int argc, char** argv) try {
  if (argc != 5) throw InputError("usage: time_contact REST FRAME NEXT DHAT");
  const Mesh rest = read_mesh(argv[1]), frame = read_mesh(argv[2]);
  const std::vector<Vec3>& x = frame.vertices;
  std::vector<Vec3> motion = read_mesh(argv[3]).vertices;
  detail::require_size("NEXT", static_cast<int>(motion.size()), static_cast<int>(x.size()));
  for (std::size_t v = 0; v < x.size(); ++v) motion[v] -= x[v];
  Contact<Cpu> contact(Cpu(), {.mesh = rest.view(), .dhat = std::stod(argv[4])});
  Assembler<Cpu> assembler(Cpu(), rest.view().rest.size(), {});

  // Turned copies come first, so that no timed call finds its search or its sort already done.
  const Mesh turned = Mesh(frame).transform(1.3 * rotation_xyz({0, 0.2, 0}));
  const Mesh turned_back = Mesh(frame).transform(1.3 * rotation_xyz({0, -0.2, 0}));
  const auto assemble = [&](const std::vector<Vec3>& at) {
    assembler.clear();
    contact.assemble(at, assembler);
    assembler.finish();
  };
  double best[3] = {1e9, 1e9, 1e9};
  int pairs = 0;
  for (int attempt = 0; attempt < 5; ++attempt) {
    assemble(turned.vertices);
    detail::Stopwatch watch;
    pairs = contact.active_pairs(x).size();
    best[0] = std::min(best[0], watch.lap());
    assemble(x);
    best[1] = std::min(best[1], watch.lap());
    contact.active_pairs(turned_back.vertices);
    watch.lap();
    contact.max_step(x, motion);
    best[2] = std::min(best[2], watch.lap());
    detail::require(contact.searches() == 4 * (attempt + 1), "a timed call skipped its search");
  }
  std::printf("%d %g %g %g\n", pairs, best[0], best[1], best[2]);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
