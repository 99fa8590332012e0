// Files that their formats' specifications allow, though few writers make them.
#include "agipc/io/mesh_file.hpp"
#include "agipc/io/scene_file.hpp"
#include "support/folder.hpp"
#include "support/mesh_samples.hpp"
#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

struct Specification : ::testing::Test {
  Folder folder;

  Mesh read(const std::string& name, const std::string& text) const {
    return read_mesh(folder.write(name, text));
  }

  /// Of two unit tets at a density of 6, with one region's raised to 60.
  double mass_with_region(const std::string& text, int region) const {
    folder.write("two.msh", text);
    const std::string scene =
        R"({"bodies": [{"mesh": "two.msh", "material": {"density": 6, "regions": {")" +
        std::to_string(region) + R"(": {"density": 60}}}}]})";
    const Simulator s(read_scene(folder.write("scene.json", scene)), kOnCpu);
    return std::accumulate(s.masses().begin(), s.masses().end(), 0.0);
  }
};

TEST_F(Specification, AnUnknownObjRecordGetsANoteButASurfaceIsRefused) {
  const std::string triangle = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n";
  std::vector<std::string> notes;
  const auto path = folder.write("a.obj", "# made\nfrom C:\\a\\ b\n" + triangle + "seam 1 2\n");
  EXPECT_EQ(read_mesh(path, &notes).area(), 0.5);
  EXPECT_THAT(notes, ::testing::ElementsAre(::testing::HasSubstr("2 lines with unknown records")));
  EXPECT_THROW(read("b.obj", triangle + "surf 0 1 0 1 1 2 3\n"), InputError);
}

std::string replaced(std::string text, const std::string& part, const std::string& with) {
  return text.replace(text.find(part), part.size(), with);
}

std::string gmsh_2(int count, const std::string& elements) {
  return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n5 0 "
         "0 -1\n$EndNodes\n$Elements\n" +
         std::to_string(count) + "\n" + elements + "$EndElements\n";
}

/// Its tets are in the volumes 1 and 2.
std::string gmsh_4(const std::string& entities) {
  return "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n" + entities +
         "$Nodes\n1 5 1 5\n3 1 0 5\n1\n2\n3\n4\n5\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n0 0 -1\n$EndNodes\n"
         "$Elements\n2 2 1 2\n3 1 4 1\n1 1 2 3 4\n3 2 4 1\n2 1 3 2 5\n$EndElements\n";
}

std::string volumes(const std::string& first_groups, const std::string& second_groups) {
  return "$Entities\n0 0 0 2\n1 0 0 0 1 1 1 " + first_groups + " 0\n2 0 0 0 1 1 1 " +
         second_groups + " 0\n$EndEntities\n";
}

TEST_F(Specification, AGmshElementIsInAllItsGroups) {
  EXPECT_NEAR(
      mass_with_region(gmsh_2(3, "1 4 2 7 1 1 2 3 4\n2 4 2 7 2 1 3 2 5\n3 4 2 8 2 1 3 2 5\n"), 8),
      11, 1e-12);
  EXPECT_NEAR(mass_with_region(gmsh_4(volumes("1 7", "2 7 -8")), 8), 11, 1e-12);
  EXPECT_NEAR(mass_with_region(gmsh_4(volumes("1 7", "2 8 7")), 7), 20, 1e-12);
}

TEST_F(Specification, APhysicalNumberIsNoElementaryOne) {
  EXPECT_NEAR(mass_with_region(gmsh_2(2, "1 4 2 0 1 1 2 3 4\n2 4 2 1 2 1 3 2 5\n"), 1), 11, 1e-12);
  EXPECT_NEAR(mass_with_region(gmsh_4(volumes("0", "1 1")), 1), 11, 1e-12);
  EXPECT_NEAR(mass_with_region(gmsh_4(volumes("0", "0")), 2), 11, 1e-12);
}

TEST_F(Specification, APartitionHasItsParentsRegion) {
  const std::string entities =
      "$Entities\n0 0 0 1\n9 0 0 0 1 1 1 0 0\n$EndEntities\n$PartitionedEntities\n2\n0\n0 0 0 2\n"
      "1 3 9 1 1 0 0 0 1 1 1 0 0\n2 3 9 1 2 0 0 0 1 1 1 0 0\n$EndPartitionedEntities\n";
  EXPECT_NEAR(mass_with_region(gmsh_4(entities), 9), 20, 1e-12);
}

