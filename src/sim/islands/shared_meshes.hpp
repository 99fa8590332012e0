// Lets several simulators of one scene use the same rigid meshes and trees.
#pragma once

#include <map>
#include <mutex>

#include "sim/islands/drives.hpp"

namespace agipc::detail {

/// Any thread may use it.
class SharedMeshes {
 public:
  /// Copies have the same cells, but a material may change how far a surface is drawn back.
  std::shared_ptr<const RigidMeshSet> get(const Platform& platform, Span<const MeshView> meshes) {
    Fingerprint print;
    for (const MeshView& mesh : meshes) {
      for (const Vec3& x : mesh.rest) print << x;
    }
    const std::scoped_lock lock(mutex_);
    std::shared_ptr<const RigidMeshSet> set = sets_[print.bits()].lock();
    if (!set) sets_[print.bits()] = set = platform.make_meshes(meshes);
    return set;
  }

 private:
  std::mutex mutex_;
  std::map<Key, std::weak_ptr<const RigidMeshSet>> sets_;
};

}  // namespace agipc::detail
