// Polygons in mesh files, against the shoelace formula.
#include <iomanip>
#include <numbers>
#include <random>
#include <sstream>

#include "agipc/io/mesh_file.hpp"
#include "support/errors.hpp"
#include "support/folder.hpp"

namespace agipc::testing {
namespace {

using Outline = std::vector<std::pair<double, double>>;

/// Two unit vectors that span a tilted plane.
const Vec3 kAcross{2.0 / 3, 2.0 / 3, 1.0 / 3}, kUp{-2.0 / 3, 1.0 / 3, 2.0 / 3};

Mesh read_polygon(const Outline& outline, std::vector<std::string>& notes) {
  std::ostringstream text;
  text << std::setprecision(17);
  for (const auto& [u, v] : outline) {
    const Vec3 x = u * kAcross + v * kUp;
    text << "v " << x[0] << ' ' << x[1] << ' ' << x[2] << '\n';
  }
  text << 'f';
  for (std::size_t k = 1; k <= outline.size(); ++k) text << ' ' << k;
  return read_mesh(Folder().write("a.obj", text.str()), &notes);
}

/// From each first corner: no triangle is flat or turned over, and together they have its area.
void expect_covered(Outline outline) {
  double area = 0;
  for (std::size_t k = 0; k < outline.size(); ++k) {
    const auto a = outline[k], b = outline[(k + 1) % outline.size()];
    area += (a.first * b.second - a.second * b.first) / 2;
  }
  for (std::size_t turn = 0; turn < outline.size(); ++turn) {
    std::rotate(outline.begin(), outline.begin() + 1, outline.end());
    std::vector<std::string> notes;
    const Mesh mesh = read_polygon(outline, notes);
    ASSERT_THAT(notes, ::testing::IsEmpty());
    ASSERT_EQ(mesh.triangles.size(), outline.size() - 2);
    ASSERT_NEAR(mesh.area(), fabs(area), 1e-12 * fabs(area));
    for (const Triangle& t : mesh.triangles) {
      const Vec3 a = mesh.vertices[t[0]], b = mesh.vertices[t[1]], c = mesh.vertices[t[2]];
      ASSERT_GT(dot(cross(b - a, c - a), cross(kAcross, kUp)) / area, 1e-10);
    }
  }
}

Outline star(int corners, std::mt19937& random) {
  std::uniform_real_distribution<double> radius(0.2, 1);
  Outline outline;
  for (int k = 0; k < corners; ++k) {
    const double r = radius(random), angle = 2 * std::numbers::pi * k / corners;
    outline.emplace_back(r * std::cos(angle), r * std::sin(angle));
  }
  return outline;
}

TEST(Polygon, AConvexOneIsAFan) {
  std::vector<std::string> notes;
  EXPECT_EQ(read_polygon({{0, 0}, {2, 0}, {3, 1}, {2, 2}, {0, 2}}, notes).triangles,
            (std::vector<Triangle>{{0, 1, 2}, {0, 2, 3}, {0, 3, 4}}));
}

TEST(Polygon, ADartASplitSideAndAHoleAreCoveredOnce) {
  expect_covered({{0, 0}, {2, 1}, {0, 2}, {1, 1}});
  expect_covered({{0, 0}, {1, 0}, {2, 0}, {2, 2}, {0, 2}});
  expect_covered({{0, 0}, {3, 0}, {3, 3}, {0, 3}, {0, 0}, {1, 1}, {1, 2}, {2, 2}, {2, 1}, {1, 1}});
}

TEST(Polygon, RandomStarsAndSkylinesAreCoveredOnce) {
  std::mt19937 random(1);
  for (int corners = 4; corners < 30; ++corners) {
    expect_covered(star(corners, random));
    // Clockwise, and with many corners in line.
    Outline skyline{{corners, 0}, {0, 0}};
    for (int k = 0; k < corners; ++k) {
      const std::pair<double, double> roof(k, 1 + random() % 3);
      if (roof != skyline.back()) skyline.push_back(roof);
      skyline.emplace_back(k + 1, roof.second);
    }
    expect_covered(skyline);
  }
}

TEST(Polygon, ATwistedOneIsNotedAndAHugeOneRefused) {
  std::vector<std::string> notes;
  EXPECT_EQ(read_polygon({{0, 0}, {3, 0}, {1, 2}, {2, 2}}, notes).triangles.size(), 2U);
  EXPECT_THAT(notes, ::testing::ElementsAre(::testing::HasSubstr("a.obj: 1 polygons are twisted")));
  std::mt19937 random(1);
  EXPECT_REFUSED(read_polygon(star(10'001, random), notes), "line 10002: the limit");
}

}  // namespace
}  // namespace agipc::testing
