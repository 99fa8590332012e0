// Sums the derivatives of energy terms into one gradient and one Hessian.
#pragma once

#include "agipc/core/detail/lanes.hpp"
#include "agipc/sparse/detail/carried_sums.hpp"
#include "agipc/sparse/detail/deferring.hpp"
#include "agipc/sparse/detail/extension.hpp"
#include "agipc/sparse/region.hpp"

namespace agipc {

/// Newton's method needs `projected`, which is positive semi-definite.
enum class HessianKind {
  projected,  ///< with negative curvature removed, element by element
  exact       ///< the true second derivatives
};

namespace detail {

#ifdef __CUDA_ARCH__
__device__ inline void refuse_lower_block() { __trap(); }
#else
[[noreturn]] __attribute__((noinline, cold)) inline void refuse_lower_block() {
  throw InputError("hessian(a, b) needs 0 <= a <= b < N; give the transpose to hessian(b, a)");
}
#endif

}  // namespace detail

/// The gradient and upper-triangular Hessian of an energy of N vertices.
template <int N, class T = double>
struct Derivatives {
  static constexpr int kBlocks = N * (N + 1) / 2;  ///< in the upper triangle

  Array<Vector3<T>, N> gradient;      ///< ∂E / ∂x_a
  Array<Matrix3<T>, kBlocks> blocks;  ///< see `hessian`

  /// The index in `blocks` of block (a, b), for a <= b.
  AGIPC_HD static int slot(int a, int b) { return a * (2 * N - a - 1) / 2 + b; }
  /// ∂²E / ∂x_a ∂x_b, for a <= b; block (b, a) is its transpose, and is not stored. Other indices
  /// throw `InputError`, or on a GPU end the kernel, which the back end reports.
  AGIPC_HD Matrix3<T>& hessian(int a, int b) { return blocks[checked_slot(a, b)]; }
  /// The same, to read.
  AGIPC_HD const Matrix3<T>& hessian(int a, int b) const { return blocks[checked_slot(a, b)]; }

 private:
  AGIPC_HD static int checked_slot(int a, int b) {
    if (a < 0 || a > b || b >= N) detail::refuse_lower_block();
    return slot(a, b);
  }
};

namespace detail {

inline constexpr const char* kLacksCoupling =
    "the assembler lacks a coupling that an element needs";

}  // namespace detail

/// Derivatives with the vertices that they belong to. Negative vertices are unused; the others
/// are distinct.
struct Stencil {
  Cell<4> vertices;            ///< up to four; -1 for none
  Derivatives<4> derivatives;  ///< by those vertices, in their order
};

namespace detail {

/// Calls `take(i, stencil_at(i))`. A CPU asks for four at once, if `stencil_at` can give them.
template <class B, class StencilAt, class Take>
void for_each_stencil(const B& backend, int count, StencilAt stencil_at, Take take) {
#ifndef __CUDACC__
  using Four = Array<Stencil, Lanes::kCount>;
  if constexpr (!B::kHasWarps && std::is_invocable_v<StencilAt, int, Four&>) {
    const auto take_four = [=](int group) {
      Four four;
      const int first = Lanes::kCount * group;
      stencil_at(first, four);
      for (int i = first; i < lesser(first + Lanes::kCount, count); ++i) take(i, four[i - first]);
    };
    return backend.for_each(ceil_div(count, Lanes::kCount), take_four, Work::heavy);
  }
#endif
  const auto take_one = AGIPC_KERNEL([=](int i) {
    Stencil s = stencil_at(i);
    take(i, s);
  });
  backend.for_each(count, take_one, Work::heavy);
}

}  // namespace detail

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
        carried_sums_(backend),
        reducer_(backend),
        gradient_reducer_(backend),
        stray_(backend, std::vector{-1}) {}

  /// Until the next call, the gradient and the Hessian have a row for each member of the region.
  /// Terms must have the same focus. Stencils still name vertices of the whole mesh. An empty
  /// region ends it. Call `clear` next.
  void focus(Region region) {
    if (!region.is_whole()) lay_out(region);
    region_ = region;
    gradient_.resize(fixed_part().rows());
  }

  /// The last `focus`.
  Region region() const { return region_; }
  /// Of the whole mesh.
  int vertices() const { return whole_.rows(); }

  /// Sets the gradient and the Hessian to zero.
  void clear() {
    clear_gradient();
    detail::fill_zero(backend_, fixed_part().blocks());
    wants_hessian_ = true;
  }

  /// Like `clear`, when only the gradient will be read. Terms may then leave out their Hessians,
  /// and what `finish` returns means nothing.
  void clear_gradient() {
    detail::fill_zero(backend_, gradient_.view());
    wants_hessian_ = false;
    sums_ = {};
    carried_ = {};
    triplets_.resize(0);
    entries_.resize(0);
  }

