// Each kernel on n items, for any back end.
#pragma once

#include "agipc/coarsen/edge_tagger.hpp"
#include "agipc/coarsen/motion_tagger.hpp"
#include "agipc/contact/friction.hpp"
#include "agipc/energy/shells.hpp"
#include "agipc/energy/solids.hpp"
#include "agipc/newton/energy_sum.hpp"
#include "agipc/solve/adaptive_solver.hpp"
#include "agipc/solve/mas.hpp"
#include "agipc/solve/multilevel.hpp"
#include "agipc/solve/pcg.hpp"
#include "selftest/carried_cases.hpp"

namespace agipc::selftest {

/// A random system of n rows.
template <class B>
struct System {
  Random random;
  std::vector<Edge> edges;
  BlockMatrix<B> matrix;
  Buffer<Vec3, B> points, x, y;

  System(const B& backend, int n)
      : random(n),
        edges(random.graph(n)),
        matrix(backend),
        points(backend, random.vectors(n)),
        x(backend, random.vectors(n)),
        y(backend, n) {
    const Buffer<BlockTriplet, B> triplets(backend, random.springs(n, edges));
    TripletReducer<B>(backend).build(n, triplets, matrix);
  }
};

template <class B>
Values primitives(const B& backend, int n) {
  Random random(n);
  std::vector<int> host(n);
  for (int& item : host) item = random.below(1000);
  Buffer<int, B> items(backend, host), kept(backend), ranks(backend);
  const Span<const int> v = items;
  Values values{detail::sum(backend, n, AGIPC_KERNEL([=](int i) { return 1.0 * v[i]; }))};
  detail::compact(backend, n, AGIPC_KERNEL([=](int i) { return v[i] % 3 == 0; }),
                  AGIPC_KERNEL([=](int i) { return v[i]; }), kept, ranks);
  detail::SortedIndices<B> sorted(backend);
  sorted.sort(backend, n, 44,
              AGIPC_KERNEL([=](int i) { return static_cast<Key>(v[i] % 40) << 33 | v[i] % 2; }));
  values.push_back(backend.exclusive_scan(items));
  for (const Span<int> list : {kept.view(), sorted.order.view(), items.view()})
    collect(backend, list, values);
  return values;
}

/// Runs of every length, up to one that holds half of the entries.
template <class B>
Values segmented_sum(const B& backend, int n) {
  Random random(n);
  std::vector<BlockTriplet> triplets;
  triplets.reserve(n);
  for (int i = 0; i < n; ++i) {
    triplets.push_back(
        {i % 2 == 0 ? 3 : random.below(7) - 1, i % 2 == 0 ? 1 : random.below(6), random.matrix()});
  }
  BlockMatrix<B> matrix(backend);
  TripletReducer<B>(backend).build(6, Buffer<BlockTriplet, B>(backend, triplets), matrix);
  Values values;
  collect(backend, matrix.view().columns, values);
  collect(backend, matrix.blocks(), values);
  return values;
}

template <class B>
Values product(const B& backend, int n) {
  System<B> s(backend, n);
  std::vector<Edge> edges = s.random.graph(n);
  for (int v = 0; v < n; v += 2) {
    if (v != n / 2) edges.push_back({v, n / 2});  // one long row
  }
  const Buffer<BlockTriplet, B> more(backend, s.random.springs(n, edges));
  TripletReducer<B> reducer(backend);
  detail::Extension<B> extension(backend);
  const BlockMatrix<B>& sum = extension.add(s.matrix, reducer.sum(n, more));
  multiply(sum, s.x, s.y);
  Values values;
  collect(backend, s.y.view(), values);
  std::vector<double> least_stiffness(n, 1);
  for (int v = 0; v < n; v += 9) least_stiffness[v] = 0;  // these stay in double precision
  RoundedMatrix<B> rounded(backend);
  rounded.round(sum, Buffer<double, B>(backend, least_stiffness));
  multiply(rounded, s.x, s.y);
  collect(backend, s.y.view(), values);
  return values;
}

template <class B>
Values aggregation(const B& backend, int n) {
  System<B> s(backend, n);
  std::vector<Flag> fixed(n);
  for (Flag& flag : fixed) flag = s.random.below(20) == 0 ? 1 : 0;
  MotionTagger<B> tagger(backend);
  const TaggedEdges tags = tagger.tag(s.matrix, s.points, s.x, 1.6);
  Values values;
  for (const int group_size : {3, 16, 32}) {
    WarpHashAggregator<B> aggregator(backend, {group_size});
    const Buffer<Flag, B> pins(backend, fixed);
    collect(backend, aggregator.aggregate(n, tags.edges, tags.collapsible, pins).aggregate_of,
            values);
  }
  return values;
}

template <class B>
Values galerkin(const B& backend, int n) {
  System<B> s(backend, n);
  std::vector<int> owner(n);
  for (int v = 0; v < n; ++v)
    owner[v] = v % 17 == 16 ? -1 : v <= 2 * n / 3 ? 0 : 1 + (v - 1 - 2 * n / 3) / 9;
  const int count = n == 0 ? 0 : 1 + *std::max_element(owner.begin(), owner.end());

  const Buffer<int, B> aggregate_of(backend, owner);
  Values values;
  for (const bool rigid : {false, true}) {
    CoarseSpace<B> space(backend);
    space.build({aggregate_of, count}, {s.points}, {true, 12, rigid});
    GalerkinAssembler<B> assembler(backend);
    Buffer<Vec3, B> load(backend, space.rows()), image(backend, space.rows());
    space.restrict_to_coarse(s.x, load);
    multiply(assembler.assemble(s.matrix, space), load, image);
    space.prolongate(image, s.y);
    collect(backend, s.y.view(), values);
  }
  return values;
}

template <class B, class P, bool Current = false>
Values preconditioned(const B& backend, int n) {
  System<B> s(backend, n);
  P preconditioner(backend);
  detail::set_up(preconditioner, s.matrix, {s.points, {}, Current});
  preconditioner.apply(s.x, s.y);
  Values values;
  collect(backend, s.y.view(), values);
  values.push_back(
      Pcg<B>(backend).solve(s.matrix, s.x, s.y, preconditioner, {0, 3}).relative_residual);
  collect(backend, s.y.view(), values);
  return values;
}

/// Of chains of 50 rows. With `kSomeRows` they are every third row, and the others are left out.
template <class B, bool kSomeRows>
Values direct_solve(const B& backend, int n) {
  constexpr int kStride = kSomeRows ? 3 : 1;
  System<B> s(backend, n);
  std::vector<int> rows;
  std::vector<Edge> edges;
  for (int v = 0; v < n; v += kStride) {
    rows.push_back(v);
    const int place = v / kStride % 50;
    if (place > 0) edges.push_back({v - kStride, v});
    if (place % 7 > 2) edges.push_back({v - kStride * (2 + s.random.below(place - 1)), v});
  }
  TripletReducer<B>(backend).build(n, Buffer<BlockTriplet, B>(backend, s.random.springs(n, edges)),
                                   s.matrix);
  detail::fill_zero(backend, s.y.view());
  using Factor = std::conditional_t<B::kHasWarps, detail::WarpFactor<B>, detail::RowsFactor<B>>;
  Factor factor(backend, rows);
  if constexpr (B::kHasWarps && !kSomeRows) factor = Factor(backend);
  if (factor.setup(s.matrix, false) != (n > 0)) throw Error("a chain was not factored");
  if (n > 0) factor.add(s.x, s.y);
  Values values;
  collect(backend, s.y.view(), values);
  return values;
}

/// A long solve, and then one after a tenth of the points have moved, which starts on a coarse
/// system.
template <class B>
Values coarse_solve(const B& backend, int n) {
  System<B> s(backend, n);
  AdaptiveSolver<B> solver(
      backend, {.pcg = {.tolerance = 1e-12}, .choose_preconditioner = false, .launch_rows = 0});
  solver.solve({s.matrix, s.x, s.points}, s.y);
  std::vector<Vec3> moved = s.points.download();
  for (int v = 0; v < n / 10; ++v) moved[v] += 0.1 * s.random.vector();
  s.points.upload(moved);
  Values values{solver.solve({s.matrix, s.x, s.points}, s.y).active_ratio};
  if (n > 100 && values[0] == 1) throw Error("the system was not coarsened");
  collect(backend, s.y.view(), values);
  return values;
}

/// n tets, n triangles and n segments along a helix, deformed at random.
struct Helix {
  std::vector<Vec3> rest, moved;
  std::vector<Tet> tets;
  std::vector<Triangle> triangles;
  std::vector<Edge> segments;

