// For libFuzzer; see scripts/fuzz. An input's first line is the extension of the file that follows.
#include <cstdint>

#include "../support/folder.hpp"
#include "agipc/io/mesh_file.hpp"
#include "agipc/io/scene_file.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const agipc::testing::Folder kFolder;
  const std::string input(data, data + size);
  const std::string extension =
      input.substr(0, input.find_first_not_of("abcdefghijklmnopqrstuvwxyz"));
  if (extension.size() > 5 || extension.size() == size) return 0;
  const auto path = kFolder.write("a." + extension, input.substr(extension.size() + 1));
  agipc::Mesh mesh;
  try {
    if (extension == "json") {
      agipc::read_scene(path);
    } else {
      mesh = agipc::read_mesh(path);
    }
  } catch (const agipc::InputError&) {
    return 0;
  }
  agipc::detail::validated(mesh.view());  // what was read must be valid: a throw here is a finding
  return 0;
}
