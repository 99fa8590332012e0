#include "agipc/io/output.hpp"
#include "agipc/io/scene_file.hpp"
#include "support/folder.hpp"
#include "support/mechanisms.hpp"

namespace agipc::testing {
namespace {

const std::filesystem::path kFixtures = AGIPC_FIXTURES;

/// It has every kind of mechanism.
Scene everything(const std::vector<std::string>& overrides = {}) {
  return read_scene(kFixtures / "v3/scene.json", overrides);
}

void start(const std::string& override) { Simulator(everything({override}), kOnCpu); }

TEST(MechanismFile, AnglesAreDegreesAndBodiesHaveNames) {
  const Scene scene = everything();
  EXPECT_EQ(scene.joints[0].first, 0);
  EXPECT_EQ(scene.joints[0].second, 5);
  EXPECT_DOUBLE_EQ(scene.joints[0].limits.high, kPi / 2);
  EXPECT_DOUBLE_EQ(scene.joints[0].motor.velocity.value_or(0), kPi / 4);
  EXPECT_EQ(scene.joints[1].motor.keyframes[0].value, 0.1);
  EXPECT_EQ(scene.bodies[6].sequence[0].time, 0.25);
  EXPECT_EQ(scene.bodies[6].sequence[0].vertices[0], (Vec3{2, 0.1, -0.5}));
}

TEST(MechanismFile, ImpossibleInputNamesTheKey) {
  const std::pair<const char*, const char*> cases[] = {
      {"integrator=euler", "integrator must be one of backward_euler, bdf2, newmark"},
      {"air.density=-1", "air.density must be zero or positive"},
      {"joints.0.bodies=[0,99]",
       "joints.0.bodies.1 must be a body's name, or its number from 0 to 7"},
      {R"(joints.0.bodies=["hand"])", "joints.0.bodies.0 must be the name of a body"},
      {"joints.0.bodies=[]", "joints.0.bodies must list one or two"},
      {"joints.0.bodies=[0,0]", "joints.0.bodies must be two different"},
      {"joints.0.bodies=[5]", "joints.0.bodies must include one that is not an obstacle"},
      {"joints.0.bodies=[0,2]", "joints.0.bodies: body 2 \"cord\" deforms"},
      {"joints.0.bodies=[0,6]", "deforms"},
      {"joints.0.axis=[0,0,0]", "joints.0.axis must have a direction"},
      {"joints.0.limits=[10,20]", "joints.0.limits"},
      {"joints.0.type=ball", "joints.0.limits need a hinge or a slider"},
      {"joints.1.type=hinge", "joints.1.point is missing"},
      {"joints.0.motor={}", "joints.0.motor must have a position"},
      {"joints.0.motor.max_effort=-1", "joints.0.motor.max_effort"},
      {"joints.1.motor.velocity=1", "joints.1.motor.keyframes cannot go with"},
      {"attachments.0.box=[[8,8,8],[9,9,9]]", "attachments.0.box holds no vertex"},
      {"attachments.0.stiffness=0", "attachments.0.stiffness must be positive"},
      {"attachments.0.sew=1", "attachments.0.sew needs two shells"},
      {"attachments.1.bodies=[3,3]",
       "attachments.1: body 3 \"top\" has no rim to attach to outside the box"},
      {"attachments.1.sew=0", "\"top\": pressure needs a closed surface"},
      {"attachments.1.box=[[-9,-9,0],[9,9,9]]", "\"top\": pressure needs a closed surface"},
      {"bodies.4.pressure=3", "give the pressure once"},
      {"bodies.7.pressure=3", "pressure acts in the cavities of a solid"},
      {"bodies.0.pressure=3", "pressure needs a shell"},
      {"bodies.7.loads.0.box=[[8,8,8],[9,9,9]]", "\"block\": loads.0.box holds no vertex"},
      {"bodies.7.material.damping=-1", "material.damping"},
      {"bodies.7.pins.0.stiffness=-1", "pins.0.stiffness"},
      {"bodies.3.material.warp_direction=[0,0,0]", "material.warp_direction"},
      {"contact.pairs.0.bodies=[1]", "contact.pairs.0.bodies must list two"},
      {"contact.pairs.0.friction=-1", "contact.pairs.0.friction"},
      {"bodies.6.sequence.files=none_*.obj", "bodies.6.sequence.files must name at least one file"},
      {R"(bodies.6.sequence.files=["sheet_9.obj","../v1/wedge.obj"])", "and the first file has 3"},
      {"bodies.6.sequence.rate=0", "bodies.6.sequence.rate"},
      {"bodies.6.type=shell", "bodies.6.sequence is for an obstacle"}};
  for (const auto& mistake : cases)
    EXPECT_REFUSED(start(mistake.first), mistake.second) << mistake.first;
}

TEST(MechanismFile, AResumedRunAndAFailedStepKeepTheBits) {
  const Folder folder;
  for (const char* integrator :
       {"integrator=backward_euler", "integrator=bdf2", "integrator=newmark"}) {
    const Scene scene = everything({integrator});
    Simulator whole(scene, kOnCpu), resumed(scene, {BackendKind::cpu, 1});
    advance(whole, 6);
    whole.set_motor(0, {.keyframes = {{0.2, 0.3}}, .max_effort = 5});
    write_checkpoint(folder / "c", whole);
    read_checkpoint(folder / "c", resumed);
    int calls = 0;
    resumed.set_observer([&](const NewtonIteration&) {
      if (++calls == 3) throw Error("stop");
    });
    EXPECT_THROW(resumed.step(), Error);
    advance(whole, 10);
    advance(resumed, 10);
    EXPECT_EQ(resumed.positions(), whole.positions());
    EXPECT_EQ(resumed.joints()[0].effort, whole.joints()[0].effort);
  }
}

TEST(MechanismFile, ACheckpointRefusesAChangedMechanism) {
  const Folder folder;
  write_checkpoint(folder / "c", Simulator(everything(), kOnCpu));
  const std::pair<const char*, const char*> changes[] = {
      {"integrator=newmark", "at integrator"},
      {"air.wind=[0,0,9]", "at air.wind"},
      {"joints.0.motor.velocity=3", "at joints.0"},
      {"attachments.1.sew=0.5", "at attachments.1"},
      {"contact.pairs.0.friction=1", "at contact.pairs.0"},
      {"bodies.3.pressure=1", "at bodies.3.pressure"},
      {"bodies.7.loads.0.until=1", "at bodies.7.loads"},
      {"bodies.6.sequence.rate=5", "at bodies.6.sequence"},
      {"bodies.7.material.damping=1", "at bodies.7.material"},
      {"bodies.7.pins.0.stiffness=1", "at bodies.7.pins"}};
  for (const auto& change : changes) {
    Simulator other(everything({change.first}), kOnCpu);
    EXPECT_REFUSED(read_checkpoint(folder / "c", other), change.second);
  }
}

/// These files never change: every later release must open them.
TEST(FormatVersion3, ItsSceneAndCheckpointStillOpen) {
  Simulator fresh(everything(), kOnCpu);
  advance(fresh, 7);
  for (const char* name : {"v3/checkpoint.bin", "v3/checkpoint_1.1.0.bin"}) {
    Simulator resumed(everything(), kOnCpu);
    read_checkpoint(kFixtures / name, resumed);
    EXPECT_GT(resumed.save().history_dt, 0);
    advance(resumed, 2);
    EXPECT_LT(largest_distance(fresh.positions(), resumed.positions()), 1e-3) << name;
  }
}

TEST(FormatVersion4, ItsSceneAndCheckpointStillOpen) {
  const Scene scene = read_scene(kFixtures / "v4/scene.json");
  Simulator fresh(scene, kOnCpu), resumed(scene, kOnCpu);
  read_checkpoint(kFixtures / "v4/checkpoint.bin", resumed);
  for (const char* name : {"plastic_strain", "crease_curvature"})
    EXPECT_GT(std::ranges::max(resumed.save().arrays.at(name)), 0.01) << name;
  // Its steps were taken with one choice of integrator for all bodies, and a fixed tolerance.
  Scene undivided = with_fixed_tolerance(scene);
  undivided.solver.islands = false;
  Simulator earlier(undivided, kOnCpu);
  advance(earlier, 3);
  fresh.restore(earlier.save());
  advance(fresh, 3);
  advance(resumed, 3);
  EXPECT_LT(largest_distance(fresh.positions(), resumed.positions()), 1e-4);
}

TEST(FormatVersion2, ACurvedRodGainsItsDirectors) {
  Body arc{.type = BodyType::rod, .mesh = make_string(1, 10), .material = {.twisting = 0}};
  for (Vec3& x : arc.mesh.vertices) x[1] = x[0] * x[0];
  arc.angular_velocity = {2, 0, 0};
  Simulator earlier({.gravity = {}, .bodies = {arc}}, kOnCpu);
  advance(earlier, 50);
  arc.material.twisting = 1;
  Simulator now({.gravity = {}, .bodies = {arc}}, kOnCpu);
  now.restore(earlier.save());
  EXPECT_EQ(now.positions(), earlier.positions());
  advance(now, 1);
  advance(earlier, 1);
  EXPECT_LT(largest_distance(now.positions(), earlier.positions()), 1e-3);
}

/// Release 1.1.0 cut its box, whose material varies, along one diagonal, and let the rod turn
/// freely in the plate.
TEST(FormatVersion3, ARunGoesOnWithTheModelThatItHad) {
  const Folder folder;
  const Scene scene = read_scene(kFixtures / "v3/first_edition.json");
  Simulator s(scene, kOnCpu), again(scene, kOnCpu);
  const SimulatorState start = s.save();
  const std::vector<Tet> mirrored = s.scene().bodies[0].mesh.tets;
  read_checkpoint(kFixtures / "v3/first_edition.bin", s);
  EXPECT_EQ(s.scene().bodies[0].mesh.tets, make_box({1, 1, 1}, {6, 2, 2}).tets);
  advance(s, 2);
  write_checkpoint(folder / "c", s);
  read_checkpoint(folder / "c", again);
  for (Simulator* one : {&s, &again}) advance(*one, 3);
  EXPECT_EQ(again.positions(), s.positions());
  // Where that release had the beam's last corner, and the plate's, after 10 steps.
  EXPECT_LT(norm(s.positions()[62] - Vec3{0.1482899, -0.0252662, 0.0284255}), 1e-5);
  EXPECT_LT(norm(s.positions().back() - Vec3{1.0579124, 0.0199490, 0.0405728}), 1e-4);

  SimulatorState damaged = start;
  damaged.positions.pop_back();
  EXPECT_REFUSED(s.restore(damaged), "state.positions");
  EXPECT_EQ(s.positions(), again.positions());
  s.restore(start);
  EXPECT_EQ(s.scene().bodies[0].mesh.tets, mirrored);
}

}  // namespace
}  // namespace agipc::testing
