#include "sim/kinematics/joint_tree.hpp"

#include <algorithm>

namespace agipc::detail {
namespace {

bool is_anchored(const Body& body) { return body.type == BodyType::obstacle || !body.pins.empty(); }

/// The links at each body, with the world's last.
template <class Link>
std::vector<std::vector<int>> by_body(const std::vector<Link>& links, int bodies) {
  std::vector<std::vector<int>> lists(bodies + 1);
  for (int l = 0; l < std::ssize(links); ++l) {
    for (const int b : {links[l].first, links[l].second}) lists[b < 0 ? bodies : b].push_back(l);
  }
  return lists;
}

}  // namespace

JointTree::JointTree(const Scene& scene) {
  const int count = static_cast<int>(scene.bodies.size());
  const auto joints_at = by_body(scene.joints, count);
  std::vector<Flag> is_reached(count + 1, 0), is_used(scene.joints.size(), 0);
  std::vector<int> queue;
  const auto reach = [&](int body) {
    if (std::exchange(is_reached[body], 1) != 0) return false;
    queue.push_back(body);
    return true;
  };
  std::size_t next = 0;
  const auto spread = [&] {
    for (; next < queue.size(); ++next) {
      const int parent = queue[next] == count ? -1 : queue[next];
      for (const int j : joints_at[queue[next]]) {
        if (std::exchange(is_used[j], 1) != 0) continue;
        const Joint& joint = scene.joints[j];
        const int child = joint.first + joint.second - parent;
        child >= 0 && reach(child)
            ? branches.push_back({j, child, parent, child == joint.first ? 1.0 : -1.0})
            : loops.push_back(j);
      }
    }
  };
  reach(count);
  for (int b = 0; b < count; ++b) {
    if (is_anchored(scene.bodies[b])) reach(b);
  }
  spread();
  for (const bool takes_any : {false, true}) {
    for (int b = 0; b < count; ++b) {
      const auto is_first = [&](int j) { return scene.joints[j].first == b; };
      if (joints_at[b].empty() || (!takes_any && std::ranges::any_of(joints_at[b], is_first)))
        continue;
      reach(b);
      spread();
    }
  }

  const auto attachments_at = by_body(scene.attachments, count);
  std::erase_if(queue, [&](int b) { return b == count || joints_at[b].empty(); });
  for (next = 0; next < queue.size(); ++next) {
    const int carrier = queue[next];
    for (const int a : attachments_at[carrier]) {
      const int other = scene.attachments[a].first + scene.attachments[a].second - carrier;
      if (other >= 0 && reach(other)) riders.push_back({other, carrier});
    }
  }
}

}  // namespace agipc::detail
