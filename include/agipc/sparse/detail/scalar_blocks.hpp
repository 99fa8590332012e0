// A constant part of a Hessian whose blocks are multiples of the identity.
#pragma once

#include <algorithm>
#include <vector>

#include "agipc/sparse/assembler.hpp"

namespace agipc::detail {

/// In the upper triangle. Entries at one place add up.
struct ScalarEntry {
  int row, column;
  double value;
};

/// Its elements' numbers are summed once, so that adding it is one pass over the matrix.
template <class B>
class ScalarBlocks {
 public:
  ScalarBlocks(const B& backend, int rows, const std::vector<ScalarEntry>& entries)
      : backend_(backend), starts_(backend), columns_(backend), values_(backend) {
    if (entries.empty()) return;
    Lists by_row = group(rows, [&](const auto& add) {
      for (int e = 0; e < std::ssize(entries); ++e) add(entries[e].row, e);
    });
    std::vector<int> starts{0}, columns;
    std::vector<double> values;
    for (int row = 0; row < rows; ++row) {
      std::stable_sort(by_row.items.begin() + by_row.starts[row],
                       by_row.items.begin() + by_row.starts[row + 1],
                       [&](int a, int b) { return entries[a].column < entries[b].column; });
      for (const int e : by_row[row]) {
        if (std::ssize(columns) == starts.back() || columns.back() != entries[e].column) {
          columns.push_back(entries[e].column);
          values.push_back(0);
        }
        values.back() += entries[e].value;
      }
      starts.push_back(static_cast<int>(columns.size()));
    }
    starts_.upload(starts);
    columns_.upload(columns);
    values_.upload(values);
  }

  /// The assembler's pattern must have its blocks, but for those that leave its region.
  void add_to(Assembler<B>& assembler) {
    if (values_.size() == 0 || !assembler.wants_hessian()) return;
    const Region region = assembler.region();
    const BlockMatrixView a = assembler.fixed_part().view();
    const Span<Mat3> blocks = assembler.fixed_part().blocks();
    const Span<const int> starts = starts_, columns = columns_;
    const Span<const double> values = values_;
    const auto add_row = AGIPC_KERNEL([=](int row) {
      const int v = region.vertex(row), end = a.starts[row + 1];
      int missing = 0;
      if (v + 1 >= starts.size()) return missing;
      for (int k = starts[v], b = a.starts[row]; k < starts[v + 1]; ++k) {
        const int column = region.row(columns[k]);
        while (b + 1 < end && a.columns[b] < column) ++b;
        if (a.columns[b] != column) {
          ++missing;
          continue;
        }
        AGIPC_UNROLL
        for (int c = 0; c < 3; ++c) blocks[b][c][c] += values[k];
      }
      return missing;
    });
    const Stamp& pattern = assembler.fixed_part().pattern_stamp();
    if (!region.is_whole() || checked_ == pattern) return backend_.for_each(a.rows(), add_row);
    require(backend_.reduce(a.rows(), 0, add_row, Plus{}) == 0, kLacksCoupling);
    checked_ = pattern;
  }

 private:
  B backend_;
  Buffer<int, B> starts_, columns_;
  Buffer<double, B> values_;
  Stamp checked_;
};

}  // namespace agipc::detail
