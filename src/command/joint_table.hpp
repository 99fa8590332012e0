// joints.csv: one row for each joint after each step.
#pragma once

#include <filesystem>

#include "agipc/sim/simulator.hpp"

namespace agipc::command {

/// A scene with no joints has no such file.
class JointTable {
 public:
  JointTable(std::filesystem::path path, const Simulator& simulator)
      : path_(std::move(path)), simulator_(simulator) {}

  /// Keeps the header and the rows of the steps that are done.
  void trim() const;
  /// Of the state now.
  std::string rows() const;
  void append(const std::string& rows) const;
  void flush_to_disk() const;

 private:
  std::filesystem::path path_;
  const Simulator& simulator_;
};

}  // namespace agipc::command
