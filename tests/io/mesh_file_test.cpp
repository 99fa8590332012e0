#include "agipc/io/mesh_file.hpp"

#include <random>
#include <regex>

#include "agipc/io/output.hpp"
#include "support/folder.hpp"
#include "support/mesh_samples.hpp"
#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

std::string replaced(const std::string& text, const char* pattern, const char* with) {
  return std::regex_replace(text, std::regex(pattern), with);
}

std::string utf16(const std::string& text, bool big_endian) {
  std::string wide = big_endian ? "\xfe\xff" : "\xff\xfe";
  for (const char c : text) wide += big_endian ? std::string{0, c} : std::string{c, 0};
  return wide;
}

std::map<std::string, std::string> written_samples() {
  std::map<std::string, std::string> files;
  for (const auto& entry : std::filesystem::directory_iterator(AGIPC_FIXTURES "/writers")) {
    if (entry.path().extension() != ".md") files[entry.path().filename()] = contents(entry.path());
  }
  return files;
}

void expect_unit_tet(const Mesh& mesh) {
  EXPECT_EQ(mesh.vertices, (std::vector<Vec3>{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}}));
  EXPECT_NEAR(mesh.volume() + mesh.area(), mesh.tets.empty() ? 1.5 + sqrt(0.75) : 1.0 / 6, 1e-15);
}

TEST(MeshFile, ReadsEveryFormatHoweverItWasSaved) {
  const Folder folder;
  for (const auto& [name, text] : mesh_samples()) {
    SCOPED_TRACE(name);
    for (const std::string& saved :
         {text, "\xef\xbb\xbf" + text, utf16(text, false), utf16(text, true),
          utf16(text, false).substr(2), replaced(text, "\n", "\r\n"), replaced(text, "\n", "\r"),
          replaced(text, " ", "\t"), replaced(text, "\n", " \n\n"), "\n" + text,
          text.substr(0, text.size() - 1)}) {
      expect_unit_tet(read_mesh(folder.write(name, saved)));
    }
    std::string shouted = name;
    for (char& c : shouted) c = static_cast<char>(toupper(c));
    expect_unit_tet(read_mesh(folder.write("Größe 網 " + shouted, text)));
  }
}

TEST(MeshFile, ReadsTetGenPairsSegmentsAndRegions) {
  const Folder folder;
  folder.write("a.ELE", "1 4 1\n1 1 2 3 4 5\n# by hand\n");
  const Mesh mesh = read_mesh(
      folder.write("a.node", "# nodes\n4 3 0 1\n1 0 0 0 7\n2 1 0 0 7\n3 0 1 0 7\n4 0 0 1 7\n"));
  expect_unit_tet(mesh);
  EXPECT_EQ(mesh.tet_regions, std::vector<int>{5});
  for (const char* name : {"v2.msh", "v41.msh", "a.mesh"}) {
    EXPECT_EQ(read_mesh(folder.write(name, mesh_samples()[name])).tet_regions, std::vector<int>{5});
  }
  EXPECT_EQ(read_mesh(folder.write("a.seg", "v 0 0 0\nv 2 0 0\ns 1 2\n")).length(), 2);
  EXPECT_REFUSED(read_mesh(folder.write("b.node", "0 3 0 0\n")), "b.ele");
}

TEST(MeshFile, ReadsWhatGmshVtkAndMeshioWrite) {
  const Folder folder;
  const auto files = written_samples();
  ASSERT_GE(files.size(), 12U);
  for (const auto& [name, bytes] : files) {
    SCOPED_TRACE(name);
    const Mesh box = read_mesh(folder.write(name, bytes));
    EXPECT_NEAR(box.volume(), 6, 1e-6);
    if (name.ends_with(".vtk") || name.ends_with(".vtu")) continue;
    EXPECT_EQ(box.tet_regions, std::vector<int>(box.tets.size(), 7));
  }
  const std::string lzma = replaced(files.at("lz4_base64.vtu"), "vtkLZ4", "vtkLZMA");
  EXPECT_REFUSED(read_mesh(folder.write("a.vtu", lzma)), "vtkLZMADataCompressor is not supported");
  std::string prisms = files.at("version3.meshb");
  prisms[prisms.find(std::string("\x08\0\0\0", 4))] = 9;
  EXPECT_REFUSED(read_mesh(folder.write("a.meshb", prisms)), "\"prisms\" is not supported");
}