TEST_F(Specification, UnusualLayoutsGiveTheSameTet) {
  auto samples = mesh_samples();
  const std::string points = "0 0 0 1 0 0 0 1 0\n0 0 1\n",
                    faces = "3 0 2 1 3 0 1 3 3 0\n3 2 3 1 2 3\n";
  std::string one_line = samples["a.stl"];
  std::replace(one_line.begin(), one_line.end(), '\n', ' ');
  const std::pair<std::string, std::string> files[] = {
      {"views.msh", samples["v41.msh"] + "$NodeData\n0\n$EndNodeData\n" + samples["v41.msh"]},
      {"ipc.msh",
       "$Nodes\n1 4\n\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n$EndNodes\n$Elements\n1 1\n\n1 1 2 3 "
       "4\n$EndElements\n"},
      {"a.mesh",
       replaced(samples["a.mesh"], "Corners",
                "Identifier\n\"a mesh\"\nSolAtVertices 1 1 1 0.5\nParallelVertices 1 2 Corners")},
      {"free.off", "OFF 4 4 6 " + points + faces},
      {"coloured.off", "OFF 4 4 6 " + points + "3 0 2 1 .5 .5 .5\n3 0 1 3\n3 0\n3 2 1\n3 1 2 3\n"},
      {"a.stl", one_line},
      {"a.ply",
       "ply\nformat ascii 1.0\nelement face 4\nproperty list uchar int vertex_indices\nelement "
       "vertex 4\n"
       "property float x\nproperty float y\nproperty float z\nend_header\n" +
           faces + points},
      {"a.obj", "mtllib C:\\\n" + replaced(replaced(samples["a.obj"], "f 1 3 2", "f\\\n1 3\\\n2"),
                                           "v 1 0 0", "v 1\\\n0 0")}};
  for (const auto& [name, text] : files) {
    const Mesh mesh = read(name, text);
    EXPECT_EQ(mesh.vertices.size(), 4U) << name;
    EXPECT_NEAR(mesh.volume() + mesh.area(), mesh.tets.empty() ? 1.5 + sqrt(0.75) : 1.0 / 6, 1e-15)
        << name;
  }
  EXPECT_REFUSED(read("a.mesh", replaced(samples["a.mesh"], "Corners", "TetrahedraP3")),
                 "\"tetrahedrap3\" is not supported");
}

TEST_F(Specification, VtkSkipsBitArraysAndGhostCells) {
  const std::string one("\x3f\x80\0\0", 4), zero(4, '\0');
  const Mesh line = read("a.vtk",
                         "# vtk DataFile Version 3.0\n\nBINARY\nDATASET POLYDATA\nFIELD f 1\nflags "
                         "1 9 bit\n\xff\x80\nPOINTS 2 float\n" +
                             zero + zero + zero + one + zero + zero + "\nLINES 1 3\n" +
                             std::string("\0\0\0\2\0\0\0\0\0\0\0\1\n", 13));
  EXPECT_EQ(line.length(), 1);
  const std::string text = mesh_samples()["a.vtu"];
  const std::string piece =
      text.substr(text.find("<Piece"), text.find("</Piece>") - text.find("<Piece"));
  const std::string ghost =
      piece + R"(<CellData><DataArray Name="vtkGhostType">1</DataArray></CellData></Piece>)";
  EXPECT_EQ(read("a.vtu", replaced(text, "<Piece", ghost + "<Piece")).tets.size(), 1U);
}

TEST_F(Specification, ScenesTakeCapitalsAndTrailingCommas) {
  const Scene scene = read_scene(folder.write(
      "scene.json",
      R"({"bodies": [{"name": "a,]\",}", "type": "AFFINE", "shape": "Box", /* , */ }, // "
      ],})"));
  EXPECT_EQ(scene.bodies.at(0).type, BodyType::affine);
  EXPECT_EQ(scene.bodies[0].name, "a,]\",}");
  EXPECT_REFUSED(read_scene(folder.write("scene.json", R"({"bodies": [,]})")), "parse error");
  EXPECT_REFUSED(
      read_scene(folder.write(
          "scene.json",
          R"({"bodies": [{"shape": "box", "grid": {"count": [300000, 1, 1], "spacing": 2}}]})")),
      "100 million cells");
}

}  // namespace
}  // namespace agipc::testing
