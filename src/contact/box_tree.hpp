// A tree of boxes, for searches on the host that are made before a run or after it.
#pragma once

#include <algorithm>
#include <vector>

#include "contact/geometry.hpp"

namespace agipc::detail {

inline double squared_gap(const Bounds& a, const Bounds& b) {
  return squared_norm(greater(greater(a.low - b.high, b.low - a.high), Vec3{}));
}

class BoxTree {
 public:
  BoxTree() = default;
  /// `box_of(item)` gives a `Bounds`.
  template <class BoxOf>
  BoxTree(const std::vector<int>& items, const BoxOf& box_of) {
    for (const int item : items) leaves_.push_back({box_of(item), item});
    if (items.empty()) return;
    boxes_.resize(items.size() + 1);
    split(0, 0, size());
    fit(0, 0, size());
  }

  int size() const { return static_cast<int>(leaves_.size()); }
  Bounds box() const { return boxes_.empty() ? Bounds::none() : boxes_[0]; }

  template <class BoxOf>
  void refit(const BoxOf& box_of) {
    for (Leaf& leaf : leaves_) leaf.box = box_of(leaf.item);
    if (size() > 0) fit(0, 0, size());
  }

  /// Calls `visit(item)` for each box within `reach` of this one, the nearer ones first as a rule.
  /// `visit` may shorten `reach`.
  template <class Visit>
  void search(const Bounds& box, const double& reach, const Visit& visit) const {
    if (size() > 0 && squared_gap(box, boxes_[0]) <= square(reach))
      descend(box, reach, visit, 0, 0, size());
  }

  /// The items of that search.
  std::vector<int> within(const Bounds& box, double reach) const {
    std::vector<int> found;
    search(box, reach, [&](int item) { found.push_back(item); });
    return found;
  }

 private:
  static constexpr int kLeaves = 4;  ///< under a lowest node, at most

  struct Leaf {
    Bounds box;
    int item;
  };

  /// Node i has the children 2i + 1 and 2i + 2, which halve its range of leaves.
  void split(int node, int begin, int end) {
    if (end - begin <= kLeaves) return;
    Bounds lows = Bounds::none();
    for (int i = begin; i < end; ++i) lows = lows + Bounds::of(leaves_[i].box.low);
    const Vec3 sides = lows.high - lows.low;
    const int axis = sides[0] == max_norm(sides) ? 0 : sides[1] == max_norm(sides) ? 1 : 2;
    const int middle = (begin + end) / 2;
    std::ranges::nth_element(
        leaves_.begin() + begin, leaves_.begin() + middle, leaves_.begin() + end, {},
        [=](const Leaf& l) { return std::pair(l.box.low[axis] + l.box.high[axis], l.item); });
    split(2 * node + 1, begin, middle);
    split(2 * node + 2, middle, end);
  }

  Bounds fit(int node, int begin, int end) {
    const int middle = (begin + end) / 2;
    if (end - begin > kLeaves)
      return boxes_[node] = fit(2 * node + 1, begin, middle) + fit(2 * node + 2, middle, end);
    Bounds box = Bounds::none();
    for (int i = begin; i < end; ++i) box = box + leaves_[i].box;
    return boxes_[node] = box;
  }

  template <class Visit>
  void descend(const Bounds& box, const double& reach, const Visit& visit, int node, int begin,
               int end) const {
    if (end - begin <= kLeaves) {
      for (int i = begin; i < end; ++i) {
        if (squared_gap(box, leaves_[i].box) <= square(reach)) visit(leaves_[i].item);
      }
      return;
    }
    const int ends[] = {begin, (begin + end) / 2, end}, left = 2 * node + 1;
    const double gaps[] = {squared_gap(box, boxes_[left]), squared_gap(box, boxes_[left + 1])};
    const int nearer = gaps[1] < gaps[0] ? 1 : 0;
    for (const int k : {nearer, 1 - nearer}) {
      if (gaps[k] <= square(reach)) descend(box, reach, visit, left + k, ends[k], ends[k + 1]);
    }
  }

  std::vector<Leaf> leaves_;
  std::vector<Bounds> boxes_;
};

}  // namespace agipc::detail
