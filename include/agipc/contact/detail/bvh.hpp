// A bounding volume hierarchy over moving primitives.
#pragma once

#include "agipc/contact/detail/leaf_order.hpp"
#include "agipc/core/detail/float_lanes.hpp"

namespace agipc::detail {

/// A box at the start of a linear motion (entries 0 to 2) and at its end (3 to 5). Two are apart if
/// one axis separates them at both times, so bodies that travel together do not overlap, as their
/// swept boxes would.
struct MovingBox {
  /// Within a float's range, with room for a difference.
  static constexpr double kLargest = 1e38;

  Array<float, 6> low, high;

  /// Rounds outwards. A low side is never +∞, nor a high side -∞, so no difference is NaN.
  AGIPC_HD static MovingBox around(const Vec3& start_low, const Vec3& start_high,
                                   const Vec3& end_low, const Vec3& end_high) {
    // Each bound moves outwards by more than a float rounds, and stays in its range.
    constexpr double kRelative = 1.2e-7, kAbsolute = 1e-37;
    MovingBox box;
    AGIPC_UNROLL
    for (int k = 0; k < 6; ++k) {
      const double a = k < 3 ? start_low[k % 3] : end_low[k % 3];
      const double b = k < 3 ? start_high[k % 3] : end_high[k % 3];
      box.low[k] = static_cast<float>(lesser(a - kRelative * fabs(a) - kAbsolute, +kLargest));
      box.high[k] = static_cast<float>(greater(b + kRelative * fabs(b) + kAbsolute, -kLargest));
    }
    return box;
  }

  AGIPC_HD static MovingBox none() {
    constexpr float kFar = 3e38F;
    return {{kFar, kFar, kFar, kFar, kFar, kFar}, {-kFar, -kFar, -kFar, -kFar, -kFar, -kFar}};
  }

  /// The union.
  AGIPC_HD MovingBox operator+(const MovingBox& other) const {
    MovingBox box;
    AGIPC_UNROLL
    for (int k = 0; k < 6; ++k) {
      box.low[k] = lesser(low[k], other.low[k]);
      box.high[k] = greater(high[k], other.high[k]);
    }
    return box;
  }

  /// At the start.
  AGIPC_HD float longest_side() const {
    return greater(high[0] - low[0], greater(high[1] - low[1], high[2] - low[2]));
  }

  /// On every side, by this share of its longest.
  AGIPC_HD MovingBox widened(float share) const {
    const float by = share * lesser(greater(longest_side(), 0.0F), static_cast<float>(kLargest));
    MovingBox box;
    AGIPC_UNROLL
    for (int k = 0; k < 6; ++k) {
      box.low[k] = low[k] - by;
      box.high[k] = high[k] + by;
    }
    return box;
  }

  AGIPC_HD bool overlaps(const MovingBox& b) const {
    bool apart = false;
    AGIPC_UNROLL
    for (int k = 0; k < 3; ++k) {
      apart = apart || (low[k] > b.high[k] && low[k + 3] > b.high[k + 3]) ||
              (high[k] < b.low[k] && high[k + 3] < b.low[k + 3]);
    }
    return !apart;
  }
};

/// The boxes of eight children, arranged to be tested together.
struct alignas(32) BvhNode {
  float low[6][8], high[6][8];

  AGIPC_HD MovingBox child(int c) const {
    MovingBox box;
    AGIPC_UNROLL
    for (int k = 0; k < 6; ++k) {
      box.low[k] = low[k][c];
      box.high[k] = high[k][c];
    }
    return box;
  }

  AGIPC_HD void set_child(int c, const MovingBox& box) {
    AGIPC_UNROLL
    for (int k = 0; k < 6; ++k) {
      low[k][c] = box.low[k];
      high[k][c] = box.high[k];
    }
  }

  AGIPC_HD MovingBox all_children() const {
    MovingBox box = child(0);
    for (int c = 1; c < 8; ++c) box = box + child(c);
    return box;
  }

