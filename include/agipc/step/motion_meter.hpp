// Where each body is, and how it moves.
#pragma once

#include "agipc/backend/detail/segmented_sum.hpp"
#include "agipc/step/islands.hpp"
#include "agipc/step/setup.hpp"

namespace agipc {

/// One body after a step. Speeds are in m/s.
struct BodyMotion {
  BoundingBox box;         ///< around its surface, with no thickness
  BoundingBox velocities;  ///< around those of its surface
  double change;           ///< the largest in any component of a vertex's velocity, over the step
  Vec3 drift;              ///< the velocity of its centre of mass
  Vec3 spin;               ///< its angular momentum over its mass and its radius of gyration

  /// The largest component of any velocity.
  double speed() const {
    return detail::greater(detail::max_norm(velocities.low), detail::max_norm(velocities.high));
  }

  /// A guess at the box that it stays in during the next step, for `Islands`.
  BoundingBox sweep(double dt, const Vec3& gravity) const {
    // Of the way, so that an ordinary change of speed does not have a step taken twice.
    constexpr double kRoom = 1.25;
    const BoundingBox way =
        BoundingBox::of({}) + velocities +
        BoundingBox{velocities.low + dt * gravity, velocities.high + dt * gravity};
    return {box.low + kRoom * dt * way.low, box.high + kRoom * dt * way.high};
  }
};

namespace detail {

/// A vertex, or with `weights` a point that follows four.
struct MotionProbe {
  int vertex;
  bool is_seen, follows;
  double mass;
  Vec3 weights;

  AGIPC_HD Vec3 read(Span<const Vec3> x) const {
    if (!follows) return x[vertex];
    return x[vertex] +
           transpose_times(edge_rows(x, {vertex, vertex + 1, vertex + 2, vertex + 3}), weights);
  }
};

struct MotionSums {
  double seen;  ///< if zero, the boxes mean nothing
  Bounds box, velocities;
  double change, mass, second;
  Vec3 first, momentum, moment;

  AGIPC_HD MotionSums operator+(const MotionSums& s) const {
    return {seen + s.seen,
            seen == 0     ? s.box
            : s.seen == 0 ? box
                          : box + s.box,
            seen == 0     ? s.velocities
            : s.seen == 0 ? velocities
                          : velocities + s.velocities,
            greater(change, s.change),
            mass + s.mass,
            second + s.second,
            first + s.first,
            momentum + s.momentum,
            moment + s.moment};
  }
};

struct MotionSource {
  using Value = MotionSums;
  static constexpr int kMaxParts = 1;

  Span<const MotionProbe> probes;
  RunsView runs;
  Span<const Vec3> x, v, earlier;
  Span<BodyMotion> out;

  AGIPC_HD int parts(int) const { return 1; }
  AGIPC_HD MotionSums value(int entry, int) const {
    const MotionProbe& p = probes[entry];
    const Vec3 at = p.read(x), velocity = p.read(v);
    const Vec3 arm = at - x[probes[runs.starts[runs.run_of(entry)]].vertex];
    return {p.is_seen ? 1.0 : 0.0,
            Bounds::of(at),
            Bounds::of(velocity),
            max_norm(velocity - p.read(earlier)),
            p.mass,
            p.mass * squared_norm(arm),
            p.mass * arm,
            p.mass * velocity,
            p.mass * cross(arm, velocity)};
  }
  AGIPC_HD void store(int body, int, const MotionSums& s) const {
    const double share = s.mass > 0 ? 1 / s.mass : 0;
    const Vec3 center = share * s.first, drift = share * s.momentum;
    const double gyration = share * s.second - squared_norm(center);
    const Vec3 spin = share * s.moment - cross(center, drift);
    out[body] = {s.box, s.velocities, s.change, drift,
                 gyration > 0 ? spin / sqrt(gyration) : Vec3{}};
  }
};

}  // namespace detail

/// Measures the bodies of a `StepSetup` in one pass, which reads a few hundred points at most of
/// a carried mesh.
template <Backend B>
class MotionMeter {
 public:
  /// `host_bodies` are the `StepVertex::body` of those to measure, in rising order.
  MotionMeter(const B& backend, const StepSetup& setup, Span<const int> host_bodies)
      : probes_(backend), sums_(backend), motions_(backend, host_bodies.size()) {
    detail::validated(setup);
    std::vector<std::vector<detail::MotionProbe>> of_body(host_bodies.size());
    const auto add = [&](const detail::MotionProbe& probe) {
      const int body = setup.vertices[probe.vertex].body;
      const int* found = std::ranges::lower_bound(host_bodies, body);
      if (found != host_bodies.end() && *found == body)
        of_body[found - host_bodies.begin()].push_back(probe);
    };
    for (int i = 0; i < setup.vertices.size(); ++i) {
      const StepVertex& v = setup.vertices[i];
      if (v.mobility != Mobility::unused) add({i, !v.is_hidden, false, v.mass, {}});
    }
    for (const auto& [mesh, c] : setup.carried) {
      const Mat3 to_weights = inverse(detail::edge_rows(setup.mesh.rest, {c, c + 1, c + 2, c + 3}));
      for (const Vec3& x : setup.rigid_meshes->cover(mesh))
        add({c, true, true, 0, transpose_times(to_weights, x - setup.mesh.rest[c])});
    }
    std::vector<detail::MotionProbe> probes;
    std::vector<Key> keys;
    for (std::size_t b = 0; b < of_body.size(); ++b) {
      detail::require(!of_body[b].empty(), "host_bodies must rise, and each needs a vertex");
      probes.insert(probes.end(), of_body[b].begin(), of_body[b].end());
      keys.resize(probes.size(), b);
    }
    vertices_ = setup.vertices.size();
    probes_.upload(probes);
    sums_.find_runs(Buffer<Key, B>(backend, keys).view(), of_body.size());
  }

  /// On the host, in the order of `host_bodies`. `earlier` are the velocities before the step.
  std::vector<BodyMotion> measure(Span<const Vec3> x, Span<const Vec3> v,
                                  Span<const Vec3> earlier) {
    detail::require_size("positions", x.size(), vertices_);
    detail::require_size("velocities", v.size(), vertices_);
    detail::require_size("earlier", earlier.size(), vertices_);
    sums_.sum(detail::MotionSource{probes_, sums_.runs(), x, v, earlier, motions_});
    return motions_.download();
  }

 private:
  int vertices_ = 0;
  Buffer<detail::MotionProbe, B> probes_;
  detail::SegmentedSum<B> sums_;
  Buffer<BodyMotion, B> motions_;
};

}  // namespace agipc