TEST(MeshFile, RefusesWithTheFileTheLineAndTheCause) {
  const Folder folder;
  const auto read = [&](const std::string& name, const char* pattern, const char* with) {
    read_mesh(folder.write(name, replaced(mesh_samples()[name], pattern, with)));
  };
  EXPECT_REFUSED(read("v2.msh", "2 1 0 0", "2 nan 0 0"),
                 "v2.msh: line 7: expected a finite number");
  EXPECT_REFUSED(read("v2.msh", "2 1 0 0", "2 1,5 0 0"), "use decimal points");
  EXPECT_REFUSED(read("v2.msh", "3 70", "3 71"), "line 13: an element names node 71");
  EXPECT_REFUSED(read("v2.msh", "1 4 2", "1 5 2"), "Gmsh element type 5 is not supported");
  EXPECT_REFUSED(read("v2.msh", "0\n.EndElements\n", ""), "line 13");
  EXPECT_REFUSED(read("v2.msh", "Nodes\n4", "Nodes\n999999999"), "more than the file holds");
  EXPECT_REFUSED(read("a.obj", "f 2 3 4", "f 2 3 5"), "a.obj: line 11: a cell names vertex 5");
  EXPECT_REFUSED(read("a.vtk", "\n10\n", "\n12\n"), "VTK cell type 12 is not supported");
  EXPECT_REFUSED(read("a.vtu", "0 1 2 3<", "0 1 2 9<"), "a.vtu: cell 1: a cell names vertex 9");
  EXPECT_REFUSED(read("a.mesh", "Corners", "Hexahedra"), "\"hexahedra\" is not supported");
  EXPECT_REFUSED(read("a.mesh", "Corners[^]*", ""), "cut short");
  EXPECT_REFUSED(read("a.vtk", "CELLS[^]*", ""), "cut short");
  EXPECT_REFUSED(read("a.off", "4 4 6", "4 3 6"), "no more faces than the header says");
  EXPECT_REFUSED(read_mesh(folder / "absent.msh"), "absent.msh: No such file");
  EXPECT_REFUSED(read_mesh(folder.write("a.step", "")), "unknown mesh format");
}

TEST(MeshFile, ReadsItsOwnFramesBack) {
  const Folder folder;
  const Simulator s({.bodies = {cube(1, {}, 3)}}, kOnCpu);
  write_frame(folder / "frame.vtu", s);
  const Mesh mesh = read_mesh(folder / "frame.vtu");
  EXPECT_EQ(mesh.vertices, s.positions());
  EXPECT_EQ(mesh.tets, s.scene().bodies[0].mesh.tets);
}

TEST(MeshFile, AFrameWriterFollowsItsSimulator) {
  const Folder folder;
  Simulator s({.bodies = {cube(1, {}, 3)}}, kOnCpu);
  const FrameWriter writer(s);
  const std::vector<Vec3> start = s.positions();
  s.step();
  ASSERT_NE(s.positions(), start);
  writer.write(folder / "frame.vtu");
  EXPECT_EQ(read_mesh(folder / "frame.vtu").vertices, s.positions());
}

TEST(MeshFile, DamagedFilesAreRefusedOrReadAsValidMeshes) {
  const Folder folder;
  auto samples = mesh_samples();
  samples.merge(written_samples());

  write_frame(folder / "frame.vtu", Simulator({.bodies = {cube(1, {}, 1)}}, kOnCpu));
  samples["frame.vtu"] = contents(folder / "frame.vtu");
  const char* tokens[] = {"-1", "0", "4294967296", "99999999999999999999", "1e999", "\n", " ",
                          "#",  "$", "\xff"};
  std::mt19937 random(1);
  int refused = 0;
  for (const auto& [name, text] : samples) {
    for (int trial = 0; trial < 400; ++trial) {
      std::string damaged = text;
      const std::size_t at = random() % text.size();
      damaged.replace(at, trial % 4 == 0 ? text.size() : random() % 4, tokens[random() % 10]);
      try {
        const Mesh mesh = read_mesh(folder.write(name, damaged));
        EXPECT_NO_THROW(detail::validated(mesh.view()));
      } catch (const InputError& error) {
        EXPECT_THAT(error.what(), ::testing::HasSubstr(name));
        ++refused;
      }
    }
  }
  EXPECT_GT(refused, 3000);
}

}  // namespace
}  // namespace agipc::testing