  /// A bit for each child that `box` overlaps.
  AGIPC_HD std::uint32_t overlapping(const MovingBox& box) const {
#ifdef __CUDACC__
    std::uint32_t mask = 0;
    for (int c = 0; c < 8; ++c) mask |= box.overlaps(child(c)) ? 1U << c : 0U;
    return mask;
#else
    const auto above = [&](int k) { return FloatLanes::load(high[k]) - box.low[k]; };
    const auto below = [&](int k) { return box.high[k] - FloatLanes::load(low[k]); };
    const auto apart = [&](int k) { return (above(k) & above(k + 3)) | (below(k) & below(k + 3)); };
    return (apart(0) | apart(1) | apart(2)).signs() ^ 255U;
#endif
  }
};

/// A `Bvh` as kernels see it. Leaves are numbered in tree order; `order` gives their primitives.
struct BvhView {
  static constexpr int kMaxLevels = 9;

  Span<const BvhNode> nodes;
  Span<const int> order;
  Array<int, kMaxLevels + 1> level_starts;
  int levels;
  /// After `Bvh::focus`: the lowest nodes that hold a moving primitive, and for each lowest node
  /// how many of those come before it.
  Span<const int> moving, moving_ranks;

  AGIPC_HD bool is_moving(int node) const { return moving_ranks[node + 1] > moving_ranks[node]; }

  /// A GPU would move the whole kernel's arguments to the stack, to index one of their arrays.
  AGIPC_HD int level_start(int level) const {
#ifdef __CUDA_ARCH__
    int start = 0;
    AGIPC_UNROLL
    for (int l = 1; l <= kMaxLevels; ++l) start = l == level ? level_starts[l] : start;
    return start;
#else
    return level_starts[level];
#endif
  }

  AGIPC_HD MovingBox leaf_box(int leaf) const { return nodes[leaf / 8].child(leaf % 8); }
  /// The box of leaves 8 node to 8 node + 7.
  AGIPC_HD MovingBox node_box(int node) const {
    return levels > 1 ? nodes[level_starts[1] + node / 8].child(node % 8) : nodes[0].all_children();
  }

  /// Calls `visit(leaf)` for each leaf from `first_leaf` on that overlaps `box`. There is no stack:
  /// a node's place gives its parent, and one word holds the unvisited children of each level.
  AGIPC_CALLS_ANY_LAMBDA
  template <class Visit>
  AGIPC_HD void traverse(const MovingBox& box, int first_leaf, const Visit& visit) const {
    if (levels == 0) return;
    int level = levels, node = 0;
    std::uint32_t pending = 1;
    std::uint64_t trail = 0;
    while (pending != 0 || level < levels - 1) {
      if (pending == 0) {
        pending = static_cast<std::uint32_t>(trail & 255);
        trail >>= 8;
        node /= 8;
        ++level;
        continue;
      }
      const int child = 8 * node + lowest_bit(pending);
      pending &= pending - 1;
      if (level == 0) {
        if (child < order.size()) visit(child);
      } else if (child < level_start(level) - level_start(level - 1)) {
        trail = trail << 8 | pending;
        node = child;
        --level;
        const int skipped = clamp((first_leaf >> (3 * level)) - 8 * node, 0, 8);
        pending = nodes[level_start(level) + node].overlapping(box) & ~bits_below(skipped);
      }
    }
  }
};

/// A complete eight-way tree. `update` refits it, and builds it again when the boxes have grown by
/// half. A GPU judges that by the last update, so as not to wait.
template <Backend B>
class Bvh {
 public:
  explicit Bvh(const B& backend)
      : backend_(backend),
        nodes_(backend),
        order_(backend),
        moving_(backend),
        moving_ranks_(backend),
        centers_(backend),
        leaf_order_(backend) {}

  /// `box_of(primitive)` is a kernel functor. At most 2^27 primitives.
  template <class BoxOf>
  void update(int count, BoxOf box_of) {
    require(count <= 1 << 3 * BvhView::kMaxLevels, "too many primitives for one BVH");
    if (count == order_.size() && count > 0 && !(B::kHasWarps && is_worn())) {
      refit(box_of);
      cost_ = cost();
      if (B::kHasWarps || !is_worn()) return;
    }
    cost_ = known(kInfinity);  // in case the build fails
    lay_out(count);
    if (count == 0) return;
    sort_leaves(box_of);
    refit(box_of);
    cost_ = built_cost_ = cost();
  }

  /// Notes which primitives pass the kernel functor `moves`, until the next `update`.
  template <class Moves>
  void focus(Moves moves) {
    const Span<const int> order = order_;
    const auto holds_one = AGIPC_KERNEL([=](int node) {
      for (int leaf = 8 * node; leaf < lesser(8 * node + 8, order.size()); ++leaf) {
        if (moves(order[leaf])) return true;
      }
      return false;
    });
    compact(backend_, ceil_div(order.size(), 8), holds_one,
            AGIPC_KERNEL([](int node) { return node; }), moving_, moving_ranks_);
  }

