// Seams, groups, lists of vertices and sequences, from files.
#include "agipc/io/mesh_file.hpp"
#include "agipc/io/output.hpp"
#include "agipc/io/scene_file.hpp"
#include "support/folder.hpp"
#include "support/scenes.hpp"

namespace agipc::testing {
namespace {

/// Two squares that hang one below the other. Their seam's two sides cross by 2 µm.
constexpr const char* kDress = R"(o dress
v 0 2 0
v 1 2 0
v 1 1 0.000001
v 0 1 -0.000001
g bodice upper
f 1 2 3 4
g skirt
v 0 1.000001 0.000001
v 1 1.000001 -0.000001
v 1 0 0
v 0 0 0
f 5 6 7 8
g collar
l 1 2
)";

class Garment : public ::testing::Test {
 protected:
  Simulator start(const std::string& keys, const std::string& more = "") const {
    folder_.write("dress.obj", kDress);
    const std::string text = R"({"bodies": [{"type": "shell", "mesh": "dress.obj", )" + keys + "}" +
                             (more.empty() ? "]" : more) + "}";
    return Simulator(read_scene(folder_.write("scene.json", text)), kOnCpu);
  }

  /// Frames of the dress, which move 0.1 along z from each to the next and shear as they go.
  void write_frames() const {
    const Mesh dress = read_mesh(folder_.write("dress.obj", kDress));
    for (int f = 0; f < 3; ++f) {
      Mesh frame = dress;
      for (Vec3& x : frame.vertices) x[2] += 0.1 * f * (1 + 0.1 * x[0]);
      write_mesh(folder_ / ("walk_" + std::to_string(f) + ".obj"), frame);
    }
  }

