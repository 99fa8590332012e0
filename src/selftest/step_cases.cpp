#include "agipc/sim/shapes.hpp"
#include "selftest/selftest.hpp"
#include "sim/scene/prepare.hpp"

namespace agipc::selftest {
namespace {

/// A rod on a pinned cloth on a sliding solid on a plane, and an affine box that an obstacle
/// pushes.
Scene mixed_scene() {
  Scene scene;
  scene.planes.resize(1);
  scene.contact = {.dhat = 0.01, .friction = 0.3};
  const auto add = [&](BodyType type, Mesh mesh, const Vec3& place) -> Body& {
    mesh.transform(rotation_xyz({0, 0.2 * static_cast<double>(scene.bodies.size()), 0}), place);
    return scene.bodies.emplace_back(Body{.type = type, .mesh = mesh, .material = {.young = 1e5}});
  };
  add(BodyType::solid, make_box({0.4, 0.2, 0.4}, {3, 2, 3}), {0, 0.105, 0}).velocity = {0.2, 0, 0};
  add(BodyType::shell, make_cloth(0.3, 0.3, {3, 3}), {0, 0.213, 0}).pins = {
      {{-1, 0, -1}, {-0.16, 1, 1}}};
  add(BodyType::rod, make_string(0.2, 4), {0, 0.222, 0.01});
  add(BodyType::affine, make_box({0.1, 0.1, 0.1}, {1, 1, 1}), {0.5, 0.055, 0});
  add(BodyType::obstacle, make_cloth(0.3, 0.3, {1, 1}), {0.5, 0.117, 0}).motion.velocity = {0, -0.3,
                                                                                            0};
  return scene;
}

/// A soft slab lands almost flat, on many contacts at once, and a pellet hits one spot of it.
Scene local_scene() {
  Scene scene;
  scene.planes.resize(1);
  scene.contact = {.dhat = 0.001, .friction = 0.3};
  Mesh slab = make_box({0.8, 0.04, 0.8}, {11, 1, 11});
  slab.transform(rotation_xyz({0.002, 0, 0.003}), {0, 0.025, 0});
  scene.bodies.push_back({.mesh = slab, .material = {.young = 1e4}, .velocity = {0, -1, 0}});
  scene.bodies.push_back(
      {.mesh = make_box({0.03, 0.03, 0.03}, {1, 1, 1}).translate({0.28, 0.07, 0.27}),
       .material = {.young = 1e4},
       .velocity = {0.3, -2, 0}});
  return scene;
}

/// A motor turns an arm, which drags a slide on a plane and a clamped rod, beside a cushion that is
/// being sewn in the wind.
Scene mechanism_scene(Integrator integrator) {
  Scene scene{.planes = {Plane{}},
              .contact = {.dhat = 0.01, .friction = 0.3},
              .integrator = integrator,
              .air = Air{.wind = {3, 0, 1}}};
  const auto add = [&](BodyType type, Mesh mesh, const Vec3& place) -> Body& {
    return scene.bodies.emplace_back(Body{
        .type = type, .mesh = mesh.translate(place), .material = {.damping = 0.01, .shear = 1e4}});
  };
  add(BodyType::affine, make_box({0.4, 0.04, 0.04}, {1, 1, 1}), {0.2, 0.1, 0});
  add(BodyType::affine, make_box({0.1, 0.2, 0.1}, {1, 1, 1}), {0.3, 0.1005, 0}).loads = {
      {{0, 0, 0}, {1, 1, 1}, {5, 0, 0}}};
  add(BodyType::rod, make_string(0.2, 4), {0.49, 0.1, 0.07}).pins = {{{0.53, 0, 0}, {1, 1, 1}}};
  add(BodyType::shell, make_cloth(0.2, 0.2, {2, 2}), {0, 0.33, 0}).pressure = 5;
  add(BodyType::shell, make_cloth(0.2, 0.2, {2, 2}), {0, 0.3, 0});
  scene.joints = {
      {.point = Vec3{0, 0.1, 0}, .axis = {0, 1, 0}, .motor = {.velocity = 0.5, .max_effort = 20}},
      {.type = JointType::slider, .first = 1, .second = 0, .axis = {1, 0, 0}}};
  // A wheel that is geared to the arm, and has every kind of spring along its joint.
  add(BodyType::affine, make_box({0.1, 0.04, 0.1}, {1, 1, 1}), {-0.2, 0.1, 0}).mass = 0.2;
  scene.joints.push_back({.first = 5,
                          .point = Vec3{-0.2, 0.1, 0},
                          .axis = {0, 1, 0},
                          .motor = {.position = 0.1, .stiffness = 2, .damping = 0.1},
                          .damping = 0.05,
                          .armature = 1e-3,
                          .mimic = Mimic{0, -2}});
  scene.attachments = {{2, 0, {0, 0, 0}, {0.45, 1, 1}}, {.first = 3, .second = 4, .sew = 0.1}};
  return scene;
}

/// A block lands hard enough to flow, beside a sheet that its pin folds.
Scene plastic_scene() {
  Scene scene{.planes = {Plane{}}, .contact = {.dhat = 0.005}};
  const Material material{.thickness = 0.01, .yield_stress = 5e3, .hardening = 1e5};
  scene.bodies.push_back({.mesh = make_box({0.2, 0.2, 0.2}, {2, 2, 2}).translate({0, 0.106, 0}),
                          .material = material,
                          .velocity = {0, -1, 0}});
  scene.bodies.push_back({.type = BodyType::shell,
                          .mesh = make_cloth(0.1, 0.1, {4, 2}).translate({0.3, 0.1, 0}),
                          .material = material,
                          .pins = {{{0, 0, -1}, {0.28, 1, 1}, {.angular_velocity = {0, 0, 20}}}}});
  return scene;
}

/// A damped solid of second order lands, beside a grain that a load would crush.
Scene quadratic_scene() {
  Body solid, grain;
  solid.mesh = make_box({0.2, 0.1, 0.1}, {2, 1, 1}).translate({0, 0.056, 0});
  solid.material = {.young = 1e5, .poisson = 0.49, .damping = 0.01};
  solid.velocity = {0, -0.5, 0};
  solid.order = 2;
  grain.type = BodyType::affine;
  grain.mesh = make_box({0.02, 0.02, 0.02}, {1, 1, 1}).translate({0.3, 0.1, 0});
  grain.loads = {{{0.305, -1, -1}, {1, 1, 1}, {2e3, 0, 0}},
                 {{0, -1, -1}, {0.295, 1, 1}, {-2e3, 0, 0}}};
  return {.planes = {Plane{}}, .contact = {.dhat = 0.005}, .bodies = {solid, grain}};
}

Values two_steps(const MakeEngine& make_engine, Scene scene, bool is_local) {
  scene.solver.newton_tolerance = 1e-4;
  detail::prepare_scene(scene);
  detail::Model model = detail::build_model(scene);
  if (is_local) model.least_local_vertices = 20;
  const auto engine = make_engine(scene, model);
  NewtonReport total;
  for (int step = 1; step <= 2; ++step) {
    total += engine->advance((step - 1) * scene.dt, scene.dt,
                             detail::script_targets(model, (step - 1) * scene.dt, scene.dt));
    if (total.status != NewtonStatus::converged) throw Error("a step did not converge");
  }
  if (is_local && total.local_iterations == 0) throw Error("no iteration was local");
  for (const auto& [name, numbers] : engine->save()) {
    const bool must_grow = name == "plastic_strain" || name == "crease_curvature" ||
                           (name == "extra_rigidity" && !model.quadratic_tets.empty());
    if (must_grow && !(std::ranges::max(numbers) > 0)) throw Error(name + " has stayed zero");
  }
  Values values;
  StepReport report;
  engine->measure(report);
  if (report.contacts == 0) throw Error("nothing is in contact");
  const std::vector<Vec3> x = engine->positions();
  for (int v = 0; v < model.size(); ++v) {
    for (int k = 0; k < 3; ++k) values.push_back(x[v][k] - model.rest[v][k]);
  }
  return values;
}

}  // namespace

std::vector<Case> step_cases(const MakeEngine& make_engine) {
  // Round-off may change an iteration count, so displacements agree to about Newton's tolerance:
  // 1e-6 m in a step of 6e-3 m.
  constexpr double kTolerance = 1e-3;
  const auto with = [&](Method method, PreconditionerKind preconditioner) {
    Scene scene = mixed_scene();
    scene.solver = {.method = method, .preconditioner = preconditioner};
    return [=] { return two_steps(make_engine, scene, false); };
  };
  return {{"steps of full with mas", kTolerance, with(Method::full, PreconditionerKind::mas)},
          {"steps of published", kTolerance, with(Method::published, PreconditionerKind::jacobi)},
          {"steps of adaptive", kTolerance, with(Method::adaptive, PreconditionerKind::automatic)},
          {"steps of adaptive with multilevel", kTolerance,
           with(Method::adaptive, PreconditionerKind::multilevel)},
          {"steps of mechanisms with bdf2", kTolerance,
           [=] { return two_steps(make_engine, mechanism_scene(Integrator::bdf2), false); }},
          {"steps of mechanisms with newmark", kTolerance,
           [=] { return two_steps(make_engine, mechanism_scene(Integrator::newmark), false); }},
          {"steps of plastic bodies", kTolerance,
           [=] { return two_steps(make_engine, plastic_scene(), false); }},
          {"steps of quadratic tets and a rigid grain", kTolerance,
           [=] { return two_steps(make_engine, quadratic_scene(), false); }},
          {"steps with local iterations", kTolerance,
           [=] { return two_steps(make_engine, local_scene(), true); }}};
}

}  // namespace agipc::selftest
