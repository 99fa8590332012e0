// What a batch must do on either back end. Distances are in metres.
#pragma once

#include "agipc/sim/batch.hpp"
#include "support/robots.hpp"

namespace agipc::testing {

inline double distance_of_copy(const Batch& batch, int copy, const Simulator& single) {
  const std::vector<Vec3> all = batch.positions(), own = single.positions();
  double largest = 0;
  for (std::size_t v = 0; v < own.size(); ++v)
    largest = std::max(largest, norm(all[copy * own.size() + v] - own[v]));
  return largest;
}

/// Each copy has its own place for the cube, material and grip, all in the same space.
inline void expect_single_runs(const SimulatorOptions& options, int count, int steps,
                               double within) {
  Batch batch(lifter(1), count, options);
  std::vector<Simulator> singles;
  std::vector<Material> materials;
  std::vector<Pose> poses;
  for (int copy = 0; copy < count; ++copy) {
    Simulator& s = singles.emplace_back(lifter(1), kOnCpu);
    s.set_material(kLoad,
                   materials.emplace_back(Material{.young = 1e5 * (copy + 1), .density = 500}));
    std::vector<Pose> own = s.poses();
    own[kLoad].translation[2] = 0.002 * copy;
    s.set_poses(own);
    poses.insert(poses.end(), own.begin(), own.end());
    s.set_motor(kGrip, {.position = 0.02, .velocity = 0.1, .max_effort = 3.0 + copy});
    batch.set_motor(copy, kGrip, s.motor(kGrip));
  }
  batch.set_materials(batch.all(), kLoad, materials);
  batch.set_poses(batch.all(), poses);
  for (int step = 0; step < steps; ++step) batch.step();
  for (int copy = 0; copy < count; ++copy) {
    advance(singles[copy], steps);
    EXPECT_LE(distance_of_copy(batch, copy, singles[copy]), within) << copy;
    EXPECT_NEAR(batch.contact_between(kLoad, kLeftJaw)[copy].normal[0] / (3.0 + copy), 0.5, 0.02);
    EXPECT_NEAR(batch.joints()[3 * copy].position, singles[copy].joints()[0].position, within);
  }
}

/// A motor with no limit on its effort drives one copy's arm into the floor.
inline void expect_own_failures(const SimulatorOptions& options, double within) {
  Scene scene{.planes = {Plane{}}, .bodies = {cube(0.1, {0, 0.01, 0}, 1, BodyType::affine)}};
  scene.joints = {{.type = JointType::slider, .axis = {0, 1, 0}, .motor = {.keyframes = {{1, 1}}}}};
  scene.solver.max_newton_iterations = 20;
  scene.solver.max_substeps = 2;
  Batch batch(scene, 3, options);
  Simulator single(scene, kOnCpu);
  batch.step();
  batch.set_motor(1, 0, {.position = -1});
  for (int step = 0; step < 3; ++step) batch.step();
  EXPECT_THAT(batch.failures(), ::testing::ElementsAre("", ::testing::HasSubstr("failed"), ""));
  EXPECT_NEAR(batch.times()[1], 0.01, 1e-12);
  advance(single, 1);
  EXPECT_LE(distance_of_copy(batch, 1, single), within);

  batch.reset(std::vector{1});
  for (int step = 0; step < 2; ++step) batch.step();
  EXPECT_THAT(batch.failures(), ::testing::Each(""));
  EXPECT_NEAR(batch.times()[1], 0.02, 1e-12);
  advance(single, 1);
  EXPECT_LE(distance_of_copy(batch, 1, single), within);
  advance(single, 4);
  for (const int copy : {0, 2}) EXPECT_LE(distance_of_copy(batch, copy, single), within);
}

}  // namespace agipc::testing
