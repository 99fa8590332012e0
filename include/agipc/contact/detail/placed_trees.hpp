// The trees of carried meshes and of the rows' own surface, as they lie during a motion.
#pragma once

#include "agipc/contact/detail/packet_search.hpp"
#include "agipc/contact/detail/rigid_shape.hpp"

namespace agipc::detail {

/// From a shape's frame to the world, at the start and at the end, in single precision.
struct Placement {
  float linear[2][3][3], shift[2][3];
  float reach;  ///< see `RoughPoint`
  float error;  ///< bounds the rounding of a point that is placed
  float scale;  ///< of its lengths, roughly

  AGIPC_HD static Placement of(const Carrier& c, const Vec3& half, Span<const Vec3> start,
                               Span<const Vec3> end, double reach) {
    // Many times a float's rounding. Beyond `kLargest`, a box is given the whole of space.
    constexpr double kRelativeError = 3e-6, kLargest = 1e30;
    Placement p{};
    double size = reach;
    AGIPC_UNROLL
    for (int time = 0; time < 2; ++time) {
      const Span<const Vec3> x = time == 0 ? start : end;
      const Mat3 edges =
          transpose(edge_rows(x, {c.control, c.control + 1, c.control + 2, c.control + 3}));
      const Mat3 linear = edges * c.to_weights;
      const Vec3 shift = x[c.control] + edges * c.offset;
      size = greater(size, max_norm(shift) + sqrt(squared_norm(linear)) * (norm(half) + kEpsilon));
      AGIPC_UNROLL
      for (int k = 0; k < 9; ++k)
        p.linear[time][k / 3][k % 3] = static_cast<float>(linear[k / 3][k % 3]);
      AGIPC_UNROLL
      for (int k = 0; k < 3; ++k) p.shift[time][k] = static_cast<float>(shift[k]);
    }
    if (!(size < kLargest)) return {{}, {}, static_cast<float>(MovingBox::kLargest), 0, 1};
    p.scale =
        sqrtf(square(p.linear[0][0][0]) + square(p.linear[0][0][1]) + square(p.linear[0][0][2]));
    p.reach = static_cast<float>(reach);
    p.error = static_cast<float>(kRelativeError * size);
    return p;
  }

  /// A node's axes as they point at the start, or the world's if it has collapsed.
  AGIPC_HD void turn(const ShapeNode& node, float (&axes)[3][3]) const {
    // A little short, since a longer axis would show things further apart than they are.
    constexpr float kLength = 0.99999F, kShortest = 1e-30F;
    AGIPC_UNROLL
    for (int a = 0; a < 3; ++a) {
      const float(&own)[3] = node.axes[a];
      float squared = 0;
      AGIPC_UNROLL
      for (int k = 0; k < 3; ++k) {
        axes[a][k] = linear[0][k][0] * own[0] + linear[0][k][1] * own[1] + linear[0][k][2] * own[2];
        squared += square(axes[a][k]);
      }
      const bool serves = squared > kShortest && squared < 1 / kShortest;
      const float factor = kLength / sqrtf(serves ? squared : 1);
      AGIPC_UNROLL
      for (int k = 0; k < 3; ++k) axes[a][k] = serves ? factor * axes[a][k] : k == a ? 1 : 0;
    }
  }

  /// To coordinates along those axes, in place of the world's.
  AGIPC_HD Placement along(const float (&axes)[3][3]) const {
    Placement p = *this;
    AGIPC_UNROLL
    for (int entry = 0; entry < 6; ++entry) {
      const int time = entry / 3;
      const float(&n)[3] = axes[entry % 3];
      AGIPC_UNROLL
      for (int k = 0; k < 3; ++k)
        p.linear[time][entry % 3][k] =
            n[0] * linear[time][0][k] + n[1] * linear[time][1][k] + n[2] * linear[time][2][k];
      p.shift[time][entry % 3] =
          n[0] * shift[time][0] + n[1] * shift[time][1] + n[2] * shift[time][2];
    }
    return p;
  }

  /// One coordinate of child c's box; entries 3 to 5 are those at the end.
  AGIPC_HD void place(const ShapeNode& node, int c, int entry, float& low, float& high) const {
    const float(&row)[3] = linear[entry / 3][entry % 3];
    const auto project = [&](const float(&v)[3][8]) {
      return row[0] * v[0][c] + row[1] * v[1][c] + row[2] * v[2][c];
    };
    const float center = project(node.center) + shift[entry / 3][entry % 3];
    const float half = fabsf(project(node.half[0])) + fabsf(project(node.half[1])) +
                       fabsf(project(node.half[2])) + (reach + error);
    low = center - half;
    high = center + half;
  }

