// The order and pattern of a sparse Cholesky factor.
#pragma once

#include <algorithm>
#include <iterator>
#include <queue>
#include <vector>

#include "agipc/core/detail/cells.hpp"
#include "agipc/core/detail/scalar.hpp"

namespace agipc::detail {

/// The most blocks below a factor's diagonal, and the most products of blocks that it may take.
struct FactorBudget {
  double blocks, products;
};

struct Elimination {
  /// When each node is eliminated.
  std::vector<int> rank;
  /// By rank: the ranks of the nodes that have a block in its column of the factor, rising.
  Lists below;

  /// Takes the node of least degree each time, and joins its neighbours. Returns false as soon as
  /// the budget is spent, so that a failure costs little. `neighbours` are rising.
  bool plan(std::vector<std::vector<int>> neighbours, FactorBudget budget) {
    const int nodes = static_cast<int>(neighbours.size());
    using Entry = std::pair<int, int>;  // degree, node
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
    const auto degree = [&](int node) { return static_cast<int>(neighbours[node].size()); };
    for (int node = 0; node < nodes; ++node) queue.emplace(degree(node), node);
    rank.assign(nodes, -1);
    below = {{0}, {}};
    std::vector<int> joined;
    while (!queue.empty()) {
      const auto [count, node] = queue.top();
      queue.pop();
      if (rank[node] >= 0 || count != degree(node)) continue;
      budget.blocks -= count;
      budget.products -= 0.5 * count * (count + 1);
      // Its neighbours now form a clique, which is still to be paid for.
      if (budget.blocks < 0.5 * count * (count - 1) ||
          budget.products < 1.0 * count * count * (count - 1) / 6)
        return false;
      rank[node] = below.size();
      const std::vector<int>& clique = neighbours[node];
      below.items.insert(below.items.end(), clique.begin(), clique.end());
      below.starts.push_back(static_cast<int>(below.items.size()));
      for (const int other : clique) {
        joined.clear();
        std::set_union(clique.begin(), clique.end(), neighbours[other].begin(),
                       neighbours[other].end(), std::back_inserter(joined));
        joined.erase(std::lower_bound(joined.begin(), joined.end(), node));
        joined.erase(std::lower_bound(joined.begin(), joined.end(), other));
        neighbours[other].swap(joined);
        queue.emplace(degree(other), other);
      }
    }
    for (int& node : below.items) node = rank[node];
    for (int k = 0; k < nodes; ++k)
      std::sort(below.items.begin() + below.starts[k], below.items.begin() + below.starts[k + 1]);
    return true;
  }

  /// The place in `below.items` of the block of two ranks, column < row; -1 if there is none.
  int find(int row, int column) const {
    const int end = below.starts[column + 1];
    const int place = lower_bound(below.items.data(), below.starts[column], end, row);
    return place < end && below.items[place] == row ? place : -1;
  }
};

}  // namespace agipc::detail
