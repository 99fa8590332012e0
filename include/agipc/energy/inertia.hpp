// The inertia term of backward Euler.
#pragma once

#include "agipc/sparse/assembler.hpp"

namespace agipc {

/// |x - x̂|²_M / (2 dt²) in joules, with x̂ = x₀ + dt v + dt² (g + f / m) and lumped masses.
template <Backend B>
class Inertia {
 public:
  /// Masses in kilograms. A massless vertex must be fixed, or held by other terms.
  Inertia(const B& backend, Span<const double> host_masses)
      : backend_(backend), masses_(backend, host_masses), start_(backend), predicted_(backend) {}

  /// Of each vertex, in kg.
  Span<const double> masses() const { return masses_; }
  /// The positions given to `begin_step`.
  Span<const Vec3> start() const { return start_; }
  /// x̂, which lasts until the next `begin_step`.
  Span<const Vec3> predicted() const { return predicted_; }

  /// `forces` is empty, or holds newtons for each vertex.
  void begin_step(Span<const Vec3> x, Span<const Vec3> v, double dt, Vec3 gravity,
                  Span<const Vec3> forces = {}) {
    detail::require_array(backend_, "positions", x, masses_.size());
    detail::require_array(backend_, "velocities", v, masses_.size());
    if (!forces.empty()) detail::require_array(backend_, "forces", forces, masses_.size());
    detail::require(dt > 0 && detail::is_finite(dt), "dt must be positive");
    dt_ = dt;
    start_.assign(x);
    const Span<const double> masses = masses_;
    const Span<Vec3> predicted = predicted_.resize(x.size());
    const auto predict = AGIPC_KERNEL([=](int i) {
      const bool pushed = !forces.empty() && masses[i] > 0;
      const Vec3 acceleration = pushed ? gravity + forces[i] / masses[i] : gravity;
      predicted[i] = x[i] + dt * (v[i] + dt * acceleration);
    });
    backend_.for_each(x.size(), predict);
  }

  /// v = (x - x₀) / dt.
  void end_step(Span<const Vec3> x, Span<Vec3> v) const {
    detail::require_array(backend_, "positions", x, start_.size());
    detail::require_array(backend_, "velocities", v, start_.size());
    const Span<const Vec3> start = start_;
    const double dt = dt_;
    backend_.for_each(start.size(), AGIPC_KERNEL([=](int i) { v[i] = (x[i] - start[i]) / dt; }));
  }

  /// See `EnergySum::focus`.
  void focus(Region region) { region_ = region; }

  /// See `EnergyTerm`.
  double energy(Span<const Vec3> x) const { return energy_later(x)(); }

  /// \private
  using Deferring = Inertia;
  /// \private
  detail::Later<double> energy_later(Span<const Vec3> x) const {
    detail::require_array(backend_, "positions", x, predicted_.size());
    const Span<const double> masses = masses_;
    const Span<const Vec3> predicted = predicted_;
    const Region region = region_;
    const auto term = AGIPC_KERNEL([=](int row) {
      const int v = region.vertex(row);
      return masses[v] * squared_norm(x[v] - predicted[v]);
    });
    return [sum = detail::sum_later(backend_, region.rows(x.size()), term), dt = dt_] {
      return sum() / (2 * dt * dt);
    };
  }

  /// See `EnergyTerm`.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler) const {
    detail::require_array(backend_, "positions", x, predicted_.size());
    const Span<const double> masses = masses_;
    const Span<const Vec3> predicted = predicted_;
    const Span<const int> starts = assembler.fixed_part().view().starts;
    const Span<Mat3> blocks = assembler.fixed_part().blocks();
    const Span<Vec3> gradient = assembler.gradient();
    const double scale = 1 / (dt_ * dt_);
    const Region region = region_;
    detail::require_size("the assembler", gradient.size(), region.rows(x.size()));
    const auto add = AGIPC_KERNEL([=](int row) {
      const int v = region.vertex(row);
      gradient[row] += scale * masses[v] * (x[v] - predicted[v]);
      blocks[starts[row]] += scale * masses[v] * Mat3::identity();
    });
    backend_.for_each(gradient.size(), add);
  }

 private:
  B backend_;
  Buffer<double, B> masses_;
  Buffer<Vec3, B> start_, predicted_;
  double dt_ = 1;
  Region region_;
};

}  // namespace agipc
