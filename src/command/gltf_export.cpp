#include "command/gltf_export.hpp"

#include <fmt/format.h>

#include <numeric>

#include "command/gltf_materials.hpp"
#include "command/skin.hpp"
#include "command/tracks.hpp"
#include "command/tubes.hpp"
#include "io/files.hpp"

namespace agipc::command {
namespace {

using detail::Json;

/// One mesh of a glTF file, with a morph target for each frame after the first.
class AnimatedMesh {
 public:
  AnimatedMesh(const Recording& run, const std::vector<int>& bodies)
      : name(bodies.size() > 1 ? "further bodies" : run.name_of(bodies[0])) {
    std::vector<Triangle> faces;
    std::vector<Uv> uvs;
    for (const int b : bodies) {
      const Recording::Part& body = run.bodies[b];
      if (!body.uvs.empty()) uvs.resize(3 * faces.size(), Uv{});
      uvs.insert(uvs.end(), body.uvs.begin(), body.uvs.end());
      faces.insert(faces.end(), body.faces.begin(), body.faces.end());
      for (std::size_t f = 0; f < body.faces.size(); ++f) paints_.push_back(body.paint_of(f));
    }
    if (!uvs.empty()) uvs.resize(3 * faces.size(), Uv{});
    skin_ = Skin::of(run.rest, faces, uvs);
    for (const int b : bodies) {
      for (const Edge& segment : run.bodies[b].segments)
        tubes_.add(segment, run.bodies[b].radius, static_cast<int>(skin_.sources.size()),
                   skin_.triangles);
      paints_.resize(skin_.triangles.size(), run.bodies[b].paint);
    }
  }

  std::string name;

  /// One for each paint. They share their vertices.
  Json primitives(int number, GlbFile& file, GltfMaterials& materials) {
    const bool has_uvs = !skin_.uvs.empty();
    if (has_uvs) {
      skin_.uvs.resize(first_.size(), Uv{});
      shared_["attributes"]["TEXCOORD_0"] = file.add_uvs(skin_.uvs);
    }
    std::map<int, std::vector<Triangle>> by_paint;
    for (std::size_t f = 0; f < paints_.size(); ++f)
      by_paint[paints_[f]].push_back(skin_.triangles[f]);
    Json list;
    for (const auto& [paint, triangles] : by_paint) {
      list.push_back(shared_);
      list.back()["indices"] = file.add_indices(triangles);
      list.back()["material"] =
          paint < 0 ? materials.of_body(name, number) : materials.painted(paint, has_uvs);
    }
    return list;
  }

  /// Its vertices count from `origin`.
  void add_frame(const std::vector<Vec3>& frame, const Vec3& origin, GlbFile& file) {
    std::vector<Vec3> x;
    for (const int v : skin_.sources) x.push_back(frame[v]);
    tubes_.place(frame, x);
    for (Vec3& point : x) point -= origin;
    std::vector<Vec3> normals = skin_.normals(x);
    const auto store = [&] {
      return Json{{"POSITION", file.add_vectors(x)}, {"NORMAL", file.add_vectors(normals)}};
    };
    if (first_.empty()) {
      // Blender shades a face flat for good if it starts with exactly its own normal, as cloth
      // does.
      for (Vec3& normal : normals)
        normal = detail::rotation(2e-3 * detail::perpendicular(normal)) * normal;
      shared_["attributes"] = store();
      first_ = x;
      first_normals_ = normals;
      return;
    }
    for (std::size_t v = 0; v < x.size(); ++v) {
      x[v] -= first_[v];
      normals[v] -= first_normals_[v];
    }
    shared_["targets"].push_back(store());
  }

 private:
  Skin skin_;
  Tubes tubes_;
  std::vector<int> paints_;  ///< of each triangle
  Json shared_;
  std::vector<Vec3> first_, first_normals_;
};

int add_node(GlbFile& file, const std::string& name, Json primitives) {
  const int index = static_cast<int>(file.json["nodes"].size());
  file.json["meshes"].push_back({{"name", name}, {"primitives", std::move(primitives)}});
  file.json["nodes"].push_back({{"name", name}, {"mesh", index}});
  file.json["scenes"][0]["nodes"].push_back(index);
  return index;
}

/// As x, y, z and w, from its largest part, which loses no digits (Shepperd 1978).
std::array<double, 4> quaternion_of(const Mat3& r) {
  std::array<std::array<double, 4>, 4> products{};
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) products[i][j] = r[i][j] + r[j][i] + (i == j ? 1 - trace(r) : 0);
    products[i][3] = products[3][i] = r[(i + 2) % 3][(i + 1) % 3] - r[(i + 1) % 3][(i + 2) % 3];
  }
  products[3][3] = 1 + trace(r);
  int largest = 0;
  for (int k = 1; k < 4; ++k) largest = products[k][k] > products[largest][largest] ? k : largest;
  std::array<double, 4> q = products[largest];
  for (double& part : q) part /= 2 * sqrt(products[largest][largest]);
  return q;
}

/// All of its samplers share one list of times.
class Animation {
 public:
  Animation(GlbFile& file, const std::vector<double>& times) : file_(file), times_(times) {}

