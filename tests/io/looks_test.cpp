// UVs, materials, and surfaces that follow a body.
#include "agipc/io/mesh_file.hpp"
#include "agipc/io/scene_file.hpp"
#include "io/surface_bytes.hpp"
#include "support/folder.hpp"
#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

const std::string kPng = "\x89PNG and so on";
/// The second face is not convex, and its UVs are counted from the end.
const std::string kPainted = R"(mtllib my paints.mtl
v 0 0 0
v 1 0 0
v 1 1 0
v 0 1 0
v 3 0 0
v 2 0.5 0
v 3 1 0
vt 0 0
vt 0.1 0
vt 0.1 0.1
vt 0 0.1
vt 0.3 0
vt 0.2 0.05
vt 0.3 0.1
usemtl red silk
f 1/1/1 2/2/1 3/3/1 4/4/1
usemtl print
f 5/-3 6/-2 7/-1 3/3 2/2
)";

std::filesystem::path write_painted(const Folder& folder, const std::string& obj = kPainted) {
  folder.write("my paints.mtl",
               "newmtl red silk\nKd 0.8 0.1 0\nNs 640\nd 0.5\n"
               "newmtl print\nKd 0.2 0.2 0.2\nmap_Kd -s 1 1 1 C:\\art\\flower print.png\n");
  folder.write("flower print.png", kPng);
  return folder.write("a.obj", obj);
}

void expect_painted(const Mesh& mesh) {
  const Appearance& a = mesh.appearance;
  ASSERT_EQ(a.uvs.size(), 15);
  for (int c = 0; c < 15; ++c) {
    const Vec3& x = mesh.vertices[mesh.triangles[c / 3][c % 3]];
    EXPECT_NEAR(hypot(a.uvs[c][0] - x[0] / 10, a.uvs[c][1] - x[1] / 10), 0, 1e-15);
  }
  const Paint &silk = a.paints.at(a.paint_of(1)), &print = a.paints.at(a.paint_of(2));
  EXPECT_EQ(silk.color, (Array<double, 4>{0.8, 0.1, 0, 0.5}));
  EXPECT_NEAR(silk.roughness, 0.2, 1e-12);
  EXPECT_TRUE(silk.is_transparent && !silk.texture && print.texture && *print.texture == kPng);
}

TEST(Looks, AnObjKeepsThemThroughWritingAndPacking) {
  const Folder folder;
  std::vector<std::string> notes;
  Mesh mesh = read_mesh(write_painted(folder), &notes);
  EXPECT_THAT(notes, ::testing::IsEmpty());
  expect_painted(mesh);
  write_mesh(folder / "b.obj", mesh);
  expect_painted(read_mesh(folder / "b.obj"));
  std::string bytes = detail::pack_surfaces({{0, mesh.appearance, {}}});
  mesh.appearance = detail::unpack_surfaces("name", bytes).at(0).appearance;
  expect_painted(mesh);
  bytes[40] ^= 1;
  EXPECT_REFUSED(detail::unpack_surfaces("name", bytes), "name is damaged");
}

TEST(Looks, FaultsInThemOnlyGiveNotes) {
  const Folder folder;
  const auto note_after = [&](const std::string& file, const std::string& text) {
    write_painted(folder);
    folder.write(file, text);
    std::vector<std::string> notes;
    EXPECT_GE(read_mesh(folder / "a.obj", &notes).triangles.size(), 5);
    return notes.size() == 1 ? notes[0] : "";
  };
  using ::testing::HasSubstr;
  EXPECT_THAT(note_after("a.obj", kPainted + "f 1/9 2/1 7/1\n"), HasSubstr("UVs are damaged"));
  EXPECT_THAT(note_after("a.obj", kPainted + "vt nan x\n"), HasSubstr("UVs are damaged"));
  EXPECT_THAT(note_after("a.obj", kPainted + "mtllib gone.mtl\n"),
              HasSubstr("\"gone.mtl\" is missing"));
  EXPECT_THAT(note_after("a.obj", kPainted + "usemtl lace\n"), HasSubstr("\"lace\" is in none"));
  EXPECT_THAT(note_after("flower print.png", "BM"), HasSubstr("must be PNG or JPEG"));
  EXPECT_THAT(note_after("my paints.mtl", "newmtl red silk\nnewmtl print\nKd red\n"),
              HasSubstr("my paints.mtl"));

  Scene scene{.bodies = {{.type = BodyType::shell, .mesh = read_mesh(write_painted(folder))}}};
  scene.bodies[0].mesh.triangles.pop_back();
  EXPECT_THAT(Simulator(scene, kOnCpu).notes(),
              ::testing::Contains(HasSubstr("shown as it is simulated")));
}

