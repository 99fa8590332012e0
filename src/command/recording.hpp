// Reads back the folder of a run.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "agipc/sim/anchors.hpp"

namespace agipc::command {

std::filesystem::path frame_path(const std::filesystem::path& folder, int step);
/// Of the surfaces that are shown, if any body has one.
inline constexpr const char* kSurfacesFile = "surfaces.bin";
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
    std::vector<Uv> uvs{};           ///< empty, or three for each face
    std::vector<int> face_paints{};  ///< empty, or for each face one of `paints` or -1
    int paint = -1;                  ///< of its segments

    int paint_of(std::size_t face) const { return face_paints.empty() ? -1 : face_paints[face]; }
  };

  /// Throws `InputError` unless the folder holds a run that has ended.
  explicit Recording(std::filesystem::path folder);

  /// Those of the frame, and then those of the `anchors`.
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
  std::vector<Anchor> anchors;  ///< of the surfaces that bodies are shown with
  std::vector<Paint> paints;
  std::vector<Plane> planes;
  bool is_z_up = false;  ///< by its gravity
};

}  // namespace agipc::command
