// The pairs that are within reach at given positions.
#pragma once

#include "agipc/contact/detail/pair_tests.hpp"
#include "agipc/contact/detail/seam_lists.hpp"
#include "agipc/core/detail/stamp.hpp"
#include "agipc/sparse/detail/deferring.hpp"

namespace agipc::detail {

/// A list that is kept while the positions stay the same: a Newton iteration asks several times
/// about those that its line search accepted.
template <class B>
class ActivePairs {
 public:
  ActivePairs(const B& backend, const ContactSetup& setup, const SurfaceView& surface,
              FansView shared)
      : backend_(backend),
        seams_(backend, setup, surface, shared),
        pairs_(backend),
        near_(backend),
        terms_(backend),
        listed_at_(backend),
        ranks_(backend) {}

  /// If so, `begin_list` waits for the back end.
  bool has_seams() const { return !seams_.empty(); }

  void forget() { is_complete_ = false; }

  void begin_step(Span<const Vec3> x) {
    if (!has_seams()) return;
    is_complete_ = false;
    seams_.set_reference(x);
  }

  void relax_edges(bool is_on) {
    is_complete_ = false;
    seams_.relax_edges(is_on);
  }

  /// Between `begin_list` and `end_list`, only the first `count()` are pairs.
  Span<const ContactPair> pairs() const { return pairs_; }
  /// In back-end memory.
  const int* count() const { return ranks_.data() + ranks_.size() - 1; }
  /// Changes with each `begin_list`.
  const Stamp& stamp() const { return stamp_; }

  void hold(HeldPositions held) {
    if (!held.copy_of.empty()) {
      seen_ = seen_ == held.copy_of.data() ? held.x.data() : nullptr;
    } else if (held.x.data() != held_) {
      seen_ = nullptr;
    }
    held_ = held.x.data();
  }

  bool is_held(Span<const Vec3> x) const { return x.data() == held_; }

  bool is_listed_at(Span<const Vec3> x) {
    if (!is_complete_ || x.empty() || x.size() != listed_at_.size()) return false;
    if (is_held(x) && seen_ == held_) return true;
    const Span<const Vec3> listed_at = listed_at_;
    const auto moved = AGIPC_KERNEL([=](int v) { return x[v] == listed_at[v] ? 0 : 1; });
    seen_ = backend_.reduce(x.size(), 0, moved, Plus{}) == 0 ? x.data() : nullptr;
    return seen_ != nullptr;
  }

  /// Queues the work, and returns the length for `end_list`.
  Later<int> begin_list(const SurfaceView& surface, Span<const ContactPair> candidates,
                        Span<const Vec3> x) {
    is_complete_ = false;
    seen_ = nullptr;
    stamp_ = {};
    gather_ranked(backend_, rank_near_pairs(backend_, surface, candidates, x, ranks_),
                  AGIPC_KERNEL([=](int i) { return candidates[i]; }), has_seams() ? near_ : pairs_);
    if (has_seams()) {
      near_.resize(candidates.empty() ? 0 : read(backend_, ranks_.view(), candidates.size()));
      require(near_.size() < 1 << 28, "more than 2^28 pairs are in contact");
      constexpr int kTerms = SeamView::kTerms;
      const Span<const ContactPair> near = near_;
      const SeamView seams = seams_.view();
      const Span<SeamView::Terms> terms = terms_.resize(near.size());
      backend_.for_each(near.size(),
                        AGIPC_KERNEL([=](int i) { terms[i] = seams.terms(near[i], x); }));
      compact_unsized(
          backend_, kTerms * near.size(),
          AGIPC_KERNEL([=](int i) { return terms[i / kTerms].weights[i % kTerms] != 0; }),
          AGIPC_KERNEL([=](int i) { return terms[i / kTerms].of(near[i / kTerms], i % kTerms); }),
          pairs_, ranks_);
    }
    listed_at_.assign(x);
    return read_later(backend_, ranks_.view(), ranks_.size() - 1);
  }

  void end_list(int length, Span<const Vec3> x) {
    pairs_.resize(length);
    is_complete_ = true;
    seen_ = x.data();
  }

 private:
  B backend_;
  Seams<B> seams_;
  Buffer<ContactPair, B> pairs_, near_;
  Buffer<SeamView::Terms, B> terms_;
  Buffer<Vec3, B> listed_at_;
  Buffer<int, B> ranks_;
  Stamp stamp_;
  bool is_complete_ = false;
  /// The array that is held, and the one that had the listed positions when it was last given.
  const Vec3 *held_ = nullptr, *seen_ = nullptr;
};

}  // namespace agipc::detail