  /// False after `clear_gradient`.
  bool wants_hessian() const { return wants_hessian_; }

  /// Complete after `finish`.
  Span<Vec3> gradient() { return gradient_; }

  /// The blocks of the fixed pattern, for terms to add to.
  BlockMatrix<B>& fixed_part() { return region_.is_whole() ? whole_ : focused_; }

  /// Adds `stencil_at(i)` for each i below `count`. If one names a vertex that is not there,
  /// `finish` throws.
  template <class StencilAt>
  void add_stencils(int count, StencilAt stencil_at) {
    add_stencils(count, stencil_at, detail::CarriedView{});
  }

  /// The same for stencils that may name carried vertices.
  template <class StencilAt>
  void add_stencils(int count, StencilAt stencil_at, const detail::CarriedView& carried) {
    if (!carried.empty()) {
      detail::require_size("an assembler for carried meshes", vertices(), carried.first);
      if (!carried_.empty() && carried_.carriers.data() != carried.carriers.data()) finish();
      carried_ = carried;
    }
    constexpr int kBlocks = Derivatives<4>::kBlocks;
    const Span<BlockTriplet> triplets =
        triplets_.append(wants_hessian_ ? 1LL * kBlocks * count : 0);
    const Span<detail::VectorEntry> entries = entries_.append(4LL * count);
    const Region region = region_;
    const int first_carried = carried.first, n = vertices() + carried.count();
    int* stray = stray_.data();
    const auto write = AGIPC_KERNEL([=](int i, Stencil& s) {
      AGIPC_UNROLL
      for (int a = 0; a < 4; ++a) {
        if (s.vertices[a] < n) continue;
        detail::atomic_replace(*stray, -1, s.vertices[a]);
        s.vertices[a] = -1;
      }
      AGIPC_UNROLL
      for (int a = 0; a < 4; ++a) {
        if (s.vertices[a] < first_carried) s.vertices[a] = region.row(s.vertices[a]);
      }
      AGIPC_UNROLL
      for (int a = 0; a < 4; ++a) {
        entries[4 * i + a] = {s.vertices[a], s.derivatives.gradient[a]};
        AGIPC_UNROLL
        for (int b = 0; b < 4; ++b) {
          if (b < a || triplets.empty()) continue;
          triplets[kBlocks * i + Derivatives<4>::slot(a, b)] = {
              s.vertices[b] < 0 ? -1 : s.vertices[a], s.vertices[b], s.derivatives.hessian(a, b)};
        }
      }
    });
    detail::for_each_stencil(backend_, count, stencil_at, write);
  }

  /// Sums the stencils and returns the Hessian, which lasts until the next `clear`. More may be
  /// added afterwards, and it may be called again.
  BlockMatrix<B>& finish() {
    extension_.take_back(std::exchange(sums_, {}), triplets_);
    const detail::CarriedView carried = std::exchange(carried_, {});
    if (triplets_.size() + entries_.size() == 0) return fixed_part();
    const detail::Later<int> stray = detail::read_later(backend_, stray_.view(), 0);
    gradient_reducer_.add(carried, entries_, gradient_, region_);
    entries_.resize(0);
    BlockMatrix<B>& hessian = wants_hessian_ ? add_triplets(carried) : fixed_part();
    if (stray() < 0) return hessian;
    stray_.upload(std::vector{-1});
    throw InputError("a stencil names vertex " + std::to_string(stray()) +
                     ", but the assembler has " + std::to_string(vertices()));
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
  BlockMatrix<B>& add_triplets(const detail::CarriedView& carried) {
    if (!carried.empty()) carried_sums_.reduce(carried, region_, triplets_);
    const Span<const BlockTriplet> sums = reducer_.sum(fixed_part().rows(), triplets_);
    triplets_.resize(0);
    BlockMatrix<B>& hessian = extension_.add(fixed_part(), sums);
    sums_ = sums;
    return hessian;
  }

  B backend_;
  bool wants_hessian_ = true;
  Region region_;
  BlockMatrix<B> whole_, focused_;
  detail::Extension<B> extension_;
  Buffer<Vec3, B> gradient_;
  Buffer<BlockTriplet, B> triplets_;
  Buffer<detail::VectorEntry, B> entries_;
  detail::CarriedView carried_;  ///< of the stencils that `finish` has yet to sum
  detail::CarriedSums<B> carried_sums_;
  TripletReducer<B> reducer_;
  detail::VectorReducer<B> gradient_reducer_;
  Span<const BlockTriplet> sums_;  ///< of the last `finish` since `clear`
  Buffer<int, B> stray_;           ///< a vertex out of range that a stencil has named, or -1
};

namespace detail {

template <class B>
void require_room(const Assembler<B>& assembler, Span<const Vec3> x) {
  if (assembler.vertices() < x.size())
    require_size("the assembler", assembler.vertices(), x.size());
}

}  // namespace detail

}  // namespace agipc
