// What the elastic terms have in common.
#pragma once

#include <string>
#include <tuple>
#include <vector>

#include "agipc/core/mesh_view.hpp"
#include "agipc/energy/detail/quiet_groups.hpp"
#include "agipc/sparse/detail/element_gather.hpp"
#include "agipc/sparse/detail/element_scatter.hpp"

namespace agipc::detail {

/// The material of an element, from a host list with one entry or one for each element.
template <class T>
const T& material_of(Span<const T> materials, int element, int elements) {
  if (materials.size() == 1) return materials[0];
  require_size("materials", materials.size(), elements);
  return materials[element];
}

[[noreturn]] inline void throw_degenerate(const char* list, int index) {
  throw InputError(std::string(list) + "[" + std::to_string(index) + "] has no size at rest");
}

struct EveryVertex {
  AGIPC_HD bool operator()(int) const { return true; }
};

/// Fills in corner 0 from the others: moving all corners together changes nothing.
template <int N, class T>
AGIPC_HD void complete_first_corner(Derivatives<N, T>& out) {
  Vector3<T> gradient{0, 0, 0};
  Matrix3<T> own{gradient, gradient, gradient};
  const Matrix3<T> zero = own;
  AGIPC_UNROLL
  for (int b = 1; b < N; ++b) {
    Matrix3<T> column = zero;
    AGIPC_UNROLL
    for (int a = 1; a < N; ++a) {
      column = column - (a <= b ? out.hessian(a, b) : transpose(out.hessian(b, a)));
    }
    out.hessian(0, b) = column;
    own = own - column;
    gradient -= out.gradient[b];
  }
  out.gradient[0] = gradient;
  out.hessian(0, 0) = own;
}

/// The host lists of an `ElementTerm`.
template <int N, class Element>
struct ElementList {
  std::vector<Cell<N>> cells;
  std::vector<Element> elements;

  void add(const Cell<N>& cell, const Element& element) {
    cells.push_back(cell);
    elements.push_back(element);
  }
};

template <int N>
using EdgesOf = std::conditional_t<(N <= 4), Mat3, Array<Vec3, N - 1>>;

/// The edges from a cell's first corner to the others, as rows; missing ones are zero.
template <int N>
AGIPC_HD EdgesOf<N> edges_of(Span<const Vec3> x, const Cell<N>& cell) {
  EdgesOf<N> edges{};
  AGIPC_UNROLL
  for (int k = 1; k < N; ++k) edges[k - 1] = x[cell[k]] - x[cell[0]];
  return edges;
}

template <class Element>
concept HasLanes = Element::kHasLanes;

/// Such an element is a template on its scalar, and holds nothing else.
template <class Element>
concept IsGeneric = requires {
  typename Element::template With<double>;
};

/// It has a `gradient` that costs less than its `derivatives`, and what `QuietGroups` asks for.
template <class Element>
concept KeepsHessian = Element::kKeepsHessian;

/// Its `derivatives` give the gradient alone.
template <class Element>
concept OmitsHessian = Element::kOmitsHessian;

/// Such an element is given positions in place of edges, and zero for a negative corner.
template <class Element>
concept TakesPoints = Element::kTakesPoints;

template <class Element, int N>
AGIPC_HD auto inputs_of(Span<const Vec3> x, const Cell<N>& cell) {
  if constexpr (TakesPoints<Element>) {
    Array<Vec3, N> points{};
    for (int k = 0; k < N; ++k) points[k] = cell[k] < 0 ? Vec3{} : x[cell[k]];
    return points;
  } else {
    return edges_of(x, cell);
  }
}

/// For kernels that read or change the elements.
template <int N, class Element>
struct ElementsView {
  Span<const Cell<N>> cells;
  Span<Element> elements;

  AGIPC_HD auto inputs(Span<const Vec3> x, int e) const { return inputs_of<Element>(x, cells[e]); }
};

template <int N, class Element>
struct ElementEvaluator {
  static constexpr bool kHasGradient = KeepsHessian<Element>;

  Span<const Cell<N>> cells;
  Span<const Element> elements;
  Span<const Vec3> x;
  HessianKind kind;

