// A list of frozen contacts of one kind, as an energy.
#pragma once

#include "agipc/contact/detail/friction_pair.hpp"

namespace agipc::detail {

/// What all the contacts of a step share.
struct SlipFrame {
  Span<const Vec3> start;
  double static_slip;
  CarriedView carried;
};

template <class B, class Pair>
class FrozenPairs {
 public:
  explicit FrozenPairs(const B& backend)
      : backend_(backend), pairs_(backend), earlier_(backend), focused_(backend), ranks_(backend) {}

  int size() const { return pairs_.size(); }

  /// Replaces them by `make(i)` for each i below n that passes `keep`.
  template <class Keep, class Make>
  void freeze(int n, Keep keep, Make make) {
    pairs_.swap(earlier_);
    compact(backend_, n, keep, make, pairs_, ranks_);
  }
  void undo_freeze() { pairs_.swap(earlier_); }

  void focus(const CarriedView& carried, Region region) {
    is_focused_ = !region.is_whole();
    if (!is_focused_) return;
    const Span<const Pair> pairs = pairs_;
    compact(backend_, pairs.size(),
            AGIPC_KERNEL([=](int i) { return pairs[i].touches(carried, region); }),
            AGIPC_KERNEL([](int i) { return i; }), focused_, ranks_);
  }

  /// See `FrictionPair::follow`. The first call after `freeze` starts the duals.
  void follow(const SlipFrame& frame, Span<const Vec3> before, Span<const Vec3> x, bool is_first) {
    const View v = view(frame);
    const Span<Pair> pairs = pairs_;
    const auto move_dual = AGIPC_KERNEL([=](int i) {
      Pair& pair = pairs[v.index(i)];
      const Vec3 u = v.slip(i, before);
      if (is_first) pair.dual = u / FrictionPair::compliance(norm(u), v.epsilon(i));
      pair.follow(u, v.slip(i, x), v.epsilon(i));
    });
    backend_.for_each(v.count, move_dual);
  }

  Later<double> energy(const SlipFrame& frame, Span<const Vec3> x) const {
    const View v = view(frame);
    return sum_later(backend_, v.count,
                     AGIPC_KERNEL([=](int i) { return v[i].energy(v.slip(i, x), v.epsilon(i)); }));
  }

  void assemble(const SlipFrame& frame, Span<const Vec3> x, bool has_duals,
                Assembler<B>& assembler) const {
    const View v = view(frame);
    const auto stencil = AGIPC_KERNEL([=](int item) {
      const int i = item / Pair::kStencils;
      return v[i].stencil(v.slip(i, x), v.epsilon(i), has_duals, item % Pair::kStencils);
    });
    assembler.add_stencils(Pair::kStencils * v.count, stencil, frame.carried);
  }

  void append_gradient(const SlipFrame& frame, Span<const Vec3> x,
                       Buffer<VectorEntry, B>& list) const {
    const View v = view(frame);
    const Span<VectorEntry> entries = list.append(1LL * Pair::kCorners * v.count);
    const auto write = AGIPC_KERNEL([=](int i) {
      const Vec3 u = v.slip(i, x), drag = v[i].secant(norm(u), v.epsilon(i)) * u;
      for (int k = 0; k < Pair::kCorners; ++k)
        entries[Pair::kCorners * i + k] = v[i].entry(k, drag);
    });
    backend_.for_each(v.count, write);
  }

  AGIPC_PRIVATE_KERNELS
  struct View {
    Span<const Pair> pairs;
    SlipFrame frame;
    /// The pairs that count; empty if they are the first `count`.
    Span<const int> chosen;
    int count;

    AGIPC_HD Vec3 slip(int i, Span<const Vec3> x) const {
      return (*this)[i].slip(frame.carried, frame.start, x);
    }
    AGIPC_HD int index(int i) const { return chosen.empty() ? i : chosen[i]; }
    AGIPC_HD const Pair& operator[](int i) const { return pairs[index(i)]; }
    AGIPC_HD double epsilon(int i) const { return frame.static_slip * (*this)[i].slip_scale; }
  };

 private:
  View view(const SlipFrame& frame) const {
    return {pairs_.view(), frame, is_focused_ ? focused_.view() : Span<int>(),
            is_focused_ ? focused_.size() : pairs_.size()};
  }

  B backend_;
  bool is_focused_ = false;
  Buffer<Pair, B> pairs_, earlier_;
  Buffer<int, B> focused_, ranks_;
};

}  // namespace agipc::detail
