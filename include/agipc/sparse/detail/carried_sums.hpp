// Moves what acts on carried vertices to their control points.
#pragma once

#include "agipc/sparse/detail/carried.hpp"
#include "agipc/sparse/triplets.hpp"

namespace agipc::detail {

/// What acts on each of a carrier's control points.
struct ControlForces {
  Vec3 on[4];

  AGIPC_HD ControlForces operator+(const ControlForces& f) const {
    return {{on[0] + f.on[0], on[1] + f.on[1], on[2] + f.on[2], on[3] + f.on[3]}};
  }
};

/// A run holds the entries on the vertices of one carrier.
struct CarriedVectorSource {
  using Value = ControlForces;
  static constexpr int kMaxParts = 1;

  CarriedView carried;
  Region region;
  Span<const VectorEntry> entries;
  Span<const int> order, starts;
  Span<Vec3> target;

  AGIPC_HD int parts(int) const { return 1; }
  AGIPC_HD ControlForces value(int entry, int) const {
    const VectorEntry& e = entries[order[entry]];
    const Array<double, 4> w = carried.weights(e.index);
    return {{w[0] * e.value, w[1] * e.value, w[2] * e.value, w[3] * e.value}};
  }
  AGIPC_HD void store(int run, int, const ControlForces& sum) const {
    const int control = carried.bearer(entries[order[starts[run]]].index);
    AGIPC_UNROLL
    for (int k = 0; k < 4; ++k) {
      if (region.row(control + k) >= 0) target[region.row(control + k)] += sum.on[k];
    }
  }
};

/// Adds entries to a vector. Those on a carried vertex go to the four rows that carry it.
template <class B>
class VectorReducer {
 public:
  explicit VectorReducer(const B& backend)
      : backend_(backend), rows_(backend), sorted_(backend), sums_(backend) {}

  void add(const CarriedView& carried, Span<const VectorEntry> entries, Span<Vec3> target,
           Region region = {}) {
    rows_.add(entries, target);
    if (carried.empty() || entries.empty()) return;
    const int ignored = carried.carriers.size();
    const auto carrier_key = AGIPC_KERNEL([=](int i) {
      const int v = entries[i].index;
      return static_cast<Key>(carried.has(v) ? carried.index_of(v) : ignored);
    });
    sorted_.sort(backend_, entries.size(), bit_width(ignored), carrier_key);
    sums_.mark_runs(sorted_.keys, ignored);
    sums_.sum(
        CarriedVectorSource{carried, region, entries, sorted_.order, sums_.runs().starts, target});
  }

 private:
  B backend_;
  TripletReducer<B> rows_;
  SortedIndices<B> sorted_;
  SegmentedSum<B> sums_;
};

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
    parts(run) == kMaxParts ? sum_parts<kMaxParts>(run, first, last, emit)
                            : sum_parts<4>(run, first, last, emit);
  }

  template <int kParts, class Emit>
  void sum_parts(int run, int first, int last, const Emit& emit) const {
    // With the parts side by side, which suits vector instructions.
    double total[9][kParts] = {};
    for (int entry = first; entry < last; ++entry) {
      const BlockTriplet t = upper(entry);
      const Array<double, 4> a = weights(t.row), b = weights(t.column);
      double factors[kParts];
      AGIPC_UNROLL
      for (int part = 0; part < kParts; ++part) factors[part] = a[part / 4] * b[part % 4];
      AGIPC_UNROLL
      for (int m = 0; m < 9; ++m) {
        AGIPC_UNROLL
        for (int part = 0; part < kParts; ++part)
          total[m][part] += t.block[m / 3][m % 3] * factors[part];
      }
    }
    const bool is_diagonal = nodes(run)[0] == nodes(run)[1];
    for (int part = 0; part < kParts; ++part) {
      Mat3 sum;
      for (int m = 0; m < 9; ++m) {
        const double mirror = total[m % 3 * 3 + m / 3][(part % 4 * 4 + part / 4) % kParts];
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
