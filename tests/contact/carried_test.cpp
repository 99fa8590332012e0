// Carried meshes, against the same meshes with a row for each vertex.
#include "agipc/contact/friction.hpp"
#include "agipc/energy/affine_body.hpp"
#include "agipc/sim/shapes.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

using Places = std::vector<Vec3>;

/// A thick soft sheet over a floor, among rigid meshes. One `Contact` has every vertex, and the
/// other has the sheet's and four for each mesh.
class TwoWays {
 public:
  static constexpr double kDhat = 0.02;

  TwoWays(std::vector<Mesh> rigid, const Vec3& origin) : rigid_(std::move(rigid)) {
    Mesh sheet = make_cloth(1, 1, {7, 7}).translate(origin + Vec3{0, 0.52, 0});
    for (const Vec3& x : sheet.vertices) add_row(x, -1, 0.004);
    all_ = rows_;
    all_.mesh.triangles = rows_.mesh.triangles = sheet.triangles;
    soft = static_cast<int>(sheet.vertices.size());
    for (int v = 0; v < soft; ++v) weights_.emplace_back(v, v, 1);
    std::vector<MeshView> views;
    for (Mesh& mesh : rigid_) {
      add_mesh(mesh.translate(origin), origin);
      views.push_back(mesh.view());
    }
    meshes.emplace(Cpu(), views);
    const std::vector<Plane> floor{{origin}};
    ContactSetup setup = rows_.setup(floor);
    setup.carried = carried_;
    setup.rigid_meshes = &*meshes;
    carried.emplace(Cpu(), setup, GroupFilter{rows_.groups});
    carried_friction.emplace(Cpu(), setup);
    whole.emplace(Cpu(), all_.setup(floor), GroupFilter{all_.groups});
    whole_friction.emplace(Cpu(), all_.setup(floor));
  }

  const Places& rest() const { return rows_.mesh.vertices; }

  Places of_all(const Places& x) const {
    Places all(all_.mesh.vertices.size());
    for (const auto& w : weights_) all[w.row()] += w.value() * x[w.col()];
    return all;
  }
  /// Takes the rows' numbers to those of all vertices.
  Eigen::SparseMatrix<double> basis() const {
    std::vector<Eigen::Triplet<double>> entries;
    for (const auto& w : weights_) {
      for (int k = 0; k < 3; ++k) entries.emplace_back(3 * w.row() + k, 3 * w.col() + k, w.value());
    }
    Eigen::SparseMatrix<double> p(3 * std::ssize(all_.groups), 3 * std::ssize(rows_.groups));
    p.setFromTriplets(entries.begin(), entries.end());
    return p;
  }

  int soft = 0;
  std::optional<RigidMeshes<Cpu>> meshes;
  std::optional<Contact<Cpu>> carried, whole;
  std::optional<Friction<Cpu>> carried_friction, whole_friction;

 private:
  struct Lists {
    Mesh mesh;
    std::vector<int> groups;
    std::vector<double> radii;

    ContactSetup setup(const std::vector<Plane>& planes) const {
      return {.mesh = mesh.view(),
              .planes = planes,
              .dhat = kDhat,
              .friction = 0.4,
              .radii = radii,
              .rigid_bodies = groups,
              .finds_lone_points = false};
    }
    void add(const Vec3& x, int group, double radius) {
      mesh.vertices.push_back(x);
      groups.push_back(group);
      radii.push_back(radius);
    }
  };

  void add_row(const Vec3& x, int group, double radius) { rows_.add(x, group, radius); }

  void add_mesh(const Mesh& mesh, const Vec3& origin) {
    const int control = static_cast<int>(rows_.groups.size()),
              first = static_cast<int>(all_.groups.size()),
              group = static_cast<int>(carried_.size()) + 1;
    const double radius = group == 2 ? 0.001 : 0;
    const AffineBody body({1, origin + 0.5 * (mesh.vertices[0] - origin), 0.04 * Mat3::identity()});
    for (int k = 0; k < 4; ++k) add_row(body.control_point(k), group, radius);
    carried_.push_back({group - 1, control});
    for (const Vec3& x : mesh.vertices) {
      for (int k = 0; k < 4; ++k)
        weights_.emplace_back(static_cast<int>(all_.groups.size()), control + k,
                              body.weights(x)[k]);
      all_.add(x, group, radius);
    }
    const auto append = [&](auto cells, auto& list) {
      for (auto& cell : cells) {
        for (int& v : cell) v += first;
        list.push_back(cell);
      }
    };
    append(mesh.tets, all_.mesh.tets);
    append(mesh.triangles, all_.mesh.triangles);
    append(mesh.segments, all_.mesh.segments);
  }

