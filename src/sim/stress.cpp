#include "sim/stress.hpp"

#include "agipc/energy/detail/quadratic_element.hpp"
#include "agipc/energy/detail/rod_elements.hpp"
#include "agipc/energy/detail/tet_element.hpp"
#include "agipc/energy/detail/weave_element.hpp"
#include "sim/model/model.hpp"
#include "sim/scene/subdivision.hpp"

namespace agipc::detail {
namespace {

class StressSums {
 public:
  StressSums(const Body& body, Span<const Vec3> x, Span<const Flag> wanted)
      : body_(body), x_(x), wanted_(wanted), stresses_(x.size(), Mat3{}), volumes_(x.size(), 0.0) {}

  /// Calls `visit(cell, rest edges, material)`.
  template <int N, class Visit>
  void for_cells(const std::vector<Cell<N>>& cells, const Visit& visit) const {
    for (std::size_t e = 0; e < cells.size(); ++e) {
      if (!wanted_.empty() &&
          std::ranges::none_of(cells[e], [&](int v) { return wanted_[v] != 0; }))
        continue;
      visit(cells[e], edges_of<N>(body_.mesh.vertices, cells[e]),
            body_.element_materials.empty() ? body_.material : body_.element_materials[e]);
    }
  }

  /// Cauchy's stress times the volume is the sum of gradient ⊗ position over the corners.
  template <int N, class Element>
  void add(const Cell<N>& cell, const Element& element, double volume) {
    const Mat3 edges = edges_of(x_, cell);
    Derivatives<N> d;
    element.derivatives(edges, HessianKind::exact, d);
    for (const int v : cell) {
      for (int k = 1; k < N; ++k) stresses_[v] += outer(d.gradient[k], edges[k - 1]);
      volumes_[v] += volume;
    }
  }

  /// Each node takes the stress that is linear through the four Gauss points.
  void add_quadratic(const Cell<10>& cell, const Material& m) {
    if (!wanted_.empty() && std::ranges::none_of(cell, [&](int v) { return wanted_[v] != 0; }))
      return;
    const auto tet = quadratic_tet(body_.mesh.vertices, cell,
                                   Elastic::from_young(m.model, m.young, m.poisson), 0);
    for (int q = 0; q < 4; ++q) {
      const Mat3 edges = GaussPoints::edges(q, edges_of(x_, cell));
      Derivatives<4> d;
      tet.points[q].derivatives(edges, HessianKind::exact, d);
      for (int node = 0; node < 10; ++node) {
        const double place =
            (edge_end(node, 0) == q ? 0.5 : 0) + (edge_end(node, 1) == q ? 0.5 : 0);
        const double weight =
            (place - GaussPoints::kFar) / (GaussPoints::kNear - GaussPoints::kFar);
        for (int k = 1; k < 4; ++k)
          stresses_[cell[node]] += outer(weight * d.gradient[k], edges[k - 1]);
        volumes_[cell[node]] += fabs(determinant(edges)) / 96;
      }
    }
  }

  std::vector<double> von_mises() const {
    std::vector<double> values(volumes_.size(), 0.0);
    for (std::size_t v = 0; v < values.size(); ++v) {
      const Mat3 deviator = stresses_[v] - trace(stresses_[v]) / 3 * Mat3::identity();
      if (volumes_[v] > 0) values[v] = sqrt(1.5 * squared_norm(deviator)) / volumes_[v];
    }
    return values;
  }

 private:
  const Body& body_;
  Span<const Vec3> x_;
  Span<const Flag> wanted_;
  std::vector<Mat3> stresses_;
  std::vector<double> volumes_;
};

}  // namespace

std::vector<double> body_stresses(const Body& body, Span<const Vec3> x, Span<const Flag> wanted,
                                  Span<const Mat3> plastic_sets) {
  StressSums sums(body, x, wanted);
  if (body.type == BodyType::affine || body.type == BodyType::obstacle) return sums.von_mises();
  if (body.order == 2) {
    for (int e = 0; e < std::ssize(body.mesh.tets) / kSubtets; ++e)
      sums.add_quadratic(quadratic_nodes(body.mesh, e), quadratic_material(body, e));
    return sums.von_mises();
  }
  sums.for_cells(body.mesh.tets, [&](const Tet& tet, const Mat3& rest, const Material& m) {
    const Elastic elastic = Elastic::from_young(m.model, m.young, m.poisson);
    const double volume = fabs(determinant(edge_rows(x, tet))) / 6;
    if (plastic_sets.empty() || !yielding_of(m).is_plastic())
      return sums.add(tet, TetElement<Elastic>::of(rest, elastic), volume);
    // A step ends within its yield limit, so the stress is that of the elastic part.
    Mat3 set = plastic_sets[static_cast<int>(&tet - body.mesh.tets.data())];
    double strain = 0;
    sums.add(tet, PlasticTet::of(rest, elastic, {kLargestSetting, 0}, &set, &strain), volume);
  });
  sums.for_cells(body.mesh.triangles, [&](const Triangle& t, const Mat3& rest, const Material& m) {
    const double volume = m.thickness * norm(cross(rest[0], rest[1])) / 2;
    if (m.warp + m.weft + m.shear > 0)
      return sums.add(t, Weave::of(rest[0], rest[1], shell_material(m)), volume);
    sums.add(t, Membrane::of(rest[0], rest[1], shell_material(m)), volume);
  });
  sums.for_cells(body.mesh.segments, [&](const Edge& segment, const Mat3& rest, const Material& m) {
    const double area = kPi * square(m.radius), length = norm(rest[0]);
    sums.add(segment, RodStretch{{m.young * area / length, length}}, area * length);
  });
  return sums.von_mises();
}

}  // namespace agipc::detail
