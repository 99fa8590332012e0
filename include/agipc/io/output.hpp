// Frames and checkpoints. Link agipc::sim.
#pragma once

#include <filesystem>

#include "agipc/sim/simulator.hpp"

namespace agipc {

/// A file could not be written. What was at its path before is still there.
struct OutputError : Error {
  using Error::Error;
};

/// Writes the present state as a VTU file, all or nothing.
void write_frame(const std::filesystem::path& path, const Simulator& simulator);

/// Writes the state and a description of the scene, all or nothing, and waits for the disk.
void write_checkpoint(const std::filesystem::path& path, const Simulator& simulator);

/// Restores the state. Throws `InputError`, and changes nothing, if the file is damaged or its
/// scene differs in more than `steps` and `output_every`.
void read_checkpoint(const std::filesystem::path& path, Simulator& simulator);

}  // namespace agipc
