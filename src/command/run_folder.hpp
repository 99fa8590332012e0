// The output folder of `agipc run`.
#pragma once

#include <filesystem>
#include <string>

#include "agipc/core/detail/stopwatch.hpp"
#include "agipc/io/output.hpp"
#include "command/background_writes.hpp"
#include "command/joint_table.hpp"
#include "command/step_table.hpp"

namespace agipc::command {

enum class Opening { fresh, resume, overwrite };

/// A step's frame and row are written before any checkpoint that includes it, so a run that is
/// killed at any moment can resume, and then only repeats work. Frames and checkpoints are
/// written beside the next step, so the error of a write may be thrown by a later call.
class RunFolder {
 public:
  /// Locks the folder. On resuming, restores `simulator` before it changes any file.
  RunFolder(std::filesystem::path path, Opening opening, Simulator& simulator);

  void record(const StepReport& report, double setup_seconds) const;
  /// If the simulator has been restored to an earlier step, removes the output of the later ones.
  void follow_restore() const;
  void checkpoint() const;
  /// Until all that was asked for is written.
  void wait() const { writes_.wait(); }
  /// Writes run.pvd, summary.json and report.html. `status` is "done", "failed" or "interrupted".
  void summarize(const std::string& title, const std::string& status) const;

 private:
  /// Closing the descriptor frees the lock.
  struct Lock {
    int descriptor = -1;

    Lock() = default;
    Lock(const Lock&) = delete;
    Lock& operator=(const Lock&) = delete;
    ~Lock();
  };

  /// Keeps the output of the steps that the simulator has done.
  void trim() const;
  /// Of the frames that there are.
  void write_series(double dt) const;

  std::filesystem::path path_;
  const Simulator& simulator_;
  FrameWriter frame_writer_;
  StepTable table_;
  JointTable joints_;
  Lock lock_;
  mutable int recorded_ = 0;         ///< the steps that have rows
  mutable BackgroundWrites writes_;  ///< last, so that they end before the rest goes
};

/// Steps a simulator into its folder, with a checkpoint about once a second.
class Recorder {
 public:
  Recorder(const RunFolder& folder, double setup_seconds)
      : folder_(folder), setup_seconds_(setup_seconds) {}

  StepReport step(Simulator& simulator);

 private:
  const RunFolder& folder_;
  detail::Stopwatch watch_;
  double setup_seconds_, unsaved_seconds_ = 0;
};

}  // namespace agipc::command
