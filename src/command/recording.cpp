#include "command/recording.hpp"

#include <fmt/format.h>

#include <charconv>

#include "agipc/io/mesh_file.hpp"
#include "command/step_table.hpp"
#include "io/files.hpp"
#include "io/json_fields.hpp"
#include "io/surface_bytes.hpp"
#include "io/vtu_file.hpp"

namespace agipc::command {
namespace {

namespace fs = std::filesystem;
using detail::Field;
using detail::require;

void read_summary(const fs::path& path, Recording& run) {
  const std::string text = detail::read_file(path);
  try {
    const detail::Json json = detail::parse_json(text);
    const Field summary(json, "");
    for (const Field& plane : summary.at("settings").at("planes").items())
      run.planes.push_back({plane.at("point").vector(), plane.at("normal").vector()});
    const Vec3 gravity = summary.at("settings").at("gravity").vector();
    run.is_z_up = -gravity[2] > std::max(fabs(gravity[0]), fabs(gravity[1]));
    // Earlier releases did not list them.
    if (!summary.find("bodies")) return;
    for (const Field& body : summary.at("bodies").items()) {
      run.bodies.push_back({body.at("name").text(), body.at("radius").number()});
      run.bodies.back().is_affine = body.at("type").text() == "affine";
    }
  } catch (const InputError& error) {
    throw InputError(path.string() + ": " + error.what());
  }
}

void read_cells(const fs::path& path, Recording& run) {
  const Mesh mesh = read_mesh(path);
  run.rest = mesh.vertices;
  const int count = static_cast<int>(mesh.vertices.size());
  const detail::VtuFile file(path.string(), detail::read_file(path));
  const std::vector<double> bodies =
      file.values(file.grid().child("Piece").child("PointData"), "body", count);
  const auto body_of = [&](int v) -> Recording::Part& {
    require(bodies[v] >= 0 && bodies[v] < count,
            path.string() + ": a body's number is out of range");
    const auto b = static_cast<std::size_t>(bodies[v]);
    if (b >= run.bodies.size()) run.bodies.resize(b + 1, {"", Material{}.radius});
    return run.bodies[b];
  };
  for (const Triangle& t : detail::boundary_faces(mesh.tets, count))
    body_of(t[0]).faces.push_back(t);
  for (const Triangle& t : mesh.triangles) body_of(t[0]).faces.push_back(t);
  for (const Edge& segment : mesh.segments) body_of(segment[0]).segments.push_back(segment);
}

void show_surface(detail::ShownSurface shown, int frame_size, Recording& run) {
  Appearance& a = shown.appearance;
  require(shown.body >= 0 && shown.body < std::ssize(run.bodies),
          "a body's number is out of range");
  detail::check_appearance(a, shown.anchors.size(), 0);
  for (const Anchor& anchor : shown.anchors)
    detail::require_indices("anchors", std::array{anchor.vertices}, frame_size);
  std::vector<int> numbers;  // copies of a body share their paints
  for (const Paint& paint : a.paints) {
    numbers.push_back(static_cast<int>(std::ranges::find(run.paints, paint) - run.paints.begin()));
    if (numbers.back() == std::ssize(run.paints)) run.paints.push_back(paint);
  }
  Recording::Part& part = run.bodies[shown.body];
  if (a.triangle_paints.empty() && !numbers.empty()) part.paint = numbers[0];
  for (std::size_t f = 0; f < a.triangles.size(); ++f) {
    part.face_paints.push_back(a.paint_of(f) < 0 ? -1 : numbers[a.paint_of(f)]);
    for (int& v : a.triangles[f]) v += frame_size + static_cast<int>(run.anchors.size());
  }
  part.faces = std::move(a.triangles);
  part.uvs = std::move(a.uvs);
  run.anchors.insert(run.anchors.end(), shown.anchors.begin(), shown.anchors.end());
}

void add_anchored(const std::vector<Anchor>& anchors, std::vector<Vec3>& points) {
  points.reserve(points.size() + anchors.size());
  for (const Anchor& anchor : anchors) points.push_back(anchor.at(points));
}

void read_surfaces(const fs::path& path, Recording& run) {
  for (detail::ShownSurface& shown :
       detail::unpack_surfaces(path.string(), detail::read_file(path))) {
    try {
      show_surface(std::move(shown), static_cast<int>(run.rest.size()), run);
    } catch (const InputError& error) {
      throw InputError(path.string() + " is not of this run: " + error.what());
    }
  }
  add_anchored(run.anchors, run.rest);
}

}  // namespace

fs::path frame_path(const fs::path& folder, int step) {
  return folder / fmt::format("frame_{:05}.vtu", step);
}

std::vector<int> recorded_steps(const fs::path& folder) {
  std::vector<int> steps;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    const std::string name = entry.path().filename().string();
    int step = -1;
    if (name.starts_with("frame_"))
      std::from_chars(name.data() + 6, name.data() + name.size(), step);
    if (step >= 0 && frame_path(folder, step).filename() == name) steps.push_back(step);
  }
  std::sort(steps.begin(), steps.end());
  return steps;
}

Recording::Recording(fs::path path) : folder(std::move(path)) {
  std::error_code ignored;
  require(fs::exists(folder / "summary.json", ignored),
          folder.string() + " holds no run that has ended: it has no summary.json");
  read_summary(folder / "summary.json", *this);
  steps = recorded_steps(folder);
  require(!steps.empty(), folder.string() + " holds no frames");
  const std::vector<double> all_times = StepTable(folder / "steps.csv").read()["time"];
  for (const int step : steps) {
    require(step <= std::ssize(all_times), fmt::format("{}: the row of step {} is missing",
                                                       (folder / "steps.csv").string(), step));
    times.push_back(step == 0 ? 0 : all_times[step - 1]);
  }
  read_cells(frame_path(folder, steps[0]), *this);
  if (fs::exists(folder / kSurfacesFile, ignored)) read_surfaces(folder / kSurfacesFile, *this);
}

void Recording::thin_out(int every) {
  require(every >= 1, "every must be at least 1");
  const std::size_t kept = (steps.size() - 1) / every + 1;
  for (std::size_t f = 0; f < kept; ++f) {
    steps[f] = steps[f * every];
    times[f] = times[f * every];
  }
  steps.resize(kept);
  times.resize(kept);
}

std::string Recording::name_of(int body) const {
  return bodies[body].name.empty() ? fmt::format("body {}", body) : bodies[body].name;
}

std::vector<Vec3> Recording::positions(int step) const {
  const fs::path path = frame_path(folder, step);
  const detail::VtuFile file(path.string(), detail::read_file(path));
  std::vector<Vec3> points(rest.size() - anchors.size());
  const std::vector<double> x =
      file.values(file.grid().child("Piece").child("Points"), nullptr, 3 * std::ssize(points));
  for (std::size_t v = 0; v < points.size(); ++v)
    points[v] = {x[3 * v], x[3 * v + 1], x[3 * v + 2]};
  add_anchored(anchors, points);
  return points;
}

}  // namespace agipc::command
