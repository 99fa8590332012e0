// Builds rigid shapes on the host, once for all the copies of a mesh.
#pragma once

#include <optional>
#include <unordered_map>

#include "agipc/backend/cpu.hpp"
#include "agipc/contact/detail/oriented_box.hpp"
#include "agipc/contact/detail/rigid_shape.hpp"
#include "agipc/contact/detail/seam_lists.hpp"

namespace agipc::detail {

class ShapeBuilder {
 public:
  std::vector<RigidShape> shapes;
  std::vector<Vec3> points;
  std::vector<Triangle> cells;
  std::vector<ShapeNode> nodes;
  Fans fans;

  /// The mesh must last as long as this.
  ShapeCopy add(const MeshView& mesh) {
    std::vector<int>& similar = by_cells_[hash_of_cells(mesh)];
    for (int k = 1; k <= lesser<int>(kRecent, static_cast<int>(similar.size())); ++k) {
      if (const auto copy = as_copy(similar.end()[-k], mesh)) return *copy;
    }
    similar.push_back(static_cast<int>(shapes.size()));
    return add_shape(mesh);
  }

 private:
  /// Meshes with the same cells that are tried, so that many of different shapes cost little.
  static constexpr int kRecent = 8;
  /// Of its coordinates: how far round-off takes a copy from its shape.
  static constexpr double kCopyError = 256 * kEpsilon;
  /// Of its size: covers what single precision does to a box.
  static constexpr double kFloatError = 3e-7;
  /// A cover of up to so many boxes is within about a seventh of a round body's size.
  static constexpr int kCoverBoxes = 64;

  struct Original {
    const MeshView* mesh;
    Triangle anchors;  ///< three vertices that are far apart
  };

  static Key hash_of_cells(const MeshView& mesh) {
    Key hash = mesh.rest.size();
    const auto add = [&](const auto& list) {
      for (const auto& cell : list) hash = 31 * hash + hash_of(cell);
    };
    add(mesh.tets);
    add(mesh.triangles);
    add(mesh.segments);
    return hash;
  }

  static Triangle find_anchors(Span<const Vec3> x) {
    const auto farthest = [&](const auto& distance) {
      return static_cast<int>(std::ranges::max_element(x, {}, distance) - x.begin());
    };
    const int a = farthest([&](const Vec3& p) { return squared_norm(p - x[0]); });
    const int b = farthest([&](const Vec3& p) { return squared_norm(p - x[a]); });
    return {a, b,
            farthest([&](const Vec3& p) { return squared_norm(cross(p - x[a], x[b] - x[a])); })};
  }

  /// Axes at right angles, as rows, as long as the first side of the triangle.
  static Mat3 axes_of(const Vec3* x, const Triangle& t) {
    const Vec3 along = x[t[1]] - x[t[0]], normal = cross(along, x[t[2]] - x[t[0]]);
    const Vec3 unit = norm(normal) > 0 ? normal / norm(normal) : Vec3{};
    return {along, cross(unit, along), norm(along) * unit};
  }

  /// If it is that shape, turned, scaled and moved.
  std::optional<ShapeCopy> as_copy(int shape, const MeshView& mesh) const {
    const auto& [original, anchors] = originals_[shape];
    if (mesh.rest.size() != original->rest.size() ||
        !std::ranges::equal(mesh.tets, original->tets) ||
        !std::ranges::equal(mesh.triangles, original->triangles) ||
        !std::ranges::equal(mesh.segments, original->segments))
      return std::nullopt;
    const Vec3* own = &points[shapes[shape].first_point];
    const Mat3 from = axes_of(own, anchors);
    const Mat3 linear =
        1 / squared_norm(from[0]) * (transpose(axes_of(mesh.rest.data(), anchors)) * from);
    const ShapeCopy copy{shape, linear, mesh.rest[anchors[0]] - linear * own[anchors[0]]};
    const double allowed =
        kCopyError * (max_norm(copy.origin) + max_norm(linear * shapes[shape].half));
    for (int v = 0; v < mesh.rest.size(); ++v) {
      if (!(max_norm(copy.place(own[v]) - mesh.rest[v]) <= allowed)) return std::nullopt;
    }
    return copy;
  }

  ShapeCopy add_shape(const MeshView& mesh) {
    const int n = mesh.rest.size();
    Bounds box = Bounds::none();
    for (const Vec3& x : mesh.rest) box = box + Bounds::of(x);
    const Vec3 center = (box.low + box.high) / 2;
    RigidShape shape{static_cast<int>(points.size()), n, 0, {}, (box.high - box.low) / 2, 0};
    for (const Vec3& x : mesh.rest) points.push_back(x - center);

    const std::vector<Triangle> triangles = surface_triangles(mesh);
    const std::vector<Triangle> faces = with_segments(triangles, mesh);
    const std::vector<Edge> edges = edges_of_faces(faces, n);
    std::vector<Flag> is_used(n, edges.empty() ? 1 : 0);
    std::vector<Triangle> edge_cells, point_cells;
    for (const Edge& e : edges) {
      edge_cells.push_back({e[0], e[1], e[1]});
      is_used[e[0]] = is_used[e[1]] = 1;
    }
    for (int v = 0; v < n; ++v) {
      if (is_used[v] != 0) point_cells.push_back({v, v, v});
    }
    shape.trees = {add_tree(shape, point_cells), add_tree(shape, edge_cells),
                   add_tree(shape, faces)};
    shape.short_edge = short_edge_of(mesh.rest, edges);
    add_corners({Mat3::identity(), {}, shape.half});
    add_cover(shape);
    shape.cover = static_cast<int>(points.size()) - shape.first_point - n - RigidShape::kCorners;
    fans.append(find_fans(mesh.rest, triangles, [](int) { return true; }), shape.points());

    originals_.push_back({&mesh, find_anchors(mesh.rest)});
    shapes.push_back(shape);
    return {static_cast<int>(shapes.size()) - 1, Mat3::identity(), center};
  }

