// Divides bodies into groups that can be stepped apart.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "agipc/backend/cpu.hpp"
#include "agipc/contact/detail/bvh.hpp"
#include "agipc/core/detail/disjoint_sets.hpp"

namespace agipc {

/// Its `low` and `high` corners. `+` gives the union of two, and `none()` is empty.
using BoundingBox = detail::Bounds;

/// What a body does to the islands that it meets.
enum class IslandRole {
  free,           ///< forces move it, so it joins them
  obstacle,       ///< nothing moves it, so each of them has it
  sole_obstacle,  ///< the same, but it joins them, so that only one needs a copy
};

/// Bodies that must be solved together. Both lists rise.
struct Island {
  std::vector<int> bodies;     ///< the free ones; never empty
  std::vector<int> obstacles;  ///< that they may touch, or are linked to

  /// Of both lists.
  bool operator==(const Island&) const = default;
};

/// Bodies that no link and no possible contact joins are separate problems, each with its own step
/// length, convergence and substeps. This finds them with a tree over the bodies' boxes, on the
/// host, and checks after the step that none has met another. See docs/islands.md.
class Islands {
 public:
  /// `links` are the pairs of bodies that a joint or an element joins. `worlds` is empty, or has a
  /// number for each body; see `StepSetup::worlds`.
  Islands(std::vector<IslandRole> roles, std::vector<Edge> links, std::vector<int> worlds = {})
      : roles_(std::move(roles)),
        links_(std::move(links)),
        worlds_(std::move(worlds)),
        tree_(Cpu(1)) {
    if (worlds_.empty()) worlds_.assign(roles_.size(), 0);
    detail::require_size("worlds", static_cast<int>(worlds_.size()), size());
    detail::require_indices("links", links_, size());
  }

  /// The number of bodies.
  int size() const { return static_cast<int>(roles_.size()); }

  /// The islands, by their lowest bodies, if each body stays in its box. A box includes the body's
  /// thickness and half of its `dhat`.
  std::vector<Island> find(Span<const BoundingBox> boxes) {
    detail::require_size("boxes", boxes.size(), size());
    detail::DisjointSets sets(roles_.size());
    std::vector<Edge> near;  // a free body, and an obstacle
    const auto meet = [&](int a, int b) {
      if (roles_[a] != IslandRole::free) std::swap(a, b);
      if (roles_[a] != IslandRole::free) return;
      if (roles_[b] != IslandRole::obstacle) sets.join(a, b);
      if (roles_[b] != IslandRole::free) near.push_back({a, b});
    };
    for (const Edge& link : links_) meet(link[0], link[1]);
    tree_.update(size(), [boxes](int b) {
      return detail::MovingBox::around(boxes[b].low, boxes[b].high, boxes[b].low, boxes[b].high);
    });
    const detail::BvhView tree = tree_.view();
    for (int leaf = 0; leaf < size(); ++leaf) {
      const int body = tree.order[leaf];
      if (roles_[body] != IslandRole::free) continue;
      tree.traverse(tree.leaf_box(leaf), 0, [&](int hit) {
        if (worlds_[body] == worlds_[tree.order[hit]]) meet(body, tree.order[hit]);
      });
    }

    std::vector<Island> islands;
    std::vector<int> of_root(roles_.size(), -1);
    for (int body = 0; body < size(); ++body) {
      if (roles_[body] != IslandRole::free) continue;
      int& index = of_root[sets.root(body)];
      if (index < 0) index = static_cast<int>(islands.size());
      if (index == std::ssize(islands)) islands.emplace_back();
      islands[index].bodies.push_back(body);
    }
    for (Edge& pair : near) pair[0] = of_root[sets.root(pair[0])];
    std::sort(near.begin(), near.end());
    near.erase(std::unique(near.begin(), near.end()), near.end());
    for (const Edge& pair : near) islands[pair[0]].obstacles.push_back(pair[1]);
    return islands;
  }

  /// What `step` asks of its caller.
  struct Work {
    /// Steps each of these islands on its own, and widens each body's box to hold where it was at
    /// the end of every substep. Returns false to give up.
    std::function<bool(const std::vector<Island>&, Span<BoundingBox>)> step{};
    /// Takes back the step of an island that has met something.
    std::function<void(const Island&)> undo{};
    /// Optional. May join islands, such as small ones that should share a GPU's launches.
    std::function<std::vector<Island>(std::vector<Island>)> join{};
  };

  /// Takes one step, from a guess at each body's box. Islands whose boxes turn out to overlap are
  /// undone and stepped again as one, so a wrong guess costs time and nothing else. Returns the
  /// islands whose steps stand, even if `work.step` has given up.
  std::vector<Island> step(std::vector<BoundingBox> boxes, const Work& work) {
    std::vector<Island> done;
    for (int round = 0;; ++round) {
      std::vector<Island> wanted = find(boxes);
      if (round > kLastRound) wanted = {whole()};
      if (work.join) wanted = work.join(std::move(wanted));
      std::vector<Island> fresh;
      for (const Island& island : wanted) {
        if (!is_among(island, done)) fresh.push_back(island);
      }
      if (fresh.empty()) return done;
      for (const Island& island : done) {
        if (!is_among(island, wanted)) work.undo(island);
      }
      done = std::move(wanted);
      const std::vector<BoundingBox> guessed = boxes;
      if (!work.step(fresh, boxes) || round > kLastRound) return done;
      for (int b = 0; b < size() && round > 0; ++b) boxes[b] = bolder(guessed[b], boxes[b], round);
    }
  }

 private:
  /// After it, everything is one island. Boxes have then grown a thousand times faster than they
  /// were seen to.
  static constexpr int kLastRound = 10;

  /// Both are in the order of their lowest bodies.
  static bool is_among(const Island& island, const std::vector<Island>& list) {
    const auto lowest = [](const Island& other) { return other.bodies[0]; };
    const auto found = std::ranges::lower_bound(list, island.bodies[0], {}, lowest);
    return found != list.end() && *found == island;
  }

  /// A blow may pass along a row of bodies, and each round would find only the next.
  static BoundingBox bolder(const BoundingBox& guessed, const BoundingBox& seen, int round) {
    const double factor = 1 << round;
    return seen + BoundingBox{guessed.low + factor * (seen.low - guessed.low),
                              guessed.high + factor * (seen.high - guessed.high)};
  }

  Island whole() const {
    Island all;
    for (int b = 0; b < size(); ++b)
      (roles_[b] == IslandRole::free ? all.bodies : all.obstacles).push_back(b);
    return all;
  }

  std::vector<IslandRole> roles_;
  std::vector<Edge> links_;
  std::vector<int> worlds_;
  detail::Bvh<Cpu> tree_;
};

}  // namespace agipc
