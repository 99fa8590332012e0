// The subcommands of agipc. Each returns its exit code, or throws.
#pragma once

#include <cstdio>
#include <filesystem>
#include <string>
#include <vector>

#include "command/run_folder.hpp"

namespace agipc::command {

inline constexpr int kExitMismatch = 1, kExitBadInput = 2, kExitStepFailed = 3, kExitSignal = 128;

struct SceneArguments {
  std::filesystem::path path;
  std::vector<std::string> overrides;
  SimulatorOptions options;
};

inline void say(const std::string& line) { std::fprintf(stderr, "%s\n", line.c_str()); }

int run(const SceneArguments& scene, const std::filesystem::path& out, Opening opening);
/// If `places` is not empty, it is given those at which the scene intersects.
int check(const SceneArguments& arguments, const std::filesystem::path& places);
int info(const std::filesystem::path& mesh, bool as_json);
int compare_backends();

/// The whole program. It returns its exit code, and throws nothing.
int execute(int argc, const char* const* argv);

/// Writes every `every`-th frame in the format of `out`, and returns the files.
std::vector<std::filesystem::path> export_run(const std::filesystem::path& folder,
                                              const std::filesystem::path& out, int every);

}  // namespace agipc::command
