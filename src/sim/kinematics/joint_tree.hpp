// Which bodies a joint carries.
#pragma once

#include <vector>

#include "agipc/sim/scene.hpp"

namespace agipc::detail {

struct JointTree {
  struct Branch {
    int joint;
    int child, parent;  ///< bodies; the second may be -1, for the world
    double sign;        ///< 1 if the child is the joint's first body, or else -1
  };

  /// Its roots are the world, obstacles and pinned bodies. A mechanism that has none hangs from a
  /// body that is no joint's first, if it has one.
  explicit JointTree(const Scene& scene);

  std::vector<Branch> branches;  ///< each after that of its parent
  std::vector<int> loops;        ///< the other joints
  /// Each body with no joint that is attached to one with a joint, or to another of these, with
  /// that other body, which comes earlier.
  std::vector<Edge> riders;
};

}  // namespace agipc::detail
