// Turns a run into files for Blender and its like.
#include <fmt/format.h>

#include "agipc/io/mesh_file.hpp"
#include "command/commands.hpp"
#include "command/glb_file.hpp"
#include "command/recording.hpp"
#include "command/skin.hpp"
#include "command/tubes.hpp"
#include "io/files.hpp"

namespace agipc::command {
namespace {

namespace fs = std::filesystem;
using detail::Bounds;
using detail::Json;

/// One mesh of a glTF file, with a morph target for each frame after the first.
class AnimatedMesh {
 public:
  AnimatedMesh(const Recording& run, int first_body, int end_body) {
    std::vector<Triangle> faces;
    for (int b = first_body; b < end_body; ++b)
      faces.insert(faces.end(), run.bodies[b].faces.begin(), run.bodies[b].faces.end());
    skin_ = Skin::of(run.rest, faces);
    for (int b = first_body; b < end_body; ++b) {
      for (const Edge& segment : run.bodies[b].segments)
        tubes_.add(segment, run.bodies[b].radius, static_cast<int>(skin_.sources.size()),
                   skin_.triangles);
    }
    const std::string& own = run.bodies[first_body].name;
    name = end_body > first_body + 1 ? "further bodies"
           : own.empty()             ? fmt::format("body {}", first_body)
                                     : own;
  }

  std::string name;
  Json primitive;

  bool empty() const { return skin_.triangles.empty(); }

  void add_frame(const std::vector<Vec3>& frame, GlbFile& file) {
    std::vector<Vec3> x;
    for (const int v : skin_.sources) x.push_back(frame[v]);
    tubes_.place(frame, x);
    std::vector<Vec3> normals = skin_.normals(x);
    const auto store = [&] {
      return Json{{"POSITION", file.add_vectors(x)}, {"NORMAL", file.add_vectors(normals)}};
    };
    if (first_.empty()) {
      // Blender shades a face flat for good if it starts with exactly its own normal, as cloth
      // does.
      for (Vec3& normal : normals)
        normal = detail::rotation(2e-3 * detail::perpendicular(normal)) * normal;
      primitive = {{"attributes", store()}, {"indices", file.add_indices(skin_.triangles)}};
      first_ = x;
      first_normals_ = normals;
      return;
    }
    for (std::size_t v = 0; v < x.size(); ++v) {
      x[v] -= first_[v];
      normals[v] -= first_normals_[v];
    }
    primitive["targets"].push_back(store());
  }

