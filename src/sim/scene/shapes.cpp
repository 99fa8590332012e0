#include "agipc/sim/shapes.hpp"

#include <initializer_list>

#include "sim/scene/hex_builder.hpp"
#include "sim/scene/shape_sizes.hpp"

namespace agipc {
namespace {

using detail::HexBuilder;
using detail::kPi;
using detail::Quad;
using detail::require;

void require_sizes(std::initializer_list<double> sizes) {
  for (const double size : sizes) {
    require(size > 0 && detail::is_finite(size), "a shape's sizes must be positive");
  }
}

void require_counts(std::initializer_list<int> counts, double cells) {
  for (const int count : counts) require(count >= 1, "a shape's cell counts must be at least 1");
  require(cells <= detail::kMaxShapeCells, "the shape would have more than 20 million cells");
}

/// Returns the faces on the sphere: n x n for each side of the cube in turn.
std::vector<Quad> add_ball(HexBuilder& builder, double radius, int n) {
  const Cell<3> cells{n, n, n};
  const int first = builder.add_grid(cells, [&](int i, int j, int k) {
    const Vec3 cube{2.0 * i / n - 1, 2.0 * j / n - 1, 2.0 * k / n - 1};
    const double size = detail::max_norm(cube);
    // Partly rounded, so that the layers are of like thickness everywhere.
    return size == 0 ? cube : 0.5 * radius * (0.6 + 0.4 * size / norm(cube)) * cube;
  });
  std::vector<Quad> faces;
  for (int side = 0; side < 6; ++side) {
    for (int cell = 0; cell < n * n; ++cell) {
      faces.push_back(
          HexBuilder::grid_face(first, cells, side / 2, side % 2 * n, cell / n, cell % n));
    }
  }
  for (int left = std::max(1, n / 3); left > 0; --left) {
    builder.extrude(faces, [&](int v) {
      const Vec3 x = builder.vertex(v);
      return (1 + (radius / norm(x) - 1) / left) * x;
    });
  }
  return faces;
}

/// The even corner of each brick comes first, so neighbours are mirror images. If the two shorter
/// sides both have an odd count, that leaves a slant in their section, which then changes sides
/// along the longest.
std::vector<int> mirrored_ranks(const Cell<3>& cells) {
  const int along = static_cast<int>(std::ranges::max_element(cells) - cells.begin());
  const int first = (along + 1) % 3, second = (along + 2) % 3;
  const bool slants = cells[first] % 2 == 1 && cells[second] % 2 == 1;
  std::vector<int> ranks;
  for (int i = 0; i <= cells[0]; ++i) {
    for (int j = 0; j <= cells[1]; ++j) {
      for (int k = 0; k <= cells[2]; ++k) {
        const Cell<3> at{i, j, k};
        const int shift = slants ? at[along] / 2 : 0;
        ranks.push_back(4 * (at[along] % 2) + 2 * ((at[first] + shift) % 2) + at[second] % 2);
      }
    }
  }
  return ranks;
}

Mesh box_of(const Vec3& size, const Cell<3>& cells, bool is_mirrored) {
  require_sizes({size[0], size[1], size[2]});
  require_counts({cells[0], cells[1], cells[2]}, detail::box_cells(cells));
  HexBuilder builder;
  if (is_mirrored) builder.ranks = mirrored_ranks(cells);
  builder.add_grid(cells, [&](int i, int j, int k) {
    return Vec3{size[0] * (1.0 * i / cells[0] - 0.5), size[1] * (1.0 * j / cells[1] - 0.5),
                size[2] * (1.0 * k / cells[2] - 0.5)};
  });
  return builder.take();
}

}  // namespace

Mesh make_box(const Vec3& size, const Cell<3>& cells) { return box_of(size, cells, false); }

Mesh make_mirrored_box(const Vec3& size, const Cell<3>& cells) { return box_of(size, cells, true); }

Mesh make_ball(double radius, int resolution) {
  require_sizes({radius});
  require_counts({resolution}, detail::ball_cells(resolution));
  HexBuilder builder;
  add_ball(builder, radius, resolution);
  return builder.take();
}

Mesh make_squishy_ball(double radius, int resolution, double tentacle_length, int tentacle_cells) {
  require_sizes({radius, tentacle_length});
  require_counts({resolution, tentacle_cells},
                 detail::squishy_ball_cells(resolution, tentacle_cells));
  require(resolution >= 3, "a squishy ball needs a resolution of at least 3");
  HexBuilder builder;
  const int n = resolution;
  const std::vector<Quad> faces = add_ball(builder, radius, n);
  for (int f = 0; f < 6 * n * n; ++f) {
    const int u = f / n % n, v = f % n;
    // No two tentacles share a vertex, within a side of the cube or across its edges.
    if (u % 2 == 0 || v % 2 == 0 || u == n - 1 || v == n - 1) continue;
    const Vec3 root = builder.center(faces[f]);
    builder.grow_limb({faces[f]}, tentacle_length / norm(root) * root, tentacle_cells, 0.4);
  }
  return builder.take();
}

Mesh make_torus(double radius, double tube_radius, int resolution) {
  require_sizes({radius, tube_radius});
  require(tube_radius < radius, "a torus's tube_radius must be under its radius");
  require_counts({resolution}, detail::torus_cells(resolution));
  const int rings = 12 * resolution, sides = 4 * resolution + 4;
  HexBuilder builder;
  for (int ring = 0; ring < rings; ++ring) {
    const Mat3 turn = detail::rotation({0, 2 * kPi * ring / rings, 0});
    builder.add_vertex(turn * Vec3{radius, 0, 0});
    for (int side = 0; side < sides; ++side) {
      const double angle = 2 * kPi * side / sides;
      builder.add_vertex(turn *
                         Vec3{radius + tube_radius * cos(angle), tube_radius * sin(angle), 0});
    }
  }
  const auto face = [&](int ring, int side) {
    const int core = ring % rings * (sides + 1);
    return Quad{core, core + 1 + side, core + 2 + side, core + 1 + (side + 2) % sides};
  };
  for (int ring = 0; ring < rings; ++ring) {
    for (int side = 0; side < sides; side += 2)
      builder.add_brick(face(ring, side), face(ring + 1, side));
  }
  return builder.take();
}

Mesh make_tree(double height, int tiers, int resolution) {
  require_sizes({height});
  require_counts({tiers, resolution}, detail::tree_cells(tiers, resolution));
  const int n = resolution, bands = 3 * tiers + 4;
  const Cell<3> cells{n, bands * n, n};
  HexBuilder builder;
  const int first = builder.add_grid(cells, [&](int i, int j, int k) {
    const double up = 1.0 * j / cells[1], width = 0.08 * height * (1 - 0.6 * up);
    return Vec3{width * (1.0 * i / n - 0.5), height * up, width * (1.0 * k / n - 0.5)};
  });
  for (int branch = 0; branch < 4 * tiers; ++branch) {
    const int tier = branch / 4, axis = branch % 4 < 2 ? 0 : 2, end = branch % 2;
    // Crossing branches sit in different bands, so that they share no edge.
    const int bottom = (3 + 3 * tier + axis / 2) * n + (axis == 2 ? 1 : 0);
    std::vector<Quad> patch;
    for (int cell = 0; cell < n * n; ++cell) {
      const int up = bottom + cell / n, across = cell % n;
      patch.push_back(HexBuilder::grid_face(first, cells, axis, end * n, axis == 0 ? up : across,
                                            axis == 0 ? across : up));
    }
    const double length = 0.4 * height * (1 - 0.7 * tier / tiers);
    Vec3 reach{0, 0.2 * length, 0};
    reach[axis] = end == 0 ? -length : length;
    builder.grow_limb(patch, reach, 6 * n, 0.35);
  }
  return builder.take();
}

Mesh make_cloth(double width, double depth, const Cell<2>& cells) {
  require_sizes({width, depth});
  require_counts({cells[0], cells[1]}, detail::cloth_cells(cells));
  Mesh mesh;
  for (int i = 0; i <= cells[0]; ++i) {
    for (int j = 0; j <= cells[1]; ++j) {
      mesh.vertices.push_back(
          {width * (1.0 * i / cells[0] - 0.5), 0, depth * (1.0 * j / cells[1] - 0.5)});
      if (i == cells[0] || j == cells[1]) continue;
      const int v = i * (cells[1] + 1) + j, turn = (i + j) % 2;
      const Quad q{v, v + 1, v + cells[1] + 2, v + cells[1] + 1};
      mesh.triangles.push_back({q[turn], q[turn + 1], q[turn + 2]});
      mesh.triangles.push_back({q[turn], q[turn + 2], q[(turn + 3) % 4]});
    }
  }
  return mesh;
}

Mesh make_string(double length, int cells) {
  require_sizes({length});
  require_counts({cells}, cells);
  Mesh mesh;
  for (int i = 0; i <= cells; ++i) {
    mesh.vertices.push_back({length * (1.0 * i / cells - 0.5), 0, 0});
    if (i < cells) mesh.segments.push_back({i, i + 1});
  }
  return mesh;
}

Mesh make_lathe(Span<const Vec3> profile, int sides) {
  require(profile.size() >= 2 && sides >= 3, "a lathe needs 2 profile points and 3 sides, or more");
  require_counts({profile.size(), sides}, detail::lathe_cells(profile.size(), sides));
  Mesh mesh;
  std::vector<int> starts;
  for (const Vec3& point : profile) {
    require(point[0] >= 0 && detail::is_finite(point), "a lathe's radii must not be negative");
    starts.push_back(static_cast<int>(mesh.vertices.size()));
    for (int side = 0; side < (point[0] > 0 ? sides : 1); ++side) {
      const double angle = 2 * kPi * side / sides;
      mesh.vertices.push_back({point[0] * cos(angle), point[1], point[0] * sin(angle)});
    }
  }
  const auto at = [&](int ring, int side) {
    return starts[ring] + (profile[ring][0] > 0 ? side % sides : 0);
  };
  for (int ring = 0; ring + 1 < profile.size(); ++ring) {
    for (int side = 0; side < sides; ++side) {
      const Quad q{at(ring, side), at(ring + 1, side), at(ring + 1, side + 1), at(ring, side + 1)};
      if (q[1] != q[2]) mesh.triangles.push_back({q[0], q[1], q[2]});
      if (q[0] != q[3]) mesh.triangles.push_back({q[0], q[2], q[3]});
    }
  }
  return mesh;
}

}  // namespace agipc