  std::vector<Mesh> rigid_;
  Lists rows_, all_;
  std::vector<CarriedMesh> carried_;
  std::vector<Eigen::Triplet<double>> weights_;
};

/// Two copies of a ball, a box with flat faces and creases, a plate and a wire, all nearly
/// touching.
std::vector<Mesh> crowd() {
  std::vector<Mesh> meshes{make_ball(0.25, 3), make_ball(0.25, 3),
                           make_box({0.4, 0.49, 0.3}, {3, 3, 2}), make_cloth(0.5, 0.4, {1, 1}),
                           make_string(0.6, 5)};
  meshes[0].translate({0, 0.257, 0});
  meshes[1].transform(0.98 * rotation_xyz({0.3, 0.2, 1}), {0.5, 0.256, 0.02});
  meshes[2].transform(rotation_xyz({0.01, 0.02, 0.01}), {0.25, 0.258, 0.425});
  meshes[3].transform(rotation_xyz({0.005, 0.3, 0}), {0.1, 0.537, 0.1});
  meshes[4].transform(rotation_xyz({0, 0.7, 0.01}), {0.1, 0.55, 0.1});
  return meshes;
}

TEST(Carried, MeshesActAsTheyDoWithRows) {
  for (const Vec3& origin : {Vec3{}, Vec3{300, -200, 100}}) {
    TwoWays two(crowd(), origin);
    EXPECT_EQ(two.meshes->shapes(), 4);
    const Eigen::SparseMatrix<double> p = two.basis();
    const double tolerance = origin[0] == 0 ? 1e-9 : 1e-6;
    Random random(3);
    Places x = two.rest();
    ASSERT_FALSE(two.whole->find_intersection(two.of_all(x)));
    int cuts = 0;
    for (int round = 0; round < 16; ++round) {
      const Places all = two.of_all(x);
      two.carried->begin_step(x);
      two.whole->begin_step(all);
      two.carried_friction->begin_step(*two.carried, x, 1e-3);
      two.whole_friction->begin_step(*two.whole, all, 1e-3);

      const Places d = random.vectors(static_cast<int>(x.size()), round % 4 == 3 ? 0.3 : 5e-4);
      const double step = two.carried->max_step(x, d);
      ASSERT_NEAR(step, two.whole->max_step(all, two.of_all(d)), 1e3 * tolerance * step) << round;
      cuts += step < 1 ? 1 : 0;
      for (std::size_t v = 0; v < x.size(); ++v) x[v] += 0.3 * step * d[v];

      const Places moved = two.of_all(x);
      const EnergySum few(*two.carried_friction, *two.carried),
          many(*two.whole_friction, *two.whole);
      ASSERT_GT(two.carried->active_pairs(x).size(), 50);
      ASSERT_NEAR(few.energy(x) / many.energy(moved), 1, tolerance) << round;
      const DenseDerivatives found =
          assembled({}, x, [&](const Places& at, auto& out) { few.assemble(at, out); });
      const DenseDerivatives expected =
          assembled({}, moved, [&](const Places& at, auto& out) { many.assemble(at, out); });
      EXPECT_LT(relative_error(found.gradient, p.transpose() * expected.gradient), tolerance);
      EXPECT_LT(relative_error(found.hessian, p.transpose() * expected.hessian * p), tolerance);
      Places gradient(x.size());
      two.carried->add_gradient(x, gradient);
      two.carried_friction->add_gradient(x, gradient);
      EXPECT_LT(relative_error(as_vector(gradient), found.gradient), 1e-12);
    }
    EXPECT_GE(cuts, 4);
    EXPECT_LT(two.carried->searches(), 16);
  }
}

