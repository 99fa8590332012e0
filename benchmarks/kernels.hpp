// A benchmark for each kernel, on any back end. The argument is the cells along a cube's side.
#pragma once

#include <benchmark/benchmark.h>

#include "agipc/agipc.hpp"
#include "agipc/interop/detail/ordered_mesh.hpp"
#include "agipc/sim/shapes.hpp"

namespace agipc::benchmarks {

/// A stiff cube in the solver's order, slightly deformed, with its Newton system.
template <class B>
struct Solid {
  B backend;
  detail::OrderedMesh ordered;
  MeshView mesh = ordered.view();
  int n = mesh.rest.size();
  Buffer<Vec3, B> rest{backend, mesh.rest}, x{backend, bent(mesh.rest)}, y{backend, n};
  Inertia<B> inertia{backend, lumped_masses(mesh, 1000)};
  Solids<B> solids{backend, mesh, Elastic::from_young(MaterialModel::neo_hookean, 1e7, 0.4)};
  Assembler<B> assembler{backend, n, mesh_edges(mesh)};
  BlockMatrix<B>& matrix = assembler.fixed_part();

  explicit Solid(int cells) : ordered(make_box({1, 1, 1}, {cells, cells, cells}).view()) {
    inertia.begin_step(rest, rest, 0.01, {});
    assembler.clear();
    EnergySum(inertia, solids).assemble(x, assembler);
  }

  /// Only the lowest quarter strains, so the rest collapses.
  static std::vector<Vec3> bent(Span<const Vec3> points) {
    std::vector<Vec3> result(points.begin(), points.end());
    for (Vec3& p : result) p[0] += 0.1 * detail::square(std::min(p[1] + 0.25, 0.0));
    return result;
  }
};

/// Two sheets within dhat of each other everywhere, with as many vertices as a cube's surface.
template <class B>
struct Sheets {
  B backend;
  Mesh mesh;
  ContactSetup setup;
  Contact<B> contact{backend, setup};
  Buffer<Vec3, B> x{backend, mesh.vertices};
  int n = x.size();

  explicit Sheets(int cells)
      : mesh(make(2 * cells)), setup{.mesh = mesh.view(), .dhat = 0.1 / cells, .friction = 0.3} {}