  explicit Helix(int n) : moved(Random(n).vectors(n + 3, 0.05)) {
    for (int i = 0; i < n + 3; ++i) {
      rest.push_back({cos(2.3 * i), sin(2.3 * i), 0.6 * i});
      moved[i] += rest[i];
      if (i >= n) continue;
      tets.push_back({i, i + 1, i + 2, i + 3});
      triangles.push_back({i, i + 2, i + 1});
      segments.push_back({i + 1, i});
    }
  }
  MeshView view() const { return {rest, tets, triangles, segments}; }
};

template <class B, class... Terms>
void collect_derivatives(const B& backend, const EnergySum<Terms...>& energy, Span<const Vec3> x,
                         Values& values) {
  const Buffer<Vec3, B> direction(backend, Random(1).vectors(x.size()));
  Buffer<Vec3, B> product(backend, x.size());
  Assembler<B> assembler(backend, x.size(), energy.couplings());
  assembler.clear();
  energy.assemble(x, assembler);
  multiply(assembler.finish(), direction, product);
  values.push_back(energy.energy(x));
  values.push_back(energy.max_step(x, direction));
  collect(backend, assembler.gradient(), values);
  collect(backend, product.view(), values);
}

template <class B>
Values elasticity(const B& backend, int n) {
  const Helix mesh(n);
  std::vector<Elastic> materials;
  materials.reserve(n);
  for (int e = 0; e < n; ++e)
    materials.push_back(Elastic::from_young(MaterialModel(e % 4), 1, 0.3));
  Solids<B> solids(backend, mesh.view(), materials);
  Shells<B> shells(backend, mesh.view(), ShellMaterial{1, 0.3, 0.5});
  Shells<B> limp(backend, mesh.view(), {.young = 1, .thickness = 0.5, .limp = true});
  Rods<B> rods(backend, mesh.view(), RodMaterial{1, 0.5});
  const Buffer<Vec3, B> x(backend, mesh.moved);
  Values values;
  collect_derivatives(backend, EnergySum(solids, shells, limp, rods), x.view(), values);
  EdgeTagger<B> tagger(backend, mesh.view(), {0.06});
  collect(backend, tagger.tag(x), values);
  return values;
}

/// One end of a helix is bent again and again, and the rest only trembles. The product's share of
/// error is checked here, since the back ends keep groups of different sizes.
template <class B>
Values quiet_hessians(const B& backend, int n) {
  Helix mesh(n);
  const Elastic material = Elastic::from_young(MaterialModel::neo_hookean, 1, 0.3);
  Solids<B> keeping(backend, mesh.view(), material), fresh(backend, mesh.view(), material);
  const Buffer<double, B> inertia(backend, std::vector<double>(n + 3, 1.0));
  keeping.keep_quiet_hessians(inertia);
  Random random(n);
  Assembler<B> assembler(backend, n + 3, EnergySum(fresh).couplings());
  Buffer<Vec3, B> x(backend), product(backend, n + 3);
  const Buffer<Vec3, B> direction(backend, random.vectors(n + 3));
  const auto derive = [&](Solids<B>& solids, Values& gradient) {
    assembler.clear();
    solids.assemble(x, assembler);
    multiply(assembler.finish(), direction, product);
    collect(backend, assembler.gradient(), gradient);
    return product.download();
  };
  Values values, unused;
  for (int round = 0; round < 4; ++round) {
    for (int v = 0; v < n + 3; ++v) mesh.moved[v] += (v < n / 8 ? 0.03 : 1e-5) * random.vector();
    x.upload(mesh.moved);
    const std::vector<Vec3> found = derive(keeping, values), expected = derive(fresh, unused);
    for (int v = 0; v < n + 3; ++v) {
      if (norm(found[v] - expected[v]) > 0.05 * (1 + norm(expected[v])))
        throw Error("a kept Hessian is too far off");
    }
  }
  if (n > 2048 && keeping.kept_share() < 0.7) throw Error("few Hessians were kept");
  return values;
}

/// n triangles in a stack of loose layers above a plane. With groups, the broad phase leaves out
/// the stacks that are far from any other group.
template <class B, bool kGrouped = false>
Values contact(const B& backend, int n) {
  Random random(n);
  std::vector<Vec3> rest = random.vectors(3 * n, 0.02);
  std::vector<Triangle> triangles;
  for (int t = 0; t < n; ++t) {
    const Cell<3> at{t / 5 % 8, 1 + t % 5, t / 40};
    const Vec3 place{0.9 * at[0], 0.1 * at[1], 0.9 * at[2]};
    for (int k = 0; k < 3; ++k)
      rest[3 * t + k] += place + 0.4 * Vec3{cos(t + 2.0 * k), 0, sin(t + 2.0 * k)};
    triangles.push_back({3 * t, 3 * t + 1, 3 * t + 2});
  }
  const std::vector<Plane> planes(1);
  ContactSetup setup{{rest, {}, triangles}, planes, 0.12, 1, 0.5};
  setup.least_quiet_points = 0;
  std::vector<int> host_groups(kGrouped ? rest.size() : 0);
  for (int v = 0; v < std::ssize(host_groups); ++v) host_groups[v] = v / 600 - 1;
  const Buffer<int, B> groups(backend, host_groups);
  Contact<B> barrier(backend, setup, {groups.view()});
  Friction<B> friction(backend, setup);
  Buffer<Vec3, B> x(backend, rest);
  friction.begin_step(barrier, x, 0.004);
  for (Vec3& point : rest) point += 0.004 * random.vector();
  x.upload(rest);
  Values values{barrier.find_intersection(x) ? 1.0 : 0.0, 1e-3 * barrier.active_pairs(x).size()};
  collect_derivatives(backend, EnergySum(friction, barrier), x.view(), values);
  // One triangle slides away, and the rest keep their pairs.
  Contact<B> again(backend, setup, {groups.view()});
  again.active_pairs(x);
  for (int v = 0; v < 3 && n > 1; ++v) rest[v] += Vec3{-0.3, 0, 0};
  x.upload(rest);
  values.push_back(1e-3 * again.active_pairs(x).size());
  if (n > 1 && n < 40 && again.partial_searches() == 0) throw Error("no search was partial");
  return values;
}

/// The two back ends would otherwise factor different levels.
template <class B>
struct WholeCycle : Multilevel<B> {
  explicit WholeCycle(const B& backend) : Multilevel<B>(backend, {.factor = false}) {}
};

/// The kernels at sizes around one warp and over several blocks, then whole steps. Some also have a
/// large size: a reduction's two loops repeat only above 16,384 and 131,072 items, and a hierarchy
/// needs 20,000 rows to have two levels that are too large for one block.
template <class B>
std::vector<Case> all_cases(const B& backend, const MakeEngine& make_engine) {
  const struct {
    const char* name;
    double tolerance;
    Values (*run)(const B&, int);
    int large = 0;
  } kernels[] = {{"primitives", 0, primitives<B>, 200000},
                 {"segmented sum", 1e-13, segmented_sum<B>, 200000},
                 {"product", 1e-13, product<B>},
                 {"aggregation", 0, aggregation<B>},
                 {"galerkin", 1e-11, galerkin<B>},
                 {"jacobi", 1e-11, preconditioned<B, BlockJacobi<B>>, 45000},
                 // These three are applied in single precision.
                 {"mas", 1e-4, preconditioned<B, Mas<B>>, 20000},
                 {"multilevel", 1e-4, preconditioned<B, Multilevel<B>>, 20000},
                 {"rigid multilevel", 1e-4, preconditioned<B, WholeCycle<B>, true>, 20000},
                 // A CPU keeps its factor in single precision.
                 {"direct solve", 1e-4, direct_solve<B, false>},
                 {"direct solve of rows", 1e-4, direct_solve<B, true>},
                 {"coarse solve", 1e-9, coarse_solve<B>},
                 {"elasticity", 1e-9, elasticity<B>},
                 {"quiet hessians", 1e-9, quiet_hessians<B>, 4000},
                 {"contact", 1e-10, contact<B>},
                 {"contact of groups", 1e-10, contact<B, true>}};
  std::vector<Case> cases;
  for (const auto& kernel : kernels) {
    std::vector<int> sizes{0, 1, 31, 32, 33, 700};
    if (kernel.large > 0) sizes.push_back(kernel.large);
    for (const int n : sizes) {
      cases.push_back({kernel.name + (" of " + std::to_string(n)), kernel.tolerance,
                       [=] { return kernel.run(backend, n); }, n == kernel.large && n > 0});
    }
  }
  for (const int balls : {1, 2, 9}) {
    const auto collect = [=](const auto& energy, Span<const Vec3> x, Values& values) {
      collect_derivatives(backend, energy, x, values);
    };
    cases.push_back({"carried contact of " + std::to_string(balls), 1e-9,
                     [=] { return carried_contact(backend, balls, collect); }});
  }
  for (const Case& step : step_cases(make_engine)) cases.push_back(step);
  return cases;
}

}  // namespace agipc::selftest