  AGIPC_HD MovingBox box(const ShapeNode& node, int c) const {
    MovingBox box;
    AGIPC_UNROLL
    for (int entry = 0; entry < 6; ++entry) place(node, c, entry, box.low[entry], box.high[entry]);
    return box;
  }

  BvhNode boxes(const ShapeNode& node) const {
    BvhNode out;
    AGIPC_UNROLL
    for (int entry = 0; entry < 6; ++entry) {
      for (int c = 0; c < 8; ++c) place(node, c, entry, out.low[entry][c], out.high[entry][c]);
    }
    return out;
  }

  RoughPoint point(const Vec3& own) const {
    const float p[3] = {static_cast<float>(own[0]), static_cast<float>(own[1]),
                        static_cast<float>(own[2])};
    // The error is that of placing it, and that of the separation.
    RoughPoint out{{}, reach, 3 * error};
    AGIPC_UNROLL
    for (int k = 0; k < 6; ++k) {
      const float(&row)[3] = linear[k / 3][k % 3];
      out.at[k / 3][k % 3] = row[0] * p[0] + row[1] * p[1] + row[2] * p[2] + shift[k / 3][k % 3];
    }
    return out;
  }
};

/// A node of one of the trees.
struct Branch {
  /// The `body` of the rows' surface. Plane p has `kFirstPlane` - p.
  static constexpr int kRows = -1, kFirstPlane = -2;

  int body, node;
  std::int16_t cells, level;

  AGIPC_HD bool is_plane() const { return body <= kFirstPlane; }
  AGIPC_HD Branch child(int c) const {
    return {body, 8 * node + c, cells, static_cast<std::int16_t>(level - 1)};
  }
};

struct PlacedTrees {
  SurfaceView surface;
  RigidShapesView shapes;
  Span<const Placement> placements;
  Span<const BvhView> rows;  ///< by `Cells`
  Span<const RoughPoint> rough;

  AGIPC_HD const Carrier& carrier(int body) const { return surface.carried.carriers[body]; }
  AGIPC_HD const ShapeTree& tree(int body, int cells) const {
    return shapes.shapes[carrier(body).shape].trees[cells];
  }
  /// Its level is negative if the tree is empty.
  AGIPC_HD Branch root(int body, int cells) const {
    const int levels = body < 0 ? rows[cells].levels : tree(body, cells).levels;
    return {body, 0, static_cast<std::int16_t>(cells), static_cast<std::int16_t>(levels - 1)};
  }

  AGIPC_HD int children(const Branch& b) const {
    const bool is_row = b.body < 0;
    const auto& starts = is_row ? rows[b.cells].level_starts : tree(b.body, b.cells).level_starts;
    const int below = b.level > 0 ? starts[b.level] - starts[b.level - 1]
                      : is_row    ? rows[b.cells].order.size()
                                  : tree(b.body, b.cells).cells;
    return lesser(8, below - 8 * b.node);
  }
  AGIPC_HD const BvhNode& row_node(const Branch& b) const {
    return rows[b.cells].nodes[rows[b.cells].level_starts[b.level] + b.node];
  }
  AGIPC_HD const ShapeNode& shape_node(const Branch& b) const {
    return shapes.nodes[tree(b.body, b.cells).level_starts[b.level] + b.node];
  }
  AGIPC_HD MovingBox box(const Branch& b, int c) const {
    return b.body < 0 ? row_node(b).child(c) : placements[b.body].box(shape_node(b), c);
  }

  AGIPC_HD float child_size(const Branch& b) const {
    return b.body < 0 ? row_node(b).child(0).longest_side()
                      : placements[b.body].scale * shape_node(b).child_size;
  }