TEST(Looks, ASurfaceIsPlacedWithItsBody) {
  const Folder folder;
  write_painted(folder);
  const auto read = [&](const std::string& keys) {
    return read_scene(folder.write(
        "s.json",
        R"({"bodies": [{"shape": "box", "fit": 2, "translate": [0, 0, 5], )" + keys + "}]}"));
  };
  const Appearance a =
      read(R"("surface": ["a.obj", {"shape": "box", "scale": 3, "color": [0.5, 0, 1]}])")
          .bodies[0]
          .mesh.appearance;
  EXPECT_EQ(a.vertices[1], (Vec3{2, 0, 5}));
  EXPECT_EQ(detail::max_norm(a.vertices.back() - Vec3{0, 0, 5}), 3);
  EXPECT_NEAR(a.paints.at(a.triangle_paints.back()).color[0], 0.2140, 1e-4);
  EXPECT_EQ(a.uvs.size(), 3 * a.triangles.size());
  EXPECT_REFUSED(read(R"("texture": "flower print.png")"), "bodies.0.texture needs UVs");
  EXPECT_REFUSED(read(R"("surface": "a.obj", "texture": "a.obj")"), "must be PNG or JPEG");
  EXPECT_REFUSED(read(R"("color": [255, 0, 0])"), "bodies.0.color.0 must be from 0 to 1");
  EXPECT_THAT(Simulator(read(R"("surface": "a.obj")"), kOnCpu).notes(),
              ::testing::Contains(::testing::HasSubstr("its surface is far from its mesh")));
}

TEST(Anchors, PointsFollowARigidMoveExactlyAndAStretchWithinTheSolid) {
  const std::vector<Vec3> points = make_ball(0.6, 3).translate({0, 0.5, 0}).vertices;
  const Mat3 turn = rotation_xyz({1, 2, 3}), stretch = Mat3::diagonal({2, 0.5, 1});
  const Body sheet{.type = BodyType::shell, .mesh = make_cloth(1, 1, {3, 3})};
  for (const Body& body : {cube(1, {}, 3), cube(0.1, {}, 1, BodyType::affine), sheet,
                           Body{.type = BodyType::obstacle, .mesh = sheet.mesh}}) {
    const std::vector<Anchor> anchors = anchor_points(body, points);
    const Mesh moved = Mesh(body.mesh).transform(turn, {4, 5, 6}),
               stretched = Mesh(body.mesh).transform(stretch);
    for (std::size_t i = 0; i < points.size(); ++i) {
      EXPECT_LT(norm(anchors[i].at(moved.vertices) - turn * points[i] - Vec3{4, 5, 6}), 1e-12);
      if (body.type != BodyType::solid) continue;
      const double outside = std::max(0.0, detail::max_norm(points[i] - Vec3{0, 0.5, 0}) - 0.5);
      EXPECT_LT(norm(anchors[i].at(stretched.vertices) - stretch * points[i]), outside + 1e-12);
    }
  }
  EXPECT_REFUSED(anchor_points({.type = BodyType::rod, .mesh = make_string(1, 3)}, points),
                 "no tets or triangles");
}

}  // namespace
}  // namespace agipc::testing
