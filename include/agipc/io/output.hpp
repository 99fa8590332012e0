// Frames and checkpoints. Link agipc::sim.
#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "agipc/sim/simulator.hpp"

namespace agipc {

/// A file could not be written. What was at its path before is still there.
struct OutputError : Error {
  using Error::Error;
};

/// Writes the present state as a VTU file, all or nothing.
void write_frame(const std::filesystem::path& path, const Simulator& simulator);

/// Like `write_frame`, for many frames of one simulator, which must outlive it. It compresses the
/// cells only once.
class FrameWriter {
 public:
  /// The simulator must outlive it.
  explicit FrameWriter(const Simulator& simulator);
  /// Writes the simulator's state as it is now.
  void write(const std::filesystem::path& path) const;
  /// The same in two parts: it copies the state now, and the result does the rest when it is
  /// called. That may be on another thread, while the simulator steps. The writer must outlive it.
  std::function<void()> capture(const std::filesystem::path& path) const;

 private:
  const Simulator* simulator_;
  std::string before_points_, after_points_;
};

/// Writes the state and a description of the scene, all or nothing, and waits for the disk.
void write_checkpoint(const std::filesystem::path& path, const Simulator& simulator);

/// The same in two parts, as `FrameWriter::capture`. Call the result once.
std::function<void()> capture_checkpoint(const std::filesystem::path& path,
                                         const Simulator& simulator);

/// Restores the state. Throws `InputError`, and changes nothing, if the file is damaged or its
/// scene differs in more than `steps` and `output_every`.
void read_checkpoint(const std::filesystem::path& path, Simulator& simulator);

}  // namespace agipc