  static Mesh make(int cells) {
    Mesh both = make_cloth(1, 1, {cells, cells});
    const Mesh top = Mesh(both).transform(rotation_xyz({0, 0.3, 0}), {0, 0.15 / cells, 0});
    const int first = both.view().rest.size();
    both.vertices.insert(both.vertices.end(), top.vertices.begin(), top.vertices.end());
    for (const Triangle& t : top.triangles)
      both.triangles.push_back({t[0] + first, t[1] + first, t[2] + first});
    return both;
  }
};

/// Times `kernel` after one run that grows its workspaces.
template <class B, class Kernel>
void measure(benchmark::State& state, const B& backend, long long items, const Kernel& kernel) {
  kernel();
  for ([[maybe_unused]] auto iteration : state) {
    kernel();
    backend.synchronize();
  }
  state.SetItemsProcessed(state.iterations() * items);
}

/// Reads two arrays the size of the matrix: the bandwidth that `product` is held against.
template <class B>
void bandwidth(benchmark::State& state) {
  const B backend;
  const int n = static_cast<int>(12 * pow(state.range(0), 3));
  Buffer<Vec3, B> a(backend, n), b(backend, n);
  detail::fill(backend, a.view(), Vec3{1, 2, 3});
  detail::fill(backend, b.view(), Vec3{1, 2, 3});
  measure(state, backend, n,
          [&] { benchmark::DoNotOptimize(detail::inner_product(backend, a, b)); });
  state.SetBytesProcessed(state.iterations() * 48LL * n);
}

template <class B>
void product(benchmark::State& state) {
  Solid<B> s(state.range(0));
  const long long blocks = s.matrix.block_count();
  measure(state, s.backend, blocks, [&] { multiply(s.matrix, s.x, s.y); });
  // The least that any product must move: the upper triangle, its indices, and the two vectors.
  state.SetBytesProcessed(state.iterations() * (76 * blocks + 52LL * s.n));
}

template <class B>
void rounded_product(benchmark::State& state) {
  Solid<B> s(state.range(0));
  RoundedMatrix<B> rounded(s.backend);
  rounded.round(s.matrix);
  const long long blocks = s.matrix.block_count();
  measure(state, s.backend, blocks, [&] { multiply(rounded, s.x, s.y); });
  state.SetBytesProcessed(state.iterations() * (40 * blocks + 52LL * s.n));
}

template <class B>
void solid_assembly(benchmark::State& state) {
  Solid<B> s(state.range(0));
  measure(state, s.backend, s.mesh.tets.size(), [&] { s.solids.assemble(s.x, s.assembler); });
}

template <class B>
void solid_energy(benchmark::State& state) {
  Solid<B> s(state.range(0));
  measure(state, s.backend, s.mesh.tets.size(),
          [&] { benchmark::DoNotOptimize(s.solids.energy(s.x)); });
}

template <class B>
void shell_assembly(benchmark::State& state) {
  Sheets<B> s(state.range(0));
  Shells<B> shells(s.backend, s.setup.mesh, ShellMaterial{});
  Assembler<B> assembler(s.backend, s.n, EnergySum(shells).couplings());
  assembler.clear();
  measure(state, s.backend, s.setup.mesh.triangles.size(),
          [&] { shells.assemble(s.x, assembler); });
}

template <class B>
void tagging(benchmark::State& state) {
  Solid<B> s(state.range(0));
  EdgeTagger<B> tagger(s.backend, s.mesh);
  measure(state, s.backend, tagger.edges().size(), [&] { tagger.tag(s.x); });
}

template <class B>
void aggregation(benchmark::State& state) {
  Solid<B> s(state.range(0));
  EdgeTagger<B> tagger(s.backend, s.mesh);
  WarpHashAggregator<B> aggregator(s.backend);
  const Span<const Flag> tags = tagger.tag(s.x);
  measure(state, s.backend, s.n, [&] { aggregator.aggregate(s.n, tagger.edges(), tags); });
}

template <class B>
void galerkin(benchmark::State& state) {
  Solid<B> s(state.range(0));
  EdgeTagger<B> tagger(s.backend, s.mesh);
  WarpHashAggregator<B> aggregator(s.backend);
  const Aggregation map = aggregator.aggregate(s.n, tagger.edges(), tagger.tag(s.x));
  CoarseSpace<B> space(s.backend);
  GalerkinAssembler<B> assembler(s.backend);
  measure(state, s.backend, s.matrix.block_count(), [&] {
    space.build(map, {s.rest});
    assembler.assemble(s.matrix, space);
  });
}

template <class B, class P>
void preconditioner_setup(benchmark::State& state) {
  Solid<B> s(state.range(0));
  P preconditioner(s.backend);
  measure(state, s.backend, s.n, [&] {
    detail::set_up(preconditioner, s.matrix, {s.x, {}, true});
  });
}

/// Items are rows times iterations.
template <class B, class P>
void pcg(benchmark::State& state) {
  Solid<B> s(state.range(0));
  P preconditioner(s.backend);
  detail::set_up(preconditioner, s.matrix, {s.x, {}, true});
  Pcg<B> solver(s.backend);
  measure(state, s.backend, 16LL * s.n, [&] {
    solver.solve(s.matrix, s.x, s.y, preconditioner, {0, 16});
  });
}

template <class B>
void broad_phase(benchmark::State& state) {
  Sheets<B> s(state.range(0));
  // Too far apart for one search to serve both.
  Buffer<Vec3, B> other(s.backend, Mesh(s.mesh).transform(rotation_xyz({0, 0.1, 0})).vertices);
  measure(state, s.backend, s.n, [&] {
    s.x.swap(other);
    s.contact.active_pairs(s.x);
  });
}

template <class B>
void barrier_assembly(benchmark::State& state) {
  Sheets<B> s(state.range(0));
  Assembler<B> assembler(s.backend, s.n, {});
  measure(state, s.backend, s.contact.active_pairs(s.x).size(), [&] {
    assembler.clear();
    s.contact.assemble(s.x, assembler);
    assembler.finish();
  });
}

template <class B>
void friction_assembly(benchmark::State& state) {
  Sheets<B> s(state.range(0));
  Friction<B> friction(s.backend, s.setup);
  friction.begin_step(s.contact, s.x, 1e-5);
  Assembler<B> assembler(s.backend, s.n, {});
  measure(state, s.backend, s.contact.active_pairs(s.x).size(), [&] {
    assembler.clear();
    friction.assemble(s.x, assembler);
    assembler.finish();
  });
}

/// On a list of candidates that is already there.
template <class B>
void ccd(benchmark::State& state) {
  Sheets<B> s(state.range(0));
  const Buffer<Vec3, B> closing(s.backend,
                                Mesh(s.mesh).transform(Mat3::diagonal({0, -2, 0})).vertices);
  measure(state, s.backend, s.n,
          [&] { benchmark::DoNotOptimize(s.contact.max_step(s.x, closing)); });
}

template <class B>
void register_kernels(const std::string& backend) {
  const std::pair<const char*, void (*)(benchmark::State&)> kernels[] = {
      {"bandwidth", bandwidth<B>},
      {"product", product<B>},
      {"rounded_product", rounded_product<B>},
      {"solid_assembly", solid_assembly<B>},
      {"solid_energy", solid_energy<B>},
      {"shell_assembly", shell_assembly<B>},
      {"tagging", tagging<B>},
      {"aggregation", aggregation<B>},
      {"galerkin", galerkin<B>},
      {"setup_mas", preconditioner_setup<B, Mas<B>>},
      {"setup_multilevel", preconditioner_setup<B, Multilevel<B>>},
      {"pcg_jacobi", pcg<B, BlockJacobi<B>>},
      {"pcg_mas", pcg<B, Mas<B>>},
      {"pcg_multilevel", pcg<B, Multilevel<B>>},
      {"broad_phase", broad_phase<B>},
      {"barrier_assembly", barrier_assembly<B>},
      {"friction_assembly", friction_assembly<B>},
      {"ccd", ccd<B>}};
  for (const auto& [name, kernel] : kernels) {
    benchmark::RegisterBenchmark((name + ("/" + backend)).c_str(), kernel)
        ->Arg(12)
        ->Arg(26)
        ->Arg(70)
        ->UseRealTime()
        ->Unit(benchmark::kMillisecond);
  }
}

/// Defined in cuda_kernels.cu. Registers nothing if there is no GPU.
void register_cuda_kernels();

}  // namespace agipc::benchmarks
