// steps.csv: one row for each finished step.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "agipc/sim/simulator.hpp"

namespace agipc::command {

/// The file is the only record, so totals are the same after a resume, and memory does not grow.
class StepTable {
 public:
  explicit StepTable(std::filesystem::path path) : path_(std::move(path)) {}

  /// Keeps the header and the first `steps` rows. Throws `InputError` if some are missing.
  void keep(int steps) const;
  /// `setup_seconds` were spent before the step, and count towards its "other" and total times.
  void append(const StepReport& report, double setup_seconds) const;
  void flush_to_disk() const;

  struct Columns {
    std::vector<std::string> names;
    std::vector<std::vector<double>> values;

    const std::vector<double>& operator[](std::string_view name) const;
    double total(std::string_view name) const;
  };
  Columns read() const;

 private:
  std::filesystem::path path_;
};

}  // namespace agipc::command
