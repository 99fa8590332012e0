// Brings a Simulator's scene to a start that is free of intersections.
#include "sim/simulator_parts.hpp"
#include "sim/start/parting.hpp"
#include "sim/start/refusal.hpp"

namespace agipc {
namespace {

/// Short steps first release what is stiff, and long ones then what is limp. In seconds.
constexpr std::array kRelaxingSteps{0.01, 0.04, 0.16};
constexpr int kMostStepsOfEach = 8;
/// Relaxing may take a vertex so many times as far from its place as parting has taken any, and
/// this share of the scene's size more. A tight garment with no friction would slide right off.
constexpr double kFurthestDrift = 2, kSpareDrift = 0.01;

double largest_gap(const std::vector<Vec3>& a, const std::vector<Vec3>& b) {
  double largest = 0;
  for (std::size_t v = 0; v < a.size(); ++v) largest = std::max(largest, norm(a[v] - b[v]));
  return largest;
}

}  // namespace

void Simulator::Parts::start() {
  std::unique_ptr<detail::Engine> whole = build(*model);
  std::vector<double> factors;
  if (scene.contact.start == Start::resolve && detail::is_tangled(scene, *model, options.threads)) {
    whole.reset();
    Parts calm;
    calm.scene = detail::becalmed(scene);
    calm.options = options;
    calm.first_dt = first_dt;
    calm.choose_backend();
    // `build` has drawn back surfaces by their gaps, which mean nothing where they cross.
    calm.start_moves = detail::untangled_moves(scene, detail::build_model(scene, options.threads),
                                               options.threads);
    calm.relax();
    start_moves = detail::moves_to(*calm.model, calm.engine->positions());
    factors = detail::to_scene_order(*calm.model, calm.engine->save().at("stiffness_factors"),
                                     start_moves.size());
    whole = build(*model);
    std::ranges::move(detail::notes_on_moves(scene, *model), std::back_inserter(model->notes));
  }
  detail::require_free_start(scene, *model, *whole, options.threads);
  if (!factors.empty()) {
    SavedState state = whole->save();
    for (std::size_t i = 0; i < factors.size(); ++i)
      state.at("stiffness_factors")[model->place[i]] = factors[i];
    whole->restore(state);
  }
  engine = divide(*model, std::move(whole));
}

void Simulator::Parts::relax() {
  std::unique_ptr<detail::Engine> whole = build(*model);
  detail::require_free_start(scene, *model, *whole, options.threads);
  engine = divide(*model, std::move(whole));
  paths = detail::ScriptPaths(*model);
  const std::vector<Vec3> zeros(model->size(), Vec3{});
  const double unnoticed = first_dt * model->calibration.newton_tolerance;
  const double furthest =
      kFurthestDrift * largest_gap(model->start(), model->rest) + kSpareDrift * model->scene_size;
  std::vector<double> lengths(kRelaxingSteps.begin(), kRelaxingSteps.end());
  lengths.push_back(first_dt);
  for (const double dt : lengths) {
    scene.dt = dt;
    for (int step = 0; step < kMostStepsOfEach; ++step) {
      const SavedState before = engine->save();
      StepReport report;
      // A step that fails leaves the bodies as they were, which is a start too.
      if (engine->step(0, paths.plan(*model, *engine, 0, dt), {}, report).failure) break;
      if (largest_gap(engine->positions(), model->rest) > furthest) {
        engine->restore(before);
        break;
      }
      const double speed = largest_gap(engine->velocities(), zeros);
      engine->set_velocities(platform->to_backend(zeros));
      if (dt * speed < unnoticed) break;
    }
  }
}

}  // namespace agipc