TEST(Carried, ARegionHasTheRowsOfTheWhole) {
  TwoWays two(crowd(), {});
  const Places& x = two.rest();
  const int n = static_cast<int>(x.size());
  const DenseDerivatives whole =
      assembled({}, x, [&](const Places& at, auto& out) { two.carried->assemble(at, out); });
  // Half of the sheet, and the second ball.
  std::vector<int> members, row_of(n, -1), numbers;
  for (int v = 0; v < n; ++v) {
    if (v >= two.soft / 2 && (v < two.soft + 4 || v >= two.soft + 8)) continue;
    row_of[v] = static_cast<int>(members.size());
    members.push_back(v);
    for (int k = 0; k < 3; ++k) numbers.push_back(3 * v + k);
  }
  Places d(n);
  for (const int v : members) d[v] = {0.01, 0.05, 0.03};
  const double step = two.carried->max_step(x, d);

  two.carried->focus({members, row_of});
  Assembler<Cpu> assembler(Cpu(), n, {});
  assembler.focus({members, row_of});
  assembler.clear();
  two.carried->assemble(x, assembler);
  const MatrixXd hessian = to_eigen(assembler.finish());
  EXPECT_LT(relative_error(hessian, whole.hessian(numbers, numbers)), 1e-12);
  EXPECT_LT(relative_error(as_vector(assembler.gradient()), whole.gradient(numbers)), 1e-12);
  EXPECT_LT(step, 1);
  EXPECT_EQ(two.carried->max_step(x, d), step);
}

TEST(Carried, IntersectionsAreFound) {
  TwoWays two(crowd(), {});
  EXPECT_FALSE(two.carried->find_intersection(two.rest()));
  const auto hit_after = [&](int mesh, const Vec3& move) {
    Places x = two.rest();
    for (int k = 0; k < 4; ++k) x[two.soft + 4 * mesh + k] += move;
    EXPECT_TRUE(two.whole->find_intersection(two.of_all(x)));
    return two.carried->find_intersection(x).value_or(Intersection{-1, -1, -1});
  };
  const Intersection balls = hit_after(1, {-0.1, 0, -0.05});
  EXPECT_EQ(detail::ordered_edge(balls.vertex, balls.other_vertex), (Edge{two.soft, two.soft + 4}));
  const Intersection sheet = hit_after(0, {-0.3, 0.07, -0.3});
  EXPECT_LT(std::min(sheet.vertex, sheet.other_vertex), two.soft);
  EXPECT_EQ(std::max(sheet.vertex, sheet.other_vertex), two.soft);
  const Intersection floor = hit_after(1, {0, -0.03, 0});
  EXPECT_EQ(floor.vertex, two.soft + 4);
  EXPECT_EQ(floor.plane, 0);
}

/// The pairs of nodes that one search tests, for two balls with this gap, far from all else.
long long visits_of_balls(int resolution, double gap) {
  const Mesh ball = make_ball(1, resolution);
  TwoWays two({Mesh(ball).translate({0, 5, 0}), Mesh(ball).translate({2 + gap, 5, 0})}, {});
  EXPECT_EQ(two.meshes->shapes(), 1);
  two.carried->active_pairs(two.rest());
  return two.carried->node_visits();
}

TEST(Carried, ASearchVisitsOnlyWhatIsNear) {
  // Each body is tested against the other, the floor and the sheet's three trees.
  EXPECT_LE(visits_of_balls(4, 1), 10);
  EXPECT_LE(visits_of_balls(24, 1), 10);
  const long long lowest_nodes = 6 * 48 * 48 * (1 + 3 + 2) / 8;
  EXPECT_LT(visits_of_balls(24, 0.01), lowest_nodes / 10);
}

TEST(Carried, MistakesAreNamed) {
  const Mesh ball = make_ball(1, 2);
  const RigidMeshes<Cpu> meshes(Cpu(), std::vector{ball.view()});
  Places x{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  const auto make = [&](CarriedMesh carried, const RigidMeshSet* set) {
    const Contact<Cpu> contact(Cpu(),
                               {.mesh = {x}, .carried = std::vector{carried}, .rigid_meshes = set});
  };
  EXPECT_REFUSED(make({0, 0}, nullptr), "needs rigid_meshes");
  EXPECT_REFUSED(make({1, 0}, &meshes), "out of range");
  EXPECT_REFUSED(make({0, 1}, &meshes), "out of range");
  x[3] = {1, 1, 0};
  EXPECT_REFUSED(make({0, 0}, &meshes), "in one plane");
}

}  // namespace
}  // namespace agipc::testing