  void move(int node, const std::vector<Pose>& poses) {
    std::vector<float> places, turns;
    std::array<double, 4> last{0, 0, 0, 1};
    for (const Pose& pose : poses) {
      for (int k = 0; k < 3; ++k) places.push_back(static_cast<float>(pose.translation[k]));
      // Of the two signs, the one that turns the shorter way from the frame before.
      const std::array<double, 4> q = quaternion_of(pose.rotation);
      const double sign = std::inner_product(q.begin(), q.end(), last.begin(), 0.0) < 0 ? -1 : 1;
      for (int k = 0; k < 4; ++k) turns.push_back(static_cast<float>(last[k] = sign * q[k]));
    }
    add_channel(node, "translation", add_sampler(file_.add_numbers(places, 3)));
    add_channel(node, "rotation", add_sampler(file_.add_numbers(turns, 4)));
  }

  /// Each frame has a weight for every morph target, which is 0 but for its own.
  void morph(int node) {
    const auto targets = static_cast<std::uint32_t>(times_.size() - 1);
    std::vector<std::uint32_t> ones;
    for (std::uint32_t t = 0; t < targets && weights_ < 0; ++t)
      ones.push_back((t + 1) * targets + t);
    if (weights_ < 0) weights_ = add_sampler(file_.add_ones(times_.size() * targets, ones));
    add_channel(node, "weights", weights_);
  }

 private:
  Json& own() { return file_.json["animations"][0]; }

  int add_sampler(int output) {
    if (input_ < 0) input_ = file_.add_numbers({times_.begin(), times_.end()}, 1);
    own()["name"] = "run";
    own()["samplers"].push_back({{"input", input_}, {"output", output}});
    return static_cast<int>(own()["samplers"].size()) - 1;
  }
  void add_channel(int node, const char* path, int sampler) {
    own()["channels"].push_back(
        {{"sampler", sampler}, {"target", {{"node", node}, {"path", path}}}});
  }

  GlbFile& file_;
  const std::vector<double>& times_;
  int input_ = -1, weights_ = -1;
};

/// The bodies of each node. Each mesh that deforms has accessors for every frame, so those beyond
/// a limit share the last.
std::vector<std::vector<int>> bodies_of_nodes(const Tracks& tracks) {
  constexpr int kMostDeforming = 200;
  std::vector<std::vector<int>> nodes;
  int deforming = 0;
  std::size_t last = 0;
  for (int b = 0; b < std::ssize(tracks.of_bodies); ++b) {
    const Track& track = tracks.of_bodies[b];
    if (track.vertices.empty()) continue;
    if (track.kind == Track::Kind::deforming && ++deforming > kMostDeforming) {
      nodes[last].push_back(b);
      continue;
    }
    if (track.kind == Track::Kind::deforming) last = nodes.size();
    nodes.push_back({b});
  }
  return nodes;
}

/// glTF has y up, so all else goes under a node that turns z there.
void turn_upright(Json& json) {
  const Json root = Json::array({json["nodes"].size()});
  const Json children = std::exchange(json["scenes"][0]["nodes"], root);
  json["nodes"].push_back(
      {{"name", "z up"}, {"rotation", {-sqrt(0.5), 0, 0, sqrt(0.5)}}, {"children", children}});
}

}  // namespace

void export_gltf(const Recording& run, const std::filesystem::path& out) {
  // A reader holds a weight for every frame in every frame.
  constexpr int kMostFrames = 5000;
  const Tracks tracks(run);
  const std::vector<std::vector<int>> nodes = bodies_of_nodes(tracks);
  const auto track_of = [&](std::size_t n) -> const Track& {
    return tracks.of_bodies[nodes[n][0]];
  };
  GlbFile file;
  std::vector<AnimatedMesh> meshes;
  std::vector<std::size_t> deforming;
  for (std::size_t n = 0; n < nodes.size(); ++n) {
    const Track& track = track_of(n);
    meshes.emplace_back(run, nodes[n])
        .add_frame(run.rest, track.kind == Track::Kind::rigid ? track.center : Vec3{}, file);
    if (track.kind == Track::Kind::deforming) deforming.push_back(n);
  }
  detail::require(deforming.empty() || std::ssize(run.steps) <= kMostFrames,
                  fmt::format("the run has {} frames, and the limit for bodies that deform in glTF "
                              "is {}; export fewer, or to USD",
                              run.steps.size(), kMostFrames));
  for (std::size_t f = 1; f < run.steps.size() && !deforming.empty(); ++f) {
    const std::vector<Vec3> x = run.positions(run.steps[f]);
    for (const std::size_t n : deforming) meshes[n].add_frame(x, {}, file);
  }
  Animation animation(file, run.times);
  GltfMaterials materials(file, run.paints);
  for (std::size_t n = 0; n < nodes.size(); ++n) {
    const int node =
        add_node(file, meshes[n].name, meshes[n].primitives(nodes[n][0], file, materials));
    const Track& track = track_of(n);
    if (track.kind == Track::Kind::deforming) animation.morph(node);
    if (track.kind != Track::Kind::rigid) continue;
    file.json["nodes"][node]["translation"] = {track.center[0], track.center[1], track.center[2]};
    animation.move(node, track.poses);
  }
  for (const Plane& plane : run.planes) {
    const int corners = file.add_vectors(square_of(plane, tracks.box));
    const Json square{{"attributes", {{"POSITION", corners}}},
                      {"indices", file.add_indices({{0, 1, 2}, {0, 2, 3}})},
                      {"material", materials.of_plane()}};
    add_node(file, "plane", Json::array({square}));
  }
  if (file.json.contains("nodes")) file.json["scene"] = 0;
  if (file.json.contains("nodes") && run.is_z_up) turn_upright(file.json);
  detail::write_file(out, file.bytes());
}

}  // namespace agipc::command
