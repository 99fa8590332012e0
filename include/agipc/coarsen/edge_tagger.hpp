// Marks the edges that may collapse.
#pragma once

#include <vector>

#include "agipc/backend/algorithms.hpp"
#include "agipc/coarsen/criteria.hpp"
#include "agipc/core/mesh_view.hpp"

namespace agipc {
namespace detail {

/// Any element as a tet: missing corners repeat the first. F = Σ (x[k + 1] - x[0]) duals[k]ᵀ.
struct StrainElement {
  Tet corners;
  Mat3 duals;

  AGIPC_HD Mat3 deformation(Span<const Vec3> x) const {
    return transpose(edge_rows(x, corners)) * duals;
  }
};

template <int N>
void append_strain_elements(Span<const Vec3> rest, Span<const Cell<N>> cells,
                            std::vector<StrainElement>& elements) {
  for (const Cell<N>& cell : cells) {
    Tet corners{};
    for (int k = 0; k < 4; ++k) corners[k] = cell[k < N ? k : 0];
    const Mat3 edges = edge_rows(rest, corners);
    Mat3 gram = edges * transpose(edges);
    for (int k = N - 1; k < 3; ++k) gram[k][k] = gram[0][0];
    elements.push_back({corners, inverse(gram) * edges});
  }
}

}  // namespace detail

/// An edge is collapsible unless `Criterion` protects an element that has it.
template <Backend B, TagCriterion Criterion = GreenStrainIncrement>
class EdgeTagger {
 public:
  /// Copies what it needs of the mesh.
  EdgeTagger(const B& backend, const MeshView& mesh, Criterion criterion = {})
      : backend_(backend),
        criterion_(criterion),
        elements_(backend),
        edges_(backend),
        starts_(backend),
        neighbours_(backend),
        before_(backend, mesh.rest),
        active_(backend),
        collapsible_(backend) {
    const std::vector<Edge> edges = mesh_edges(detail::on_host(backend, mesh));
    std::vector<detail::StrainElement> elements;
    detail::append_strain_elements<4>(mesh.rest, mesh.tets, elements);
    detail::append_strain_elements<3>(mesh.rest, mesh.triangles, elements);
    detail::append_strain_elements<2>(mesh.rest, mesh.segments, elements);
    const detail::Lists around = elements_around(edges, elements, mesh.rest.size());
    elements_.upload(elements);
    edges_.upload(edges);
    starts_.upload(around.starts);
    neighbours_.upload(around.items);
  }

  /// The mesh's edges, as `mesh_edges` lists them.
  Span<const Edge> edges() const { return edges_; }
  /// It may be changed between calls.
  Criterion& criterion() { return criterion_; }

  /// The positions that the next `tag` compares with: at first the rest shape, then those of the
  /// last call, even if that was in the previous time step.
  Span<Vec3> previous_positions() { return before_; }

  /// Returns a flag an edge, true if collapsible. It lasts until the next call.
  Span<const Flag> tag(Span<const Vec3> x) {
    detail::require_array(backend_, "positions", x, before_.size());
    const Criterion criterion = criterion_;
    const Span<const detail::StrainElement> elements = elements_;
    const Span<const Vec3> before = before_;
    const Span<Flag> active = active_.resize(elements.size());
    const auto test_element = AGIPC_KERNEL([=](int e) {
      const ElementChange change{e, elements[e].deformation(x), elements[e].deformation(before)};
      active[e] = criterion.protects(change) ? 1 : 0;
    });
    backend_.for_each(elements.size(), test_element);
    const Span<const int> starts = starts_, neighbours = neighbours_;
    const Span<Flag> collapsible = collapsible_.resize(edges_.size());
    const auto test_edge = AGIPC_KERNEL([=](int edge) {
      int k = starts[edge];
      while (k < starts[edge + 1] && active[neighbours[k]] == 0) ++k;
      collapsible[edge] = k == starts[edge + 1] ? 1 : 0;
    });
    backend_.for_each(edges_.size(), test_edge);
    before_.assign(x);
    return collapsible;
  }

 private:
  static detail::Lists elements_around(const std::vector<Edge>& edges,
                                       const std::vector<detail::StrainElement>& elements,
                                       int vertices) {
    const int count = static_cast<int>(edges.size());
    const detail::Lists from = detail::group(vertices, [&](const auto& add) {
      for (const Edge& edge : edges) add(edge[0], edge[1]);
    });
    return detail::group(count, [&](const auto& add) {
      for (int e = 0; e < static_cast<int>(elements.size()); ++e) {
        for (const int a : elements[e].corners) {
          for (const int b : elements[e].corners) {
            if (a < b)
              add(detail::lower_bound(from.items.data(), from.starts[a], from.starts[a + 1], b), e);
          }
        }
      }
    });
  }

  B backend_;
  Criterion criterion_;
  Buffer<detail::StrainElement, B> elements_;
  Buffer<Edge, B> edges_;
  Buffer<int, B> starts_, neighbours_;
  Buffer<Vec3, B> before_;
  Buffer<Flag, B> active_, collapsible_;
};

}  // namespace agipc
