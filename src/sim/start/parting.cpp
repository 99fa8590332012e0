#include "sim/start/parting.hpp"

#include <fmt/format.h>

#include "sim/model/state_transfer.hpp"
#include "sim/scene/prepare.hpp"
#include "sim/start/refusal.hpp"
#include "sim/start/tangle_setup.hpp"

namespace agipc::detail {

bool is_tangled(const Scene& scene, const Model& model, int threads) {
  TangleSetup setup = tangle_setup(scene, model, threads);
  setup.max_rounds = 0;
  return untangle(setup).rounds > 0;
}

std::vector<Vec3> moves_to(const Model& model, const std::vector<Vec3>& positions) {
  constexpr double kRoundedMove = 1e-6;  // of `dhat`
  std::vector<Vec3> moves;
  for (const auto [first, count] : model.ranges) {
    bool has_moved = false;
    for (const int v : Span<const int>(model.place).subspan(first, count)) {
      moves.push_back(positions[v] - model.rest[v]);
      has_moved = has_moved || norm(moves.back()) > kRoundedMove * model.calibration.dhats[v];
    }
    if (!has_moved) std::fill(moves.begin() + first, moves.end(), Vec3{});
  }
  return moves;
}

std::vector<Vec3> untangled_moves(const Scene& scene, const Model& model, int threads) {
  const Untangled result = untangle(tangle_setup(scene, model, threads));
  if (!result.remain.empty()) {
    refuse_start(scene, model, result.remain,
                 "this is too deep to part, or nothing there can move; place the bodies further "
                 "apart");
  }
  return moves_to(model, result.positions);
}

void shift_start(const std::vector<Vec3>& moves, Model& model) {
  std::vector<Vec3> x = model.rest;
  std::vector<Flag> has_moved(model.ranges.size(), 0);
  for (std::size_t i = 0; i < moves.size(); ++i) {
    const int v = model.place[i];
    x[v] += moves[i];
    if (moves[i] != Vec3{}) has_moved[model.vertices[v].body] = 1;
  }
  carry_hidden_vertices(model, model.rest, x);
  fit_affine_bodies(model, x);
  for (int v = 0; v < model.size(); ++v) {
    if (has_moved[model.vertices[v].body] != 0) model.vertices[v].shift = x[v] - model.rest[v];
  }
  // The barrier already carries what it will at the start.
  model.calibration.eased_dhats = model.calibration.dhats;
}

Scene becalmed(Scene scene) {
  scene.gravity = {};
  scene.air = {};
  scene.integrator = Integrator::backward_euler;
  scene.solver.local_error = {};
  for (Joint& joint : scene.joints) joint.motor = {};
  for (Attachment& attachment : scene.attachments) {
    attachment.until = kInfinity;
    if (attachment.sew > 0) attachment.sew = kLargestSetting;
  }
  const auto calm = [](Material& m) {
    m.damping = 0;
    m.straight = false;
    m.yield_stress = kInfinity;
  };
  for (Body& body : scene.bodies) {
    calm(body.material);
    std::ranges::for_each(body.element_materials, calm);
    body.velocity = body.angular_velocity = {};
    body.motion = {};
    body.loads = {};
    body.pressure = 0;
    body.pressure_keyframes = {};
    // One frame keeps it an obstacle that deforms.
    if (!body.sequence.empty()) body.sequence = {{1, body.mesh.vertices}};
    for (Pin& pin : body.pins) {
      pin.motion = {};
      pin.sequence = {};
      pin.until = kInfinity;
    }
  }
  return scene;
}

std::vector<std::string> notes_on_moves(const Scene& scene, const Model& model) {
  /// Of `dhat`: less is the solver's noise.
  constexpr double kNoticed = 0.01;
  std::vector<std::pair<double, std::string>> notes;
  for (int b = 0; b < std::ssize(scene.bodies); ++b) {
    const auto [first, count] = model.ranges[b];
    double furthest = 0, pinned = 0, least = kInfinity;
    for (const int v : Span<const int>(model.place).subspan(first, count)) {
      const double move = norm(model.vertices[v].shift);
      furthest = greater(furthest, move);
      if (model.vertices[v].script >= 0) pinned = greater(pinned, move);
      least = lesser(least, kNoticed * model.calibration.dhats[v]);
    }
    if (!(furthest > least)) continue;
    notes.emplace_back(
        -furthest,
        fmt::format("{}: to part what intersects at the start, it has moved by up to {:.3g} m{}",
                    body_label(scene, b), furthest,
                    pinned > 0 ? fmt::format(", and its pins by up to {:.3g} m", pinned) : ""));
  }
  std::ranges::stable_sort(notes, {}, [](const auto& note) { return note.first; });
  std::vector<std::string> sentences;
  for (auto& note : notes) sentences.push_back(std::move(note.second));
  return sentences;
}

}  // namespace agipc::detail