  ShapeTree add_tree(const RigidShape& shape, const std::vector<Triangle>& list) {
    const Vec3* x = &points[shape.first_point];
    Bvh<Cpu> bvh{Cpu(1)};
    bvh.update(static_cast<int>(list.size()), [x, cell = list.data()](int i) {
      const Bounds b =
          Bounds::of(x[cell[i][0]]) + Bounds::of(x[cell[i][1]]) + Bounds::of(x[cell[i][2]]);
      return MovingBox::around(b.low, b.high, b.low, b.high);
    });
    const BvhView view = bvh.view();
    ShapeTree tree{static_cast<int>(cells.size()), view.order.size(), view.levels,
                   view.level_starts};
    for (int& start : tree.level_starts) start += static_cast<int>(nodes.size());
    for (const int i : view.order) cells.push_back(list[i]);
    for (int level = 0; level < tree.levels; ++level) {
      const int count = tree.level_starts[level + 1] - tree.level_starts[level];
      for (int node = 0; node < count; ++node) nodes.push_back(fit_node(shape, tree, level, node));
    }
    return tree;
  }

  /// The box of a node's cells. A node of level -1 is one cell.
  OrientedBox fit(const RigidShape& shape, const ShapeTree& tree, int level, int node) {
    const long long width = 1LL << 3 * (level + 1);
    corners_.clear();
    for (long long i = node * width; i < lesser<long long>((node + 1) * width, tree.cells); ++i) {
      for (const int v : cells[tree.first_cell + i])
        corners_.push_back(points[shape.first_point + v]);
    }
    return level < 0 ? OrientedBox::of_triangle(corners_) : OrientedBox::around(corners_);
  }

  ShapeNode fit_node(const RigidShape& shape, const ShapeTree& tree, int level, int index) {
    const int below =
        level == 0 ? tree.cells : tree.level_starts[level] - tree.level_starts[level - 1];
    const double padding = kFloatError * max_norm(shape.half);
    ShapeNode node{};
    for (int c = 7; c >= 0; --c) {
      const int child = 8 * index + c < below ? 8 * index + c : 8 * index;
      const OrientedBox box =
          level == 0 ? fit(shape, tree, -1, child) : boxes_[tree.level_starts[level - 1] + child];
      node.child_size = static_cast<float>(2 * max_norm(box.half));
      for (int k = 0; k < 3; ++k) {
        node.center[k][c] = static_cast<float>(box.center[k]);
        for (int a = 0; a < 3; ++a)
          node.half[a][k][c] = static_cast<float>((box.half[a] + padding) * box.axes[a][k]);
      }
    }
    const OrientedBox& all = boxes_.emplace_back(fit(shape, tree, level, index));
    for (int k = 0; k < 9; ++k)
      node.axes[k / 3][k % 3] = static_cast<float>(all.axes[k / 3][k % 3]);
    node.thickness = static_cast<float>(2 * lesser(all.half[0], lesser(all.half[1], all.half[2])));
    return node;
  }

  void add_corners(const OrientedBox& box) {
    for (int c = 0; c < RigidShape::kCorners; ++c) {
      const auto side = [&](int k) { return (c >> k & 1) != 0 ? box.half[k] : -box.half[k]; };
      points.push_back(box.center + transpose_times(box.axes, Vec3{side(0), side(1), side(2)}));
    }
  }

  /// Its own points if they are few, and otherwise the corners of one level of their tree.
  void add_cover(const RigidShape& shape) {
    const ShapeTree& tree = shape.trees[kPoints];
    if (tree.cells <= RigidShape::kCorners * kCoverBoxes) {
      for (int i = 0; i < tree.cells; ++i)
        points.push_back(Vec3(points[shape.first_point + cells[tree.first_cell + i][0]]));
      return;
    }
    int level = 0;
    while (tree.level_starts[level + 1] - tree.level_starts[level] > kCoverBoxes) ++level;
    for (int node = tree.level_starts[level]; node < tree.level_starts[level + 1]; ++node)
      add_corners(boxes_[node]);
  }

  std::unordered_map<Key, std::vector<int>> by_cells_;
  std::vector<Original> originals_;
  std::vector<OrientedBox> boxes_;  ///< of each of `nodes`
  std::vector<Vec3> corners_;
};

}  // namespace agipc::detail
