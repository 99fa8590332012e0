// report.html: playback and plots in one file.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "command/step_table.hpp"
#include "io/json_fields.hpp"

namespace agipc::command {

struct FrameFile {
  int step;
  std::filesystem::path path;
};

/// Reads the frames back, so that a resumed run has all of them. Frames, and then if need be
/// triangles, are left out to keep the geometry within `budget` bytes.
std::string render_report(const std::string& title, const Simulator& simulator,
                          const std::vector<FrameFile>& frames, const StepTable::Columns& rows,
                          const detail::Json& summary, double budget = 42e6);

/// The page and its scripts, from report/, with a marker where the data goes.
extern const char* const kReportPage;

}  // namespace agipc::command
