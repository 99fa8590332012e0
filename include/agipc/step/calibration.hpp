// Finds a system's connected parts, and the tolerances that follow from their sizes.
#pragma once

#include <vector>

#include "agipc/core/detail/disjoint_sets.hpp"
#include "agipc/newton/part.hpp"
#include "agipc/step/setup.hpp"

namespace agipc {

/// What follows from a `StepSetup`'s geometry and masses, on the host.
struct Calibration {
  /// The default `dhat`, `friction_velocity` and `newton_tolerance`, over l. These are IPC's.
  static constexpr double kDefaultShare = 1e-3;

  double dhat = 0;                  ///< as given, or its default
  double friction_velocity = 0;     ///< the same
  double newton_tolerance = 0;      ///< the same
  std::vector<Part> parts;          ///< for `Parts`
  std::vector<int> part_of;         ///< of each vertex; -1 if it moves no mass
  std::vector<int> bodies;          ///< of each vertex, with none negative
  std::vector<double> dhats;        ///< of each vertex; see `ContactSetup::dhats`
  std::vector<double> slip_scales;  ///< the same
  BalanceOptions balance;           ///< for `Parts`
  /// Empty, or `TimeStepper::eased_dhats` of a system that this is a part of. By default, `dhats`
  /// are cut down to the gaps that this system starts with.
  std::vector<double> eased_dhats;
};

namespace detail {

/// A default that follows l is that of a scene at most this many times a part's size, or a small
/// part would be all gap and tolerance.
inline constexpr double kLargestScene = 10;
/// A Newton tolerance above the default loosens the balance as much, up to this factor.
inline constexpr double kLoosestBalance = 10;
/// On the rate of balance at second order, where no damping hides that a free body's errors add up.
inline constexpr double kUndampedBalance = 0.01;

inline void join_cells(const MeshView& mesh, DisjointSets& sets) {
  const auto join = [&](const auto& cells) {
    for (const auto& cell : cells) {
      for (const int v : cell) sets.join(cell[0], v);
    }
  };
  join(mesh.tets);
  join(mesh.triangles);
  join(mesh.segments);
}

/// Sets `parts`, but for their sizes, and `part_of` and `bodies`.
inline void label_pieces(const StepSetup& setup, Calibration& out) {
  const Span<const StepVertex> vertices = setup.vertices;
  DisjointSets sets(vertices.size());
  join_cells(setup.mesh, sets);
  for (int v = 0; v < vertices.size(); ++v) {
    if (vertices[v].control >= 0) sets.join(v, vertices[v].control);
  }
  // Control points come before their mesh, so the root of a piece with mass has some.
  out.part_of.assign(vertices.size(), -1);
  for (int v = 0; v < vertices.size(); ++v) {
    if (sets.root(v) != v) {
      out.part_of[v] = out.part_of[sets.root(v)];
    } else if (vertices[v].mass > 0) {
      out.part_of[v] = static_cast<int>(out.parts.size());
      out.parts.push_back({});
    }
  }
  for (int e = 0; e < setup.directors.size(); ++e) {
    const int director = setup.directors[e], end = setup.mesh.segments[e][0];
    if (director < 0) continue;
    out.part_of[director] = out.part_of[end];
    sets.join(director, end);
  }

  if (setup.surface) join_cells(*setup.surface, sets);
  int next = 0;
  for (const StepVertex& v : vertices) next = greater(next, v.body + 1);
  std::vector<int> of_root(vertices.size(), -1);
  for (int v = 0; v < vertices.size(); ++v) {
    int& own = of_root[sets.root(v)];
    if (vertices[v].body < 0 && own < 0) own = next++;
    out.bodies.push_back(vertices[v].body < 0 ? own : vertices[v].body);
  }
}

/// Sets the parts' masses, speeds and sizes, and returns l.
inline double measure_parts(const StepSetup& setup, Calibration& out) {
  std::vector<Bounds> boxes(out.parts.size(), Bounds::none());
  for (int i = 0; i < setup.vertices.size(); ++i) {
    const StepVertex& v = setup.vertices[i];
    const int p = out.part_of[i];
    if (p < 0) continue;
    out.parts[p].mass += v.mass;
    out.parts[p].squared_wave_speed =
        greater(out.parts[p].squared_wave_speed, v.squared_wave_speed);
    if (!v.is_hidden) boxes[p] = boxes[p] + Bounds::of(setup.mesh.rest[i]);
  }
  for (const CarriedMesh& carried : setup.carried) {
    const int p = out.part_of[carried.control];
    if (p < 0) continue;
    for (const Vec3& x : setup.rigid_meshes->cover(carried.mesh))
      boxes[p] = boxes[p] + Bounds::of(x);
  }
  Bounds whole = Bounds::none();
  for (const Bounds& box : boxes) whole = whole + box;
  const double size = setup.size.value_or(norm(whole.high - whole.low));
  require(!boxes.empty(), "vertices must hold at least one with mass");
  require(size > 0 && is_finite(size),
          "size must be given, since the vertices with mass have none");
  for (std::size_t p = 0; p < boxes.size(); ++p) {
    const double own = norm(boxes[p].high - boxes[p].low);
    out.parts[p].size = own > 0 && is_finite(own) ? own : size;  // a particle has none
  }
  return size;
}

}  // namespace detail

/// Throws `InputError` if the setup's lists do not fit together.
inline Calibration calibrate(const StepSetup& setup) {
  Calibration out;
  detail::label_pieces(detail::validated(setup), out);
  const double size = detail::measure_parts(setup, out), usual = Calibration::kDefaultShare * size;
  const StepOptions& options = setup.options;
  out.dhat = setup.dhat.value_or(usual);
  out.friction_velocity = setup.friction_velocity.value_or(usual);
  out.newton_tolerance = options.newton_tolerance.value_or(usual);

  const auto scale = [&](const std::optional<double>& given, int p) {
    if (given || p < 0) return 1.0;
    return detail::lesser(1.0, detail::kLargestScene * out.parts[p].size / size);
  };
  for (int p = 0; p < std::ssize(out.parts); ++p)
    out.parts[p].tolerance_scale = scale(options.newton_tolerance, p);
  for (const int p : out.part_of) {
    out.dhats.push_back(scale(setup.dhat, p) * out.dhat);
    out.slip_scales.push_back(scale(setup.friction_velocity, p));
  }

  const double looser = detail::clamp(out.newton_tolerance / usual, 1.0, detail::kLoosestBalance);
  const double tighter =
      options.integrator == Integrator::backward_euler ? 1 : detail::kUndampedBalance;
  out.balance = {looser * out.balance.share, looser * tighter * out.balance.rate,
                 out.balance.load_share};
  return out;
}

}  // namespace agipc
