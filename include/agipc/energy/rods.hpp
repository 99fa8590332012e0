// The elastic energy of thin rods.
#pragma once

#include <vector>

#include "agipc/energy/detail/element_term.hpp"

namespace agipc {

/// Of a rod with a round section.
struct RodMaterial {
  double young = 1e6;    ///< Pa
  double radius = 1e-3;  ///< m
  double bending = 1;    ///< multiplies the bending stiffness of a solid round section
};

namespace detail {

/// stiffness · (|u| - length)² / 2, for a vector u.
struct Spring {
  double stiffness, length;

  AGIPC_HD double energy(const Vec3& u) const { return 0.5 * stiffness * square(norm(u) - length); }
  AGIPC_HD Vec3 gradient(const Vec3& u) const { return stiffness * (1 - slack(u)) * u; }
  AGIPC_HD Mat3 hessian(const Vec3& u, HessianKind kind) const {
    const double across = kind == HessianKind::projected ? lesser(slack(u), 1.0) : slack(u);
    const Mat3 along = across > 0 ? outer(u, u / squared_norm(u)) : Mat3{};
    return stiffness * ((1 - across) * Mat3::identity() + across * along);
  }
  AGIPC_HD double slack(const Vec3& u) const { return norm(u) > 0 ? length / norm(u) : 0; }
};

struct RodStretch {
  Spring spring;

  AGIPC_HD double energy(const Mat3& edges) const { return spring.energy(edges[0]); }
  AGIPC_HD void derivatives(const Mat3& edges, HessianKind kind, Derivatives<2>& out) const {
    out.gradient[1] = spring.gradient(edges[0]);
    out.hessian(1, 1) = spring.hessian(edges[0], kind);
    complete_first_corner(out);
  }
};

/// A spring on the change of unit tangent at corner 0, with a Gauss-Newton Hessian.
struct RodBend {
  Spring spring;

  AGIPC_HD static Vec3 turn(const Mat3& edges) {
    return edges[0] / norm(edges[0]) + edges[1] / norm(edges[1]);
  }
  /// The derivative of e / |e|.
  AGIPC_HD static Mat3 tilt(const Vec3& e) {
    return (1 / norm(e)) * (Mat3::identity() - outer(e, e / squared_norm(e)));
  }

  AGIPC_HD double energy(const Mat3& edges) const { return spring.energy(turn(edges)); }
  AGIPC_HD void derivatives(const Mat3& edges, HessianKind, Derivatives<3>& out) const {
    const Vec3 u = turn(edges), moment = spring.gradient(u);
    const Mat3 first = tilt(edges[0]), second = tilt(edges[1]);
    const Mat3 h = spring.hessian(u, HessianKind::projected);
    out.gradient[1] = first * moment;
    out.gradient[2] = second * moment;
    out.hessian(1, 1) = first * h * first;
    out.hessian(1, 2) = first * h * second;
    out.hessian(2, 2) = second * h * second;
    complete_first_corner(out);
  }
};

inline ElementList<2, RodStretch> list_stretches(const MeshView& mesh,
                                                 Span<const RodMaterial> materials) {
  validated(mesh);
  ElementList<2, RodStretch> list;
  for (int e = 0; e < mesh.segments.size(); ++e) {
    const RodMaterial& m = material_of(materials, e, mesh.segments.size());
    require(m.young > 0 && m.radius > 0 && m.bending >= 0, "materials holds an impossible rod");
    const double length = norm(edges_of(mesh.rest, mesh.segments[e])[0]);
    if (!(length > 0)) throw_degenerate("segments", e);
    list.add(mesh.segments[e], {{m.young * kPi * square(m.radius) / length, length}});
  }
  return list;
}

/// A bend for each two segments that meet; at a junction of more than 8, for neighbours in the
/// list.
inline ElementList<3, RodBend> list_bends(const MeshView& mesh, Span<const RodMaterial> materials) {
  const Lists ends = group(mesh.rest.size(), [&](const auto& add) {
    for (int end = 0; end < 2 * mesh.segments.size(); ++end) {
      add(mesh.segments[end / 2][end % 2], end);
    }
  });
  const auto far = [&](int end) { return mesh.segments[end / 2][1 - end % 2]; };
  // Half a segment bends at each end.
  const auto compliance = [&](int end) {
    const RodMaterial& m = material_of(materials, end / 2, mesh.segments.size());
    const double length = norm(edges_of(mesh.rest, mesh.segments[end / 2])[0]);
    return 0.5 * length / (m.bending * m.young * kPi * pow(m.radius, 4) / 4);
  };
  ElementList<3, RodBend> list;
  for (int v = 0; v < ends.size(); ++v) {
    for (int i = 0; i < ends[v].size(); ++i) {
      for (int j = i + 1; j < lesser(ends[v].size(), i + 8); ++j) {
        const int a = ends[v][i], b = ends[v][j];
        if (far(a) == far(b)) continue;
        const Triangle cell{v, far(a), far(b)};
        const double turn = norm(RodBend::turn(edges_of(mesh.rest, cell)));
        // Round-off must not make a straight rod a curved one, which resists in one plane only.
        list.add(cell, {{1 / (compliance(a) + compliance(b)), turn > 1e-7 ? turn : 0}});
      }
    }
  }
  return list;
}

}  // namespace detail

/// The mesh's segments as rods that stretch and bend, in joules. They do not resist twisting, so a
/// curved rod keeps its angles but not its plane.
template <Backend B>
class Rods {
 public:
  /// `host_materials` has one entry, or one a segment.
  Rods(const B& backend, const MeshView& mesh, Span<const RodMaterial> host_materials)
      : stretches_(
            backend, mesh.rest.size(),
            detail::list_stretches(detail::on_host(backend, mesh),
                                   detail::on_host(backend, "host_materials", host_materials))),
        bends_(backend, mesh.rest.size(), detail::list_bends(mesh, host_materials)) {}
  /// With one material throughout.
  Rods(const B& backend, const MeshView& mesh, const RodMaterial& material)
      : Rods(backend, mesh, Span<const RodMaterial>(&material, 1)) {}

  /// See `EnergyTerm`.
  void append_couplings(std::vector<Edge>& couplings) const {
    stretches_.append_couplings(couplings);
    bends_.append_couplings(couplings);
  }

  /// See `EnergySum::focus`.
  void focus(Region region) {
    stretches_.focus(region);
    bends_.focus(region);
  }

  /// Of the elements whose first vertex passes the kernel functor `counts`.
  template <class Counts = detail::EveryVertex>
  double energy(Span<const Vec3> x, Counts counts = {}) const {
    return energy_later(x, counts)();
  }

  /// \private
  using Deferring = Rods;
  /// \private
  template <class Counts = detail::EveryVertex>
  detail::Later<double> energy_later(Span<const Vec3> x, Counts counts = {}) const {
    return detail::both(stretches_.energy(x, counts), bends_.energy(x, counts));
  }

  /// Bending always gives its Gauss-Newton Hessian.
  void assemble(Span<const Vec3> x, Assembler<B>& assembler,
                HessianKind kind = HessianKind::projected) {
    stretches_.assemble(x, assembler, kind);
    bends_.assemble(x, assembler, kind);
  }

 private:
  detail::ElementTerm<B, 2, detail::RodStretch> stretches_;
  detail::ElementTerm<B, 3, detail::RodBend> bends_;
};

}  // namespace agipc