  AGIPC_HD void operator()(int e, Derivatives<N>& out) const {
    elements[e].derivatives(inputs_of<Element>(x, cells[e]), kind, out);
  }
  AGIPC_HD void gradient(int e, Derivatives<N>& out) const {
    elements[e].gradient(inputs_of<Element>(x, cells[e]), out);
  }

#ifndef __CUDACC__
  void gradient(int first, Derivatives<N, Lanes>& out) const {
    Element::gradient(&elements[first], packed_edges(first), out);
  }
  void operator()(int first, Derivatives<N, Lanes>& out) const requires HasLanes<Element> {
    if constexpr (IsGeneric<Element>) {
      packed(first).derivatives(packed_edges(first), kind, out);
    } else {
      Element::derivatives(&elements[first], packed_edges(first), kind, out);
    }
  }

  auto packed(int first) const {
    return pack_numbers<typename Element::template With<Lanes>>(&elements[first]);
  }
  auto packed_edges(int first) const {
    const auto corner = [&](int k) {
      return pack_vectors([&](int lane) -> const Vec3& { return x[cells[first + lane][k]]; });
    };
    std::conditional_t<(N <= 4), Matrix3<Lanes>, Array<Vector3<Lanes>, N - 1>> edges;
    const Vector3<Lanes> origin = corner(0);
    if (N < 4) edges[2] = {0, 0, 0};
    AGIPC_UNROLL
    for (int k = 1; k < N; ++k) edges[k - 1] = corner(k) - origin;
    return edges;
  }
#endif
};

/// A sum over elements that each have `energy(edges)` and `derivatives(edges, kind, out)`.
template <class B, int N, class Element>
class ElementTerm {
 public:
  ElementTerm(const B& backend, int vertices, const ElementList<N, Element>& list)
      : backend_(backend),
        vertices_(vertices),
        whole_(backend),
        focused_(backend),
        rows_(backend),
        ranks_(backend),
        quiet_(backend) {
    whole_.cells.upload(list.cells);
    whole_.elements.upload(list.elements);
  }

  /// `describe(e)` gives each cell with its element, which must have a `volume`, on the host. A
  /// CPU's threads write them in place.
  template <class Describe>
  ElementTerm(const B& backend, int vertices, const char* name, int count, const Describe& describe)
      : ElementTerm(backend, vertices, {}) {
    if constexpr (B::kHasWarps) {
      ElementList<N, Element> list;
      for (int e = 0; e < count; ++e) {
        const auto [cell, element] = describe(e);
        if (!(element.volume > 0)) throw_degenerate(name, e);
        list.add(cell, element);
      }
      whole_.cells.upload(list.cells);
      whole_.elements.upload(list.elements);
    } else {
      const Span<Cell<N>> cells = whole_.cells.resize(count);
      const Span<Element> elements = whole_.elements.resize(count);
      const auto write = [=](int e) {
        std::tie(cells[e], elements[e]) = describe(e);
        return elements[e].volume > 0 ? count : e;
      };
      const int first = backend.reduce(count, count, write, Least{});
      if (first < count) throw_degenerate(name, first);
    }
  }

  /// From now on, only the elements that touch the region count.
  void focus(Region region) {
    region_ = region;
    if (region.is_whole() || whole_.cells.size() == 0) return;
    require_array(backend_, "region.row_of", region.row_of, vertices_);
    const Span<const Cell<N>> cells = whole_.cells;
    const Span<const Element> elements = whole_.elements;
    const Span<const int> rank =
        offsets_of(backend_, cells.size(),
                   AGIPC_KERNEL([=](int e) { return region.touches(cells[e]); }), ranks_);
    const int count = read(backend_, rank, cells.size());
    const Span<Cell<N>> kept_cells = focused_.cells.resize(count), rows = rows_.resize(count);
    const Span<Element> kept = focused_.elements.resize(count);
    const auto keep = AGIPC_KERNEL([=](int e) {
      if (rank[e + 1] == rank[e]) return;
      kept_cells[rank[e]] = cells[e];
      rows[rank[e]] = region.rows_of(cells[e]);
      kept[rank[e]] = elements[e];
    });
    backend_.for_each(cells.size(), keep);
    focused_.bound_to = {};
  }

  /// See `Solids`.
  void keep_quiet_hessians(Span<const double> least_stiffness) { quiet_.begin(least_stiffness); }
  double reused_share() const { return quiet_.reused_share(); }

  bool is_focused() const { return !region_.is_whole(); }

  /// Checks the positions that they will be used with. A change shows from the next `focus` on.
  ElementsView<N, Element> all(Span<const Vec3> x) {
    require_array(backend_, "positions", x, vertices_);
    return {whole_.cells, whole_.elements};
  }

