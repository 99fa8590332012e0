// Tells the user how far a run is.
#pragma once

#include <fmt/format.h>
#include <unistd.h>

#include <string>

#include "agipc/sim/simulator.hpp"

namespace agipc::command {

/// A bar that redraws itself on a terminal; elsewhere, a line a step.
class Progress {
 public:
  explicit Progress(int steps) : steps_(steps) {}
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() {
    if (bar_is_open_) std::fputc('\n', stderr);
  }

  /// `seconds` is the step's time with its output.
  void show(const StepReport& report, double seconds) {
    // Recent steps predict the next better than the mean of all does.
    pace_ += (seconds - pace_) / std::min(++seen_, 20);
    const std::string left = duration(pace_ * (steps_ - report.step));
    const std::string retried =
        report.substeps > 1 ? fmt::format(" in {} substeps", report.substeps) : "";
    if (!on_terminal_) {
      write(fmt::format("step {}/{}{}: {} Newton, {} PCG, {} contacts, {:.3f} s, {} left\n",
                        report.step, steps_, retried, report.newton.iterations,
                        report.newton.pcg_iterations, report.contacts, report.seconds, left));
      return;
    }
    const int filled = static_cast<int>(30LL * report.step / steps_);
    write(fmt::format("\r[{:<30}] step {}/{}{}, {} left\x1b[K", std::string(filled, '#'),
                      report.step, steps_, retried, left));
    bar_is_open_ = true;
  }

 private:
  /// A closed pipe must not end a run.
  static void write(const std::string& text) { std::fputs(text.c_str(), stderr); }

  static std::string duration(double seconds) {
    const long long whole = llround(seconds);
    if (whole < 3600) return fmt::format("{}:{:02}", whole / 60, whole % 60);
    return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
  }

  int steps_, seen_ = 0;
  double pace_ = 0;
  bool on_terminal_ = ::isatty(STDERR_FILENO) != 0, bar_is_open_ = false;
};

}  // namespace agipc::command
