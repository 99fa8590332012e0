// Sums the derivatives of energy terms into one gradient and one Hessian.
#pragma once

#include "agipc/sparse/detail/deferring.hpp"
#include "agipc/sparse/detail/extension.hpp"
#include "agipc/sparse/region.hpp"

namespace agipc {

/// Newton's method needs `projected`, which is positive semi-definite.
enum class HessianKind { projected, exact };

/// The gradient and upper-triangular Hessian of an energy of N vertices.
template <int N, class T = double>
struct Derivatives {
  static constexpr int kBlocks = N * (N + 1) / 2;

  Array<Vector3<T>, N> gradient;
  Array<Matrix3<T>, kBlocks> blocks;

  AGIPC_HD static int slot(int a, int b) { return a * (2 * N - a - 1) / 2 + b; }
  /// ∂²E / ∂x_a ∂x_b, for a <= b.
  AGIPC_HD Matrix3<T>& hessian(int a, int b) { return blocks[slot(a, b)]; }
  AGIPC_HD const Matrix3<T>& hessian(int a, int b) const { return blocks[slot(a, b)]; }
};

namespace detail {

inline constexpr const char* kLacksCoupling =
    "the assembler lacks a coupling that an element needs";

/// Calls `visit(slot, block, transposed)` with the place in the matrix of each of a cell's blocks.
/// Negative corners have none.
template <int N, class Visit>
void for_each_block(const Cell<N>& cell, const BlockMatrixView& host_pattern, const Visit& visit) {
  for (int a = 0; a < N; ++a) {
    for (int b = a; b < N; ++b) {
      if (cell[a] < 0 || cell[b] < 0) continue;
      const int block = host_pattern.find(lesser(cell[a], cell[b]), greater(cell[a], cell[b]));
      require(block >= 0, kLacksCoupling);
      visit(Derivatives<N>::slot(a, b), block, cell[a] > cell[b]);
    }
  }
}

}  // namespace detail

/// Derivatives with the vertices that they belong to. Negative vertices are unused; the others
/// are distinct.
struct Stencil {
  Cell<4> vertices;
  Derivatives<4> derivatives;
};

/// Blocks of the fixed pattern are added in place. Only stencils, whose vertices change from one
/// Newton iteration to the next, are sorted.
template <Backend B>
class Assembler {
 public:
  /// `host_couplings` are the vertex pairs that elements join; see `EnergySum::couplings`.
  Assembler(const B& backend, int vertices, Span<const Edge> host_couplings)
      : backend_(backend),
        whole_(backend, vertices, host_couplings),
        focused_(backend),
        extension_(backend),
        gradient_(backend, vertices),
        triplets_(backend),
        entries_(backend),
        reducer_(backend),
        gradient_reducer_(backend) {}

  /// Until the next call, the gradient and the Hessian have a row for each member of the region.
  /// Terms must have the same focus. Stencils still name vertices of the whole mesh. An empty
  /// region ends it. Call `clear` next.
  void focus(Region region) {
    if (!region.is_whole()) lay_out(region);
    region_ = region;
    gradient_.resize(fixed_part().rows());
  }

  Region region() const { return region_; }

  /// Sets the gradient and the Hessian to zero.
  void clear() {
    detail::fill_zero(backend_, gradient_.view());
    detail::fill_zero(backend_, fixed_part().blocks());
    triplets_.resize(0);
    entries_.resize(0);
  }

  /// Complete after `finish`.
  Span<Vec3> gradient() { return gradient_; }

  /// The blocks of the fixed pattern, for terms to add to.
  BlockMatrix<B>& fixed_part() { return region_.is_whole() ? whole_ : focused_; }

  /// Adds `stencil_at(i)` for each i below `count`.
  template <class StencilAt>
  void add_stencils(int count, StencilAt stencil_at) {
    constexpr int kBlocks = Derivatives<4>::kBlocks;
    const Span<BlockTriplet> triplets = triplets_.append(1LL * kBlocks * count);
    const Span<detail::VectorEntry> entries = entries_.append(4LL * count);
    const Region region = region_;
    const auto write = AGIPC_KERNEL([=](int i) {
      Stencil s = stencil_at(i);
      s.vertices = region.rows_of(s.vertices);
      AGIPC_UNROLL
      for (int a = 0; a < 4; ++a) {
        entries[4 * i + a] = {s.vertices[a], s.derivatives.gradient[a]};
        AGIPC_UNROLL
        for (int b = 0; b < 4; ++b) {
          if (b < a) continue;
          triplets[kBlocks * i + Derivatives<4>::slot(a, b)] = {
              s.vertices[b] < 0 ? -1 : s.vertices[a], s.vertices[b], s.derivatives.hessian(a, b)};
        }
      }
    });
    backend_.for_each(count, write, Work::heavy);
  }

  /// Sums the stencils and returns the Hessian, which lasts until the next `clear`.
  BlockMatrix<B>& finish() {
    if (triplets_.size() == 0) return fixed_part();
    gradient_reducer_.add(entries_, gradient_);
    const Span<const BlockTriplet> sums = reducer_.sum(fixed_part().rows(), triplets_);
    triplets_.resize(0);
    entries_.resize(0);
    return extension_.add(fixed_part(), sums);
  }

  AGIPC_PRIVATE_KERNELS
  void lay_out(Region region) {
    const BlockMatrixView a = whole_.view();
    detail::require_array(backend_, "region.row_of", region.row_of, a.rows());
    detail::require_readable(backend_, "region.members", region.members);
    const int rows = region.members.size();
    const auto length = AGIPC_KERNEL([=](int row) {
      const int v = region.members[row];
      int count = 0;
      for (int b = a.starts[v]; b < a.starts[v + 1]; ++b)
        count += region.row_of[a.columns[b]] >= 0 ? 1 : 0;
      return count;
    });
    auto& storage = focused_.storage();
    const Span<const int> starts = detail::offsets_of(backend_, rows, length, storage.starts);
    const Span<int> columns = storage.columns.resize(detail::read(backend_, starts, rows));
    const auto list_columns = AGIPC_KERNEL([=](int row) {
      const int v = region.members[row];
      for (int b = a.starts[v], next = starts[row]; b < a.starts[v + 1]; ++b) {
        if (region.row_of[a.columns[b]] >= 0) columns[next++] = region.row_of[a.columns[b]];
      }
    });
    backend_.for_each(rows, list_columns);
    storage.blocks.resize(columns.size());
    focused_.index_pattern();
  }

 private:
  B backend_;
  Region region_;
  BlockMatrix<B> whole_, focused_;
  detail::Extension<B> extension_;
  Buffer<Vec3, B> gradient_;
  Buffer<BlockTriplet, B> triplets_;
  Buffer<detail::VectorEntry, B> entries_;
  TripletReducer<B> reducer_, gradient_reducer_;
};

}  // namespace agipc