  void append_couplings(std::vector<Edge>& couplings) const {
    append_edges<N>(whole_.cells.download(), couplings);
    if (TakesPoints<Element>) std::erase_if(couplings, [](const Edge& e) { return e[0] < 0; });
  }

  /// Of the elements whose first vertex passes the kernel functor `counts`.
  template <class Counts>
  Later<double> energy(Span<const Vec3> x, Counts counts) const {
    require_array(backend_, "positions", x, vertices_);
    const Span<const Cell<N>> cells = current().cells;
    const Span<const Element> elements = current().elements;
    const auto element_energy = AGIPC_KERNEL([=](int e) {
      return counts(cells[e][0]) ? elements[e].energy(inputs_of<Element>(x, cells[e])) : 0.0;
    });
#ifndef __CUDACC__
    if constexpr (IsGeneric<Element> && !B::kHasWarps) {
      const ElementEvaluator<N, Element> four{cells, elements, x, {}};
      return sum_later(backend_, ceil_div(cells.size(), Lanes::kCount), [=](int group) {
        const int first = Lanes::kCount * group;
        double sum = 0;
        if (first + Lanes::kCount > cells.size()) {
          for (int e = first; e < cells.size(); ++e) sum += element_energy(e);
          return sum;
        }
        const Lanes energies = four.packed(first).energy(four.packed_edges(first));
        for (int lane = 0; lane < Lanes::kCount; ++lane)
          sum += counts(cells[first + lane][0]) ? energies[lane] : 0.0;
        return sum;
      });
    }
#endif
    return sum_later(backend_, cells.size(), element_energy);
  }

  void assemble(Span<const Vec3> x, Assembler<B>& assembler, HessianKind kind) {
    require_array(backend_, "positions", x, vertices_);
    require_size("the assembler", assembler.gradient().size(), region_.rows(vertices_));
    Elements& set = region_.is_whole() ? whole_ : focused_;
    if (set.cells.size() == 0) return;
    const Span<const Cell<N>> rows = region_.is_whole() ? set.cells : rows_;
    if (set.bound_to != assembler.fixed_part().pattern_stamp()) {
      set.adder.bind(rows, assembler.fixed_part());
      set.bound_to = assembler.fixed_part().pattern_stamp();
      if (region_.is_whole()) quiet_.forget();
    }
    Span<const Reuse> reuse;
    if constexpr (KeepsHessian<Element>) {
      if (region_.is_whole() && assembler.wants_hessian()) {
        if (kind != HessianKind::projected) quiet_.begin({});
        reuse = quiet_.template judge<N, Element>(set.cells, set.elements, x);
      }
    }
    set.adder.assemble(rows, assembler,
                       ElementEvaluator<N, Element>{set.cells, set.elements, x, kind}, reuse);
  }

  /// The least of the elements' `max_step(edges, change, limit)`.
  Later<double> max_step(Span<const Vec3> x, Span<const Vec3> direction, double limit) const {
    require_array(backend_, "positions", x, vertices_);
    require_array(backend_, "direction", direction, vertices_);
    const Span<const Cell<N>> cells = current().cells;
    const Span<const Element> elements = current().elements;
    const auto step = AGIPC_KERNEL([=](int e) {
      return elements[e].max_step(edges_of(x, cells[e]), edges_of(direction, cells[e]), limit);
    });
    return reduce_later(backend_, cells.size(), limit, step, Least{});
  }

 private:
  static constexpr int kBlocks = OmitsHessian<Element> ? 0 : Derivatives<N>::kBlocks;

  using Adder =
      std::conditional_t<B::kHasWarps, ElementGather<B, N, kBlocks>, ElementScatter<B, N, kBlocks>>;

  struct Elements {
    Buffer<Cell<N>, B> cells;
    Buffer<Element, B> elements;
    Adder adder;
    Stamp bound_to;

    explicit Elements(const B& backend) : cells(backend), elements(backend), adder(backend) {}
  };

  const Elements& current() const { return region_.is_whole() ? whole_ : focused_; }

  B backend_;
  int vertices_;
  Region region_;
  Elements whole_, focused_;
  Buffer<Cell<N>, B> rows_;  ///< of the focused cells
  Buffer<int, B> ranks_;
  QuietGroups<B, Adder::kGroup> quiet_;
};

}  // namespace agipc::detail
