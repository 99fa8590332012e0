// The numbers that a file gives its vertices.
#pragma once

#include <string>
#include <unordered_map>

#include "io/scanner.hpp"

namespace agipc::detail {

/// Tags may be sparse and in any order. Consecutive ones, the usual case, need no table.
class NodeTags {
 public:
  void add(const Scanner& where, long long tag) {
    if (count_ == 0) first_ = tag;
    if (consecutive_ == count_ && tag == first_ + count_) {
      ++consecutive_;
    } else if (in_run(tag) || !others_.emplace(tag, count_).second) {
      where.fail("node " + std::to_string(tag) + " is defined twice");
    }
    ++count_;
  }

  int index(const Scanner& where, long long tag) const {
    if (in_run(tag)) return static_cast<int>(tag - first_);
    const auto found = others_.find(tag);
    if (found == others_.end()) {
      where.fail("an element names node " + std::to_string(tag) + ", which is not defined");
    }
    return found->second;
  }

 private:
  bool in_run(long long tag) const { return tag >= first_ && tag < first_ + consecutive_; }

  long long first_ = 0;
  int count_ = 0, consecutive_ = 0;
  std::unordered_map<long long, int> others_;
};

}  // namespace agipc::detail
