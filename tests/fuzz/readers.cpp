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
  if (extension.size() > 4 || extension.size() == size) return 0;
  const auto path = kFolder.write("a." + extension, input.substr(extension.size() + 1));
  try {
    if (extension == "json") {
      agipc::read_scene(path);
      return 0;
    }
    const agipc::Mesh mesh = agipc::read_mesh(path);
    [&]() noexcept { agipc::detail::validated(mesh.view()); }();  // what is read must be valid
  } catch (const agipc::InputError&) {
    return 0;
  }
  return 0;
}