 private:
  Skin skin_;
  Tubes tubes_;
  std::vector<Vec3> first_, first_normals_;
};

/// The colours are those of the report, in linear light.
int add_node(GlbFile& file, const std::string& name, Json primitive, bool is_plane) {
  const int index = static_cast<int>(file.json["nodes"].size());
  std::array<double, 4> color{0.8, 0.8, 0.8, 1};
  for (int k = 0; k < 3 && !is_plane; ++k)
    color[k] = pow((165 + 85 * cos(2 * detail::kPi * (0.58 + 0.382 * index - k / 3.0))) / 255, 2.2);
  primitive["material"] = index;
  file.json["materials"].push_back(
      {{"name", name},
       {"doubleSided", true},
       {"pbrMetallicRoughness",
        {{"baseColorFactor", color}, {"metallicFactor", 0}, {"roughnessFactor", 0.5}}}});
  file.json["meshes"].push_back(
      {{"name", name}, {"primitives", Json::array({std::move(primitive)})}});
  file.json["nodes"].push_back({{"name", name}, {"mesh", index}});
  file.json["scenes"][0]["nodes"].push_back(index);
  return index;
}

void add_plane(GlbFile& file, const Plane& plane, const Bounds& box) {
  const Vec3 normal = plane.normal / norm(plane.normal), middle = (box.low + box.high) / 2;
  const Vec3 center = middle - dot(middle - plane.point, normal) * normal;
  const Vec3 u = norm(box.high - box.low) * detail::perpendicular(normal), v = cross(normal, u);
  const int corners =
      file.add_vectors({center - u - v, center + u - v, center + u + v, center - u + v});
  add_node(file, "plane",
           {{"attributes", {{"POSITION", corners}}},
            {"indices", file.add_indices({{0, 1, 2}, {0, 2, 3}})}},
           true);
}

void export_gltf(const Recording& run, const std::vector<int>& frames, const fs::path& out) {
  // Every frame has a weight for every other, and every mesh has accessors for every frame.
  constexpr int kMostFrames = 5000, kMostMeshes = 200;
  const int count = static_cast<int>(frames.size()), bodies = static_cast<int>(run.bodies.size());
  detail::require(count <= kMostFrames,
                  fmt::format("the run has {} frames, and the limit for glTF is {}; export fewer",
                              count, kMostFrames));
  std::vector<AnimatedMesh> meshes;
  for (int b = 0; b < std::min(bodies, kMostMeshes); ++b) {
    if (meshes.emplace_back(run, b, b + 1 < kMostMeshes ? b + 1 : bodies).empty())
      meshes.pop_back();
  }
  GlbFile file;
  Bounds box = Bounds::none();
  std::vector<float> times, weights(static_cast<std::size_t>(count) * (count - 1), 0);
  for (int f = 0; f < count; ++f) {
    const std::vector<Vec3> x = run.positions(run.steps[frames[f]]);
    for (const Vec3& point : x) box = box + Bounds::of(point);
    for (AnimatedMesh& mesh : meshes) mesh.add_frame(x, file);
    times.push_back(static_cast<float>(run.times[frames[f]]));
    if (f > 0) weights[f * count - 1] = 1;
  }
  Json channels = Json::array();
  for (AnimatedMesh& mesh : meshes) {
    const int node = add_node(file, mesh.name, std::move(mesh.primitive), false);
    channels.push_back({{"sampler", 0}, {"target", {{"node", node}, {"path", "weights"}}}});
  }
  for (const Plane& plane : run.planes) add_plane(file, plane, box);
  file.json["scene"] = 0;
  if (count > 1) {
    const Json sampler{{"input", file.add_scalars(times)}, {"output", file.add_scalars(weights)}};
    file.json["animations"].push_back(
        {{"name", "run"}, {"samplers", Json::array({sampler})}, {"channels", channels}});
  }
  detail::write_file(out, file.bytes());
}

/// Numbered from 0 without gaps, as importers of sequences expect.
std::vector<fs::path> export_sequence(const Recording& run, const std::vector<int>& frames,
                                      const fs::path& out) {
  Mesh surface;
  std::vector<int> sources, place(run.rest.size(), -1);
  const auto add = [&](auto cells, auto& list) {
    for (auto& cell : cells) {
      for (int& v : cell) {
        if (place[v] < 0) {
          place[v] = static_cast<int>(sources.size());
          sources.push_back(v);
        }
        v = place[v];
      }
      list.push_back(cell);
    }
  };
  for (const Recording::Part& body : run.bodies) {
    add(body.faces, surface.triangles);
    add(body.segments, surface.segments);
  }
  std::vector<fs::path> paths;
  for (const int frame : frames) {
    const std::vector<Vec3> x = run.positions(run.steps[frame]);
    surface.vertices.clear();
    for (const int v : sources) surface.vertices.push_back(x[v]);
    paths.push_back(out.parent_path() / fmt::format("{}_{:05}{}", out.stem().string(), paths.size(),
                                                    out.extension().string()));
    write_mesh(paths.back(), surface);
  }
  return paths;
}

}  // namespace

std::vector<fs::path> export_run(const fs::path& folder, const fs::path& out, int every) {
  const std::string kind = detail::lower_case(out.extension().string());
  detail::require(
      kind == ".glb" || kind == ".obj" || kind == ".ply",
      out.string() + ": the name must end in .glb for glTF, or in .obj or .ply for a sequence");
  detail::require(every >= 1, "every must be at least 1");
  const Recording run(folder);
  std::vector<int> frames;
  for (long long f = 0; f < std::ssize(run.steps); f += every)
    frames.push_back(static_cast<int>(f));
  std::error_code ignored;  // the write reports it
  fs::create_directories(out.parent_path(), ignored);
  if (kind != ".glb") return export_sequence(run, frames, out);
  export_gltf(run, frames, out);
  return {out};
}

}  // namespace agipc::command
