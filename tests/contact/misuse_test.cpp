// Ordinary calls that must give the right answer or an error.
#include "agipc/contact/friction.hpp"
#include "support/dense.hpp"

namespace agipc::testing {
namespace {

/// A triangle, and another that crosses just above it.
struct TwoTriangles : ::testing::Test {
  Cpu cpu;
  std::vector<Vec3> x{{0, 0, 0},         {1, 0, 0},         {0, 0, 1},
                      {0.2, 5e-4, -0.5}, {0.2, 6e-4, 0.25}, {0.5, 1, 0}};
  std::vector<Triangle> faces{{0, 1, 2}, {3, 4, 5}};
  ContactSetup setup{.mesh = {.rest = x, .triangles = faces}, .stiffness = 1e3};
};

TEST_F(TwoTriangles, ASecondFinishKeepsTheContactBlocks) {
  Contact contact(cpu, setup);
  Assembler assembler(cpu, 6, {});
  assembler.clear();
  contact.assemble(x, assembler);
  const MatrixXd once = to_eigen(assembler.finish());
  const VectorXd gradient = as_vector(assembler.gradient());
  ASSERT_GT(once.topRightCorner(9, 9).norm(), 0);
  EXPECT_EQ(MatrixXd(to_eigen(assembler.finish())), once);
  contact.assemble(x, assembler);
  EXPECT_LT(relative_error(to_eigen(assembler.finish()), 2 * once), 1e-14);
  EXPECT_LT(relative_error(as_vector(assembler.gradient()), 2 * gradient), 1e-14);
}

TEST_F(TwoTriangles, ListsThatAreTooShortAreRefused) {
  Contact contact(cpu, setup);
  Friction friction(cpu, setup);
  friction.begin_step(contact, x, 1e-4);
  Assembler small(cpu, 4, {});
  small.clear();
  EXPECT_REFUSED(contact.assemble(x, small), "the assembler has 4");
  EXPECT_REFUSED(contact.assemble_exact(x, small), "the assembler has 4");
  EXPECT_REFUSED(friction.assemble(x, small), "the assembler has 4");
  small.add_stencils(1, [](int) { return Stencil{{0, 9, -1, -1}, {}}; });
  EXPECT_REFUSED(small.finish(), "names vertex 9");
  const std::vector<int> groups{0, 1};
  EXPECT_REFUSED(Contact(cpu, setup, GroupFilter{groups}), "groups has 2");
}

TEST_F(TwoTriangles, EdgesOfFacesCountOnce) {
  const double energy = Contact(cpu, setup).energy(x);
  ASSERT_GT(energy, 0);
  setup.mesh.segments = mesh_edges(setup.mesh);
  EXPECT_EQ(Contact(cpu, setup).energy(x), energy);
}

TEST_F(TwoTriangles, ALoneVertexCollides) {
  x.push_back({0.1, -0.5, 0.7});
  setup.mesh.rest = x;
  std::vector<Vec3> direction(7);
  direction[6] = {0, 1, 0};
  EXPECT_THAT(Contact(cpu, setup).max_step(x, direction),
              ::testing::AllOf(::testing::Gt(0.3), ::testing::Lt(0.5)));
  // A mid-edge node lies on the surface for good.
  x[6] = {0, 0, 0.5};
  EXPECT_GT(Contact(cpu, setup).least_distance(x), 1e-4);
}

TEST(Derivatives, ABlockBelowTheDiagonalIsRefused) {
  Derivatives<4> d{};
  EXPECT_REFUSED(d.hessian(1, 0), "give the transpose");
  EXPECT_REFUSED(d.hessian(0, 4), "0 <= a <= b < N");
  Assembler assembler(Cpu(2), 2, {});
  const auto wrong = [](int i) {
    Stencil s{{0, 1, -1, -1}, {}};
    s.derivatives.hessian(i == 9000 ? 1 : 0, 0) = Mat3::identity();
    return s;
  };
  EXPECT_REFUSED(assembler.add_stencils(10000, wrong), "give the transpose");
}

}  // namespace
}  // namespace agipc::testing