  /// Like `update`, if only those have moved.
  template <class BoxOf>
  void update_moving(BoxOf box_of) {
    const Span<BvhNode> nodes = nodes_;
    const Span<const int> order = order_, moving = moving_;
    const int parents = levels_ > 1 ? level_starts_[1] : -1;
    const auto fit_node = AGIPC_KERNEL([=](int k) {
      const int node = moving[k];
      for (int leaf = 8 * node; leaf < lesser(8 * node + 8, order.size()); ++leaf)
        nodes[node].set_child(leaf % 8, box_of(order[leaf]));
      if (parents >= 0) nodes[parents + node / 8].set_child(node % 8, nodes[node].all_children());
    });
    backend_.for_each(moving.size(), fit_node);
    refit_levels(2);
  }

  BvhView view() const {
    return {nodes_.view(), order_.view(),  level_starts_,
            levels_,       moving_.view(), moving_ranks_.view()};
  }

  AGIPC_PRIVATE_KERNELS
  template <class BoxOf>
  void refit(BoxOf box_of) {
    const Span<BvhNode> nodes = nodes_;
    const Span<const int> order = order_;
    const auto fit_leaf = AGIPC_KERNEL([=](int leaf) {
      nodes[leaf / 8].set_child(leaf % 8,
                                leaf < order.size() ? box_of(order[leaf]) : MovingBox::none());
    });
    backend_.for_each(8 * level_starts_[1], fit_leaf);
    refit_levels(1);
  }

  void refit_levels(int lowest) {
    const Span<BvhNode> nodes = nodes_;
    for (int level = lowest; level < levels_; ++level) {
      const int below = level_starts_[level - 1], first = level_starts_[level];
      const auto fit_slot = AGIPC_KERNEL([=](int slot) {
        nodes[first + slot / 8].set_child(slot % 8, below + slot < first
                                                        ? nodes[below + slot].all_children()
                                                        : MovingBox::none());
      });
      backend_.for_each(8 * (level_starts_[level + 1] - first), fit_slot);
    }
  }

  template <class BoxOf>
  void sort_leaves(BoxOf box_of) {
    const int n = order_.size();
    const Span<int> order = order_;
    const Span<Vec3> centers = centers_.resize(n);

    const auto find_center = AGIPC_KERNEL([=](int i) {
      const MovingBox box = box_of(i);
      for (int k = 0; k < 3; ++k) centers[i][k] = 0.5 * (box.low[k] + box.high[k]);
      order[i] = i;
    });
    backend_.for_each(n, find_center);
    leaf_order_.sort(centers, order);
  }

  /// The squared diagonals of the lowest nodes, which grow as neighbours drift apart.
  Later<double> cost() const {
    if (levels_ < 2) return known(0.0);
    const Span<const BvhNode> parents =
        nodes_.view().subspan(level_starts_[1], level_starts_[2] - level_starts_[1]);
    const auto diagonal = AGIPC_KERNEL([=](int node) {
      const MovingBox box = parents[node / 8].child(node % 8);
      return squared_norm(
          Vec3{box.high[0] - box.low[0], box.high[1] - box.low[1], box.high[2] - box.low[2]});
    });
    return sum_later(backend_, level_starts_[1], diagonal);
  }

 private:
  /// Once its boxes have grown by this, a few searches pay for a new tree.
  static constexpr double kWorn = 1.5;

  bool is_worn() const { return !(cost_() <= kWorn * built_cost_()); }

  void lay_out(int count) {
    order_.resize(count);
    levels_ = 0;
    for (int width = count; width > 1 || (width == 1 && levels_ == 0); ++levels_) {
      width = ceil_div(width, 8);
      level_starts_[levels_ + 1] = level_starts_[levels_] + width;
    }
    nodes_.resize(level_starts_[levels_]);
  }

  B backend_;
  Buffer<BvhNode, B> nodes_;
  Buffer<int, B> order_, moving_, moving_ranks_;

  Buffer<Vec3, B> centers_;
  LeafOrder<B> leaf_order_;
  Array<int, BvhView::kMaxLevels + 1> level_starts_{};
  int levels_ = 0;
  Later<double> cost_ = known(0.0), built_cost_ = cost_;
};

}  // namespace agipc::detail
