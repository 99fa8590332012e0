// Moves values between an island's rows and the whole model, on the back end.
#pragma once

#include "agipc/sparse/detail/carried.hpp"
#include "agipc/sparse/triplets.hpp"
#include "sim/engine/engine.hpp"

namespace agipc::detail {

template <class B>
class IslandRows {
 public:
  IslandRows(const B& backend, const IslandLinks& links)
      : backend_(backend),
        sources_(backend, links.sources),
        carried_firsts_(backend, links.carried_firsts),
        ranks_(backend),
        obstacle_rows_(backend, links.obstacle_rows),
        pushes_(backend) {}

  Span<const int> sources() const { return sources_; }

  /// The rows that are not free get zero. An empty list stays empty.
  Span<const Vec3> gather(Span<const Vec3> whole, Buffer<Vec3, B>& own) const {
    const Span<const int> sources = sources_;
    const Span<Vec3> out = own.resize(whole.empty() ? 0 : sources.size());
    const auto take =
        AGIPC_KERNEL([=](int row) { out[row] = sources[row] < 0 ? Vec3{} : whole[sources[row]]; });
    backend_.for_each(out.size(), take);
    return out;
  }

  /// From the entries of friction and of the barrier, and then from the obstacles' rows.
  Span<const Push> pushes(CarriedView carried, Array<Span<const VectorEntry>, 2> entries,
                          Span<const Vec3> contact, Span<const Vec3> other) {
    const Span<const int> firsts = carried_firsts_;
    const Span<const Edge> rows = obstacle_rows_;
    const int count = carried.empty() ? 0 : entries[0].size() + entries[1].size();
    if (count + rows.size() == 0) return {};
    const auto push = AGIPC_KERNEL([=](int i) {
      if (i >= count) {
        const Edge row = rows[i - count];
        return Push{row[1], contact[row[0]], other[row[0]]};
      }
      const int before = entries[0].size();
      const VectorEntry entry = i < before ? entries[0][i] : entries[1][i - before];
      if (!carried.has(entry.index)) return Push{};
      const int mesh = carried.index_of(entry.index);
      return Push{firsts[mesh] + entry.index - carried.carriers[mesh].first, entry.value, {}};
    });
    const auto counts = AGIPC_KERNEL([=](int i) {
      const Push p = push(i);
      return !(p.contact_gradient == Vec3{} && p.other_gradient == Vec3{});
    });
    compact(backend_, count + rows.size(), counts, push, pushes_, ranks_);
    return pushes_;
  }

 private:
  B backend_;
  Buffer<int, B> sources_, carried_firsts_, ranks_;
  Buffer<Edge, B> obstacle_rows_;
  Buffer<Push, B> pushes_;
};

}  // namespace agipc::detail
