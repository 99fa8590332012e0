// Reads back the folder of a run.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "agipc/sim/scene.hpp"

namespace agipc::command {

std::filesystem::path frame_path(const std::filesystem::path& folder, int step);
/// The steps that have a frame, in order.
std::vector<int> recorded_steps(const std::filesystem::path& folder);

struct Recording {
  struct Part {
    std::string name;
    double radius;  ///< of its segments
    /// On the vertices of the whole frame.
    std::vector<Triangle> faces{};
    std::vector<Edge> segments{};
    bool is_affine = false;
  };

  /// Throws `InputError` unless the folder holds a run that has ended.
  explicit Recording(std::filesystem::path folder);

  std::vector<Vec3> positions(int step) const;
  /// Drops all but every `every`-th frame.
  void thin_out(int every);
  /// Its own, or else its number.
  std::string name_of(int body) const;

  std::filesystem::path folder;
  std::vector<int> steps;
  std::vector<double> times;  ///< of those
  std::vector<Vec3> rest;
  std::vector<Part> bodies;
  std::vector<Plane> planes;
  bool is_z_up = false;  ///< by its gravity
};

}  // namespace agipc::command
