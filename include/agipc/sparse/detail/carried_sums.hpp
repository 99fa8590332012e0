// Moves what acts on carried vertices to their control points.
#pragma once

#include "agipc/sparse/detail/carried.hpp"
#include "agipc/sparse/triplets.hpp"

namespace agipc::detail {

/// Gives each entry on a carried vertex to the four rows that carry it; `rows` has four for each.
template <class B>
Span<const VectorEntry> spread(const B& backend, const CarriedView& carried,
                               Span<const VectorEntry> entries, Buffer<VectorEntry, B>& rows,
                               Region region = {}) {
  if (carried.empty()) return entries;
  const Span<VectorEntry> out = rows.resize(4 * entries.size());
  const auto share = AGIPC_KERNEL([=](int i) {
    const VectorEntry entry = entries[i];
    const bool is_carried = carried.has(entry.index);
    const Array<double, 4> w = is_carried ? carried.weights(entry.index) : Array<double, 4>{1};
    const int control = carried.bearer(entry.index);
    AGIPC_UNROLL
    for (int k = 0; k < 4; ++k) {
      out[4 * i + k] = {is_carried ? region.row(control + k)
                        : k == 0   ? entry.index
                                   : -1,
                        w[k] * entry.value};
    }
  });
  backend.for_each(entries.size(), share);
  return out;
}

/// A node is a row, or a carrier after those. A run holds the blocks between nodes a <= b, of which
/// b is a carrier, and part 4 k + l is their sum for row k of a and row l of b.
struct CarriedSource {
  using Value = Mat3;
  static constexpr int kMaxParts = 16;

  CarriedView carried;
  Region region;
  Span<const BlockTriplet> given;
  Span<const int> order, starts;
  Span<BlockTriplet> sums;  ///< `kMaxParts` for each run

  AGIPC_HD int node(int v) const {
    return carried.has(v) ? carried.first + carried.index_of(v) : v;
  }
  /// With the lower node first. A block on the diagonal is halved, since its mirror image is added.
  AGIPC_HD BlockTriplet upper(int entry) const {
    const BlockTriplet& t = given[order[entry]];
    if (node(t.row) > node(t.column)) return {t.column, t.row, transpose(t.block)};
    return {t.row, t.column, (t.row == t.column ? 0.5 : 1.0) * t.block};
  }
  AGIPC_HD Array<double, 4> weights(int v) const {
    return carried.has(v) ? carried.weights(v) : Array<double, 4>{1};
  }
  AGIPC_HD static double pick(const Array<double, 4>& w, int k) {
    return k == 0 ? w[0] : k == 1 ? w[1] : k == 2 ? w[2] : w[3];
  }
  AGIPC_HD Edge nodes(int run) const {
    const BlockTriplet& t = given[order[starts[run]]];
    return {lesser(node(t.row), node(t.column)), greater(node(t.row), node(t.column))};
  }
  AGIPC_HD int row(int of_node, int k) const {
    return carried.has(of_node) ? region.row(carried.carriers[of_node - carried.first].control + k)
                                : of_node;
  }

  AGIPC_HD int parts(int run) const { return carried.has(nodes(run)[0]) ? kMaxParts : 4; }

  AGIPC_HD Mat3 value(int entry, int part) const {
    const BlockTriplet t = upper(entry);
    const Array<double, 4> a = weights(t.row), b = weights(t.column);
    const int k = part / 4, l = part % 4;
    const Mat3 block = pick(a, k) * pick(b, l) * t.block;
    if (node(t.row) != node(t.column)) return block;
    return block + pick(a, l) * pick(b, k) * transpose(t.block);
  }

  AGIPC_HD void store(int run, int part, const Mat3& sum) const {
    const Edge pair = nodes(run);
    const int k = part / 4, l = part % 4, first = row(pair[0], k), second = row(pair[1], l);
    if (first >= 0 && second >= 0 && (pair[0] != pair[1] || k <= l))
      sums[kMaxParts * run + part] = {first, second, sum};
  }

  /// The same sums as `value`, for the CPU.
  template <class Emit>
  void sum_range(int run, int first, int last, const Emit& emit) const {
    // With the parts side by side, which suits vector instructions.
    double total[9][kMaxParts] = {};
    for (int entry = first; entry < last; ++entry) {
      const BlockTriplet t = upper(entry);
      const Array<double, 4> a = weights(t.row), b = weights(t.column);
      double factors[kMaxParts];
      AGIPC_UNROLL
      for (int part = 0; part < kMaxParts; ++part) factors[part] = a[part / 4] * b[part % 4];
      AGIPC_UNROLL
      for (int m = 0; m < 9; ++m) {
        AGIPC_UNROLL
        for (int part = 0; part < kMaxParts; ++part)
          total[m][part] += t.block[m / 3][m % 3] * factors[part];
      }
    }
    const bool is_diagonal = nodes(run)[0] == nodes(run)[1];
    for (int part = 0; part < parts(run); ++part) {
      Mat3 sum;
      for (int m = 0; m < 9; ++m) {
        const double mirror = total[m % 3 * 3 + m / 3][part % 4 * 4 + part / 4];
        sum[m / 3][m % 3] = total[m][part] + (is_diagonal ? mirror : 0);
      }
      emit(part, sum);
    }
  }
};

/// The blocks between two bodies are summed before they become 16, so a contact costs no more
/// memory than one between rows.
template <class B>
class CarriedSums {
 public:
  explicit CarriedSums(const B& backend)
      : backend_(backend), chosen_(backend), ranks_(backend), sorted_(backend), sums_(backend) {}

  /// Replaces the triplets that name a carried vertex by ones on rows of the region.
  void reduce(const CarriedView& carried, Region region, Buffer<BlockTriplet, B>& triplets) {
    const Span<const BlockTriplet> all = triplets;
    const auto is_carried = AGIPC_KERNEL(
        [=](int i) { return all[i].row >= 0 && carried.has(greater(all[i].row, all[i].column)); });
    compact(backend_, all.size(), is_carried, AGIPC_KERNEL([](int i) { return i; }), chosen_,
            ranks_);
    if (chosen_.size() == 0) return;
    const Span<const int> chosen = chosen_;
    const PairKeys keys(carried.first + carried.carriers.size());
    const CarriedSource nodes{carried, region, {}, {}, {}, {}};
    const auto key_of = AGIPC_KERNEL([=](int i) {
      return keys.pack_upper(nodes.node(all[chosen[i]].row), nodes.node(all[chosen[i]].column));
    });
    sorted_.sort(backend_, chosen.size(), keys.bits(), key_of);
    const RunsView runs = sums_.find_runs(sorted_.keys, keys.ignored());

    const Span<BlockTriplet> sums = triplets.append(1LL * CarriedSource::kMaxParts * runs.count());
    const Span<BlockTriplet> given = triplets;
    const Span<int> order = sorted_.order;
    backend_.for_each(sums.size(), AGIPC_KERNEL([=](int i) { sums[i].row = -1; }));
    backend_.for_each(order.size(), AGIPC_KERNEL([=](int i) { order[i] = chosen[order[i]]; }));
    sums_.sum(CarriedSource{carried, region, given, order, runs.starts, sums});
    backend_.for_each(chosen.size(), AGIPC_KERNEL([=](int i) { given[chosen[i]].row = -1; }));
  }

 private:
  B backend_;
  Buffer<int, B> chosen_, ranks_;
  SortedIndices<B> sorted_;
  SegmentedSum<B> sums_;
};

}  // namespace agipc::detail
