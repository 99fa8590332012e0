// For libFuzzer; see scripts/fuzz. An input's first line is the extension of the file that follows;
// for a checkpoint, "v" and the fixture whose scene it is of; or for a file of a run, its name.
#include <zlib.h>

#include <cstdint>
#include <map>

#include "agipc/io/mesh_file.hpp"
#include "agipc/io/output.hpp"
#include "agipc/io/scene_file.hpp"
#include "command/commands.hpp"
#include "sim/scene/appearance.hpp"
#include "sim/scene/prepare.hpp"
#include "support/folder.hpp"

namespace {

using namespace agipc;
namespace fs = std::filesystem;

/// It has the files that a mesh or a scene may name.
const testing::Folder& folder() {
  static const testing::Folder kFolder;
  if (!fs::exists(kFolder / "card.obj")) fs::copy(fs::path(AGIPC_FIXTURES) / "looks", kFolder / "");
  return kFolder;
}

/// The checksum is put right, or no change would get past it.
std::string with_checksum(std::string bytes) {
  bytes.resize(std::max<std::size_t>(bytes.size(), 8) - 8);
  const std::uint64_t sum = crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
  return bytes.append(reinterpret_cast<const char*>(&sum), sizeof(sum));
}

/// What a scene's checks accept must give a simulator, or be refused there.
void open_scene(const fs::path& path) {
  constexpr std::size_t kMostVertices = 300;  // a larger scene would only slow the search
  Scene scene = read_scene(path);
  std::size_t vertices = 0;
  for (const Body& body : scene.bodies) vertices += body.mesh.vertices.size();
  if (vertices > kMostVertices) return detail::check_settings(scene);
  const Simulator simulator(std::move(scene), {BackendKind::cpu, 1});
}

void resume(const std::string& fixture, const std::string& bytes) {
  static std::map<std::string, Simulator> simulators;
  if (!simulators.contains(fixture)) {
    const Scene scene = read_scene(fs::path(AGIPC_FIXTURES) / fixture / "scene.json",
                                   {"solver.max_newton_iterations=3", "solver.max_substeps=1"});
    simulators.emplace(fixture, Simulator(scene, {BackendKind::cpu, 1}));
  }
  Simulator& simulator = simulators.at(fixture);
  read_checkpoint(folder().write("a.bin", with_checksum(bytes)), simulator);
  simulator.stresses();
  simulator.step();
}

Mesh read_with_materials(const std::string& bytes) {
  const testing::Folder copy;
  fs::copy(fs::path(AGIPC_FIXTURES) / "looks", copy / "");
  copy.write("card.mtl", bytes);
  try {
    return read_mesh(copy / "card.obj");
  } catch (const InputError& error) {
    throw std::logic_error(std::string("materials may only give notes: ") + error.what());
  }
}

/// Exports the run in the working folder, with other bytes in one of its files.
void export_changed(const std::string& name, const std::string& bytes) {
  const testing::Folder copy;
  fs::copy("run", copy / "");
  copy.write(name, name.ends_with(".bin") ? with_checksum(bytes) : bytes);
  for (const char* out : {"a.glb", "a.obj"}) command::export_run(copy / "", copy / out, 1);
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string input(data, data + size);
  const std::string kind =
      input.substr(0, input.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789._"));
  if (kind.size() == size) return 0;
  const bool is_of_run = kind == "surfaces.bin" || kind == "summary.json" || kind == "steps.csv" ||
                         kind == "frame_00000.vtu" || kind == "frame_00001.vtu";
  if (kind.size() > 5 && !is_of_run) return 0;
  const std::string bytes = input.substr(kind.size() + 1);
  Mesh mesh;
  try {
    if (is_of_run) {
      export_changed(kind, bytes);
    } else if (kind == "v1" || kind == "v3" || kind == "v4") {
      resume(kind, bytes);
    } else if (kind == "json") {
      open_scene(folder().write("a.json", bytes));
    } else if (kind == "mtl") {
      mesh = read_with_materials(bytes);
    } else {
      mesh = read_mesh(folder().write("a." + kind, bytes));
    }
  } catch (const InputError&) {
    return 0;
  } catch (const StepError&) {
    return 0;
  }
  // What was read must be valid: a throw here is a finding.
  detail::validated(mesh.view());
  detail::check_appearance(mesh.appearance, mesh.vertices.size(), mesh.triangles.size());
  return 0;
}