  Folder folder_;
};

TEST_F(Garment, AnObjHasItsGroupsAndObjects) {
  std::map<std::string, std::vector<int>> found;
  for (const VertexGroup& g : read_mesh(folder_.write("dress.obj", kDress)).groups)
    found[g.name] = g.vertices;
  const decltype(found) expected{{"bodice", {0, 1, 2, 3}},
                                 {"upper", {0, 1, 2, 3}},
                                 {"skirt", {4, 5, 6, 7}},
                                 {"collar", {0, 1}},
                                 {"dress", {0, 1, 2, 3, 4, 5, 6, 7}}};
  EXPECT_EQ(found, expected);
}

TEST_F(Garment, AWeldedSeamHoldsAndAnOpenOneIsRefusedWithAHint) {
  EXPECT_REFUSED(start(R"("pins": [{"group": "collar"}])"), "\"weld\"");
  for (const std::string weld : {"1e-5", "1.2"}) {  // the second reaches along the rims too
    Simulator s = start(R"("pins": [{"group": "collar"}], "weld": )" + weld);
    EXPECT_EQ(s.scene().bodies[0].mesh.triangles.size(), 4);
    advance(s, 20);
    EXPECT_EQ(s.positions()[3], s.positions()[4]);
    EXPECT_NEAR(s.pin_reaction(0, 0).force[1], -2 * kG, 0.3 * kG) << weld;
    EXPECT_GT(s.positions()[7][1], -0.1);
  }
  EXPECT_REFUSED(start(R"("weld": -1)"), "weld must be zero or positive");
}

TEST_F(Garment, AListAGroupAndABoxActAlike) {
  const auto after = [&](const std::string& which) {
    std::vector<Vec3> all;
    for (const std::string& text :
         {R"("pins": [{)" + which + "}]}]", R"("loads": [{"force": [0, 9, 1], )" + which + "}]}]",
          R"("name": "a"}], "attachments": [{"bodies": [0], )" + which + "}]"}) {
      const std::size_t end = text.rfind("}]", text.find("attachments"));
      Simulator s = start(R"("weld": 1e-5, )" + text.substr(0, end), text.substr(end + 1));
      advance(s, 3);
      std::ranges::copy(s.positions(), std::back_inserter(all));
    }
    return all;
  };
  const std::vector<Vec3> boxed = after(R"("box": [[-1, -1, -1], [2, 1.5, 1]])");
  EXPECT_EQ(after(R"("group": "skirt")"), boxed);
  EXPECT_EQ(after(R"("vertices": [7, 4, 5, 6, 4])"), boxed);
  EXPECT_NE(after(R"("group": ["collar"], "vertices": [7])"), boxed);
}

TEST_F(Garment, AWrongChoiceIsNamed) {
  const auto pin = [&](const std::string& keys) {
    start(R"("weld": 1e-5, "pins": [{)" + keys + "}]");
  };
  EXPECT_REFUSED(pin(R"("group": "hem")"), "which has bodice, collar, dress, skirt, upper");
  EXPECT_REFUSED(pin(R"("vertices": [8])"),
                 "pins.0.vertices has 8, but the mesh's run from 0 to 7");
  EXPECT_REFUSED(pin(R"("vertices": [])"), "pins.0.vertices must not be empty");
  EXPECT_REFUSED(pin(R"("vertices": [1], "box": [[0, 0, 0], [1, 1, 1]])"), "box cannot go with");
  write_frames();
  EXPECT_REFUSED(
      pin(R"("vertices": [1], "stiffness": 9, "sequence": {"files": "walk_*.obj", "rate": 1})"),
      "pins.0.sequence cannot go with a stiffness");
}

TEST_F(Garment, APinFollowsASequenceAsItIsPlaced) {
  write_frames();
  const std::string keys =
      R"("weld": 1e-5, "scale": 0.5, "rotate": [0, 90, 0], "pins": [{"group": "collar",
      "velocity": [0, 1, 0], "sequence": {"files": "walk_*.obj", "rate": )";
  Simulator s = start(keys + "10}}]");
  const std::vector<Vec3> first = s.positions();
  for (int step = 1; step <= 25; ++step) {
    advance(s, 1);
    const double t = 0.01 * step, along = 0.5 * std::min(t, 0.2);
    EXPECT_LT(norm(s.positions()[0] - first[0] - Vec3{along, t, 0}), 1e-9);
    EXPECT_LT(norm(s.positions()[1] - first[1] - Vec3{1.1 * along, t, 0}), 1e-9);
  }
  write_checkpoint(folder_ / "state", s);
  Simulator same = start(keys + "10}}]"), faster = start(keys + "20}}]");
  EXPECT_NO_THROW(read_checkpoint(folder_ / "state", same));
  EXPECT_REFUSED(read_checkpoint(folder_ / "state", faster), "sequence");
}

TEST_F(Garment, AWaistbandStaysOnAFigureThatDeforms) {
  write_frames();
  Simulator s = start(R"("weld": 1e-5, "translate": [0, 0, 0.01])",
                      R"(, {"type": "obstacle", "sequence": {"files": "walk_*.obj", "rate": 10}}],
                         "attachments": [{"bodies": [0, 1], "group": "collar"}])");
  advance(s, 20);
  for (int v = 0; v < 2; ++v)
    EXPECT_NEAR(norm(s.positions()[v] - s.positions()[8 + v]), 0.01, 2e-4);
  EXPECT_NEAR(s.positions()[0][2], 0.21, 1e-3);
}

TEST(PinList, OnAQuadraticSolidItHoldsTheNodesBetweenAndRestsOnlyAfterItsSequence) {
  Scene scene{.gravity = {}, .bodies = {cube(1, {}, 1)}};
  Body& body = scene.bodies[0];
  body.order = 2;
  body.material.young = 1e9;  // so that it soon stops shaking
  Pin pin{.sequence = {{0.3, body.mesh.vertices},
                       {0.4, Mesh(body.mesh).translate({0.01, 0, 0}).vertices}}};
  for (int v = 0; v < 8; ++v) {
    if (body.mesh.vertices[v][1] == 0) pin.vertices.push_back(v);
  }
  body.pins = {pin};
  Simulator s(scene, kOnCpu);
  const std::vector<Vec3> first = s.positions();
  advance(s, 31);
  int held = 0;
  for (std::size_t v = 0; v < first.size(); ++v)
    held += norm(s.positions()[v] - first[v] - Vec3{0.001, 0, 0}) < 1e-12 ? 1 : 0;
  EXPECT_EQ(held, 9);
  EXPECT_EQ(advance(s, 200).solved_islands, 0);
}

}  // namespace
}  // namespace agipc::testing