  /// Bit 8 i + j is set if child i of a overlaps child j of b. Two carried meshes are compared
  /// along the axes of the flatter node, since two surfaces that nearly touch are apart only along
  /// their normal.
  AGIPC_HD std::uint64_t overlaps(const Branch& a, const Branch& b) const {
    // One of them is not used if its side is the rows.
    Placement first = placements[a.body < 0 ? b.body : a.body];
    Placement second = placements[b.body < 0 ? a.body : b.body];
    if (a.body >= 0 && b.body >= 0) {
      const bool is_flatter =
          first.scale * shape_node(a).thickness < second.scale * shape_node(b).thickness;
      float axes[3][3];
      placements[is_flatter ? a.body : b.body].turn(shape_node(is_flatter ? a : b), axes);
      first = first.along(axes);
      second = second.along(axes);
    }
    const int rows_of_mask = children(a), columns = children(b);
    std::uint64_t mask = 0;
#ifdef __CUDACC__
    for (int i = 0; i < rows_of_mask; ++i) {
      const MovingBox own = a.body < 0 ? row_node(a).child(i) : first.box(shape_node(a), i);
      for (int j = 0; j < columns; ++j) {
        const MovingBox other = b.body < 0 ? row_node(b).child(j) : second.box(shape_node(b), j);
        mask |= std::uint64_t{own.overlaps(other) ? 1U : 0U} << (8 * i + j);
      }
    }
#else
    const BvhNode own = a.body < 0 ? row_node(a) : first.boxes(shape_node(a));
    const BvhNode other = b.body < 0 ? row_node(b) : second.boxes(shape_node(b));
    for (int i = 0; i < rows_of_mask; ++i)
      mask |= std::uint64_t{other.overlapping(own.child(i)) & bits_below(columns)} << 8 * i;
#endif
    return mask;
  }

  /// Tells child c of a lowest node from every other primitive of its kind.
  AGIPC_HD int number(const Branch& b, int c) const {
    return b.body < 0 ? rows[b.cells].order[8 * b.node + c]
                      : carrier(b.body).first_cell + 8 * b.node + c;
  }
  /// Its vertices. A point or an edge repeats the last.
  AGIPC_HD Triangle cell(const Branch& b, int c) const {
    if (b.body >= 0) {
      const Triangle& own = shapes.cells[tree(b.body, b.cells).first_cell + 8 * b.node + c];
      const int first = carrier(b.body).first;
      return {first + own[0], first + own[1], first + own[2]};
    }
    const int i = number(b, c);
    if (b.cells == kFaces) return surface.faces[i];
    if (b.cells == kEdges) return {surface.edges[i][0], surface.edges[i][1], surface.edges[i][1]};
    return {surface.points[i], surface.points[i], surface.points[i]};
  }

#ifndef __CUDACC__
  /// Clears the bits of `overlaps` whose primitives a test in single precision shows to be apart.
  /// b has N corners, and a has 4 - N.
  template <int N>
  std::uint64_t sift(const Branch& a, const Branch& b, std::uint64_t mask) const {
    static constexpr int kInOrder[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    std::uint64_t lanes = mask | mask >> 32;
    lanes |= lanes >> 16;
    lanes = (lanes | lanes >> 8) & 255;
    RoughPoint points[8 * N + 2];
    Cell<N> cells[8];
    const auto fetch = [&](const Branch& from, int c, int corners, int first) {
      const Triangle t = cell(from, c);
      for (int k = 0; k < corners; ++k) {
        if (from.body < 0) {
          points[first + k] = rough[t[k]];
        } else {
          const Carrier& own = carrier(from.body);
          points[first + k] =
              placements[from.body].point(shapes.points[own.first_point + (t[k] - own.first)]);
        }
      }
    };
    const int first_lane = lowest_bit(static_cast<std::uint32_t>(lanes));
    for (int lane = 0; lane < 8; ++lane) {
      const bool is_used = (lanes >> lane & 1) != 0;
      if (is_used) fetch(b, lane, N, N * lane);
      for (int k = 0; k < N; ++k) cells[lane][k] = N * (is_used ? lane : first_lane) + k;
    }
    const Packet<N> packet({cells, 8}, {kInOrder, 8}, 0, {points, 8 * N + 2});
    Cell<4 - N> other;
    for (int k = 0; k < 4 - N; ++k) other[k] = 8 * N + k;
    for (int i = 0; i < 8; ++i) {
      if ((mask >> 8 * i & 255) == 0) continue;
      fetch(a, i, 4 - N, 8 * N);
      mask &= ~(std::uint64_t{packet.apart(other)} << 8 * i);
    }
    return mask;
  }
#endif
};

}  // namespace agipc::detail
