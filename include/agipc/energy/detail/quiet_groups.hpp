// Finds the groups of elements that have hardly changed since their Hessians were evaluated.
#pragma once

#include "agipc/backend/algorithms.hpp"
#include "agipc/sparse/detail/reuse.hpp"

namespace agipc::detail {

/// A Hessian is that of its element's old shape and turn. If the deformation gradient has changed
/// by θ since, it resists the true turns with θ² of its stiffness, which must stay small beside
/// inertia. The changes of a group of `kSize` elements are added up until they could exceed that.
template <class B, int kSize>
class QuietGroups {
 public:
  explicit QuietGroups(const B& backend)
      : backend_(backend), groups_(backend), reuse_(backend), last_(backend) {}

  /// Forgets what was kept. See `Solids::keep_quiet_hessians`.
  void begin(Span<const double> least_stiffness) {
    least_stiffness_ = least_stiffness;
    last_.resize(0);
  }
  void forget() { last_.resize(0); }

  /// For an assembly at x; empty if every group is to be evaluated.
  template <int N, class Element>
  Span<const Reuse> judge(Span<const Cell<N>> cells, Span<const Element> elements,
                          Span<const Vec3> x) {
    if (least_stiffness_.empty() || cells.size() < kLeastElements) return {};
    require_array(backend_, "least_stiffness", least_stiffness_, x.size());
    if (groups_.size() == 0) describe(elements);
    const Span<Group> groups = groups_;
    const Span<Reuse> reuse = reuse_.resize(groups.size());
    const Span<const Vec3> last = last_;
    const Span<const double> least = least_stiffness_;
    const auto decide = AGIPC_KERNEL([=](int g) {
      double squared = last.empty() ? kInfinity : 0;
      for (int e = g * kSize; e < lesser((g + 1) * kSize, cells.size()) && squared <= 1; ++e) {
        const Cell<N> cell = cells[e];
        const Vec3 move = x[cell[0]] - last[cell[0]];
        double change = 0;
        AGIPC_UNROLL
        for (int k = 1; k < N; ++k) change += squared_norm(x[cell[k]] - last[cell[k]] - move);
        const double share = change * groups[g].slope * (1 + groups[g].stiffness / least[cell[0]]);
        squared = share <= squared ? squared : share;
      }
      const bool is_quiet = squared <= 1;
      const double spent = is_quiet ? groups[g].spent + sqrt(squared) : kInfinity;
      // A GPU's scratch holds every element's Hessian anyway.
      reuse[g] = spent <= 1                 ? Reuse::reuse
                 : is_quiet || B::kHasWarps ? Reuse::keep
                                            : Reuse::evaluate;
      groups[g].spent = spent <= 1 ? spent : reuse[g] == Reuse::keep ? 0 : kInfinity;
    });
    backend_.for_each(groups.size(), decide, Work::even);
    last_.assign(x);
    return reuse;
  }

  /// The share of the groups that the last assembly did not evaluate.
  double reused_share() const {
    const Span<const Reuse> reuse = reuse_;
    if (last_.size() == 0) return 0;
    return sum(backend_, reuse.size(),
               AGIPC_KERNEL([=](int g) { return reuse[g] == Reuse::reuse ? 1.0 : 0.0; })) /
           reuse.size();
  }

  AGIPC_PRIVATE_KERNELS
  /// Means over the group, and how much of the change that is allowed it has spent.
  struct Group {
    double slope, stiffness, spent;
  };

  template <class Element>
  void describe(Span<const Element> elements) {
    const Span<Group> groups = groups_.resize(ceil_div(elements.size(), kSize));
    const auto average = AGIPC_KERNEL([=](int g) {
      const int count = lesser(kSize, elements.size() - g * kSize);
      Group group{0, 0, kInfinity};
      for (int e = g * kSize; e < g * kSize + count; ++e) {
        group.slope += elements[e].squared_slope() / (count * square(+kError));
        group.stiffness += elements[e].stiffness() / count;
      }
      groups[g] = group;
    });
    backend_.for_each(groups.size(), average, Work::even);
  }

 private:
  /// The relative error of a direction that a kept Hessian may cause. A rough solve leaves as much.
  static constexpr double kError = 0.05;
  /// With fewer, a quiet group is rare, and the test does not pay.
  static constexpr int kLeastElements = 2048;

  B backend_;
  Span<const double> least_stiffness_;
  Buffer<Group, B> groups_;
  Buffer<Reuse, B> reuse_;
  Buffer<Vec3, B> last_;
};

}  // namespace agipc::detail
