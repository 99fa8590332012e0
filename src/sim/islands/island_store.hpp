// What an `IslandEngine` keeps on the back end, for the whole model.
#pragma once

#include "sim/islands/obstacles.hpp"

namespace agipc::detail {

/// Spans are in back-end memory, unless they say otherwise.
class IslandStore {
 public:
  virtual ~IslandStore() = default;

  /// Empty for none. Returns a fingerprint of each body's, which is zero if they are.
  virtual std::vector<double> set_forces(Span<const Vec3> forces) = 0;
  virtual Span<const Vec3> forces() const = 0;

  /// Those of an island's last solve, by its first body.
  virtual void set_pushes(int body, Span<const Push> pushes) = 0;
  virtual void upload_pushes(int body, Span<const Push> host_pushes) = 0;
  virtual std::vector<Push> download_pushes(int body) const = 0;

  /// A list of the whole model, set to zero, to which `spread` copies an island's free rows.
  virtual Span<const Vec3> clear_spread() = 0;
  virtual void spread(Span<const int> sources, Span<const Vec3> values) = 0;

  // A GPU's copy of each `Quantity`, which has the same bits as the host's would.

  virtual void load(Quantity quantity, Span<const Vec3> host_values) = 0;
  virtual void set_velocities(Span<const Vec3> velocities) = 0;
  /// After each island's step, and then once for all.
  virtual void take(Engine& island) = 0;
  virtual void end_step(const std::vector<ObstacleMove>& moves) = 0;
  virtual Span<const Vec3> array(Quantity quantity) = 0;
};

}  // namespace agipc::detail
